//! One search, from the query to hits that the table has vouched for.

use std::collections::HashSet;
use std::ops::Range;
use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::index::{Entry, ModelTag, Snapshot};
use super::originals::prefer_originals;
use super::rank::{FULL_SCORE, Plan, Ranked, rank};
use super::semantic::Semantic;
use super::{Terms, external};
use crate::auth::{Caller, teams};
use crate::documents::{Document, Filter, repository};
use crate::error::{Error, Result};
use crate::ids::{DocumentId, SessionId};
use crate::jobs::IndexChange;
use crate::models::{Embedder, ModelName, Purpose, Reranker, Vector};
use crate::store::{self, keys};
use crate::text::one_line;
use crate::vault::Vault;

/// How many documents that wait for the index are looked up, so that an edit or a restore shows in the very next search.
const MAX_OVERRIDES: usize = 64;
const MAX_TERMS_FOR_TAGS: usize = 3;
const MAX_RERANKED: usize = 40;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Mode {
    #[default]
    Hybrid,
    Keyword,
    Semantic,
}

#[derive(Clone, Default)]
pub struct Query {
    pub text: String,
    /// What to look for by meaning, where that is not just the text.
    pub meaning: Option<Meaning>,
    pub mode: Mode,
    pub filter: Filter,
    pub limit: usize,
    pub one_per_document: bool,
    /// Whatever passes the filter is a result, however little it matches.
    pub browse: bool,
    /// A conversation, whose own files may be found if the filter names them.
    pub session: Option<SessionId>,
}

impl Query {
    pub(super) fn may_find(&self, caller: &Caller, document: &Document) -> bool {
        self.session.as_ref().map_or_else(|| document.is_visible_to(caller), |id| document.is_usable_in(caller, id))
    }
}

#[derive(Clone)]
pub enum Meaning {
    Text(String),
    /// Of the team's embedding model.
    Vector(Vector),
}

#[derive(Default)]
pub struct Found {
    /// Best first.
    pub hits: Vec<Hit>,
    pub terms: Terms,
    /// The query's vector, and the model that made it.
    pub embedded: Option<(Vector, Arc<dyn Embedder>)>,
    /// What the search had to do without.
    pub warnings: Vec<String>,
}

/// A section of a document that the caller may see.
pub struct Hit {
    pub document: Document,
    pub version: u32,
    pub entry: Entry,
    /// The bytes of the section that match best.
    pub passage: Range<usize>,
    /// From 0 to 1.
    pub relevance: f32,
    /// On the scale of the ranking, where words give up to 2.
    pub score: f32,
    /// With the query, if the model understands the section's language.
    pub cosine: Option<f32>,
    is_exact: bool,
}

impl Hit {
    pub fn passage_text(&self) -> &str {
        &self.entry.text[self.passage.clone()]
    }

    /// In a transcript, the second at which the passage starts.
    pub fn time(&self) -> Option<f64> {
        self.entry.time_at(self.passage.start)
    }
}

pub async fn find(vault: &Vault, caller: &Caller, query: &Query) -> Result<Found> {
    let (snapshot, overrides, embedded) = tokio::join!(
        Snapshot::current(vault, &caller.team),
        overrides(vault, caller, query),
        embed(vault, caller, query),
    );
    let mut warnings = Vec::new();
    if let Ok(Some(((_, embedder), _))) = &embedded
        && embedder.name() != vault.settings.embed_model
    {
        warnings.push(format!(
            "search uses {} until `docvault reindex` has moved it to the model that is set",
            embedder.name()
        ));
    }
    let (embedded, semantic) = match embedded {
        Ok(embedded) => embedded.unzip(),
        Err(error) if query.mode == Mode::Semantic => return Err(error),
        Err(error) => {
            tracing::warn!(category = ?error.category(), "a search went by words alone");
            warnings.push(format!("this search went by words alone: {error}"));
            (None, None)
        }
    };
    let Some(snapshot) = snapshot? else { return Ok(Found { warnings, ..Found::default() }) };
    let plan = Plan {
        text: query.text.clone(),
        mode: query.mode,
        filter: query.filter.clone(),
        level: caller.level,
        overrides: overrides?,
        model_knows_only_english: embedded.as_ref().is_some_and(|(_, model)| model.knows_only_english()),
        semantic,
        limit: query.limit,
        one_per_file: query.one_per_document,
        browse: query.browse,
    };
    let full_score = plan.full_score();
    let (ranked, terms) = tokio::task::spawn_blocking(move || rank(&snapshot, &plan)).await??;
    let mut hits = confirm(vault, caller, query, ranked, full_score).await?;
    prefer_originals(vault, caller, query, &terms, &mut hits).await?;
    if let Some(reranker) = vault.models.rerank.as_ref().filter(|_| query.mode == Mode::Hybrid && hits.len() > 1)
        && let Err(error) = rerank(&**reranker, query, &mut hits).await
    {
        tracing::warn!(category = ?error.category(), "a search was not reranked");
        warnings.push(format!("these results were not reranked: {error}"));
    }
    hits.truncate(query.limit);
    Ok(Found { hits, terms, embedded, warnings })
}

/// The model that the team's index was made with, unless embedding is turned off.
pub async fn model_of_team(vault: &Vault, caller: &Caller) -> Result<ModelName> {
    match &vault.settings.embed_model {
        ModelName::None => Ok(ModelName::None),
        configured => Ok(teams::get(vault, &caller.team).await?.embed_model.unwrap_or_else(|| configured.clone())),
    }
}

type Embedded = ((Vector, Arc<dyn Embedder>), Semantic);

async fn embed(vault: &Vault, caller: &Caller, query: &Query) -> Result<Option<Embedded>> {
    if query.mode == Mode::Keyword {
        return Ok(None);
    }
    let model = model_of_team(vault, caller).await?;
    let Some(embedder) = vault.models.embedder(&model)? else {
        let off = Error::bad_request("search by meaning is off: DOCVAULT_EMBED_MODEL is none");
        return if query.mode == Mode::Semantic { Err(off) } else { Ok(None) };
    };
    let vector = match query.meaning.clone().unwrap_or_else(|| Meaning::Text(query.text.clone())) {
        Meaning::Vector(vector) => vector,
        Meaning::Text(text) => embedder.embed(&[text], Purpose::Query).await?.remove(0),
    };
    let nearest = external::nearest(vault, caller, &query.filter, &model, &vector).await?;
    let semantic = Semantic {
        model: ModelTag::of(&model),
        vector: vector.clone(),
        nearest: nearest.map(|nearest| nearest.into_iter().collect()),
        matches_tags: query.meaning.is_none() && Terms::new(&query.text, &[]).len() <= MAX_TERMS_FOR_TAGS,
    };
    Ok(Some(((vector, embedder), semantic)))
}

async fn overrides(vault: &Vault, caller: &Caller, query: &Query) -> Result<Vec<(DocumentId, bool)>> {
    // The oldest documents first: in a bulk import, the newest are not in the index at all.
    let waiting = store::Range::first(MAX_OVERRIDES, keys::index_changes(&caller.team));
    let mut ids: Vec<_> =
        vault.records.list::<IndexChange>(waiting).await?.into_iter().map(|change| change.document).collect();
    // The index hides a conversation's files from everyone.
    ids.extend(query.filter.document_ids.iter().flatten().filter(|_| query.session.is_some()).cloned());
    let (documents, passes_filter) =
        (repository::get_many(vault, &caller.team, ids.clone()).await?, query.filter.matcher());
    let passes =
        |id: &DocumentId| documents.get(id).is_some_and(|found| query.may_find(caller, found) && passes_filter(found));
    Ok(ids.iter().map(|id| (id.clone(), passes(id))).collect())
}

/// The table has the last word on deletion, version, visibility and filters. No file is repeated, and no passage,
/// unless it is documents that are wanted.
async fn confirm(
    vault: &Vault,
    caller: &Caller,
    query: &Query,
    ranked: Vec<Ranked>,
    full_score: f32,
) -> Result<Vec<Hit>> {
    let wanted = if vault.models.rerank.is_some() { query.limit.max(MAX_RERANKED) } else { query.limit };
    let full_score = ranked.first().map_or(full_score, |best| best.score.max(full_score));
    let (passes_filter, mut hits) = (query.filter.matcher(), Vec::<Hit>::new());
    let (mut seen_passages, mut ranked) = (HashSet::new(), ranked.into_iter().peekable());
    while hits.len() < wanted && ranked.peek().is_some() {
        let step: Vec<_> = ranked.by_ref().take(wanted + 2).collect();
        let ids = step.iter().map(|ranked| ranked.entry.document.clone()).collect();
        let documents = repository::get_many(vault, &caller.team, ids).await?;
        for Ranked { entry, passage, score, cosine, is_exact } in step {
            let Some(document) = documents.get(&entry.document) else { continue };
            let Some(edition) = document.edition_of(&entry.digest) else { continue };
            let repeats_file = |hit: &Hit| {
                hit.document.file.sha256 == document.file.sha256
                    && (query.one_per_document || hit.document.id != document.id)
            };
            let passage = entry.passages[passage].clone();
            if query.may_find(caller, document)
                && passes_filter(document)
                && !hits.iter().any(repeats_file)
                && (query.one_per_document || seen_passages.insert(one_line(&entry.text[passage.clone()])))
            {
                let (version, relevance) = (edition.version, (score / full_score).clamp(0.0, 1.0));
                hits.push(Hit {
                    document: document.clone(),
                    version,
                    entry,
                    passage,
                    relevance,
                    score,
                    cosine,
                    is_exact,
                });
            }
        }
    }
    Ok(hits)
}

async fn rerank(reranker: &dyn Reranker, query: &Query, hits: &mut [Hit]) -> Result<()> {
    let texts: Vec<_> = hits.iter().map(|hit| hit.entry.with_headings()).collect();
    for (hit, relevance) in hits.iter_mut().zip(reranker.rerank(&query.text, &texts).await?) {
        hit.relevance = if hit.is_exact { 1.0 } else { relevance.clamp(0.0, 1.0) };
        hit.score = hit.relevance * FULL_SCORE;
    }
    hits.sort_by(|a, b| b.relevance.total_cmp(&a.relevance));
    Ok(())
}
