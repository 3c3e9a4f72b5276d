//! Finds a question's sources, and decides who writes the answer from them.

use std::sync::Arc;

use super::conversations::{Exchange, NO_ANSWER};
use super::quoting::{self, Quoted};
use super::retrieval::{self, Search};
use super::{Citation, Source, figures};
use crate::auth::Caller;
use crate::documents::Filter;
use crate::error::Result;
use crate::models::ChatModel;
use crate::search::{Found, Hit, Query, Understanding, find_with_inference};
use crate::vault::Vault;

/// A question that has been checked and understood.
pub struct Asked {
    pub vault: Arc<Vault>,
    pub caller: Caller,
    pub query: Query,
    pub understanding: Understanding,
}

pub struct Plan {
    pub sources: Vec<Source>,
    pub filter: Filter,
    pub warnings: Vec<String>,
    pub author: Author,
}

pub enum Author {
    /// The answer needed no model, and is here already.
    Vault(Written),
    Model(Arc<dyn ChatModel>, Found),
}

#[derive(Default)]
pub struct Written {
    pub text: String,
    pub citations: Vec<Citation>,
    pub confidence: f32,
}

impl Asked {
    pub async fn plan(&self, history: &[Exchange]) -> Result<Plan> {
        if let Some(plan) = figures::answer(self, history).await? {
            return Ok(plan);
        }
        let searches = retrieval::searches(self.query.clone(), history);
        let model = self.vault.models.chat(&self.vault.settings.chat_model, None);
        let ((mut found, filter), quoted) = match &model {
            Some(_) => (self.find_for_model(&searches).await?, None),
            None => self.find_quotes(&searches).await?,
        };
        let mut sources = Vec::new();
        for (number, hit) in (1..).zip(&found.hits) {
            sources.push(Source::of_hit(number, hit).with_link(&self.vault, &hit.document).await?);
        }
        let warnings = std::mem::take(&mut found.warnings);
        let author = match (&model, quoted) {
            (_, Some(quoted)) => Author::Vault(write_quotes(quoted, &found, &sources)),
            (Some(model), _) if !sources.is_empty() => Author::Model(model.clone(), found),
            _ => Author::Vault(Written { text: NO_ANSWER.into(), ..Written::default() }),
        };
        Ok(Plan { sources, filter, warnings, author })
    }

    /// A model can choose for itself, so each search gets its share of the sources.
    async fn find_for_model(&self, searches: &[Search]) -> Result<(Found, Filter)> {
        let (mut all, mut filter) = (Found::default(), Filter::default());
        for (number, Search { query, .. }) in (1..).zip(searches) {
            let (found, used) = find_with_inference(&self.vault, &self.caller, query, &self.understanding).await?;
            let mut hits = all.hits;
            for hit in found.hits {
                let is_same = |kept: &Hit| kept.document.id == hit.document.id && kept.entry.text == hit.entry.text;
                if !hits.iter().any(is_same) && hits.len() < (query.limit * number).div_ceil(searches.len()) {
                    hits.push(hit);
                }
            }
            (all, filter) = (Found { hits, ..found }, used);
        }
        Ok((all, filter))
    }

    /// The first search that yields an answer, or else the last.
    async fn find_quotes(&self, searches: &[Search]) -> Result<((Found, Filter), Option<Quoted>)> {
        let uninferred = Understanding { inferred: Filter::default(), ..self.understanding.clone() };
        let has_inferred = self.understanding.inferred != Filter::default();
        let mut last = Default::default();
        for understanding in [&self.understanding].into_iter().chain(has_inferred.then_some(&uninferred)) {
            for Search { query, is_subject_known } in searches {
                last = find_with_inference(&self.vault, &self.caller, query, understanding).await?;
                if let Some(quoted) = quoting::choose(&self.query.text, &last.0, *is_subject_known).await {
                    return Ok((last, Some(quoted)));
                }
            }
        }
        Ok((last, None))
    }
}

fn write_quotes(Quoted { quotes, confidence }: Quoted, found: &Found, sources: &[Source]) -> Written {
    let claims: Vec<_> = quotes.iter().map(|quote| format!("{} [{}]", quote.shown, quote.hit + 1)).collect();
    let citations =
        quotes.into_iter().map(|quote| sources[quote.hit].cite(&found.hits[quote.hit].entry.text[quote.range]));
    Written { text: claims.join("\n"), citations: citations.collect(), confidence }
}
