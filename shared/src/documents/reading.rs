//! The blobs that hold a document's text, passages and vectors. The index can be rebuilt from them without a model.

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::{Document, Edition};
use crate::error::Result;
use crate::extract::{Extracted, Page};
use crate::ids::short_digest;
use crate::models::Vector;
use crate::store::{FORMAT, StoreError, decode, encode};
use crate::text::{Cut, Section, cut_into_sections, one_line};
use crate::vault::Vault;

const MAX_HEADLINE_CHARS: usize = 300;

#[derive(Serialize, Deserialize)]
pub struct Reading {
    pub extracted: Extracted,
    pub sections: Vec<Section>,
}

impl Reading {
    /// Cuts the text into passages, and stores both.
    pub async fn store(vault: &Vault, document: &Document, extracted: Extracted) -> Result<Edition> {
        let json = tokio::task::spawn_blocking(|| {
            let is_transcript = extracted.pages.iter().any(|page| !page.turns.is_empty());
            let cut = if is_transcript { Cut::AtParagraphs } else { Cut::Evenly };
            let sections = cut_into_sections(extracted.pages.iter().map(|page| (page.number, page.text.as_str())), cut);
            encode(&Self { extracted, sections })
        });
        let json = json.await?;
        let edition = Edition { version: document.file.version, digest: short_digest(json.as_bytes()) };
        vault.blobs.put(&document.blobs().reading(&edition.digest), json.into()).await?;
        Ok(edition)
    }

    pub async fn load(vault: &Vault, document: &Document, edition: &Edition) -> Result<Self> {
        Ok(decode(&vault.blobs.require(&document.blobs().reading(&edition.digest)).await?)?)
    }

    pub fn page(&self, section: &Section) -> &Page {
        &self.extracted.pages[section.page as usize - 1]
    }

    pub fn passage_count(&self) -> usize {
        self.sections.iter().map(|section| section.passages.len()).sum()
    }

    /// The first line, which most often says what the whole document is about.
    pub fn headline(&self) -> String {
        let lines = self.extracted.pages.iter().flat_map(|page| page.text.lines());
        let mut lines = lines.filter(|line| line.contains(char::is_alphanumeric));
        // A paragraph is no title, and neither is a line with nothing below it.
        let first = lines.next().filter(|line| line.chars().count() <= MAX_HEADLINE_CHARS && lines.next().is_some());
        one_line(first.unwrap_or_default().trim_start_matches('#'))
    }

    /// What is embedded for each passage, in order: its text, after the headings that give it its meaning.
    pub fn texts_to_embed(&self) -> Vec<String> {
        let headline = self.headline();
        let mut texts = Vec::new();
        for section in &self.sections {
            for range in &section.passages {
                let passage = one_line(&self.page(section).text[range.clone()]);
                let heading = section.heading.iter().filter(|heading| **heading != headline);
                let context = [&headline].into_iter().chain(heading).filter(|line| !passage.contains(*line));
                texts.push(context.chain([&passage]).map(String::as_str).collect::<Vec<_>>().join("\n"));
            }
        }
        texts
    }
}

/// The format and the bytes of one vector, as little-endian `u32`s, and then the vectors.
pub fn pack_vectors(vectors: &[Vector]) -> Bytes {
    let width = vectors.first().map_or(0, |vector| vector.as_bytes().len() as u32);
    let head = FORMAT.to_le_bytes().into_iter().chain(width.to_le_bytes());
    head.chain(vectors.iter().flat_map(Vector::as_bytes).copied()).collect()
}

pub async fn load_vectors(vault: &Vault, key: &str) -> Result<Option<Vec<Vector>>> {
    let Some(bytes) = vault.blobs.get(key).await? else { return Ok(None) };
    let ([format, width, ..], _) = bytes.as_chunks::<4>() else {
        return Err(StoreError::Damaged(format!("the blob {key} is cut short")).into());
    };
    match (u32::from_le_bytes(*format), u32::from_le_bytes(*width) as usize) {
        (format, _) if format > FORMAT => Err(StoreError::NewerFormat(format).into()),
        (_, width) => Ok(Some(bytes[8..].chunks_exact(width.max(1)).map(Vector::from_bytes).collect())),
    }
}
