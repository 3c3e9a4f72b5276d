//! A person's changes to a document. They outlast reprocessing and new versions.

use jiff::civil::Date;
use serde::{Deserialize, Deserializer};
use serde_json::Value;

use super::{Document, EditedField, Label, Metadata, repository};
use crate::auth::{Caller, Level};
use crate::classify::{Fields, Kind, MAX_SUMMARY_CHARS, MAX_TAG_CHARS, MAX_TAGS, MAX_TITLE_CHARS, distinct_tags};
use crate::error::{Error, Result};
use crate::ids::DocumentId;
use crate::jobs::Action;
use crate::text::one_line;
use crate::vault::Vault;

const MAX_METADATA_BYTES: usize = 16 * 1024;
const MAX_METADATA_VALUES: usize = 64;

/// A field that is left out stays as it is, and `null` clears one that may be empty.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Edit {
    title: Option<String>,
    #[serde(default, deserialize_with = "given")]
    summary: Option<Option<String>>,
    #[serde(default, deserialize_with = "given")]
    date: Option<Option<Date>>,
    #[serde(default, deserialize_with = "given")]
    kind: Option<Option<Kind>>,
    #[serde(default, deserialize_with = "given")]
    client: Option<Option<Label>>,
    tags: Option<Vec<String>>,
    /// Merged into the document's fields.
    fields: Option<Metadata>,
    /// Replaces the document's metadata.
    metadata: Option<Metadata>,
    active: Option<bool>,
    access_level: Option<Level>,
}

fn given<'de, T: Deserialize<'de>, D: Deserializer<'de>>(deserializer: D) -> Result<Option<T>, D::Error> {
    T::deserialize(deserializer).map(Some)
}

pub async fn apply(vault: &Vault, caller: &Caller, id: &DocumentId, edit: &Edit) -> Result<Document> {
    edit.check()?;
    repository::update_as(vault, caller, id, |document, outbox| {
        if document.deleted_at.is_some() {
            return Err(Error::NotFound("document"));
        }
        edit.apply_to(document)?;
        if edit.tags.as_ref().is_some_and(|tags| !tags.is_empty()) {
            outbox.enqueue(document.job(Action::EmbedTags), &caller.user);
        }
        Ok(())
    })
    .await
}

impl Edit {
    fn check(&self) -> Result<()> {
        let fits = |text: &str, limit: usize| (1..=limit).contains(&text.trim().chars().count());
        let tags = self.tags.as_deref().unwrap_or_default();
        let values = |metadata: &Metadata| metadata.values().map(|v| v.as_array().map_or(1, Vec::len)).sum::<usize>();
        let is_too_large = |metadata: &Metadata| {
            values(metadata) > MAX_METADATA_VALUES
                || Value::from(metadata.clone()).to_string().len() > MAX_METADATA_BYTES
        };
        let fault = if self.title.as_ref().is_some_and(|title| !fits(title, MAX_TITLE_CHARS)) {
            format!("a title has 1 to {MAX_TITLE_CHARS} characters")
        } else if self.summary.iter().flatten().any(|summary| summary.chars().count() > MAX_SUMMARY_CHARS) {
            format!("the summary is over the limit of {MAX_SUMMARY_CHARS} characters")
        } else if tags.len() > MAX_TAGS || !tags.iter().all(|tag| fits(tag, MAX_TAG_CHARS)) {
            format!("a document has at most {MAX_TAGS} tags, of 1 to {MAX_TAG_CHARS} characters each")
        } else if self.metadata.iter().chain(&self.fields).any(is_too_large) {
            format!("metadata and fields are limited to {MAX_METADATA_VALUES} values and 16 KB")
        } else {
            return Ok(());
        };
        Err(Error::BadRequest(fault))
    }

    fn apply_to(&self, document: &mut Document) -> Result<()> {
        let filed = &mut document.classification;
        let fields = self.fields.as_ref().map(|changes| merge_fields(&filed.fields, changes)).transpose()?;
        let changed = [
            (EditedField::Title, set(&mut filed.title, self.title.as_deref().map(|title| Some(one_line(title))))),
            (EditedField::Summary, set(&mut filed.summary, self.summary.clone())),
            (EditedField::Date, set(&mut filed.date, self.date)),
            (EditedField::Kind, set(&mut filed.kind, self.kind)),
            (EditedField::Tags, set(&mut filed.tags, self.tags.clone().map(distinct_tags))),
            (EditedField::Fields, set(&mut filed.fields, fields)),
        ];
        document.edited.extend(changed.into_iter().filter(|(_, was_set)| *was_set).map(|(field, _)| field));
        set(&mut document.client, self.client.clone());
        set(&mut document.metadata, self.metadata.clone());
        set(&mut document.active, self.active);
        set(&mut document.access_level, self.access_level);
        Ok(())
    }
}

/// Says whether there was a value to set.
fn set<T>(place: &mut T, value: Option<T>) -> bool {
    value.map(|value| *place = value).is_some()
}

fn merge_fields(fields: &Fields, changes: &Metadata) -> Result<Fields> {
    let mut merged = serde_json::json!(fields);
    for (name, value) in changes {
        *merged
            .get_mut(name)
            .ok_or_else(|| Error::bad_request("the fields are issuer, total, currency and due_date"))? = value.clone();
    }
    let mut fields: Fields =
        serde_json::from_value(merged).map_err(|error| Error::bad_request(format!("fields: {error}")))?;
    fields.currency = fields.currency.map(|code| code.to_uppercase());
    Ok(fields.with_usual_decimals())
}
