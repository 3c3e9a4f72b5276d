//! Reads the text in a picture with Tesseract, if it is installed.
//!
//! Most pages take one run. Further runs, with layout analysis or the page turned, follow only a poor first reading.

mod preparation;
mod program;
mod reading;
#[cfg(test)]
mod tests;

use std::time::{Duration, Instant};

use image::metadata::Orientation;

use self::program::{Layout, Program};
use self::reading::Reading;
use super::picture;
use super::types::ExtractError;

/// For all the runs on one picture.
const TIME_LIMIT: Duration = Duration::from_secs(120);

#[derive(Debug, thiserror::Error)]
pub enum OcrError {
    #[error("the picture cannot be given to Tesseract: {0}")]
    Picture(#[from] ExtractError),
    #[error("Tesseract cannot be run: {0}")]
    Io(#[from] std::io::Error),
    #[error("Tesseract has no language data installed")]
    NoLanguage,
    #[error("Tesseract failed ({0})")]
    Failed(std::process::ExitStatus),
    #[error("Tesseract took more than the limit of {} seconds for a page", TIME_LIMIT.as_secs())]
    TimedOut,
}

#[derive(Clone, Debug)]
pub struct Tesseract {
    program: Program,
}

impl Tesseract {
    /// Looks on `PATH`.
    pub fn find() -> Option<Self> {
        Program::find().map(|program| Self { program })
    }

    /// The picture's text, whichever way up it is, or an empty string if it has none.
    pub fn read(&self, jpeg: &[u8]) -> Result<String, OcrError> {
        let deadline = Instant::now() + TIME_LIMIT;
        let page = preparation::prepare(picture::decode(jpeg)?.raster)?;
        let run = |turn, layout| Ok(Reading::parse(&self.program.run(&page.clone().turned(turn), layout, deadline)?));
        Ok(best_reading(run)?.into_text())
    }
}

/// Rows are tried first, because layout analysis parts the labels of a receipt or an invoice from their amounts.
fn best_reading(mut run: impl FnMut(Orientation, Layout) -> Result<Reading, OcrError>) -> Result<Reading, OcrError> {
    let in_rows = run(Orientation::NoTransforms, Layout::Rows)?;
    if in_rows.is_good() && !in_rows.runs_across_columns() {
        return Ok(in_rows);
    }
    let upright = better_layout(in_rows, run(Orientation::NoTransforms, Layout::Analysed)?);
    if upright.is_right_way_up() {
        return Ok(upright);
    }
    let mut best = (Orientation::NoTransforms, upright);
    for turn in [Orientation::Rotate90, Orientation::Rotate270, Orientation::Rotate180] {
        let reading = run(turn, Layout::Analysed)?;
        if reading.sure_letters() > best.1.sure_letters() {
            best = (turn, reading);
        }
        if best.1.is_right_way_up() {
            break;
        }
    }
    match best {
        (Orientation::NoTransforms, reading) => Ok(reading),
        (turn, analysed) => Ok(better_layout(run(turn, Layout::Rows)?, analysed)),
    }
}

fn better_layout(in_rows: Reading, analysed: Reading) -> Reading {
    let handicap = if in_rows.runs_across_columns() { 0.8 } else { 1.15 };
    if analysed.sure_letters() as f64 > handicap * in_rows.sure_letters() as f64 { analysed } else { in_rows }
}
