//! Turns a file's bytes into pages of text. Everything here is synchronous and needs nothing else of the crate, so it
//! can run in a child process with a cap on time and memory.

mod archive;
mod charset;
mod clean;
mod delimited;
mod detect;
mod epub;
#[cfg(test)]
mod fixtures;
mod format;
mod html;
mod json;
pub mod limits;
mod mail;
pub mod ocr;
mod odf;
mod office;
mod pdf;
mod picture;
mod prose;
mod rtf;
mod table;
mod transcript;
mod types;
mod xml;

use bytes::Bytes;

pub use self::clean::tidy;
pub use self::format::Format;
pub use self::html::selection::{check_selector, select};
pub use self::html::text as text_of_html;
use self::limits::{MAX_FILE_BYTES, MAX_PAGES};
pub use self::pdf::quote_boxes;
pub use self::types::{Attachment, Declared, ExtractError, Extracted, Page, PageBox, Turn};

/// Reads a file of any supported format. `name` only settles what the bytes leave open.
pub fn read(name: &str, bytes: &Bytes, password: Option<&str>) -> Result<Extracted, ExtractError> {
    check_size(bytes)?;
    let format = Format::detect(name, bytes);
    let mut extracted = read_as(format, bytes, password)?;
    check_page_count(extracted.pages.len())?;

    if extracted.mime_type.is_empty() {
        extracted.mime_type = format.mime_type().to_owned();
        if matches!(format, Format::Text | Format::Markdown | Format::Csv | Format::Tsv) {
            extracted.warning = charset::doubt(bytes);
        }
    }
    extracted.pages.iter_mut().for_each(clean::tidy_page);
    let title = extracted.declared.title.map(|title| clean::one_line(&tidy(&title)));
    extracted.declared.title = title.filter(|title| !title.is_empty());
    Ok(extracted)
}

/// Draws pages of a PDF or a picture as JPEGs whose longer side is at most `max_side`.
pub fn render(
    name: &str,
    bytes: &Bytes,
    password: Option<&str>,
    pages: &[u32],
    max_side: u32,
) -> Result<Vec<Vec<u8>>, ExtractError> {
    check_size(bytes)?;
    match Format::detect(name, bytes) {
        Format::Pdf => pdf::render(bytes, password, pages, max_side),
        Format::Picture(mime_type) => picture::render(bytes, mime_type, pages, max_side),
        _ => Err(ExtractError::NoPicture(pages.first().copied().unwrap_or(1))),
    }
}

fn read_as(format: Format, bytes: &Bytes, password: Option<&str>) -> Result<Extracted, ExtractError> {
    match format {
        Format::Pdf => pdf::read(bytes, password),
        Format::Picture(mime_type) => picture::read(bytes, mime_type),
        Format::Text | Format::Markdown => Ok(one_page(charset::read(bytes, None)?.into_owned())),
        Format::Html => html::read(bytes),
        Format::Csv | Format::Tsv => delimited::read(bytes),
        Format::Json => json::read(bytes),
        Format::Xml => xml::read(bytes),
        Format::Vtt | Format::Srt => transcript::read(bytes),
        Format::Eml => mail::eml::read(bytes),
        Format::Msg => mail::msg::read(bytes),
        Format::Docx | Format::Xlsx | Format::Xlsm | Format::Xlsb | Format::Pptx => {
            office::read_package(format, bytes, password)
        }
        Format::Doc | Format::Xls | Format::Ppt => office::read_legacy(format, bytes, password),
        Format::Odt | Format::Ods | Format::Odp => odf::read(format, bytes, password),
        Format::Rtf => rtf::read(bytes),
        Format::Epub => epub::read(bytes),
        Format::Other(mime_type) => Err(ExtractError::Unsupported(mime_type.to_owned())),
    }
}

fn check_size(bytes: &[u8]) -> Result<(), ExtractError> {
    if bytes.is_empty() {
        return Err(ExtractError::Empty);
    }
    if bytes.len() as u64 > MAX_FILE_BYTES {
        let megabytes = MAX_FILE_BYTES >> 20;
        return Err(ExtractError::OverLimit(format!("the file is over the size limit of {megabytes} MB")));
    }
    Ok(())
}

fn check_page_count(count: usize) -> Result<(), ExtractError> {
    if count > MAX_PAGES {
        return Err(ExtractError::OverLimit(format!(
            "the file has {count} pages, over the limit of {MAX_PAGES} pages"
        )));
    }
    Ok(())
}

/// Numbers the pages. A deck without slides still gets one page, as every document does.
fn paged(texts: impl IntoIterator<Item = String>) -> Extracted {
    let mut pages: Vec<Page> =
        (1..).zip(texts).map(|(number, text)| Page { number, text, ..Page::default() }).collect();
    if pages.is_empty() {
        pages.push(Page { number: 1, ..Page::default() });
    }
    Extracted { pages, ..Extracted::default() }
}

fn one_page(text: String) -> Extracted {
    paged([text])
}

fn damaged(cause: &str) -> ExtractError {
    ExtractError::Damaged(cause.to_owned())
}

/// The error for a locked file of a format whose encryption is not implemented.
fn cannot_unlock(format: Format, password: Option<&str>) -> ExtractError {
    match password {
        None => ExtractError::NeedsPassword,
        Some(_) => ExtractError::Unsupported(format!("{} locked with a password", format.mime_type())),
    }
}

#[cfg(test)]
mod tests {
    use super::fixtures::{read_bytes, text_of};
    use super::*;

    #[test]
    fn plain_text_is_tidied_and_otherwise_stays_as_written() {
        assert_eq!(text_of("a.md", "# Sta\u{fb00}\r\n\r\n*  one  |  two\r\n"), "# Staff\n\n*  one  |  two\n");
    }

    #[test]
    fn empty_damaged_and_unsupported_files_say_so() {
        assert_eq!(read_bytes("a.docx", ""), Err(ExtractError::Empty));
        assert_eq!(
            read_bytes("a.gz", b"\x1f\x8b\x08\0\0\0"),
            Err(ExtractError::Unsupported("application/gzip".into()))
        );
        for extension in ["txt", "docx", "xlsx", "pptx", "doc", "xls", "ppt", "odt", "epub", "rtf", "msg", "eml"] {
            let result = read_bytes(&format!("a.{extension}"), [1, 0, 0, 2, 3].repeat(200));
            assert!(matches!(result, Err(ExtractError::Damaged(_))), "{extension}: {result:?}");
        }
    }

    #[test]
    fn text_has_no_picture() {
        assert_eq!(render("a.txt", &Bytes::from("words"), None, &[2], 100), Err(ExtractError::NoPicture(2)));
    }
}
