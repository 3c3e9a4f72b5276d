//! PDF files: each page's text in reading order, pictures of pages, and where on a page a quote stands.
//!
//! A page's text is made in steps. [`content`] and [`annotations`] collect its glyphs, [`fragments`] joins neighbours,
//! [`columns`] puts the fragments in reading order, [`lines`] spells them out, and [`paragraphs`] writes the result.

mod annotations;
mod attachments;
mod bidi;
mod columns;
mod content;
mod drawing;
mod e_invoice;
mod file;
mod fonts;
mod fragments;
mod legibility;
mod lines;
mod paragraphs;
mod pen;
mod quotes;
mod spacing;
mod strings;
#[cfg(test)]
mod tests;
mod title;

use bytes::Bytes;
use hayro::hayro_interpret::InterpreterSettings;
use hayro::hayro_syntax::Pdf;
use hayro::hayro_syntax::page::Page as PdfPage;
use hayro::vello_cpu::color::palette::css::WHITE;
use hayro::{PixmapSettings, RenderCache, RenderSettings};

use self::fonts::Fonts;
use self::legibility::Legibility;
use super::picture::{Channels, Raster};
use super::types::{Declared, ExtractError, Extracted, Page, PageBox};

/// Keeps a page's picture within what the renderer and JPEG can hold.
const LONGEST_RENDERED_SIDE: u32 = 16_000;

/// Reads every page's text, and what the file declares about itself. No image is decoded.
pub fn read(bytes: &Bytes, password: Option<&str>) -> Result<Extracted, ExtractError> {
    let pdf = file::open(bytes, password)?;
    let mut fonts = Fonts::default();
    let mut pages = Vec::with_capacity(pdf.pages().len());
    let mut broken_pages = 0;
    for (number, page) in (1..).zip(pdf.pages().iter()) {
        let drawing = content::draw(page, &mut fonts);
        broken_pages += usize::from(drawing.is_broken && drawing.glyphs.is_empty());
        let lines = lines::in_reading_order(&drawing.glyphs);
        let text = paragraphs::write(&lines, &drawing.notes);
        let (text, unread) = match legibility::judge(&drawing, &text) {
            Legibility::Legible => (text, false),
            Legibility::Pictured => (text, true),
            Legibility::Garbled => (String::new(), true),
        };
        pages.push(Page { number, text, unread, ..Page::default() });
    }
    if broken_pages == pages.len() {
        return Err(ExtractError::Damaged("the content of the PDF's pages is missing or cannot be unpacked".into()));
    }
    let invoice = attachments::xml_files(&pdf).iter().find_map(|xml| e_invoice::read(xml));
    let declared = Declared { title: title::read(&pdf), ..invoice.unwrap_or_default() };
    Ok(Extracted { mime_type: "application/pdf".into(), pages, declared, ..Extracted::default() })
}

/// Draws each of `pages` as a JPEG whose longest side is `max_side`.
pub fn render(
    bytes: &Bytes,
    password: Option<&str>,
    pages: &[u32],
    max_side: u32,
) -> Result<Vec<Vec<u8>>, ExtractError> {
    let pdf = file::open(bytes, password)?;
    let cache = RenderCache::new();
    let longest_side = max_side.clamp(1, LONGEST_RENDERED_SIDE) as f32;
    pages.iter().map(|&number| rasterize(page_numbered(&pdf, number)?, &cache, longest_side).to_jpeg(None)).collect()
}

/// One box for each line of `quote` on a page, or none if the page does not hold it.
pub fn quote_boxes(bytes: &Bytes, page: u32, quote: &str) -> Result<Vec<PageBox>, ExtractError> {
    let pdf = file::open(bytes, None)?;
    let drawing = content::draw(page_numbered(&pdf, page)?, &mut Fonts::default());
    Ok(quotes::boxes(&lines::in_reading_order(&drawing.glyphs), quote, drawing.page))
}

fn page_numbered(pdf: &Pdf, number: u32) -> Result<&PdfPage<'_>, ExtractError> {
    number.checked_sub(1).and_then(|index| pdf.pages().get(index as usize)).ok_or(ExtractError::NoPicture(number))
}

fn rasterize<'a>(page: &'a PdfPage<'a>, cache: &RenderCache<'a>, longest_side: f32) -> Raster {
    let (width, height) = page.render_dimensions();
    // The renderer rounds sizes down, so each side aims just past its whole number of pixels.
    let scale = |side: f32| ((side * longest_side / width.max(height)).round().max(1.0) + 0.01) / side;
    let target = PixmapSettings { x_scale: scale(width), y_scale: scale(height), bg_color: WHITE };
    let pixmap = hayro::render(page, cache, &InterpreterSettings::default(), &RenderSettings::default(), &target);
    Raster {
        width: pixmap.width().into(),
        height: pixmap.height().into(),
        channels: Channels::Padded,
        samples: pixmap.data_as_u8_slice().to_vec(),
    }
}
