//! EPUB books, chapter after chapter in reading order.

use percent_encoding::percent_decode_str;

use super::archive::Archive;
use super::prose::Prose;
use super::xml::{self, attribute, descendants};
use super::{ExtractError, Extracted, Format, damaged, html, one_page};

pub fn read(bytes: &[u8]) -> Result<Extracted, ExtractError> {
    let no_contents = || damaged("its list of chapters is missing");
    let mut archive = Archive::open(bytes)?;
    let container = archive.markup("META-INF/container.xml")?.ok_or_else(no_contents)?;
    let container = xml::parse(&container)?;
    let package_path = descendants(container.root(), "rootfile").find_map(|file| attribute(file, "full-path"));
    let package_path = package_path.ok_or_else(no_contents)?;
    let package = archive.markup(package_path)?.ok_or_else(no_contents)?;
    let package = xml::parse(&package)?;
    let encrypted = archive.markup("META-INF/encryption.xml")?.unwrap_or_default();
    let encrypted = percent_decode_str(&encrypted).decode_utf8_lossy();

    let items: Vec<_> = descendants(package.root(), "item").collect();
    let mut prose = Prose::default();
    for id in descendants(package.root(), "itemref").filter_map(|reference| attribute(reference, "idref")) {
        let item = items.iter().find(|&&item| attribute(item, "id") == Some(id));
        let item = item.filter(|&&item| !attribute(item, "media-type").is_some_and(|kind| kind.starts_with("image/")));
        let Some(href) = item.and_then(|&item| attribute(item, "href")) else { continue };
        let path = resolve(package_path, href);
        if encrypted.contains(&path) {
            return Err(ExtractError::Unsupported(format!("{} with DRM", Format::Epub.mime_type())));
        }
        prose.paragraph(&html::text(&archive.markup(&path)?.unwrap_or_default()));
    }
    let mut extracted = one_page(prose.finish());
    extracted.declared.title = descendants(package.root(), "title").next().map(xml::all_text);
    Ok(extracted)
}

/// The archive's name for `href`, which is a URL relative to the file at `base`.
fn resolve(base: &str, href: &str) -> String {
    let href = percent_decode_str(href.split_once('#').map_or(href, |(path, _)| path)).decode_utf8_lossy();
    let mut segments: Vec<&str> = base.split('/').collect();
    segments.pop();
    for segment in href.split('/') {
        match segment {
            "" | "." => {}
            ".." => drop(segments.pop()),
            _ => segments.push(segment),
        }
    }
    segments.join("/")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::extract::fixtures::{read_bytes, zip};

    const BOOK: [(&str, &str); 4] = [
        ("META-INF/container.xml", "<container><rootfile full-path='book/all.opf'/></container>"),
        (
            "book/all.opf",
            "<package><title>Tides</title><item id='b' href='../b.xhtml'/><item id='a' href='part%201.xhtml'/>\
             <spine><itemref idref='a'/><itemref idref='b'/></spine></package>",
        ),
        ("b.xhtml", "<html><head><title/></head><body><p>Flood</p></body></html>"),
        ("book/part 1.xhtml", "<html><body><h1>Ebb</h1></body></html>"),
    ];

    #[test]
    fn chapters_follow_the_spine() {
        let book = read_bytes("book", zip(&BOOK)).unwrap();
        assert_eq!((book.declared.title.as_deref(), book.pages[0].text.as_str()), (Some("Tides"), "# Ebb\n\nFlood"));
    }

    #[test]
    fn encrypted_chapters_are_refused_by_name() {
        let encryption = [("META-INF/encryption.xml", "<encryption><CipherReference URI='b.xhtml'/></encryption>")];
        let result = read_bytes("a.epub", zip(&[&BOOK[..], &encryption].concat()));
        assert_eq!(result, Err(ExtractError::Unsupported("application/epub+zip with DRM".into())));
    }
}
