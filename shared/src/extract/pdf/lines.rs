//! Spells a page out line by line: spaces where there are gaps, accents on their letters, and overprinting once.

use std::cmp::Reverse;

use unicode_normalization::char::is_combining_mark;

use super::drawing::{Glyph, Place};
use super::fragments::{self, Fragment, WIDEST_GAP};
use super::{bidi, columns};

/// The narrowest gap between words, in font sizes.
const WORD_GAP: f32 = 0.14;
/// A gap this wide parts a table's cells, or a label from its value.
const CELL_GAP: f32 = 1.5;
const SPACES_BETWEEN_CELLS: usize = 4;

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

/// Gives the glyphs with one space between words and several between cells, whether or not the file draws any.
fn with_spaces(glyphs: &[Glyph]) -> Vec<Glyph> {
    let mut spaced: Vec<Glyph> = Vec::with_capacity(glyphs.len() + glyphs.len() / 4);
    for cell in glyphs.chunk_by(|one, other| other.is_space() || gap(one, other) < WIDEST_GAP) {
        let word_gap = WORD_GAP + letter_spacing(cell);
        let mut follows_space = false;
        for glyph in cell {
            if glyph.is_space() {
                follows_space = true;
                continue;
            }
            if !glyph.letter.is_ascii() && is_combining_mark(glyph.letter) {
                let base = spaced.last().map_or(glyph.place, |base| base.place);
                spaced.push(Glyph { place: Place { right: base.right.max(glyph.place.right), ..base }, ..*glyph });
                continue;
            }
            if let Some(&last) = spaced.last() {
                let count = spaces_between(&last, glyph, word_gap).max(follows_space.into());
                let place = Place { left: last.place.right, right: glyph.place.left, ..glyph.place };
                spaced.extend(std::iter::repeat_n(Glyph { letter: ' ', place }, count));
            }
            follows_space = false;
            spaced.push(*glyph);
        }
    }
    spaced
}

fn spaces_between(last: &Glyph, next: &Glyph, word_gap: f32) -> usize {
    let gap = gap(last, next);
    let word_gap =
        if is_unspaced_script(last.letter) && is_unspaced_script(next.letter) { WIDEST_GAP } else { word_gap };
    let is_drawn_over = next.place.left < last.place.left - last.place.size;
    let starts_or_ends_value = last.place.is_filled_in != next.place.is_filled_in;
    if gap > CELL_GAP { SPACES_BETWEEN_CELLS } else { (gap > word_gap || is_drawn_over || starts_or_ends_value).into() }
}

/// In font sizes.
fn gap(left: &Glyph, right: &Glyph) -> f32 {
    (right.place.left - left.place.right) / left.place.size.max(right.place.size)
}

/// The gap that parts the letters of  s p a c e d  text, which must not be taken for the gap between its words.
fn letter_spacing(cell: &[Glyph]) -> f32 {
    let gaps = || {
        let letter_pairs = cell.windows(2).filter(|pair| pair.iter().all(|glyph| glyph.letter.is_alphabetic()));
        letter_pairs.map(|pair| gap(&pair[0], &pair[1]))
    };
    if gaps().take(8).filter(|gap| *gap < WORD_GAP / 3.0).nth(2).is_some() {
        return 0.0;
    }
    let mut gaps: Vec<f32> = gaps().collect();
    gaps.sort_by(f32::total_cmp);
    gaps.get(gaps.len() / 3).filter(|_| gaps.len() >= 4).map_or(0.0, |gap| gap.clamp(0.0, 0.5))
}

/// Chinese and Japanese, which put no spaces between words.
pub fn is_unspaced_script(letter: char) -> bool {
    matches!(letter, '\u{2E80}'..='\u{30FF}' | '\u{3400}'..='\u{9FFF}' | '\u{F900}'..='\u{FAFF}')
        || matches!(letter, '\u{FF00}'..='\u{FF9F}' | '\u{20000}'..='\u{323AF}')
}
