//! Word, Excel and PowerPoint files, both the packages of XML and the binary formats before them.

mod biff;
mod flow;
mod number_format;
mod numbering;
mod repairs;
#[cfg(test)]
mod saved_files;
mod slide_records;
#[cfg(test)]
mod tests;
mod text_boxes;
mod unlock;
mod workbook;

use std::io::Cursor;

use bytes::Bytes;
use office_oxide::core::Error as PackageError;
use office_oxide::doc::DocError;
use office_oxide::docx::DocxError;
use office_oxide::options::ParseOptions;
use office_oxide::ppt::PptError;
use office_oxide::pptx::PptxError;
use office_oxide::xls::XlsError;
use office_oxide::xlsx::XlsxError;
use office_oxide::{Document, DocumentFormat, OfficeError};

use self::text_boxes::TextBoxes;
use super::archive::{self, Archive};
use super::limits::MAX_UNPACKED_BYTES;
use super::{ExtractError, Extracted, Format, cannot_unlock, check_page_count, damaged, paged, xml};

/// The pages' texts, and whether the file held more that could not be read.
struct Content {
    pages: Vec<String>,
    is_partial: bool,
}

impl Content {
    fn into_extracted(mut self) -> Result<Extracted, ExtractError> {
        if self.is_partial {
            let last = self.pages.iter_mut().rfind(|page| !page.is_empty());
            last.ok_or_else(|| damaged("its content is cut short or broken"))?
                .push_str("\n\n[Part of this file could not be read.]");
        }
        Ok(paged(self.pages))
    }
}

pub fn read_package(format: Format, bytes: &Bytes, password: Option<&str>) -> Result<Extracted, ExtractError> {
    let Some(unlocked) = unlock::package(bytes, password)? else { return read_open_package(format, bytes) };
    // Only now do the bytes tell which of the formats this is.
    let format = Format::detect("", &unlocked);
    Ok(Extracted { mime_type: format.mime_type().to_owned(), ..read_open_package(format, &unlocked.into())? })
}

fn read_open_package(format: Format, bytes: &Bytes) -> Result<Extracted, ExtractError> {
    let mut archive = Archive::open(bytes)?;
    for (part, page_element) in [("ppt/presentation.xml", "sldId"), ("xl/workbook.xml", "sheet")] {
        if let Some(Ok(list)) = archive.markup(part)?.as_deref().map(xml::parse) {
            // A deck's sections list its slides again, by their ids alone.
            let pages = xml::descendants(list.root(), page_element).filter(|page| page.attributes().len() > 1);
            check_page_count(pages.count())?;
        }
    }
    let kind = match format {
        Format::Xlsx | Format::Xlsm | Format::Xlsb => DocumentFormat::Xlsx,
        Format::Pptx => DocumentFormat::Pptx,
        _ => DocumentFormat::Docx,
    };
    let package = repairs::apply(bytes, &mut archive)?;
    let document = open(kind, &package).map_err(|error| explain(&error))?;
    match document.as_xlsx() {
        Some(workbook) => workbook::xlsx(workbook, &TextBoxes::of(&mut archive)?).into_extracted(),
        None => flow::content(&document, bytes).into_extracted(),
    }
}

pub fn read_legacy(format: Format, bytes: &Bytes, password: Option<&str>) -> Result<Extracted, ExtractError> {
    let kind = match format {
        Format::Xls => DocumentFormat::Xls,
        Format::Ppt => DocumentFormat::Ppt,
        _ => DocumentFormat::Doc,
    };
    let document = open(kind, bytes).map_err(|error| match error {
        OfficeError::Doc(DocError::Encrypted)
        | OfficeError::Xls(XlsError::Encrypted | XlsError::EncryptionNotSupported(_))
        | OfficeError::Ppt(PptError::Encrypted) => cannot_unlock(format, password),
        OfficeError::Doc(DocError::UnsupportedVersion(_)) | OfficeError::Xls(XlsError::UnsupportedVersion(_)) => {
            ExtractError::Unsupported(format!("{} in so old a version", format.mime_type()))
        }
        other => explain(&other),
    })?;
    document
        .as_xls()
        .map_or_else(|| flow::content(&document, bytes), |workbook| workbook::xls(workbook, bytes))
        .into_extracted()
}

fn open(kind: DocumentFormat, bytes: &Bytes) -> Result<Document, OfficeError> {
    let mut options = ParseOptions::default();
    options.limits.package_bytes = MAX_UNPACKED_BYTES;
    options.limits.part_bytes = MAX_UNPACKED_BYTES;
    Document::from_reader_with(Cursor::new(bytes.clone()), kind, &options)
}

/// The library's own messages may quote the file, so they are not passed on.
fn explain(error: &OfficeError) -> ExtractError {
    let (OfficeError::Core(cause)
    | OfficeError::Docx(DocxError::Core(cause))
    | OfficeError::Xlsx(XlsxError::Core(cause))
    | OfficeError::Pptx(PptxError::Core(cause))) = error
    else {
        return damaged("its structure is cut short or broken");
    };
    match cause {
        PackageError::DecompressionLimit { .. } | PackageError::PackageLimit(_) => archive::over_limit(),
        PackageError::MissingPart(_) | PackageError::RelationshipNotFound(_) => damaged("a part of it is missing"),
        _ => damaged("a part of it is cut short or broken"),
    }
}
