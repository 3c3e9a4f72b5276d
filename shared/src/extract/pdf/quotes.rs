//! Finds a quote among a page's lines.

use hayro::kurbo::{Rect, Size};
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use super::lines::Line;
use crate::extract::types::PageBox;

/// Only letters and figures are compared, so spacing, punctuation, Markdown marks and hyphens cannot hide a quote.
pub fn boxes(lines: &[Line], quote: &str, page: Size) -> Vec<PageBox> {
    let wanted: String = quote.chars().flat_map(essence).collect();
    let mut text = String::new();
    // For each byte of `text`, its line and the glyph within that.
    let mut sources = Vec::new();
    for (line_index, line) in lines.iter().enumerate() {
        for (glyph_index, glyph) in line.glyphs.iter().enumerate() {
            text.extend(essence(glyph.letter));
            sources.resize(text.len(), (line_index, glyph_index));
        }
    }
    let is_word_edge = |offset: usize| match (offset.checked_sub(1), sources.get(offset)) {
        (Some(before), Some(&(line, glyph))) => sources[before].0 != line || sources[before].1 + 1 < glyph,
        _ => true,
    };
    let starts = || text.match_indices(&wanted).map(|(start, _)| start);
    let whole_words = starts().find(|&start| is_word_edge(start) && is_word_edge(start + wanted.len()));
    let Some(start) = whole_words.or_else(|| starts().next()) else { return Vec::new() };
    sources[start..start + wanted.len()]
        .chunk_by(|one, other| one.0 == other.0)
        .filter_map(|run| {
            run.iter().map(|&(line, glyph)| lines[line].glyphs[glyph].place.bounds()).reduce(|all, one| all.union(one))
        })
        .map(|bounds| in_fractions(bounds, page))
        .collect()
}

fn essence(letter: char) -> impl Iterator<Item = char> {
    letter.nfkd().filter(|part| part.is_alphanumeric() && !is_combining_mark(*part)).flat_map(char::to_lowercase)
}

fn in_fractions(bounds: Rect, page: Size) -> PageBox {
    let bounds = bounds.intersect(page.to_rect());
    PageBox {
        x: (bounds.x0 / page.width).min(1.0) as f32,
        y: (bounds.y0 / page.height).min(1.0) as f32,
        width: (bounds.width() / page.width) as f32,
        height: (bounds.height() / page.height) as f32,
    }
}
