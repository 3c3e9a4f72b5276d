//! A file's title, where its metadata holds one and not just what the program that made it left there.

use hayro::hayro_syntax::Pdf;
use hayro::hayro_syntax::object::{Dict, Stream};

use super::strings;

/// What programs call a document that its author has not named.
const PLACEHOLDERS: [&str; 22] = [
    "untitled",
    "unknown",
    "no title",
    "title",
    "document",
    "new document",
    "presentation",
    "slide",
    "sheet",
    "book",
    "page",
    "layout",
    "print",
    "scan",
    "scanned",
    "image",
    "unbenannt",
    "dokument",
    "sans titre",
    "sin título",
    "documento",
    "naamloos",
];

pub fn read(pdf: &Pdf) -> Option<String> {
    let metadata = pdf.metadata();
    let program = metadata.creator.as_deref().map(strings::decode).unwrap_or_default();
    let tidy = |title: String| {
        let words = title.split(|letter: char| letter.is_whitespace() || letter.is_control());
        let title = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ");
        (is_real(&title) && !names_the_program(&title, &program)).then_some(title)
    };
    metadata.title.as_deref().map(strings::decode).and_then(tidy).or_else(|| xmp_title(pdf).and_then(tidy))
}

/// A title of two words that starts with the program's name is that program's default.
fn names_the_program(title: &str, program: &str) -> bool {
    let is_in_program = |name: &str| program.split(' ').any(|word| word.eq_ignore_ascii_case(name));
    title.split_once(' ').is_some_and(|(first, rest)| !rest.contains(' ') && is_in_program(first))
}

fn xmp_title(pdf: &Pdf) -> Option<String> {
    let metadata = pdf.xref().get::<Dict<'_>>(pdf.xref().root_id())?.get::<Stream<'_>>("Metadata")?;
    let xml = strings::decode(&metadata.decoded_data().ok()?);
    let xml = roxmltree::Document::parse(xml.trim_end_matches('\0')).ok()?;
    let title = xml.descendants().find(|node| node.has_tag_name(("http://purl.org/dc/elements/1.1/", "title")))?;
    title.descendants().find(|node| node.tag_name().name() == "li")?.text().map(Into::into)
}

fn is_real(title: &str) -> bool {
    let lowered = title.to_lowercase();
    let name = lowered.trim_matches(|letter: char| !letter.is_alphabetic());
    let letters = title.chars().filter(|letter| letter.is_alphabetic()).count();
    let is_file_name = title.rsplit_once('.').is_some_and(|(_, extension)| {
        (2..=4).contains(&extension.len()) && extension.bytes().all(|byte| byte.is_ascii_alphabetic())
    });
    // One word in ASCII is far more often a template's name or a job number than a title.
    let is_identifier = title.is_ascii() && !title.contains(' ');
    let is_made_by_a_program = ["microsoft word - ", "microsoft powerpoint - ", "untitled ", "scanned "]
        .iter()
        .any(|prefix| name.starts_with(prefix))
        || name.strip_suffix(" presentation").is_some_and(|program| program == "powerpoint");
    (3..=250).contains(&letters)
        && letters * 2 > title.chars().count()
        && !(is_file_name || is_identifier || is_made_by_a_program || PLACEHOLDERS.contains(&name))
        && !title.contains(['\\', '_', '\u{FFFD}'])
        && !title.contains("://")
}

#[cfg(test)]
mod tests {
    use super::{is_real, names_the_program};

    #[test]
    fn a_title_that_someone_wrote_is_real() {
        for title in ["Annual report 2024", "Tides of the North Sea, vol. 2", "年次報告書"] {
            assert!(is_real(title), "{title}");
        }
    }

    #[test]
    fn a_program_does_not_title_its_own_output() {
        assert!(names_the_program("Typeset Output", "Free typeset 1.6"));
        assert!(!names_the_program("Harbour Notice", "Free typeset 1.6"));
    }

    #[test]
    fn what_a_program_left_is_not() {
        let leftovers = ["Microsoft Word - draft", "final report.docx", "Untitled document", "Slide 1", "job4711", ""];
        for title in leftovers.into_iter().chain(["C:\\My Files\\letter", "2024-03-01 10:15", "Dokument 3"]) {
            assert!(!is_real(title), "{title}");
        }
    }
}
