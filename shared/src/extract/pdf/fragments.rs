//! Joins glyphs that are drawn one after another, side by side, into fragments: the pieces that layout moves about.

use super::drawing::{Glyph, Place};

/// The widest gap inside a fragment, in font sizes. It is more than a word space and less than a gutter.
pub const WIDEST_GAP: f32 = 0.8;

/// Part of a line: a table's cell, say, or one column's share of it.
#[derive(Clone, Copy)]
pub struct Fragment<'g> {
    pub glyphs: &'g [Glyph],
    /// Spaces at either end are left out, and the size and baseline are those of most of the glyphs.
    pub place: Place,
    /// Its rank in the order of drawing.
    pub rank: usize,
}

pub fn join(glyphs: &[Glyph]) -> Vec<Fragment<'_>> {
    let mut fragments = Vec::new();
    let mut rest = glyphs;
    while let Some(start) = rest.iter().position(|glyph| !glyph.is_space()) {
        let (glyphs, after) = rest[start..].split_at(length_of_first(&rest[start..]));
        fragments.push(Fragment { glyphs, place: place_of(glyphs), rank: fragments.len() });
        rest = after;
    }
    fragments
}

fn length_of_first(glyphs: &[Glyph]) -> usize {
    let mut last = &glyphs[0].place;
    let mut right = last.right;
    for (index, glyph) in glyphs.iter().enumerate().skip(1).filter(|(_, glyph)| !glyph.is_space()) {
        let next = &glyph.place;
        let size = last.size.max(next.size);
        let is_beside = next.left > last.left - 0.6 * size && next.left - right < WIDEST_GAP * size;
        let is_level = are_level(last, next) || (index == 1 && is_dropped_capital(last, next));
        if next.direction != last.direction || next.is_filled_in != last.is_filled_in || !is_beside || !is_level {
            return index;
        }
        (last, right) = (next, right.max(next.right));
    }
    glyphs.len()
}

/// Whether two places are on one line, allowing for superscripts and subscripts.
pub fn are_level(one: &Place, other: &Place) -> bool {
    let tolerance = (0.55 * one.size.max(other.size)).min(0.9 * one.size.min(other.size));
    (one.baseline - other.baseline).abs() < tolerance
}

fn is_dropped_capital(capital: &Place, next: &Place) -> bool {
    capital.size > 2.0 * next.size
        && (0.0..capital.size).contains(&(capital.baseline - next.baseline))
        && (next.left - capital.right).abs() < next.size
}

fn place_of(glyphs: &[Glyph]) -> Place {
    let mut usual = glyphs[0].place;
    let (mut left, mut right, mut lead) = (usual.left, usual.right, 0);
    // A majority vote in one pass: the leader changes only once it has been outvoted.
    for Glyph { place, .. } in glyphs.iter().filter(|glyph| !glyph.is_space()) {
        (left, right) = (left.min(place.left), right.max(place.right));
        lead += if place.size == usual.size { 1 } else { -1 };
        if lead < 0 {
            (usual, lead) = (*place, 1);
        }
    }
    Place { left, right, ..usual }
}

/// Cuts fragments that are sorted by baseline into the rows that they share.
pub fn rows<'f, 'g>(mut rest: &'f [Fragment<'g>]) -> impl Iterator<Item = &'f [Fragment<'g>]> {
    std::iter::from_fn(move || {
        let mut widest = &rest.first()?.place;
        let length = rest.iter().skip(1).position(|Fragment { place, .. }| {
            let starts_a_row = !are_level(widest, place);
            if place.width() > widest.width() {
                widest = place;
            }
            starts_a_row
        });
        rest.split_off(..length.map_or(rest.len(), |others| others + 1))
    })
}
