//! Decides whether a page's own text is what it shows, or whether it must be read from its picture.

use super::drawing::Drawing;

/// The share of a page's width and height, on each side, where stamps and page numbers go.
const MARGIN: f64 = 0.1;
/// No more letters than a stamp such as "RECEIVED 12 MARCH 2024" has.
const LETTERS_IN_A_STAMP: usize = 40;
/// About what a word takes when its letters are drawn as outlines.
const CURVES_IN_A_WORD: usize = 40;

#[derive(Debug, PartialEq)]
pub enum Legibility {
    /// A blank page is legible too.
    Legible,
    /// A scan, a photograph, or letters drawn as outlines, with little or no text beside them.
    Pictured,
    /// The fonts do not say what their glyphs mean, or say it wrongly.
    Garbled,
}

pub fn judge(drawing: &Drawing, text: &str) -> Legibility {
    if drawing.unknown_glyphs * 2 > drawing.glyphs.len() || is_symbol_soup(text) {
        return Legibility::Garbled;
    }
    if drawing.is_broken || is_pictured(drawing) { Legibility::Pictured } else { Legibility::Legible }
}

fn is_pictured(drawing: &Drawing) -> bool {
    let mut letters = drawing.glyphs.iter().filter(|glyph| glyph.letter.is_alphanumeric()).peekable();
    let pictured_share = drawing.picture_area / drawing.page.area();
    if letters.peek().is_none() {
        return pictured_share > 0.0 || drawing.has_pattern || drawing.curves >= CURVES_IN_A_WORD;
    }
    // Whatever made the scan has read it already.
    if drawing.invisible_glyphs * 2 > drawing.glyphs.len() {
        return false;
    }
    let body = drawing.page.to_rect().inflate(-MARGIN * drawing.page.width, -MARGIN * drawing.page.height);
    let in_body = letters.filter(|glyph| body.contains(glyph.place.bounds().center()));
    match in_body.take(LETTERS_IN_A_STAMP).count() {
        0 => pictured_share > 0.05 || drawing.curves > 10 * CURVES_IN_A_WORD,
        LETTERS_IN_A_STAMP => false,
        _ => pictured_share > 0.4 || drawing.curves > 50 * CURVES_IN_A_WORD,
    }
}

/// Glyph numbers that are taken for characters come out as a jumble of punctuation.
fn is_symbol_soup(text: &str) -> bool {
    let is_odd = |byte: u8| byte.is_ascii_punctuation() && !b".,-:/()[]_".contains(&byte);
    // A character that repeats is a rule or a leader.
    let changes = text.as_bytes().windows(2).filter(|pair| pair[0] != pair[1] && !pair[1].is_ascii_whitespace());
    let (mut all, mut odd, mut kinds) = (0_usize, 0_usize, 0_u128);
    for pair in changes {
        all += 1;
        if is_odd(pair[1]) {
            odd += 1;
            kinds |= 1 << pair[1];
        }
    }
    all >= 40 && odd * 5 > all * 2 && kinds.count_ones() >= 7
}
