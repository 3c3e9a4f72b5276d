//! Right-to-left scripts. A PDF holds their glyphs as they are seen, and text must hold them as they are read.

use unicode_bidi::{BidiClass, Level, ParagraphBidiInfo, bidi_class};
use unicode_normalization::char::is_combining_mark;

use super::drawing::Glyph;

const BRACKETS: [(char, char); 4] = [('(', ')'), ('[', ']'), ('{', '}'), ('«', '»')];

pub fn is_right_to_left(letter: char) -> bool {
    letter >= '\u{590}' && matches!(bidi_class(letter), BidiClass::R | BidiClass::AL)
}

pub fn is_mostly_right_to_left(letters: impl Iterator<Item = char>) -> bool {
    let votes = letters.filter(|letter| letter.is_alphabetic());
    votes.map(|letter| if is_right_to_left(letter) { 1 } else { -1 }).sum::<i64>() > 0
}

/// The indices of the characters of `text`, as they are seen from left to right.
pub fn visual_order(text: &str) -> Vec<usize> {
    if !text.chars().any(is_right_to_left) {
        return (0..text.chars().count()).collect();
    }
    ParagraphBidiInfo::reorder_visual(&levels(text, None))
}

/// Sorts a line's glyphs by where they stand, whichever way they were drawn, with each mark after its letter.
pub fn left_to_right(glyphs: Vec<Glyph>) -> Vec<Glyph> {
    let (marks, mut letters): (Vec<_>, Vec<_>) = glyphs.into_iter().partition(|glyph| is_combining_mark(glyph.letter));
    letters.sort_by(|one, other| one.place.middle().total_cmp(&other.place.middle()));
    let mut marked = Vec::with_capacity(marks.len());
    for mark in marks {
        // A mark has no width, and its ink lies a little to the right of where it is placed.
        let ink = mark.place.middle() + 0.05 * mark.place.size;
        let under = letters.partition_point(|letter| letter.place.left <= ink).saturating_sub(1);
        let base = if letters.get(under).is_some_and(Glyph::is_space) { letters.get(under + 1) } else { None };
        marked.extend(base.or(letters.get(under)).map(|base| Glyph { place: base.place, ..mark }));
    }
    letters.extend(marked);
    letters.sort_by(|one, other| one.place.middle().total_cmp(&other.place.middle()));
    letters
}

/// Reorders a line that runs from left to right. The bidirectional algorithm undoes itself on all but contrived text.
pub fn reading_order(seen: Vec<Glyph>, is_page_right_to_left: bool) -> Vec<Glyph> {
    let clusters: Vec<_> = seen.chunk_by(|_, next| is_combining_mark(next.letter)).collect();
    let text: String = clusters.iter().map(|cluster| cluster[0].letter).collect();
    let is_right_to_left = is_page_right_to_left || is_mostly_right_to_left(text.chars());
    let levels = levels(&text, Some(if is_right_to_left { Level::rtl() } else { Level::ltr() }));
    let mut read = Vec::with_capacity(seen.len());
    let mut reversed = Vec::new();
    for index in ParagraphBidiInfo::reorder_visual(&levels) {
        if levels[index].is_rtl() {
            reversed.push(read.len());
        }
        read.extend_from_slice(clusters[index]);
    }
    face_brackets_inwards(&mut read, &reversed);
    read
}

fn levels(text: &str, base: Option<Level>) -> Vec<Level> {
    let levels = ParagraphBidiInfo::new(text, base).levels;
    text.char_indices().map(|(offset, _)| levels[offset]).collect()
}

/// Some files name a mirrored bracket by its shape and others by its meaning. The spaces around it tell which.
fn face_brackets_inwards(line: &mut [Glyph], reversed: &[usize]) {
    let touches_word = |index: Option<usize>| {
        i32::from(index.and_then(|index| line.get(index)).is_some_and(|glyph| glyph.letter.is_alphanumeric()))
    };
    let mut inward_votes = 0;
    let mut mirrored = Vec::new();
    for &index in reversed {
        let letter = line[index].letter;
        let Some(&(opening, closing)) = BRACKETS.iter().find(|pair| letter == pair.0 || letter == pair.1) else {
            continue;
        };
        let opens = touches_word(Some(index + 1)) - touches_word(index.checked_sub(1));
        inward_votes += if letter == opening { opens } else { -opens };
        mirrored.push((index, if letter == opening { closing } else { opening }));
    }
    if inward_votes < 0 {
        mirrored.into_iter().for_each(|(index, mirror)| line[index].letter = mirror);
    }
}
