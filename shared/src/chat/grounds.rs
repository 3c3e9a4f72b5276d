//! The numbered texts that an answer may cite.

use std::ops::Deref;

use super::Source;
use crate::documents::Document;
use crate::error::Result;
use crate::search::Hit;
use crate::text::Language;
use crate::vault::Vault;

/// With those that tools find.
const MAX_GROUNDS: usize = 40;

pub struct Ground {
    pub source: Source,
    pub document: Document,
    pub heading: Option<String>,
    /// A verbatim part of the source's page.
    pub text: String,
    pub language: Language,
}

#[derive(Default)]
pub struct Grounds(Vec<Ground>);

impl Deref for Grounds {
    type Target = [Ground];

    fn deref(&self) -> &[Ground] {
        &self.0
    }
}

impl Grounds {
    pub fn numbered(&self, number: usize) -> Option<&Ground> {
        self.0.get(number.checked_sub(1)?)
    }

    pub fn sources(&self) -> Vec<Source> {
        self.0.iter().map(|ground| ground.source.clone()).collect()
    }

    /// Adds `text`, which is a part of the hit's section. Returns its number, unless there is no room for more.
    pub async fn add_hit(&mut self, vault: &Vault, hit: &Hit, text: &str) -> Result<Option<usize>> {
        let Hit { document, version, entry, relevance, .. } = hit;
        let mut source = Source::new(self.len() + 1, document, *version, entry.page, hit.passage_text(), *relevance);
        source.location.time = hit.time();
        let (document, heading) = (document.clone(), entry.heading.clone());
        self.add(vault, Ground { source, document, heading, text: text.into(), language: entry.language }).await
    }

    /// As [`add_hit`](Self::add_hit), for a part of a page that no search has found.
    pub async fn add_text(
        &mut self,
        vault: &Vault,
        document: &Document,
        version: u32,
        page: u32,
        text: &str,
    ) -> Result<Option<usize>> {
        let source = Source::new(self.len() + 1, document, version, page, text, 1.0);
        let language = document.classification.language.as_deref().and_then(Language::from_code);
        let (document, language) = (document.clone(), language.unwrap_or(Language::ENGLISH));
        self.add(vault, Ground { source, document, heading: None, text: text.into(), language }).await
    }

    async fn add(&mut self, vault: &Vault, mut new: Ground) -> Result<Option<usize>> {
        let is_same = |old: &&Ground| {
            (&old.document.id, old.source.page, &old.text) == (&new.document.id, new.source.page, &new.text)
        };
        if let Some(old) = self.0.iter().find(is_same) {
            return Ok(Some(old.source.document_number));
        }
        if self.len() == MAX_GROUNDS {
            return Ok(None);
        }
        new.source = new.source.with_details(vault, &new.document).await?;
        self.0.push(new);
        Ok(Some(self.len()))
    }
}
