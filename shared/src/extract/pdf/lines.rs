//! Spells a page out line by line: spaces where there are gaps, accents on their letters, and overprinting once.

use std::cmp::Reverse;

use super::drawing::{Glyph, Place};
use super::fragments::{self, Fragment};
use super::spacing::{WORD_GAP, gap, with_spaces};
use super::{bidi, columns};

pub struct Line {
    /// In reading order, spaces included. Never empty.
    pub glyphs: Vec<Glyph>,
    pub place: Place,
}

impl Line {
    pub fn text(&self) -> String {
        self.glyphs.iter().map(|glyph| glyph.letter).collect()
    }
}

/// Text that runs another way than most of the page, such as a note up the margin, comes last.
pub fn in_reading_order(glyphs: &[Glyph]) -> Vec<Line> {
    let is_right_to_left = bidi::is_mostly_right_to_left(glyphs.iter().map(|glyph| glyph.letter));
    let mut fragments = fragments::join(glyphs);
    fragments.sort_by_key(|fragment| fragment.place.direction);
    let mut layers: Vec<_> = fragments.chunk_by(|one, other| one.place.direction == other.place.direction).collect();
    layers.sort_by_key(|layer| Reverse(layer.iter().map(|fragment| fragment.glyphs.len()).sum::<usize>()));
    let blocks: Vec<_> = layers.iter().flat_map(|layer| columns::blocks(layer.to_vec(), is_right_to_left)).collect();
    blocks.iter().flat_map(|block| fragments::rows(block)).filter_map(|row| spell(row, is_right_to_left)).collect()
}

fn spell(row: &[Fragment<'_>], is_page_right_to_left: bool) -> Option<Line> {
    let mut row = row.to_vec();
    row.sort_by(|one, other| one.place.left.total_cmp(&other.place.left));
    let right = row.iter().map(|fragment| fragment.place.right).fold(f32::MIN, f32::max);
    let usual = row.iter().max_by_key(|fragment| fragment.glyphs.len())?.place;
    let place = Place { left: row.first()?.place.left, right, ..usual };

    let mut glyphs = without_overprinting(&row);
    mend_tex_glyphs(&mut glyphs);
    let glyphs = if glyphs.iter().any(|glyph| bidi::is_right_to_left(glyph.letter)) {
        bidi::reading_order(with_spaces(&bidi::left_to_right(glyphs)), is_page_right_to_left)
    } else {
        put_accents_on_letters(&mut glyphs);
        with_spaces(&glyphs)
    };
    (!glyphs.is_empty()).then_some(Line { glyphs, place })
}

/// Bold and shadows are often faked by drawing a glyph, a word or a line again, slightly shifted.
fn without_overprinting(row: &[Fragment<'_>]) -> Vec<Glyph> {
    /// How far back a twin is looked for, so that a heap of glyphs takes no quadratic time.
    const LONGEST_REPEAT: usize = 400;
    let is_twin = |one: &Glyph, other: &Glyph| {
        one.letter == other.letter
            && (one.place.left - other.place.left).abs() < 0.35 * one.place.width()
            && (one.place.baseline - other.place.baseline).abs() < 0.2 * one.place.size
    };
    let mut kept: Vec<Glyph> = Vec::with_capacity(row.iter().map(|fragment| fragment.glyphs.len()).sum());
    let mut right = f32::MIN;
    for glyph in row.iter().flat_map(|fragment| fragment.glyphs) {
        if glyph.place.middle() < right && kept.iter().rev().take(LONGEST_REPEAT).any(|kept| is_twin(kept, glyph)) {
            continue;
        }
        right = right.max(glyph.place.right);
        kept.push(*glyph);
    }
    kept
}

/// TeX draws the stroke of "≠" before the sign, and its "ff" turns into "↵" when a Mac saves the file again.
fn mend_tex_glyphs(glyphs: &mut Vec<Glyph>) {
    for index in (1..glyphs.len()).rev() {
        let (before, glyph) = (glyphs[index - 1], glyphs[index]);
        if before.letter == '\u{338}' && gap(&before, &glyph) < WORD_GAP {
            glyphs.swap(index - 1, index);
        } else if glyph.letter == '↵' && before.letter.is_ascii_alphabetic() && gap(&before, &glyph) < WORD_GAP {
            glyphs.splice(index..=index, [Glyph { letter: 'f', ..glyph }; 2]);
        }
    }
}

/// Fonts without accented letters draw the accent as a glyph of its own, just before or after the letter.
fn put_accents_on_letters(glyphs: &mut [Glyph]) {
    for index in 1..glyphs.len() {
        let (first, second) = (glyphs[index - 1], glyphs[index]);
        let (base, accent, mark) = match (combining_form(first.letter), combining_form(second.letter)) {
            (Some(mark), None) => (second, first, mark),
            (None, Some(mark)) => (first, second, mark),
            _ => continue,
        };
        if base.letter.is_alphabetic() && (base.place.left..base.place.right).contains(&accent.place.middle()) {
            glyphs[index - 1].place = base.place;
            glyphs[index - 1].letter = if base.letter == 'ı' { 'i' } else { base.letter };
            glyphs[index] = Glyph { letter: mark, place: base.place };
        }
    }
}

fn combining_form(accent: char) -> Option<char> {
    Some(match accent {
        '`' => '\u{300}',
        '´' => '\u{301}',
        'ˆ' => '\u{302}',
        '˜' => '\u{303}',
        '¯' => '\u{304}',
        '˘' => '\u{306}',
        '˙' => '\u{307}',
        '¨' => '\u{308}',
        '˚' => '\u{30A}',
        '˝' => '\u{30B}',
        'ˇ' => '\u{30C}',
        '¸' => '\u{327}',
        '˛' => '\u{328}',
        _ => return None,
    })
}
