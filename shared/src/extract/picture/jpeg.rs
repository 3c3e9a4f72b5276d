//! Makes a JPEG on several cores. Each band of rows is encoded as a picture of its own, and their data is joined by restart
//! markers, at which a decoder starts afresh just as the encoder did.

use jpeg_encoder::{ColorType, Encoder, EncodingError, SamplingFactor};
use rayon::prelude::*;

use super::{Channels, Raster};
use crate::extract::types::ExtractError;

const QUALITY: u8 = 85;
/// Whole blocks, and so few that the widest grey picture has no more in a band than a restart interval can count.
const BAND_ROWS: usize = 48;
/// There may be a parser for each core, so a thread for each core in each would be thousands on a large machine.
const MAX_THREADS: usize = 4;

const START_OF_FRAME: u8 = 0xC0;
const FIRST_RESTART: u8 = 0xD0;
const END_OF_IMAGE: [u8; 2] = [0xFF, 0xD9];
const START_OF_SCAN: u8 = 0xDA;

impl Raster {
    /// A colour profile is passed on for the viewer to apply, if it is one for these pixels.
    pub fn to_jpeg(&self, color_profile: Option<&[u8]>) -> Result<Vec<u8>, ExtractError> {
        let failure = |cause: String| ExtractError::Damaged(format!("the image cannot be made into a JPEG: {cause}"));
        let (Ok(width @ 1..), Ok(height @ 1..)) = (u16::try_from(self.width), u16::try_from(self.height)) else {
            return Err(failure(format!("it has {} by {} pixels", self.width, self.height)));
        };
        let fits = |profile: &&[u8]| profile.get(16..20) == Some(b"RGB ") && profile.len() < 60_000;
        let profile = color_profile.filter(fits).filter(|_| self.channels != Channels::Grey);
        let band_bytes = BAND_ROWS * usize::from(width) * self.channels as usize;
        let encode = |(number, band)| encode(band, width, self.channels, profile.filter(|_| number == 0));
        let threads = std::thread::available_parallelism().map_or(1, usize::from).min(MAX_THREADS);
        let bands: Result<Vec<_>, _> = match rayon::ThreadPoolBuilder::new().num_threads(threads).build() {
            Ok(pool) => pool.install(|| self.samples.par_chunks(band_bytes).enumerate().map(encode).collect()),
            Err(_) => self.samples.chunks(band_bytes).enumerate().map(encode).collect(),
        };
        let bands = bands.map_err(|error| failure(error.to_string()))?;
        join(&bands, height).ok_or_else(|| failure("a part of it has no data".into()))
    }
}

fn encode(band: &[u8], width: u16, channels: Channels, profile: Option<&[u8]>) -> Result<Vec<u8>, EncodingError> {
    let (color, block_side) = match channels {
        Channels::Grey => (ColorType::Luma, 8),
        Channels::Rgb => (ColorType::Rgb, 16),
        Channels::Padded => (ColorType::Rgba, 16),
    };
    let mut jpeg = Vec::new();
    let mut encoder = Encoder::new(&mut jpeg, QUALITY);
    encoder.set_sampling_factor(SamplingFactor::R_4_2_0);
    encoder.set_restart_interval(width.div_ceil(block_side) * (BAND_ROWS as u16 / block_side));
    profile.map_or(Ok(()), |profile| encoder.add_icc_profile(profile))?;
    encoder.encode(band, width, (band.len() / usize::from(width) / channels as usize) as u16, color)?;
    Ok(jpeg)
}

fn join(bands: &[Vec<u8>], height: u16) -> Option<Vec<u8>> {
    let (first, others) = bands.split_first()?;
    let mut jpeg = first.strip_suffix(&END_OF_IMAGE)?.to_vec();
    // After the precision.
    let height_at = segment(first, START_OF_FRAME)?.start + 1;
    jpeg.get_mut(height_at..height_at + 2)?.copy_from_slice(&height.to_be_bytes());
    for (band, restart) in others.iter().zip((FIRST_RESTART..FIRST_RESTART + 8).cycle()) {
        jpeg.extend([0xFF, restart]);
        jpeg.extend(band.get(segment(band, START_OF_SCAN)?.end..)?.strip_suffix(&END_OF_IMAGE)?);
    }
    jpeg.extend(END_OF_IMAGE);
    Some(jpeg)
}

/// The content of the first segment with this marker.
fn segment(jpeg: &[u8], marker: u8) -> Option<std::ops::Range<usize>> {
    let mut start = 2;
    loop {
        let &[_, found, high, low] = jpeg.get(start..)?.first_chunk()?;
        let end = start + 2 + usize::from(u16::from_be_bytes([high, low]));
        if found == marker {
            return Some(start + 4..end);
        }
        start = end;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bands_decode_to_the_pixels_of_a_picture_that_is_encoded_whole() {
        let mut random = fastrand::Rng::with_seed(1);
        let colors =
            [(Channels::Grey, ColorType::Luma), (Channels::Rgb, ColorType::Rgb), (Channels::Padded, ColorType::Rgba)];
        for (channels, color) in colors {
            for (width, height) in [(1_u16, 1_u16), (33, 48), (17, 49), (41, 501)] {
                let length = usize::from(width) * usize::from(height) * channels as usize;
                let samples: Vec<_> = (0..length).map(|_| random.u8(..)).collect();
                let mut whole = Vec::new();
                let mut encoder = Encoder::new(&mut whole, QUALITY);
                encoder.set_sampling_factor(SamplingFactor::R_4_2_0);
                encoder.encode(&samples, width, height, color).unwrap();
                let banded = Raster { width: width.into(), height: height.into(), channels, samples }.to_jpeg(None);
                let pixels = |jpeg: &[u8]| image::load_from_memory(jpeg).unwrap();
                assert!(pixels(&banded.unwrap()) == pixels(&whole), "{channels:?}, {width} by {height}");
            }
        }
    }
}
