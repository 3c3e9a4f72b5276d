//! The black-and-white compressions of faxes and document scanners, inside a TIFF file.

use std::borrow::Cow;

use hayro_ccitt::{DecodeSettings, DecoderContext, EncodingMode};
use tiff::decoder::ChunkType;
use tiff::tags::Tag;

use super::Raster;
use super::tiff::{Reader, number};

const RUN_LENGTHS: u32 = 2;
const GROUP_3: u32 = 3;
const GROUP_4: u32 = 4;
pub const COMPRESSIONS: [u32; 3] = [RUN_LENGTHS, GROUP_3, GROUP_4];
const GROUP_3_OPTIONS: Tag = Tag::Unknown(292);

/// Gives nothing if the page's data is missing. Rows that were lost in transmission stay blank.
pub fn decode(file: &[u8], reader: &mut Reader<'_>, compression: u32) -> Option<Raster> {
    let (width, height) = reader.dimensions().ok()?;
    let (columns, rows) = reader.chunk_dimensions();
    let (starts, lengths) = match reader.get_chunk_type() {
        ChunkType::Strip => (Tag::StripOffsets, Tag::StripByteCounts),
        ChunkType::Tile => (Tag::TileOffsets, Tag::TileByteCounts),
    };
    let (starts, lengths) = (reader.get_tag_u32_vec(starts).ok()?, reader.get_tag_u32_vec(lengths).ok()?);
    let encoding = match compression {
        GROUP_4 => EncodingMode::Group4,
        GROUP_3 if number(reader, GROUP_3_OPTIONS).unwrap_or(0) & 1 == 1 => EncodingMode::Group3_2D,
        _ => EncodingMode::Group3_1D,
    };
    let mut context = DecoderContext::new(DecodeSettings {
        columns,
        rows: rows.min(height),
        end_of_block: true,
        end_of_line: compression == GROUP_3,
        rows_are_byte_aligned: compression == RUN_LENGTHS,
        encoding,
        strict: false,
    });
    let is_lowest_bit_first = number(reader, Tag::FillOrder) == Some(2);
    let paper = if number(reader, Tag::PhotometricInterpretation) == Some(1) { 0 } else { 255 };

    let mut samples = vec![paper; width as usize * height as usize];
    let (width_in_chunks, mut decoded_rows) = (width.div_ceil(columns.max(1)) as usize, 0);
    for (chunk, (&start, &length)) in starts.iter().zip(&lengths).enumerate() {
        let mut data = Cow::from(file.get(start as usize..)?.get(..length as usize)?);
        if is_lowest_bit_first {
            data.to_mut().iter_mut().for_each(|byte| *byte = byte.reverse_bits());
        }
        let left = chunk % width_in_chunks * columns as usize;
        let below = samples.get_mut(chunk / width_in_chunks * rows as usize * width as usize..)?;
        let rows = below.chunks_exact_mut(width as usize).map(|row| &mut row[left..]);
        let mut printer = Printer { rows, columns, ink: !paper, printed: 0 };
        let _ = hayro_ccitt::decode(&data, &mut printer, &mut context);
        decoded_rows += printer.printed;
    }
    (decoded_rows > 0).then(|| Raster::on_white(width, height, 1, samples))
}

struct Printer<Rows> {
    rows: Rows,
    columns: u32,
    ink: u8,
    printed: usize,
}

impl<'r, Rows: Iterator<Item = &'r mut [u8]>> hayro_ccitt::Decoder for Printer<Rows> {
    fn push_row(&mut self, changes: &[u32]) {
        let Some(row) = self.rows.next() else { return };
        for run in changes.chunks(2) {
            let end = (*run.get(1).unwrap_or(&self.columns) as usize).min(row.len());
            row[(run[0] as usize).min(end)..end].fill(self.ink);
        }
        self.printed += 1;
    }
}
