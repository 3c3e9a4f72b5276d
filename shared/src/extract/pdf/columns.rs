//! Finds columns, and puts a page's fragments into blocks in the order in which they are read.
//!
//! A gap that runs down the page may part two columns, which are read one after the other, or labels from their values,
//! which are read across. Three things tell them apart: whether both sides are prose, whether their lines are level,
//! and whether the file draws one side before the other.

use std::collections::BTreeMap;
use std::ops::Range;

use super::fragments::{self, Fragment};

/// Only this many of the edges that most text lines up on are tried as gutters.
const MOST_GUTTERS: usize = 16;
const DEEPEST_SPLIT: usize = 24;
/// The least width of a line of prose, in font sizes.
const PROSE_WIDTH: f32 = 9.0;

/// Fragments sorted by baseline, to be read row by row.
pub type Block<'g> = Vec<Fragment<'g>>;

pub fn blocks(mut fragments: Vec<Fragment<'_>>, is_right_to_left: bool) -> Vec<Block<'_>> {
    fragments.sort_by(|one, other| one.place.baseline.total_cmp(&other.place.baseline));
    let mut blocks = Vec::new();
    split(&fragments, is_right_to_left, DEEPEST_SPLIT, &mut blocks);
    blocks
}

fn split<'g>(region: &[Fragment<'g>], is_right_to_left: bool, depth_left: usize, blocks: &mut Vec<Block<'g>>) {
    if region.is_empty() {
        return;
    }
    let Some((gutter, span)) = (depth_left > 0).then(|| tallest_gutter(region)).flatten() else {
        return blocks.push(region.to_vec());
    };
    let (left, right) = sides(&region[span.clone()], gutter);
    let (first, second) = if is_right_to_left { (right, left) } else { (left, right) };
    for part in [&region[..span.start], &first, &second, &region[span.end..]] {
        split(part, is_right_to_left, depth_left - 1, blocks);
    }
}

/// Where the gutter lies, and the fragments that it parts.
fn tallest_gutter(region: &[Fragment<'_>]) -> Option<(f32, Range<usize>)> {
    let mut rows: Vec<Range<usize>> = Vec::new();
    for row in fragments::rows(region) {
        let start = rows.last().map_or(0, |last| last.end);
        rows.push(start..start + row.len());
    }
    let mut found = Vec::new();
    for gutter in likely_gutters(region) {
        let crosses = |fragment: &Fragment<'_>| fragment.place.left < gutter && gutter < fragment.place.right;
        for band in rows.split(|row| region[row.clone()].iter().any(crosses)) {
            let band = without_margins(region, band);
            if is_prose_drawn_across(&region[span_of(band)], gutter) {
                found.push((gutter, span_of(band)));
                continue;
            }
            let parted = storeys(region, band).into_iter().filter(|span| are_columns(&region[span.clone()], gutter));
            found.extend(parted.map(|span| (gutter, span)));
        }
    }
    // Among equals the likeliest gutter wins, and that is the first.
    found.into_iter().rev().max_by_key(|(_, span)| span.len())
}

fn span_of(rows: &[Range<usize>]) -> Range<usize> {
    rows.first().zip(rows.last()).map_or(0..0, |(first, last)| first.start..last.end)
}

/// Places just outside the edges on which several fragments line up.
fn likely_gutters(region: &[Fragment<'_>]) -> Vec<f32> {
    let start = region.iter().map(|fragment| fragment.place.right).fold(f32::MAX, f32::min);
    let end = region.iter().map(|fragment| fragment.place.left).fold(f32::MIN, f32::max);
    let mut edges: BTreeMap<i32, (usize, f32)> = BTreeMap::new();
    for Fragment { place, .. } in region {
        for gutter in [place.left - 4.0, place.right + 4.0].into_iter().filter(|x| (start..end).contains(x)) {
            let (count, width) = edges.entry((gutter / 2.0).round() as i32 * 2).or_default();
            (*count, *width) = (*count + 1, *width + place.width());
        }
    }
    let mut edges: Vec<_> = edges.into_iter().filter(|(_, (count, _))| *count >= 2).collect();
    edges.sort_by(|(_, (_, one)), (_, (_, other))| other.total_cmp(one));
    edges.into_iter().take(MOST_GUTTERS).map(|(gutter, _)| gutter as f32).collect()
}

/// Leaves out a first or last row that stands apart, as a running head or a page number does.
fn without_margins<'r>(region: &[Fragment<'_>], mut band: &'r [Range<usize>]) -> &'r [Range<usize>] {
    let are_apart = |upper: &Range<usize>, lower: &Range<usize>| {
        let (upper, lower) = (region[upper.start].place, region[lower.start].place);
        lower.baseline - upper.baseline > 2.4 * upper.size.max(lower.size)
    };
    if matches!(band, [first, second, ..] if are_apart(first, second)) {
        band = &band[1..];
    }
    if matches!(band, [.., last_but_one, last] if are_apart(last_but_one, last)) {
        band = &band[..band.len() - 1];
    }
    band
}

/// Cuts a band wherever all that is above is drawn before all that is below, as between the rows of a table.
fn storeys(region: &[Fragment<'_>], band: &[Range<usize>]) -> Vec<Range<usize>> {
    let mut storeys: Vec<(Range<usize>, usize)> = Vec::new();
    for row in band {
        let ranks = || region[row.clone()].iter().map(|fragment| fragment.rank);
        let (mut span, first_rank, mut last_rank) = (row.clone(), ranks().min(), ranks().max().unwrap_or(0));
        while let Some((above, rank)) = storeys.pop_if(|(_, rank)| Some(*rank) > first_rank) {
            (span.start, last_rank) = (above.start, last_rank.max(rank));
        }
        storeys.push((span, last_rank));
    }
    storeys.into_iter().map(|(span, _)| span).filter(|span| span.len() >= 4).collect()
}

fn sides<'g>(band: &[Fragment<'g>], gutter: f32) -> (Block<'g>, Block<'g>) {
    band.iter().partition(|fragment| fragment.place.middle() < gutter)
}

/// Whether the two sides are drawn apart, and are either alike in kind or out of step with each other.
fn are_columns(storey: &[Fragment<'_>], gutter: f32) -> bool {
    let (left, right) = sides(storey, gutter);
    let fewest_rows = fragments::rows(&left).count().min(fragments::rows(&right).count());
    if fewest_rows < 2 || crossings(storey, gutter) > (fewest_rows / 3).max(2) {
        return false;
    }
    let are_both = |test: fn(&[Fragment<'_>]) -> bool| test(&left) && test(&right);
    are_both(|side| is_prose(side, 2))
        || (fewest_rows >= 3 && are_both(stands_alone))
        || !(is_level_with(&left, &right) || is_level_with(&right, &left))
}

/// Mostly words but with some figures, as an address or an index is. Labels have no figures, and amounts few words.
fn stands_alone(side: &[Fragment<'_>]) -> bool {
    let count = |test: fn(char) -> bool| {
        side.iter().flat_map(|fragment| fragment.glyphs).filter(|glyph| test(glyph.letter)).count()
    };
    let figures = count(char::is_numeric);
    figures >= 3 && count(char::is_alphabetic) > 2 * figures && count(|letter| letter == ':') * 3 < side.len()
}

/// Whether these are columns of running text, though the file draws them a line from each in turn.
fn is_prose_drawn_across(band: &[Fragment<'_>], gutter: f32) -> bool {
    const FEWEST_LINES: usize = 5;
    if band.len() < 2 * FEWEST_LINES {
        return false;
    }
    let is_running_text = |side: &[Fragment<'_>]| {
        let widest = side.iter().map(|fragment| fragment.place.width()).fold(0.0, f32::max);
        let full_lines = side.iter().filter(|fragment| fragment.place.width() > 0.75 * widest).count();
        // A table's cells each start afresh, with a capital or a figure.
        let fresh_starts = side.iter().filter(|fragment| starts_afresh(fragment)).count();
        is_prose(side, FEWEST_LINES) && full_lines * 2 > side.len() && fresh_starts * 3 < side.len() * 2
    };
    let (left, right) = sides(band, gutter);
    is_running_text(&left) && is_running_text(&right) && crossings(band, gutter) >= left.len().min(right.len())
}

fn starts_afresh(fragment: &Fragment<'_>) -> bool {
    fragment.glyphs.first().is_some_and(|glyph| glyph.letter.is_uppercase() || glyph.letter.is_numeric())
}

/// How often the drawing moves from one side of the gutter to the other.
fn crossings(band: &[Fragment<'_>], gutter: f32) -> usize {
    let mut drawn: Vec<_> = band.iter().map(|fragment| (fragment.rank, fragment.place.middle() < gutter)).collect();
    drawn.sort_unstable();
    drawn.windows(2).filter(|pair| pair[0].1 != pair[1].1).count()
}

fn is_prose(side: &[Fragment<'_>], fewest_lines: usize) -> bool {
    let is_line_of_prose = |Fragment { glyphs, place, .. }: &&Fragment<'_>| {
        place.width() > PROSE_WIDTH * place.size
            && glyphs.iter().filter(|glyph| glyph.letter.is_ascii_digit()).count() * 5 < glyphs.len()
    };
    let widths: Vec<f32> = side.iter().filter(is_line_of_prose).map(|fragment| fragment.place.width()).collect();
    let whole_width: f32 = side.iter().map(|fragment| fragment.place.width()).sum();
    widths.len() >= fewest_lines && widths.iter().sum::<f32>() > 0.6 * whole_width
}

/// Whether nearly all of `side` has something level with it on the `other` side.
fn is_level_with(side: &[Fragment<'_>], other: &[Fragment<'_>]) -> bool {
    let has_partner = |Fragment { place, .. }: &&Fragment<'_>| {
        let tolerance = 0.3 * place.size;
        let nearest = other.partition_point(|other| other.place.baseline < place.baseline - tolerance);
        other.get(nearest).is_some_and(|other| other.place.baseline < place.baseline + tolerance)
    };
    side.iter().any(|fragment| fragment.place.is_filled_in)
        || side.iter().filter(has_partner).count() * 4 >= side.len() * 3
}
