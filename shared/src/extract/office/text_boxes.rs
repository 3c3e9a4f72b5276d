//! The text boxes on a workbook's sheets. The library runs a box's paragraphs together, which glues words.

use std::collections::HashMap;

use roxmltree::Node;

use crate::extract::archive::Archive;
use crate::extract::{ExtractError, xml};

/// Each box's text with its line breaks, under the same text without any white space.
#[derive(Default)]
pub struct TextBoxes(HashMap<String, String>);

impl TextBoxes {
    pub fn of(archive: &mut Archive) -> Result<Self, ExtractError> {
        let mut boxes = HashMap::new();
        for name in archive.names_in("xl/drawings/").iter().filter(|name| name.ends_with(".xml")) {
            if let Some(Ok(drawing)) = archive.markup(name)?.as_deref().map(xml::parse) {
                boxes.extend(xml::descendants(drawing.root(), "txBody").map(lines).map(|text| (key(&text), text)));
            }
        }
        Ok(Self(boxes))
    }

    pub fn with_line_breaks<'a>(&'a self, text: &'a str) -> &'a str {
        self.0.get(&key(text)).map_or(text, String::as_str)
    }
}

fn lines(body: Node) -> String {
    let pieces = body.descendants().filter_map(|node| match node.tag_name().name() {
        "p" | "br" => Some("\n"),
        "t" => node.text(),
        _ => None,
    });
    pieces.collect()
}

fn key(text: &str) -> String {
    text.split_whitespace().collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::extract::fixtures::zip;

    #[test]
    fn paragraphs_are_parted_again() {
        let file = zip(&[(
            "xl/drawings/drawing1.xml",
            "<txBody><p><t>Take </t><t>care</t></p><p><t>Wet paint</t></p></txBody>",
        )]);
        let boxes = TextBoxes::of(&mut Archive::open(&file).unwrap()).unwrap();
        assert_eq!(boxes.with_line_breaks("Take careWet paint").trim(), "Take care\nWet paint");
    }
}
