//! The documents that are nearest in meaning to one document.

use schemars::JsonSchema;
use serde::Serialize;

use super::find::model_of_team;
use super::{Meaning, Mode, Query, find};
use crate::auth::Caller;
use crate::documents::{Document, DocumentView, load_vectors};
use crate::error::Result;
use crate::models::Vector;
use crate::vault::Vault;

#[derive(Serialize, JsonSchema)]
pub struct Related {
    #[serde(flatten)]
    document: DocumentView,
    score: f32,
}

/// Nearest first, without the document's own copies. Where it has no vectors, its title and tags stand in.
pub async fn related(vault: &Vault, caller: &Caller, document: &Document, limit: usize) -> Result<Vec<Related>> {
    let filed = &document.classification;
    let text = filed.title.iter().chain(&filed.tags).cloned().collect::<Vec<_>>().join("\n");
    let meaning = centre(vault, caller, document).await?.map(Meaning::Vector);
    let mode = if meaning.is_some() { Mode::Semantic } else { Mode::Keyword };
    let query = Query { text, meaning, mode, limit: limit + 1, one_per_document: true, ..Query::default() };
    let others = find(vault, caller, &query).await?.hits.into_iter();
    let others = others.filter(|hit| hit.document.file.sha256 != document.file.sha256).take(limit);
    let (scores, documents): (Vec<_>, _) = others.map(|hit| (hit.relevance, hit.document)).unzip();
    let views = DocumentView::of_all(vault, caller, documents).await?;
    Ok(views.into_iter().zip(scores).map(|(document, score)| Related { document, score }).collect())
}

/// The mean of the document's passages.
async fn centre(vault: &Vault, caller: &Caller, document: &Document) -> Result<Option<Vector>> {
    let Some(edition) = &document.indexable else { return Ok(None) };
    let key = document.blobs().vectors(&edition.digest, &model_of_team(vault, caller).await?.to_string());
    let vectors = load_vectors(vault, &key).await?.unwrap_or_default();
    let sum = vectors.iter().map(Vector::to_floats).reduce(|a, b| a.iter().zip(b).map(|(a, b)| a + b).collect());
    Ok(sum.and_then(|sum| Vector::new(&sum).ok()))
}
