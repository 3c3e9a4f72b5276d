//! Opens a PDF, or says why it cannot be: locked, cut short, or too long.

use std::sync::Arc;

use bytes::Bytes;
use hayro::hayro_syntax::{DecryptionError, LoadPdfError, Pdf};

use crate::extract::limits::MAX_PAGES;
use crate::extract::types::ExtractError;

pub fn open(bytes: &Bytes, password: Option<&str>) -> Result<Pdf, ExtractError> {
    if bytes.is_empty() {
        return Err(ExtractError::Empty);
    }
    // The parser would salvage what it can, and the missing pages would go unnoticed.
    if is_cut_short(bytes) {
        return Err(ExtractError::Damaged("the PDF is cut short".into()));
    }
    let pdf = unlock(bytes, password)?;
    match pdf.pages().len() {
        0 => Err(ExtractError::Damaged("the PDF has no pages".into())),
        count if count > MAX_PAGES => {
            Err(ExtractError::OverLimit(format!("the PDF has {count} pages, over the limit of {MAX_PAGES} pages")))
        }
        _ => Ok(pdf),
    }
}

fn unlock(bytes: &Bytes, password: Option<&str>) -> Result<Pdf, ExtractError> {
    const LOCKED: LoadPdfError = LoadPdfError::Decryption(DecryptionError::PasswordProtected);
    let load = |password| Pdf::new_with_password(Arc::new(bytes.clone()), password);
    let loaded = match (load(""), password) {
        (Err(LOCKED), Some(password)) => load(password),
        (loaded, _) => loaded,
    };
    loaded.map_err(|error| match error {
        LOCKED if password.is_some() => ExtractError::WrongPassword,
        LOCKED => ExtractError::NeedsPassword,
        LoadPdfError::Decryption(DecryptionError::UnsupportedAlgorithm) => {
            ExtractError::Unsupported("PDF locked with a certificate or by rights management".into())
        }
        LoadPdfError::Decryption(_) => ExtractError::Damaged("the PDF's encryption settings are invalid".into()),
        LoadPdfError::Invalid => ExtractError::Damaged("the PDF's structure cannot be read".into()),
    })
}

/// A whole file has a trailer after its last object, whatever padding follows that.
fn is_cut_short(bytes: &[u8]) -> bool {
    for end in (0..=bytes.len()).rev() {
        let head = &bytes[..end];
        if head.ends_with(b"%%EOF") || head.ends_with(b"startxref") || head.ends_with(b"trailer") {
            return false;
        }
        if head.ends_with(b"endobj") {
            return true;
        }
    }
    true
}
