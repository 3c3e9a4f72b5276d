//! Decides where the spaces in a line are. Many files draw none, and only leave gaps.

use unicode_normalization::char::is_combining_mark;

use super::bidi;
use super::drawing::{Glyph, Place};
use super::fragments::WIDEST_GAP;

/// The narrowest gap between words, in font sizes.
pub const WORD_GAP: f32 = 0.14;
/// A gap this wide parts a table's cells, or a label from its value.
const CELL_GAP: f32 = 1.5;
const SPACES_BETWEEN_CELLS: usize = 4;

/// Gives the glyphs with one space between words and several between cells, whether or not the file draws any.
pub fn with_spaces(glyphs: &[Glyph]) -> Vec<Glyph> {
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
                let count = spaces_between(&last, glyph, word_gap, follows_space);
                let place = Place { left: last.place.right, right: glyph.place.left, ..glyph.place };
                spaced.extend(std::iter::repeat_n(Glyph { letter: ' ', place }, count));
            }
            follows_space = false;
            spaced.push(*glyph);
        }
    }
    spaced
}

fn spaces_between(last: &Glyph, next: &Glyph, word_gap: f32, is_space_drawn: bool) -> usize {
    let gap = gap(last, next);
    let are_both = |test: fn(char) -> bool| test(last.letter) && test(next.letter);
    // With one space between them, the figures of two cells would read as one number.
    if gap > CELL_GAP || (gap > WIDEST_GAP && are_both(char::is_numeric)) {
        return SPACES_BETWEEN_CELLS;
    }
    // Sorting a right-to-left line can bring a space that is drawn under a word to between two of its letters.
    if are_both(bidi::is_right_to_left) && gap < WORD_GAP / 4.0 {
        return 0;
    }
    let is_drawn_over = next.place.left < last.place.left - last.place.size;
    let changes_direction =
        are_both(char::is_alphabetic) && bidi::is_right_to_left(last.letter) != bidi::is_right_to_left(next.letter);
    let is_apart = gap > if are_both(is_unspaced_script) { WIDEST_GAP } else { word_gap };
    let starts_or_ends_value = last.place.is_filled_in != next.place.is_filled_in;
    (is_space_drawn || is_apart || is_drawn_over || changes_direction || starts_or_ends_value).into()
}

/// In font sizes.
pub fn gap(left: &Glyph, right: &Glyph) -> f32 {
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
