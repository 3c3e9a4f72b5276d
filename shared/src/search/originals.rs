//! Of files with the same bytes, the first to be added is the one that is shown, cited and credited.

use super::find::{Hit, Query};
use super::{Prepared, Terms};
use crate::auth::Caller;
use crate::documents::{Document, repository};
use crate::error::Result;
use crate::vault::Vault;

/// A copy keeps its place if the original is out of reach, or if the query asks for the copy's own name, title or tags.
pub(super) async fn prefer_originals(
    vault: &Vault,
    caller: &Caller,
    query: &Query,
    terms: &Terms,
    hits: &mut [Hit],
) -> Result<()> {
    let ids = hits.iter().filter_map(|hit| hit.document.duplicate_of.clone()).collect();
    let (originals, passes_filter) = (repository::get_many(vault, &caller.team, ids).await?, query.filter.matcher());
    for hit in hits {
        let Some(original) = hit.document.duplicate_of.as_ref().and_then(|id| originals.get(id)) else { continue };
        let Some(edition) = original.edition_of(&hit.entry.digest) else { continue };
        let fit = |document: &Document| terms.coverage(&Prepared::new(&names_of(document), hit.entry.language));
        if query.may_find(caller, original) && passes_filter(original) && fit(original) >= fit(&hit.document) {
            (hit.version, hit.entry.document, hit.document) = (edition.version, original.id.clone(), original.clone());
        }
    }
    Ok(())
}

fn names_of(Document { path, classification, .. }: &Document) -> String {
    let names = classification.title.iter().chain(&classification.tags);
    names.fold(path.to_string(), |text, name| text + "\n" + name)
}
