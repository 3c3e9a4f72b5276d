//! Makes a picture easier for Tesseract, which parts ink from paper at one level of grey for the whole page.

use crate::extract::picture::Raster;
use crate::extract::types::ExtractError;

/// Letters in a picture with a shorter longest side are usually too small to be read well.
const COMFORTABLE_SIDE: f64 = 1800.0;
const MOST_ENLARGEMENT: f64 = 2.5;
/// Along the longest side. A cell is then about as tall as a line of text.
const CELLS: usize = 64;
/// Fainter marks than this are the paper's grain, and are not brought up to full black.
const LEAST_CONTRAST: u8 = 90;

pub fn prepare(picture: Raster) -> Result<Raster, ExtractError> {
    let mut page = enlarged(picture.into_grey())?;
    soften(&mut page);
    even_out(&mut page);
    Ok(page)
}

fn enlarged(page: Raster) -> Result<Raster, ExtractError> {
    let scale = (COMFORTABLE_SIDE / f64::from(page.width.max(page.height))).min(MOST_ENLARGEMENT);
    if scale < 1.25 {
        return Ok(page);
    }
    let (width, height) = (f64::from(page.width) * scale, f64::from(page.height) * scale);
    page.resized(width as u32, height as u32)
}

/// A slight blur, which closes the gaps between a receipt printer's dots.
fn soften(page: &mut Raster) {
    for step in [1, page.width as usize] {
        let sharp = page.samples.clone();
        for index in step..sharp.len().saturating_sub(step) {
            let sum = sharp[index - step] as u16 + 2 * sharp[index] as u16 + sharp[index + step] as u16;
            page.samples[index] = (sum / 4) as u8;
        }
    }
}

/// Stretches each part of the page between its own darkest and lightest, so that shadows, faded print and a black
/// border no longer decide what counts as ink.
fn even_out(page: &mut Raster) {
    let (width, height) = (page.width as usize, page.height as usize);
    let cell = width.max(height).div_ceil(CELLS);
    let (columns, rows) = (width.div_ceil(cell), height.div_ceil(cell));
    let mut ranges = vec![(u8::MAX, u8::MIN); columns * rows];
    for (y, row) in page.samples.chunks(width).enumerate() {
        for (range, part) in ranges[y / cell * columns..].iter_mut().zip(row.chunks(cell)) {
            *range = part.iter().fold(*range, |range, &grey| widen(range, (grey, grey)));
        }
    }
    let around = |index: usize, count: usize| index.saturating_sub(1)..(index + 2).min(count);
    let levels_around = |index: usize| {
        let (column, row) = (index % columns, index / columns);
        let neighbours = around(row, rows).flat_map(|row| &ranges[row * columns..][around(column, columns)]);
        let (darkest, lightest) = neighbours.copied().fold(ranges[index], widen);
        let black = darkest.min(lightest.saturating_sub(LEAST_CONTRAST));
        (u32::from(black), u32::from((lightest - black).max(LEAST_CONTRAST)))
    };
    let levels: Vec<(u32, u32)> = (0..ranges.len()).map(levels_around).collect();
    for (y, row) in page.samples.chunks_mut(width).enumerate() {
        for (&(black, contrast), part) in levels[y / cell * columns..].iter().zip(row.chunks_mut(cell)) {
            part.iter_mut().for_each(|grey| *grey = ((u32::from(*grey) - black) * 255 / contrast) as u8);
        }
    }
}

fn widen(range: (u8, u8), other: (u8, u8)) -> (u8, u8) {
    (range.0.min(other.0), range.1.max(other.1))
}
