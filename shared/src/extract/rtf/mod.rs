//! Rich Text Format, in any code page.

mod story;
mod tokens;

use std::collections::HashMap;
use std::mem::take;

use encoding_rs::{Encoding, MACINTOSH};

use self::story::{ParagraphStyle, Story};
use self::tokens::{Token, Tokens};
use super::prose::Prose;
use super::{ExtractError, Extracted, charset, damaged, one_page};

pub fn read(bytes: &[u8]) -> Result<Extracted, ExtractError> {
    let start = bytes.windows(5).position(|window| window == b"{\\rtf");
    Ok(one_page(text(&bytes[start.ok_or_else(|| damaged("it does not start as RTF does"))?..])))
}

pub fn text(rtf: &[u8]) -> String {
    let mut reader = Reader::default();
    Tokens::new(rtf).for_each(|token| reader.token(token));
    reader.finish()
}

/// Where the text of a group goes.
#[derive(Clone, Copy, Default, PartialEq)]
enum Destination {
    #[default]
    Story,
    FontTable,
    /// The settings of a drawing, which are dropped, though a text box may be among them.
    Drawing,
    Nowhere,
}

/// A story besides the body.
#[derive(Clone, Copy)]
enum Aside {
    Header,
    Footer,
    Footnote,
    Endnote,
    /// The name of who wrote the next comment.
    Author,
    Comment,
    TextBox,
}

/// What a group inherits from the one around it.
#[derive(Clone, Copy, Default)]
struct Group {
    destination: Destination,
    paragraph: ParagraphStyle,
    font: Option<i32>,
    is_hidden: bool,
    is_deleted: bool,
    /// How many characters follow each `\u` for readers without Unicode, if not the usual one.
    fallback_length: Option<usize>,
}

#[derive(Default)]
struct Reader {
    group: Group,
    outer_groups: Vec<Group>,
    body: Story,
    /// The asides that are open, each with the depth of its group.
    asides: Vec<(Aside, usize, Story)>,
    headers: Vec<String>,
    footers: Vec<String>,
    notes: Prose,
    author: Option<String>,
    encoding: Option<&'static Encoding>,
    default_font: Option<i32>,
    font_encodings: HashMap<i32, &'static Encoding>,
    /// Text not yet decoded, since one character may take several bytes.
    bytes: Vec<u8>,
    fallback_left: usize,
    /// The last token was `\*`, which says to drop the group if its control word is unknown.
    is_optional: bool,
}

impl Reader {
    fn token(&mut self, token: Token) {
        match token {
            Token::Byte(_) | Token::Control(..) if self.fallback_left > 0 => self.fallback_left -= 1,
            Token::Byte(byte) if self.is_visible() => self.bytes.push(byte),
            Token::Byte(_) => {}
            Token::Control(word, number) => {
                self.decode_bytes();
                self.control(word, number);
            }
            Token::Open => {
                self.decode_bytes();
                self.fallback_left = 0;
                self.outer_groups.push(self.group);
            }
            Token::Close => self.close_group(),
        }
    }

    fn close_group(&mut self) {
        self.decode_bytes();
        self.fallback_left = 0;
        let depth = self.outer_groups.len();
        while let Some((aside, _, story)) = self.asides.pop_if(|(_, opened_at, _)| *opened_at >= depth) {
            let text = story.finish();
            match aside {
                Aside::Header => self.headers.push(text),
                Aside::Footer => self.footers.push(text),
                Aside::Footnote => self.notes.labelled("Footnote", &text),
                Aside::Endnote => self.notes.labelled("Endnote", &text),
                Aside::Author => self.author = Some(text),
                Aside::Comment => self.notes.comment(self.author.take().as_deref(), &text),
                Aside::TextBox => self.notes.paragraph(&text),
            }
        }
        self.group = self.outer_groups.pop().unwrap_or_default();
    }

    fn control(&mut self, word: &str, number: Option<i32>) {
        let is_optional = std::mem::replace(&mut self.is_optional, word == "*");
        if self.group.destination == Destination::Nowhere {
            return;
        }
        if let Some(aside) = aside(word).filter(|_| !self.group.is_deleted) {
            self.asides.push((aside, self.outer_groups.len(), Story::default()));
            self.group.destination = Destination::Story;
            self.group.paragraph = ParagraphStyle::default();
        } else if let Some(destination) = destination(word).or(is_optional.then_some(Destination::Nowhere)) {
            self.group.destination = destination;
        } else {
            self.set_property(word, number);
            if self.is_visible() {
                self.write(word, number);
            }
        }
    }

    fn set_property(&mut self, word: &str, number: Option<i32>) {
        let count = number.and_then(|number| u32::try_from(number).ok());
        let group = &mut self.group;
        match word {
            "ansicpg" => self.encoding = count.and_then(charset::from_code_page),
            "mac" => self.encoding = Some(MACINTOSH),
            "deff" => self.default_font = number,
            "f" => group.font = number,
            "fcharset" => self.font_encodings.extend(group.font.zip(count.and_then(font_encoding))),
            "uc" => group.fallback_length = count.map(|count| count as usize),
            "u" => self.fallback_left = group.fallback_length.unwrap_or(1),
            "v" => group.is_hidden = number != Some(0),
            "deleted" => group.is_deleted = number != Some(0),
            "plain" => (group.font, group.is_hidden, group.is_deleted) = (None, false, false),
            "pard" => group.paragraph = ParagraphStyle::default(),
            "ftnalt" => {
                if let Some((note @ Aside::Footnote, ..)) = self.asides.last_mut() {
                    *note = Aside::Endnote;
                }
            }
            "intbl" => group.paragraph.is_in_table = true,
            "outlinelevel" => {
                group.paragraph.heading_level = count.filter(|&level| level < 9).map(|level| level as usize + 1)
            }
            _ => {}
        }
    }

    fn write(&mut self, word: &str, number: Option<i32>) {
        let style = self.group.paragraph;
        let story = self.story();
        match word {
            "par" | "sect" | "page" => story.end_paragraph(style),
            "cell" => story.end_cell(),
            "row" => story.end_row(),
            // The number is a signed 16-bit one. Symbol fonts put their bullets in the private use area.
            "u" => story.push(number.map(|unit| unit as u16).map(|unit| if unit >> 8 == 0xF0 { 0x2022 } else { unit })),
            _ => story.push(special_character(word).encode_utf16()),
        }
    }

    fn is_visible(&self) -> bool {
        self.group.destination == Destination::Story && !self.group.is_hidden && !self.group.is_deleted
    }

    fn story(&mut self) -> &mut Story {
        self.asides.last_mut().map_or(&mut self.body, |(_, _, story)| story)
    }

    fn decode_bytes(&mut self) {
        if self.bytes.is_empty() {
            return;
        }
        let of_font = self.group.font.or(self.default_font).and_then(|font| self.font_encodings.get(&font).copied());
        let encoding = of_font.or(self.encoding).unwrap_or(encoding_rs::WINDOWS_1252);
        let bytes = take(&mut self.bytes);
        self.story().push(encoding.decode_without_bom_handling(&bytes).0.encode_utf16());
    }

    fn finish(mut self) -> String {
        self.outer_groups.clear();
        self.close_group();
        let mut prose = Prose::default();
        prose.distinct_paragraphs(&self.headers);
        prose.paragraph(&self.body.finish());
        prose.paragraph(&self.notes.finish());
        prose.distinct_paragraphs(&self.footers);
        prose.finish()
    }
}

fn aside(word: &str) -> Option<Aside> {
    match word {
        "header" | "headerl" | "headerr" | "headerf" => Some(Aside::Header),
        "footer" | "footerl" | "footerr" | "footerf" => Some(Aside::Footer),
        "footnote" => Some(Aside::Footnote),
        "atnauthor" => Some(Aside::Author),
        "annotation" => Some(Aside::Comment),
        "shptxt" | "dptxbxtext" => Some(Aside::TextBox),
        _ => None,
    }
}

fn destination(word: &str) -> Option<Destination> {
    match word {
        "fonttbl" => Some(Destination::FontTable),
        "shp" | "shpgrp" | "shpinst" | "do" => Some(Destination::Drawing),
        "colortbl" | "stylesheet" | "info" | "pict" | "fldinst" | "objdata" | "listtable" | "listoverridetable" => {
            Some(Destination::Nowhere)
        }
        "shprslt" | "nonshppict" | "nonesttables" | "revtbl" | "xe" | "tc" => Some(Destination::Nowhere),
        _ => None,
    }
}

fn special_character(word: &str) -> &'static str {
    match word {
        "line" => "\n",
        "tab" => "\t",
        "~" | "emspace" | "enspace" | "qmspace" | "nestcell" => " ",
        "_" => "-",
        "emdash" => "—",
        "endash" => "–",
        "bullet" => "•",
        "lquote" => "‘",
        "rquote" => "’",
        "ldblquote" => "“",
        "rdblquote" => "”",
        _ => "",
    }
}

fn font_encoding(character_set: u32) -> Option<&'static Encoding> {
    charset::from_code_page(match character_set {
        77 => 10000,
        128 => 932,
        129 => 949,
        134 => 936,
        136 => 950,
        161 => 1253,
        162 => 1254,
        163 => 1258,
        177 => 1255,
        178 => 1256,
        186 => 1257,
        204 => 1251,
        222 => 874,
        238 => 1250,
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::text;

    #[test]
    fn bytes_follow_their_fonts_code_page() {
        let rtf = br"{\rtf1\ansicpg1252{\fonttbl{\f0 Arial;}{\f1\fcharset204 Cyr;}
{\f2\fcharset128 Gothic;}}caf\'e9 {\f1\'e4\'e0} {\f2\'95\\}}";
        assert_eq!(text(rtf), "café да 表");
    }

    #[test]
    fn unicode_escapes_replace_their_fallbacks() {
        assert_eq!(text(br"{\rtf1 \u8364?5 {\uc2\u26085\'93\'fa}\u-10179?\u-8704?{\uc0\u233 e}}"), "€5 日😀ée");
    }

    #[test]
    fn asides_are_kept_and_deletions_and_data_are_not() {
        let rtf = br"{\rtf1{\info{\title No}}{\header Top}{\footer Foot}\outlinelevel0 Rent\par\pard Due
{\footnote Or later}{\deleted  never}
 {\field{\*\fldinst HYPERLINK x}{\fldrslt monthly}}{\pict\bin2 }}}{\*\unknown No}{\*\annotation Sure?}
{\shp{\*\shpinst{\sp{\sn a}{\sv 1}}{\shptxt Box}}{\shprslt Box}}}";
        assert_eq!(text(rtf), "Top\n\n# Rent\n\nDue monthly\n\nFootnote: Or later\n\nComment: Sure?\n\nBox\n\nFoot");
    }

    #[test]
    fn tables_keep_their_rows() {
        let rtf = br"{\rtf1\trowd\intbl A\cell B\cell\row\intbl one\par two\cell 3\cell\row\pard After\par}";
        assert_eq!(text(rtf), "| A | B |\n| one two | 3 |\n\nAfter");
    }
}
