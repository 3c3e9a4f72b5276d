//! Opaque 8-bit pixels, and what is done to them: resizing and turning.

use std::sync::Arc;

use image::metadata::Orientation;
use pic_scale::{ImageSize, ImageStore, ImageStoreMut, PicScaleError, Resampling, ResamplingFunction, Scaler};

use crate::extract::types::ExtractError;
use crate::memory;

/// Rows from the top, without padding between them.
#[derive(Clone)]
pub struct Raster {
    pub width: u32,
    pub height: u32,
    pub channels: Channels,
    pub samples: Vec<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Channels {
    Grey = 1,
    Rgb = 3,
    /// Red, green, blue and a byte that means nothing.
    Padded = 4,
}

impl Raster {
    /// Takes grey or colour samples. An even number of channels ends in alpha, which is laid on white.
    pub fn on_white(width: u32, height: u32, channel_count: usize, mut samples: Vec<u8>) -> Self {
        let blend = |value: u8, alpha: u8| 255 - ((u16::from(255 - value) * u16::from(alpha) + 127) / 255) as u8;
        let channels = match channel_count {
            1 => Channels::Grey,
            2 => {
                samples = samples.as_chunks().0.iter().map(|&[grey, alpha]| blend(grey, alpha)).collect();
                Channels::Grey
            }
            3 => Channels::Rgb,
            _ => {
                for [color @ .., alpha] in samples.as_chunks_mut::<4>().0.iter_mut().filter(|pixel| pixel[3] != 255) {
                    *color = color.map(|value| blend(value, *alpha));
                }
                Channels::Padded
            }
        };
        Self { width, height, channels, samples }
    }

    pub fn into_grey(self) -> Self {
        if self.channels == Channels::Grey {
            return self;
        }
        let luma =
            |rgb: &[u8]| ((77 * u32::from(rgb[0]) + 150 * u32::from(rgb[1]) + 29 * u32::from(rgb[2])) >> 8) as u8;
        let samples = self.samples.chunks_exact(self.channels as usize).map(luma).collect();
        Self { channels: Channels::Grey, samples, ..self }
    }

    pub fn resized(self, width: u32, height: u32) -> Result<Self, ExtractError> {
        if (width, height) == (self.width, self.height) {
            return Ok(self);
        }
        let from = ImageSize::new(self.width as usize, self.height as usize);
        let to = ImageSize::new(width as usize, height as usize);
        let scaler = Scaler::new(ResamplingFunction::CatmullRom);
        let samples = match self.channels {
            Channels::Grey => self.resample(scaler.plan_planar_resampling(from, to), to),
            Channels::Rgb => self.resample(scaler.plan_rgb_resampling(from, to), to),
            Channels::Padded => self.resample(scaler.plan_rgba_resampling(from, to, false), to),
        };
        let samples =
            samples.map_err(|error| ExtractError::Damaged(format!("the image cannot be resized: {error}")))?;
        Ok(Self { width, height, channels: self.channels, samples })
    }

    fn resample<const CHANNELS: usize>(
        &self,
        plan: Result<Arc<Resampling<u8, CHANNELS>>, PicScaleError>,
        size: ImageSize,
    ) -> Result<Vec<u8>, PicScaleError> {
        let source = ImageStore::borrow(&self.samples, self.width as usize, self.height as usize)?;
        memory::filled(size.width * size.height * CHANNELS, |samples| {
            plan?.resample(&source, &mut ImageStoreMut::borrow(samples, size.width, size.height)?)
        })
    }

    pub fn turned(self, orientation: Orientation) -> Self {
        // Whether rows become columns, and whether the stored columns and rows are read backwards.
        let (transposes, from_right, from_bottom) = match orientation {
            Orientation::NoTransforms => return self,
            Orientation::FlipHorizontal => (false, true, false),
            Orientation::FlipVertical => (false, false, true),
            Orientation::Rotate180 => (false, true, true),
            Orientation::Rotate90 => (true, false, true),
            Orientation::Rotate270 => (true, true, false),
            Orientation::Rotate90FlipH => (true, false, false),
            Orientation::Rotate270FlipH => (true, true, true),
        };
        let (stored_width, stored_height) = (self.width as usize, self.height as usize);
        let source = |x: usize, y: usize| {
            let (x, y) = if transposes { (y, x) } else { (x, y) };
            let x = if from_right { stored_width - 1 - x } else { x };
            let y = if from_bottom { stored_height - 1 - y } else { y };
            y * stored_width + x
        };
        let (width, height) = if transposes { (self.height, self.width) } else { (self.width, self.height) };
        let samples = match self.channels {
            Channels::Grey => rearrange::<1>(&self.samples, width as usize, source),
            Channels::Rgb => rearrange::<3>(&self.samples, width as usize, source),
            Channels::Padded => rearrange::<4>(&self.samples, width as usize, source),
        };
        Self { width, height, channels: self.channels, samples }
    }
}

fn rearrange<const CHANNELS: usize>(samples: &[u8], width: usize, source: impl Fn(usize, usize) -> usize) -> Vec<u8> {
    let pixels = samples.as_chunks::<CHANNELS>().0;
    let mut rearranged = Vec::with_capacity(pixels.len());
    for y in 0..pixels.len() / width {
        rearranged.extend((0..width).map(|x| pixels[source(x, y)]));
    }
    rearranged.into_flattened()
}
