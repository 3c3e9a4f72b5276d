//! TIFF files, page by page, in the many pixel formats that scanners write.

use std::io::Cursor;

use image::metadata::Orientation;
use tiff::decoder::ifd::Value;
use tiff::decoder::{Decoder, DecodingResult, Limits};
use tiff::tags::{ByteOrder, Tag};
use tiff::{ColorType, TiffError};

use super::{Picture, Raster, check_size, damaged, fax, high_bytes};
use crate::extract::limits::MAX_PAGES;
use crate::extract::types::ExtractError;

pub type Reader<'b> = Decoder<Cursor<&'b [u8]>>;

const OLD_JPEG: u32 = 6;
const OLD_JPEG_START: Tag = Tag::Unknown(513);
const BLACK_IS_ZERO: u16 = 1;
const PALETTE: u16 = 3;

pub struct Pages<'b> {
    bytes: &'b [u8],
    reader: Reader<'b>,
    /// Which of the file's images are pages. The others are previews.
    images: Vec<usize>,
}

impl<'b> Pages<'b> {
    pub fn open(bytes: &'b [u8]) -> Result<Self, ExtractError> {
        let mut reader = Decoder::new(Cursor::new(bytes)).map_err(from_tiff_error)?;
        let (mut images, mut most_pixels) = (Vec::new(), 0);
        for image in 0.. {
            let (width, height) = reader.dimensions().map_err(from_tiff_error)?;
            check_size(width, height)?;
            most_pixels = most_pixels.max(width as usize * height as usize);
            if number(&mut reader, Tag::NewSubfileType).unwrap_or(0) & 1 == 0 {
                images.push(image);
            }
            if images.len() > MAX_PAGES {
                return Err(ExtractError::OverLimit(format!("the TIFF is over the limit of {MAX_PAGES} pages")));
            }
            if !reader.more_images() {
                break;
            }
            reader.next_image().map_err(from_tiff_error)?;
        }
        if images.is_empty() {
            images.push(0);
        }
        Ok(Self { bytes, reader: reader.with_limits(limits(most_pixels)), images })
    }

    pub fn count(&self) -> usize {
        self.images.len()
    }

    pub fn decode(&mut self, page: u32) -> Result<Picture, ExtractError> {
        let image = page.checked_sub(1).and_then(|index| self.images.get(index as usize));
        let image = *image.ok_or(ExtractError::NoPicture(page))?;
        self.reader.seek_to_image(image).map_err(from_tiff_error)?;
        let compression = number(&mut self.reader, Tag::Compression).unwrap_or(1);
        let raster = if fax::COMPRESSIONS.contains(&compression) {
            fax::decode(self.bytes, &mut self.reader, compression).ok_or_else(damaged)?
        } else if compression == OLD_JPEG {
            let jpeg = number(&mut self.reader, OLD_JPEG_START).and_then(|start| self.bytes.get(start as usize..));
            super::decode(jpeg.ok_or_else(unsupported)?)?.raster
        } else if number(&mut self.reader, Tag::PhotometricInterpretation) == Some(PALETTE.into()) {
            self.decode_with_palette(image)?
        } else {
            decode_samples(&mut self.reader)?
        };
        let orientation =
            number(&mut self.reader, Tag::Orientation).and_then(|exif| Orientation::from_exif(exif as u8));
        Ok(Picture {
            orientation: orientation.unwrap_or(Orientation::NoTransforms),
            pixel_shape: pixel_shape(&mut self.reader).unwrap_or(1.0),
            ..Picture::upright(raster)
        })
    }

    /// The decoder refuses palettes, so it is given a copy in which the page's indices are labelled as greys.
    fn decode_with_palette(&mut self, image: usize) -> Result<Raster, ExtractError> {
        let palette = self.reader.get_tag_u16_vec(Tag::ColorMap).map_err(from_tiff_error)?;
        let relabelled = self.relabelled_as_grey().ok_or_else(unsupported)?;
        let mut reader = Decoder::new(Cursor::new(&relabelled[..])).map_err(from_tiff_error)?;
        reader.seek_to_image(image).map_err(from_tiff_error)?;
        let (width, height) = reader.dimensions().map_err(from_tiff_error)?;
        let greys = decode_samples(&mut reader.with_limits(limits(width as usize * height as usize)))?;
        let entries = palette.len() / 3;
        if !(2..=256).contains(&entries) {
            return Err(unsupported());
        }
        let color = |&grey: &u8| {
            let index = usize::from(grey) * (entries - 1) / 255;
            [0, 1, 2].map(|channel| (palette[channel * entries + index] >> 8) as u8)
        };
        Ok(Raster::on_white(greys.width, greys.height, 3, greys.samples.iter().flat_map(color).collect()))
    }

    fn relabelled_as_grey(&mut self) -> Option<Vec<u8>> {
        let is_big_endian = self.reader.byte_order() == ByteOrder::BigEndian;
        let short = |value: u16| if is_big_endian { value.to_be_bytes() } else { value.to_le_bytes() };
        let is_big_tiff = self.bytes.get(2..4)? == short(43);
        let (count_size, entry_size, value_offset) = if is_big_tiff { (8, 20, 12) } else { (2, 12, 8) };
        let directory = usize::try_from(self.reader.ifd_pointer()?.0).ok()?;
        let mut copy = self.bytes.to_vec();
        let mut entries = copy.get_mut(directory + count_size..)?.chunks_exact_mut(entry_size);
        let entry = entries.find(|entry| entry.starts_with(&short(Tag::PhotometricInterpretation.to_u16())))?;
        entry[value_offset..][..2].copy_from_slice(&short(BLACK_IS_ZERO));
        Some(copy)
    }
}

/// Room for a page of this size, and no more: a damaged tag may claim billions of values.
fn limits(pixels: usize) -> Limits {
    const MOST_BYTES_IN_A_PIXEL: usize = 16;
    let mut limits = Limits::default();
    limits.decoding_buffer_size = limits.decoding_buffer_size.max(pixels * MOST_BYTES_IN_A_PIXEL);
    limits.intermediate_buffer_size = limits.decoding_buffer_size;
    limits
}

pub fn number(reader: &mut Reader<'_>, tag: Tag) -> Option<u32> {
    reader.find_tag_unsigned(tag).ok().flatten()
}

fn pixel_shape(reader: &mut Reader<'_>) -> Option<f64> {
    let mut resolution = |tag| match reader.find_tag(tag).ok()?? {
        Value::Rational(dots, length) => Some(f64::from(dots) / f64::from(length)),
        _ => None,
    };
    let shape = resolution(Tag::XResolution)? / resolution(Tag::YResolution)?;
    ((0.4..0.8).contains(&shape) || (1.25..2.5).contains(&shape)).then_some(shape)
}

fn decode_samples(reader: &mut Reader<'_>) -> Result<Raster, ExtractError> {
    let (width, height) = reader.dimensions().map_err(from_tiff_error)?;
    let color = reader.colortype().map_err(from_tiff_error)?;
    let channel_count = usize::from(color.num_samples());
    if channel_count > 5 {
        return Err(unsupported());
    }
    let mut decoded = DecodingResult::U8(Vec::new());
    let layout = reader.read_image_to_buffer(&mut decoded).map_err(from_tiff_error)?;
    let mut samples = match (decoded, color.bit_depth()) {
        (DecodingResult::U8(samples), 8) => samples,
        (DecodingResult::U8(packed), bits @ (1 | 2 | 4)) => {
            unpack(&packed, bits.into(), width as usize * channel_count / layout.planes.max(1))
        }
        (mut wide @ DecodingResult::U16(_), 16) => high_bytes(wide.as_buffer(0).as_bytes()),
        (DecodingResult::F32(samples), _) => samples.iter().map(|sample| (sample * 255.0) as u8).collect(),
        _ => return Err(unsupported()),
    };
    let pixels = width as usize * height as usize;
    if samples.len() != pixels * channel_count {
        return Err(unsupported());
    }
    if layout.planes > 1 {
        samples = (0..samples.len()).map(|at| samples[at % channel_count * pixels + at / channel_count]).collect();
    }
    let converted = |to_rgb: fn(&[u8]) -> [u8; 3]| samples.chunks_exact(channel_count).flat_map(to_rgb).collect();
    Ok(match color {
        ColorType::CMYK(_) | ColorType::CMYKA(_) => Raster::on_white(width, height, 3, converted(from_inks)),
        ColorType::YCbCr(_) => Raster::on_white(width, height, 3, converted(from_luma_and_chroma)),
        ColorType::Lab(_) | ColorType::Multiband { num_samples: 3.., .. } => {
            Raster::on_white(width, height, 1, samples.into_iter().step_by(channel_count).collect())
        }
        _ => Raster::on_white(width, height, channel_count, samples),
    })
}

/// Widens samples of fewer than 8 bits, whose rows each start on a byte.
fn unpack(packed: &[u8], bits: usize, samples_per_row: usize) -> Vec<u8> {
    let largest = (1 << bits) - 1;
    let sample = |row: &[u8], bit: usize| (row[bit / 8] >> (8 - bits - bit % 8) & largest) * (255 / largest);
    let rows = packed.chunks_exact((samples_per_row * bits).div_ceil(8));
    rows.flat_map(|row| (0..samples_per_row).map(move |index| sample(row, index * bits))).collect()
}

fn from_inks(inks: &[u8]) -> [u8; 3] {
    [0, 1, 2].map(|ink| (u16::from(255 - inks[ink]) * u16::from(255 - inks[3]) / 255) as u8)
}

fn from_luma_and_chroma(pixel: &[u8]) -> [u8; 3] {
    let (luma, blue, red) = (f32::from(pixel[0]), f32::from(pixel[1]) - 128.0, f32::from(pixel[2]) - 128.0);
    [luma + 1.402 * red, luma - 0.344 * blue - 0.714 * red, luma + 1.772 * blue].map(|value| (value + 0.5) as u8)
}

fn from_tiff_error(error: TiffError) -> ExtractError {
    if matches!(error, TiffError::UnsupportedError(_)) { unsupported() } else { damaged() }
}

fn unsupported() -> ExtractError {
    ExtractError::Unsupported("TIFF with an unusual compression or pixel format".into())
}
