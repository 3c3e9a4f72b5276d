//! Tells a file's format from its bytes first and its name second, without unpacking anything.

mod container;
mod textual;

use super::{Format, charset};

/// How much of a file's start is looked at.
const HEAD_BYTES: usize = 16 * 1024;
/// PDF viewers accept this much junk before the signature.
const PDF_SIGNATURE_WITHIN: usize = 1024;
const UNKNOWN: Format = Format::Other("application/octet-stream");

impl Format {
    /// An empty or damaged file gets the format that its name claims, so that reading it says what is wrong.
    pub fn detect(name: &str, bytes: &[u8]) -> Self {
        let named = Self::from_name(name);
        let head = &bytes[..bytes.len().min(HEAD_BYTES)];
        if head.is_empty() {
            return named.unwrap_or(Self::Text);
        }
        if head.starts_with(b"PK\x03\x04") {
            return container::zip_format(bytes, named);
        }
        if container::is_compound_file(head) {
            return container::compound_format(bytes, named);
        }
        let unpadded = head.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(head).trim_ascii_start();
        if unpadded.starts_with(b"{\\rtf") {
            return Self::Rtf;
        }
        let mentions_pdf = head.windows(5).take(PDF_SIGNATURE_WITHIN).any(|window| window == b"%PDF-");
        if unpadded.starts_with(b"%PDF-") || (mentions_pdf && named == Some(Self::Pdf)) {
            return Self::Pdf;
        }
        // Text goes before the short signatures, since a note may well start with "BM" or "MZ".
        if charset::is_text(head) {
            return textual::format(&charset::decode(head, None), named);
        }
        by_signature(head).or(mentions_pdf.then_some(Self::Pdf)).or(named).unwrap_or(UNKNOWN)
    }
}

fn by_signature(head: &[u8]) -> Option<Format> {
    match head {
        [_, _, _, _, b'f', b't', b'y', b'p', b'h', b'e', b'i' | b'v', ..] => {
            return Some(Format::Picture("image/heic"));
        }
        [b'I', b'I', 43, 0, ..] | [b'M', b'M', 0, 43, ..] => return Some(Format::Picture("image/tiff")),
        // Excel 2 to 4 wrote their records without a container.
        [9, 0 | 2 | 4, 4 | 6, 0, _, _, 0x10, 0, ..] => return Some(Format::Xls),
        _ => {}
    }
    Some(match infer::get(head)?.mime_type() {
        "application/pdf" => Format::Pdf,
        mime_type @ ("image/jpeg" | "image/png" | "image/webp" | "image/gif" | "image/bmp" | "image/tiff"
        | "image/heif") => Format::Picture(mime_type),
        mime_type if mime_type.starts_with("text/") => return None,
        mime_type => Format::Other(mime_type),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bytes_outrank_the_name() {
        assert_eq!(Format::detect("scan.txt", b"%PDF-1.4\n"), Format::Pdf);
        assert_eq!(Format::detect("letter.doc", b"{\\rtf1\\ansi Hello}"), Format::Rtf);
        assert_eq!(
            Format::detect("photo.jpg", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\x01"),
            Format::Picture("image/png")
        );
        assert_eq!(Format::detect("photo.jpg", b"\0\0\0\x18ftypheic\0\0\0\0mif1heic"), Format::Picture("image/heic"));
    }

    #[test]
    fn text_that_starts_like_a_signature_is_text() {
        for text in ["BMW service is due in May.", "MZ motorcycles", "Every PDF starts with %PDF-1.x"] {
            assert_eq!(Format::detect("note", text.as_bytes()), Format::Text, "{text}");
        }
    }

    #[test]
    fn unsupported_files_get_their_mime_type() {
        let video = Format::detect("clip", b"\0\0\0\x18ftypisom\0\0\0\0isomiso2");
        assert_eq!((video.mime_type(), video.is_supported()), ("video/mp4", false));
        assert_eq!(Format::detect("blob", &[7, 0, 1, 2, 0, 0, 3, 200, 1]), UNKNOWN);
    }

    #[test]
    fn empty_and_damaged_files_keep_the_format_of_their_name() {
        assert_eq!(Format::detect("a.docx", b""), Format::Docx);
        assert_eq!(Format::detect("a.DOCX", b"PK\x03\x04\x14\0"), Format::Docx);
        assert_eq!(Format::detect("a.pdf", &[0; 600]), Format::Pdf);
    }
}
