//! Writes a page's lines as paragraphs and headings, and mends the words that were broken between lines.

use unicode_normalization::{IsNormalized, UnicodeNormalization, is_nfc_quick};

use super::drawing::Place;
use super::lines::Line;
use super::spacing::is_unspaced_script;

/// How much larger than the page's usual text a heading is, at least.
const HEADING_SIZE: f32 = 1.18;
const LONGEST_HEADING: usize = 200;
/// After these words a hyphen stands for a part that two words share, as in "pre- and post-war".
const CONJUNCTIONS: [&str; 6] = ["and", "or", "und", "oder", "bzw", "sowie"];

struct Spelled {
    text: String,
    place: Place,
}

pub fn write(lines: &[Line], notes: &[String]) -> String {
    let (usual_size, usual_pitch) = (usual_size(lines), usual_pitch(lines));
    let lines: Vec<_> = lines.iter().map(|line| Spelled { text: line.text(), place: line.place }).collect();
    let mut paragraphs = Vec::new();
    for paragraph in lines.chunk_by(|above, below| continues(above, below, usual_pitch)) {
        let text = join(paragraph, &lines);
        let is_large = paragraph.iter().all(|line| line.place.size >= HEADING_SIZE * usual_size);
        let is_heading = is_large && paragraph.len() <= 3 && could_be_heading(&text);
        paragraphs.push(if is_heading { format!("# {}", text.replace('\n', " ")) } else { text });
    }
    paragraphs.extend_from_slice(notes);
    let text = paragraphs.join("\n\n");
    if is_nfc_quick(text.chars()) == IsNormalized::Yes { text } else { text.nfc().collect() }
}

/// The size that two thirds of the page's letters do not exceed, so that small print makes no headings of the body.
fn usual_size(lines: &[Line]) -> f32 {
    let mut sizes: Vec<_> = lines.iter().map(|line| (line.place.size, line.glyphs.len())).collect();
    sizes.sort_by(|one, other| one.0.total_cmp(&other.0));
    let mut letters_left = sizes.iter().map(|(_, letters)| letters).sum::<usize>() * 2 / 3;
    let usual = sizes.into_iter().find(|(_, letters)| {
        letters_left = letters_left.saturating_sub(*letters);
        letters_left == 0
    });
    usual.map_or(0.0, |(size, _)| size)
}

/// The distance between the lines of a paragraph, in font sizes.
fn usual_pitch(lines: &[Line]) -> f32 {
    let pitches = lines.windows(2).map(|pair| pitch(&pair[0].place, &pair[1].place));
    let mut pitches: Vec<f32> = pitches.filter(|pitch| (1.0..2.6).contains(pitch)).collect();
    pitches.sort_by(f32::total_cmp);
    pitches.get(pitches.len() / 3).filter(|_| pitches.len() >= 3).copied().unwrap_or(1.3)
}

fn pitch(above: &Place, below: &Place) -> f32 {
    (below.baseline - above.baseline) / above.size.max(below.size)
}

fn continues(above: &Spelled, below: &Spelled, usual_pitch: f32) -> bool {
    let (upper, lower) = (&above.place, &below.place);
    if upper.direction != lower.direction {
        return false;
    }
    let ends_sentence = above.text.ends_with(['.', '!', '?', ':', '。', '؟']);
    let is_mid_sentence = !ends_sentence && below.text.starts_with(char::is_lowercase);
    let size_ratio = upper.size.max(lower.size) / upper.size.min(lower.size);
    let pitch = pitch(upper, lower);
    if pitch <= 0.0 {
        // The text goes on at the top of the next column, if it goes on at all.
        return is_mid_sentence && size_ratio < 1.1;
    }
    let is_indented = (0.8..5.0).contains(&((lower.left - upper.left) / lower.size));
    pitch < (1.25 * usual_pitch).max(1.45) && (is_mid_sentence || size_ratio < 1.15) && !(ends_sentence && is_indented)
}

fn could_be_heading(text: &str) -> bool {
    let letters = text.chars().filter(|letter| letter.is_alphabetic()).count();
    let figures = text.chars().filter(char::is_ascii_digit).count();
    (2..=LONGEST_HEADING).contains(&letters) && letters > figures && !is_priced(text)
}

/// A large row such as "Total    12.00" heads nothing.
fn is_priced(text: &str) -> bool {
    text.rsplit_once("  ").is_some_and(|(_, last_cell)| last_cell.contains(char::is_numeric))
}

fn join(paragraph: &[Spelled], page: &[Spelled]) -> String {
    let mut text = String::new();
    for (index, line) in paragraph.iter().enumerate() {
        let above = index.checked_sub(1).map(|above| &paragraph[above]);
        match above.map(|above| joint(above, line, page)) {
            Some(Joint::NewLine) => text.push('\n'),
            Some(Joint::BrokenWord) => drop(text.pop()),
            Some(Joint::Closed) | None => {}
        }
        text.push_str(&line.text);
    }
    text
}

enum Joint {
    NewLine,
    /// The hyphen is there only because the line ended.
    BrokenWord,
    /// The two lines meet with nothing between them, and nothing is taken away.
    Closed,
}

fn joint(above: &Spelled, below: &Spelled, page: &[Spelled]) -> Joint {
    let is_row = |line: &Spelled| line.text.contains("  ");
    if is_row(above) && is_row(below) {
        return Joint::NewLine;
    }
    if above.text.ends_with(is_unspaced_script) && below.text.starts_with(is_unspaced_script) {
        let is_full = above.place.width() > (15.0 * above.place.size).max(below.place.width() - 3.0 * below.place.size);
        return if is_full && !is_row(above) && !is_row(below) { Joint::Closed } else { Joint::NewLine };
    }
    let Some(stem) = above.text.strip_suffix(['-', '\u{2010}']) else { return Joint::NewLine };
    let is_break = |letter: char| !letter.is_alphabetic();
    let head = stem.rsplit(is_break).next().unwrap_or_default();
    let tail = below.text.split(is_break).next().unwrap_or_default();
    if head.is_empty() || tail.is_empty() || CONJUNCTIONS.contains(&tail) {
        return Joint::NewLine;
    }
    let is_same_case = head.ends_with(char::is_uppercase) == tail.starts_with(char::is_uppercase);
    let compound = format!("{head}-{tail}");
    if is_same_case && !page.iter().any(|line| line.text.contains(&compound)) {
        Joint::BrokenWord
    } else {
        Joint::Closed
    }
}
