//! HEIC and HEIF photos. Only a file's primary image is read.

use heifer::heifer_isobmff::HeifFile;

use super::{Channels, Picture, Raster, check_size, damaged};
use crate::extract::types::ExtractError;

pub fn check(bytes: &[u8]) -> Result<(), ExtractError> {
    open(bytes).map(drop)
}

/// The decoder applies the container's own turns. The Exif orientation only repeats them, so it is ignored.
pub fn decode(bytes: &[u8]) -> Result<Picture, ExtractError> {
    let file = open(bytes)?;
    let color_profile = file.icc_profile(file.primary_id).ok().flatten().map(<[u8]>::to_vec);
    let image = heifer::decode_rgba8(bytes, &heifer::Options::default()).map_err(|error| match error {
        heifer::Error::Unsupported(_) => unsupported(),
        _ => damaged(),
    })?;
    let raster = if image.has_alpha {
        Raster::on_white(image.width, image.height, 4, image.data)
    } else {
        Raster { width: image.width, height: image.height, channels: Channels::Padded, samples: image.data }
    };
    Ok(Picture { color_profile, ..Picture::upright(raster) })
}

fn open(bytes: &[u8]) -> Result<HeifFile<'_>, ExtractError> {
    let file = HeifFile::parse(bytes).map_err(|_| damaged())?;
    let (width, height) = file.image_size(file.primary_id).ok().flatten().ok_or_else(damaged)?;
    check_size(width, height)?;
    let tiles = file.referenced_items(file.primary_id, b"dimg");
    for &part in tiles.iter().chain([&file.primary_id]) {
        let kind = file.item(part).map_err(|_| damaged())?.item_type.0;
        if !matches!(&kind, b"hvc1" | b"grid" | b"iovl" | b"iden") {
            return Err(unsupported());
        }
        if &kind == b"hvc1" {
            file.item_data(part).map_err(|_| damaged())?;
        }
    }
    Ok(file)
}

fn unsupported() -> ExtractError {
    ExtractError::Unsupported("HEIF with a coding other than plain HEVC".into())
}
