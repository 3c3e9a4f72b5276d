//! Photos and scans: counted and checked from their headers, and turned into upright JPEGs of a bounded size.

mod fax;
mod heif;
mod jpeg;
mod raster;
#[cfg(test)]
mod tests;
mod tiff;

use std::io::Cursor;

use bytes::Bytes;
use image::metadata::Orientation;
use image::{ImageDecoder, ImageError, ImageReader};

pub(super) use self::raster::{Channels, Raster};
use super::limits::MAX_PIXELS;
use super::types::{ExtractError, Extracted, Page};
use crate::memory;

/// Checks the limits and counts the pages, all of which are unread. No pixel is decoded.
pub fn read(bytes: &Bytes, mime_type: &str) -> Result<Extracted, ExtractError> {
    if bytes.is_empty() {
        return Err(ExtractError::Empty);
    }
    let page_count = match mime_type {
        "image/tiff" => tiff::Pages::open(bytes)?.count(),
        "image/heic" | "image/heif" => heif::check(bytes).map(|()| 1)?,
        _ => open(bytes).map(|_| 1)?,
    };
    let pages = (1..).take(page_count).map(|number| Page { number, unread: true, ..Page::default() }).collect();
    Ok(Extracted { mime_type: mime_type.into(), pages, ..Extracted::default() })
}

/// Each of `pages` as a JPEG: upright, on white, and shrunk to fit inside `max_side` if it is larger.
pub fn render(bytes: &Bytes, mime_type: &str, pages: &[u32], max_side: u32) -> Result<Vec<Vec<u8>>, ExtractError> {
    if mime_type == "image/tiff" {
        let mut file = tiff::Pages::open(bytes)?;
        return pages.iter().map(|&number| file.decode(number)?.into_jpeg(max_side)).collect();
    }
    let only_page = |number: u32| match mime_type {
        _ if number != 1 => Err(ExtractError::NoPicture(number)),
        "image/heic" | "image/heif" => heif::decode(bytes),
        _ => decode(bytes),
    };
    pages.iter().map(|&number| only_page(number)?.into_jpeg(max_side)).collect()
}

/// Pixels as they are stored, and how they are meant to be shown.
pub(super) struct Picture {
    pub raster: Raster,
    orientation: Orientation,
    /// A pixel's height over its width. Only a fax's pixels are not square.
    pixel_shape: f64,
    color_profile: Option<Vec<u8>>,
}

impl Picture {
    fn upright(raster: Raster) -> Self {
        Self { raster, orientation: Orientation::NoTransforms, pixel_shape: 1.0, color_profile: None }
    }

    fn into_jpeg(self, max_side: u32) -> Result<Vec<u8>, ExtractError> {
        let (width, height) = (f64::from(self.raster.width), f64::from(self.raster.height) * self.pixel_shape);
        let scale = (f64::from(max_side.min(u16::MAX.into())) / width.max(height)).min(1.0);
        let side = |length: f64| (length * scale).round().max(1.0) as u32;
        // Turning comes last, when there are fewest pixels to move.
        let raster = self.raster.resized(side(width), side(height))?.turned(self.orientation);
        raster.to_jpeg(self.color_profile.as_deref())
    }
}

fn open(bytes: &[u8]) -> Result<impl ImageDecoder, ExtractError> {
    let mut reader = ImageReader::new(Cursor::new(bytes)).with_guessed_format().map_err(|_| damaged())?;
    reader.no_limits();
    let decoder = reader.into_decoder().map_err(from_image_error)?;
    let (width, height) = decoder.dimensions();
    check_size(width, height)?;
    Ok(decoder)
}

/// Decodes a JPEG, PNG, WebP, GIF or BMP file. Of an animation it gives the first frame.
pub(super) fn decode(bytes: &[u8]) -> Result<Picture, ExtractError> {
    let mut decoder = open(bytes)?;
    let orientation = decoder.orientation().unwrap_or(Orientation::NoTransforms);
    let color_profile = decoder.icc_profile().ok().flatten();
    let ((width, height), color) = (decoder.dimensions(), decoder.color_type());
    let length = usize::try_from(decoder.total_bytes()).map_err(|_| damaged())?;
    let mut samples = memory::filled(length, |samples| decoder.read_image(samples)).map_err(from_image_error)?;
    if color.bytes_per_pixel() > color.channel_count() {
        samples = high_bytes(&samples);
    }
    let raster = Raster::on_white(width, height, color.channel_count().into(), samples);
    Ok(Picture { orientation, color_profile, ..Picture::upright(raster) })
}

/// Narrows 16-bit samples, in the machine's byte order, to 8 bits.
fn high_bytes(samples: &[u8]) -> Vec<u8> {
    samples.as_chunks().0.iter().map(|&sample| (u16::from_ne_bytes(sample) >> 8) as u8).collect()
}

fn check_size(width: u32, height: u32) -> Result<(), ExtractError> {
    match u64::from(width) * u64::from(height) {
        0 => Err(ExtractError::Damaged("the image has no pixels".into())),
        pixels if pixels > MAX_PIXELS => Err(ExtractError::OverLimit(format!(
            "the image has {} megapixels, over the limit of {} megapixels",
            pixels.div_ceil(1_000_000),
            MAX_PIXELS / 1_000_000
        ))),
        _ => Ok(()),
    }
}

fn from_image_error(error: ImageError) -> ExtractError {
    match error {
        ImageError::Unsupported(error) if matches!(error.format_hint(), image::error::ImageFormatHint::Exact(_)) => {
            ExtractError::Unsupported(format!("{} with an unusual encoding", error.format_hint()))
        }
        _ => damaged(),
    }
}

fn damaged() -> ExtractError {
    ExtractError::Damaged("the image is cut short or its data is invalid".into())
}
