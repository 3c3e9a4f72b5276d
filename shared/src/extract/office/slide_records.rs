//! Finds the comments and footers of a PowerPoint 97 to 2003 deck that the library passes over.

use std::collections::{HashMap, HashSet};
use std::io::Cursor;

use office_oxide::cfb::CfbReader;

const SLIDE_ENTRY: u16 = 0x03F3;
const STRING: u16 = 0x0FBA;
const FOOTERS: u16 = 0x0FD9;
const FOOTER_SETTINGS: u16 = 0x0FDA;
const SLIDE_LIST: u16 = 0x0FF0;
const TAGS: u16 = 0x1388;
const BINARY_TAG: u16 = 0x138A;
const TAG_DATA: u16 = 0x138B;
const COMMENT: u16 = 0x2EE0;

const AUTHOR_STRING: u16 = 0;
const COMMENT_STRING: u16 = 1;
const FOOTER_STRING: u16 = 2;
const SHOWS_FOOTER: u8 = 0x20;

#[derive(Default)]
pub struct SlideExtras {
    pub footer: String,
    pub comments: Vec<Comment>,
}

pub struct Comment {
    pub author: Option<String>,
    pub text: String,
}

/// One for each slide, in the deck's order.
pub fn extras(file: &[u8]) -> Option<Vec<SlideExtras>> {
    let mut container = CfbReader::new(Cursor::new(file)).ok()?;
    let last_save = number(&container.open_stream("Current User").ok()?, 16)?;
    let stream = container.open_stream("PowerPoint Document").ok()?;
    let mut offsets = object_offsets(&stream, last_save)?;
    let deck_id = number(Record::at(&stream, last_save)?.data, 16)?;
    let deck = Record::at(&stream, offsets.remove(&deck_id)?)?;
    // Slides do not overlap, so together they are no longer than the stream.
    let mut bytes_left = stream.len();
    let slides = deck.child(SLIDE_LIST, 0)?.children(SLIDE_ENTRY).map(|entry| {
        let slide = Record::at(&stream, offsets.remove(&number(entry.data, 0)?)?)?;
        bytes_left = bytes_left.checked_sub(slide.data.len())?;
        Some(SlideExtras { footer: footer(slide).unwrap_or_default(), comments: comments(slide) })
    });
    Some(slides.map(Option::unwrap_or_default).collect())
}

/// Where each object is, by its id. Each save appends what changed and points to the save before, so the newest wins.
fn object_offsets(stream: &[u8], last_save: usize) -> Option<HashMap<usize, usize>> {
    let (mut offsets, mut seen, mut position) = (HashMap::new(), HashSet::new(), last_save);
    while position != 0 && seen.insert(position) {
        let save = Record::at(stream, position)?.data;
        let (directory, _) = Record::at(stream, number(save, 12)?)?.data.as_chunks();
        let mut numbers = directory.iter().map(|&bytes| u32::from_le_bytes(bytes) as usize);
        while let Some(run) = numbers.next() {
            let (first_id, count) = (run & 0xF_FFFF, run >> 20);
            for (id, offset) in (first_id..first_id + count).zip(&mut numbers) {
                offsets.entry(id).or_insert(offset);
            }
        }
        position = number(save, 8)?;
    }
    Some(offsets)
}

/// The library reads a footer of instance 3, as PowerPoint writes it. Other programs write instance 0.
fn footer(slide: Record) -> Option<String> {
    let footers = slide.child(FOOTERS, 0)?;
    let flags = footers.child(FOOTER_SETTINGS, 0)?.data.get(2)?;
    footers.string(FOOTER_STRING).filter(|_| flags & SHOWS_FOOTER != 0)
}

fn comments(slide: Record) -> Vec<Comment> {
    let tags = slide.children(TAGS).flat_map(|tags| tags.children(BINARY_TAG));
    let comments = tags.flat_map(|tag| tag.children(TAG_DATA)).flat_map(|data| data.children(COMMENT));
    comments
        .filter_map(|comment| {
            Some(Comment { author: comment.string(AUTHOR_STRING), text: comment.string(COMMENT_STRING)? })
        })
        .collect()
}

#[derive(Clone, Copy)]
struct Record<'a> {
    kind: u16,
    instance: u16,
    data: &'a [u8],
}

impl<'a> Record<'a> {
    const HEADER_BYTES: usize = 8;

    fn at(bytes: &'a [u8], offset: usize) -> Option<Self> {
        let bytes = bytes.get(offset..)?;
        let (tag, length) = (number(bytes, 0)?, number(bytes, 4)?);
        let data = bytes.get(Self::HEADER_BYTES..)?.get(..length)?;
        Some(Self { kind: (tag >> 16) as u16, instance: tag as u16 >> 4, data })
    }

    fn children(self, kind: u16) -> impl Iterator<Item = Self> {
        let mut offset = 0;
        let next = move || Self::at(self.data, offset).inspect(|child| offset += Self::HEADER_BYTES + child.data.len());
        std::iter::from_fn(next).filter(move |child| child.kind == kind)
    }

    fn child(self, kind: u16, instance: u16) -> Option<Self> {
        self.children(kind).find(|child| child.instance == instance)
    }

    fn string(self, instance: u16) -> Option<String> {
        Some(encoding_rs::UTF_16LE.decode_without_bom_handling(self.child(STRING, instance)?.data).0.into_owned())
    }
}

fn number(bytes: &[u8], offset: usize) -> Option<usize> {
    bytes.get(offset..)?.first_chunk().map(|&bytes| u32::from_le_bytes(bytes) as usize)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn record(numbers: &[u32]) -> Vec<u8> {
        [&[0, 4 * numbers.len() as u32], numbers].concat().into_iter().flat_map(u32::to_le_bytes).collect()
    }

    #[test]
    fn the_newest_save_wins_and_a_loop_of_saves_ends() {
        let (old_directory, new_directory) = (record(&[2 << 20 | 1, 100, 200]), record(&[1 << 20 | 2, 300]));
        let (old_save, new_save) = (record(&[0, 0, 60, 0]), record(&[0, 0, 36, 20]));
        let stream = [old_directory, new_directory, old_save, new_save].concat();
        assert_eq!(object_offsets(&stream, 60), Some(HashMap::from([(1, 100), (2, 300)])));
    }
}
