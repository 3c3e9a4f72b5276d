//! Pictures of pages, drawn when they are first asked for, and the place of a quote on them.

use bytes::Bytes;

use super::Document;
use crate::error::{Error, Result};
use crate::extract::{ExtractError, PageBox};
use crate::sandbox::Input;
use crate::vault::Vault;

pub const THUMBNAIL_SIDE: u32 = 400;

/// The current version, ready for a parser.
pub async fn input(vault: &Vault, document: &Document) -> Result<Input> {
    let bytes = vault.blobs.require(&document.blobs().original(&document.file.sha256)).await?;
    Ok(Input { name: document.path.file_name().into(), bytes, password: None })
}

/// A JPEG of a page of a PDF, or of a photo.
pub async fn page(vault: &Vault, document: &Document, page: u32, max_side: u32) -> Result<Bytes> {
    if let Some(picture) = kept(vault, document, page, max_side).await? {
        return Ok(picture);
    }
    let mut drawn = draw_and_keep(vault, document, &input(vault, document).await?, &[page], max_side).await?;
    drawn.pop().ok_or(ExtractError::NoPicture(page).into())
}

pub async fn kept(vault: &Vault, document: &Document, page: u32, max_side: u32) -> Result<Option<Bytes>> {
    Ok(vault.blobs.get(&document.blobs().picture(&document.file.sha256, page, max_side)).await?)
}

pub async fn draw_and_keep(
    vault: &Vault,
    document: &Document,
    input: &Input,
    pages: &[u32],
    max_side: u32,
) -> Result<Vec<Bytes>> {
    let pictures = vault.sandbox.render(input, pages, max_side).await?;
    for (&page, picture) in pages.iter().zip(&pictures) {
        vault.blobs.put(&document.blobs().picture(&document.file.sha256, page, max_side), picture.clone()).await?;
    }
    Ok(pictures)
}

/// One box for each line of `quote`. There are none if it is not on the page, or was read from a scan.
pub async fn quote_boxes(vault: &Vault, document: &Document, page: u32, quote: &str) -> Result<Vec<PageBox>> {
    if document.file.mime_type != "application/pdf" {
        return Err(Error::bad_request("only the pages of a PDF have boxes"));
    }
    vault.sandbox.find_quote(&input(vault, document).await?, page, quote).await
}
