//! The ZIP archive around a document, opened only if it keeps to the limit on unpacked size.

use std::io::{Cursor, Read};

use zip::ZipArchive;

use super::limits::MAX_UNPACKED_BYTES;
use super::{ExtractError, charset, damaged};

pub struct Archive<'a> {
    zip: ZipArchive<Cursor<&'a [u8]>>,
    /// Counts what is really unpacked, since the directory's sizes may be false.
    bytes_left: u64,
}

impl<'a> Archive<'a> {
    pub fn open(bytes: &'a [u8]) -> Result<Self, ExtractError> {
        let mut zip =
            ZipArchive::new(Cursor::new(bytes)).map_err(|_| damaged("its ZIP container is cut short or broken"))?;
        let sizes = (0..zip.len()).filter_map(|index| zip.by_index_raw(index).ok().map(|entry| entry.size()));
        if sizes.fold(0, u64::saturating_add) > MAX_UNPACKED_BYTES {
            return Err(over_limit());
        }
        Ok(Self { zip, bytes_left: MAX_UNPACKED_BYTES })
    }

    pub fn names_in(&self, folder: &str) -> Vec<String> {
        self.zip.file_names().flatten().filter(|name| name.starts_with(folder)).map(String::from).collect()
    }

    /// A part that is XML or HTML, decoded.
    pub fn markup(&mut self, name: &str) -> Result<Option<String>, ExtractError> {
        let Some(index) = self.zip.index_for_name(name) else { return Ok(None) };
        let broken = || damaged("a part of it cannot be unpacked");
        let mut bytes = Vec::new();
        let entry = self.zip.by_index(index).map_err(|_| broken())?;
        entry.take(self.bytes_left + 1).read_to_end(&mut bytes).map_err(|_| broken())?;
        self.bytes_left = self.bytes_left.checked_sub(bytes.len() as u64).ok_or_else(over_limit)?;
        Ok(Some(charset::decode(&bytes, charset::declared_in_markup(&bytes)).into_owned()))
    }
}

pub fn over_limit() -> ExtractError {
    ExtractError::OverLimit(format!("the file is over the limit of {} GB unpacked", MAX_UNPACKED_BYTES >> 30))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::extract::fixtures::{read_bytes, zip};

    #[test]
    fn a_file_that_would_unpack_beyond_the_limit_is_refused_unread() {
        for (name, part) in
            [("a.docx", "word/document.xml"), ("a.ods", "content.xml"), ("a.epub", "META-INF/container.xml")]
        {
            let mut file = zip(&[(part, "<a/>")]);
            let unpacked_size = file.windows(4).position(|window| window == b"PK\x01\x02").unwrap() + 24;
            file[unpacked_size..][..4].copy_from_slice(&(MAX_UNPACKED_BYTES as u32 + 1).to_le_bytes());
            assert_eq!(read_bytes(name, file), Err(over_limit()));
        }
    }
}
