//! A person's changes to a document. They outlast reprocessing and new versions.

use jiff::civil::Date;
use rust_decimal::Decimal;
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer};
use serde_json::Value;

use super::{Document, EditedField, Label, Metadata, repository};
use crate::auth::{Caller, Level};
use crate::classify::{Kind, MAX_SUMMARY_CHARS, MAX_TAG_CHARS, MAX_TAGS, MAX_TITLE_CHARS, distinct_tags};
use crate::error::{Error, Result};
use crate::extract::limits::MAX_NESTING;
use crate::ids::DocumentId;
use crate::jobs::Action;
use crate::text::one_line;
use crate::vault::Vault;

const MAX_METADATA_BYTES: usize = 16 * 1024;
const MAX_METADATA_VALUES: usize = 64;

/// A field that is left out stays as it is, and `null` clears one that may be empty.
#[derive(Deserialize, JsonSchema)]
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
    #[serde(default)]
    fields: FieldsEdit,
    /// Replaces the document's metadata.
    metadata: Option<Metadata>,
    active: Option<bool>,
    access_level: Option<Level>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct FieldsEdit {
    #[serde(deserialize_with = "given")]
    issuer: Option<Option<Label>>,
    #[serde(deserialize_with = "given")]
    total: Option<Option<Decimal>>,
    #[serde(deserialize_with = "given")]
    currency: Option<Option<String>>,
    #[serde(deserialize_with = "given")]
    due_date: Option<Option<Date>>,
}

fn given<'de, T: Deserialize<'de>, D: Deserializer<'de>>(deserializer: D) -> Result<Option<T>, D::Error> {
    T::deserialize(deserializer).map(Some)
}

pub async fn apply(vault: &Vault, caller: &Caller, id: &DocumentId, edit: &Edit) -> Result<Document> {
    edit.check()?;
    let edited = repository::update_as(vault, caller, id, |document, outbox| {
        if document.deleted_at.is_some() {
            return Err(Error::NotFound("document"));
        }
        edit.apply_to(document);
        if edit.tags.as_ref().is_some_and(|tags| !tags.is_empty()) {
            outbox.enqueue(document.job(Action::EmbedTags), &caller.user);
        }
        Ok(())
    });
    let document = edited.await?;
    if edit.access_level.is_some() || edit.active.is_some() {
        restrict_attachments(vault, &document).await?;
    }
    Ok(document)
}

/// Hiding a mail hides what was attached to it, however deep. Showing it again shows only the mail.
pub async fn restrict_attachments(vault: &Vault, mail: &Document) -> Result<()> {
    let mut waiting: Vec<_> = mail.attachments.iter().map(|id| (id.clone(), mail.nesting)).collect();
    while let Some((id, depth)) = waiting.pop() {
        let restricted = repository::update(vault, &mail.team, &id, |attachment, _| {
            attachment.restrict_like(mail);
            Ok(())
        });
        match restricted.await {
            Ok(attachment) if depth < MAX_NESTING => {
                waiting.extend(attachment.attachments.into_iter().map(|id| (id, depth + 1)))
            }
            Ok(_) | Err(Error::NotFound(_)) => {}
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

pub fn check_metadata(metadata: &Metadata) -> Result<()> {
    let values: usize = metadata.values().map(|value| value.as_array().map_or(1, Vec::len)).sum();
    if values > MAX_METADATA_VALUES || Value::from(metadata.clone()).to_string().len() > MAX_METADATA_BYTES {
        return Err(Error::bad_request(format!("metadata is limited to {MAX_METADATA_VALUES} values and 16 KB")));
    }
    Ok(())
}

impl Edit {
    fn check(&self) -> Result<()> {
        let fits = |text: &str, limit: usize| (1..=limit).contains(&text.trim().chars().count());
        let tags = self.tags.as_deref().unwrap_or_default();
        self.metadata.as_ref().map_or(Ok(()), check_metadata)?;
        let fault = if self.title.as_ref().is_some_and(|title| !fits(title, MAX_TITLE_CHARS)) {
            format!("a title has 1 to {MAX_TITLE_CHARS} characters")
        } else if self.summary.iter().flatten().any(|summary| summary.chars().count() > MAX_SUMMARY_CHARS) {
            format!("the summary is over the limit of {MAX_SUMMARY_CHARS} characters")
        } else if tags.len() > MAX_TAGS || !tags.iter().all(|tag| fits(tag, MAX_TAG_CHARS)) {
            format!("a document has at most {MAX_TAGS} tags, of 1 to {MAX_TAG_CHARS} characters each")
        } else if !self
            .fields
            .currency
            .iter()
            .flatten()
            .all(|code| code.len() == 3 && code.bytes().all(|b| b.is_ascii_alphabetic()))
        {
            "a currency is a code of three letters, such as EUR".into()
        } else {
            return Ok(());
        };
        Err(Error::BadRequest(fault))
    }

    fn apply_to(&self, document: &mut Document) {
        let filed = &mut document.classification;
        let FieldsEdit { issuer, total, currency, due_date } = &self.fields;
        let changed = [
            (EditedField::Title, set(&mut filed.title, self.title.as_deref().map(|title| Some(one_line(title))))),
            (EditedField::Summary, set(&mut filed.summary, self.summary.clone())),
            (EditedField::Date, set(&mut filed.date, self.date)),
            (EditedField::Kind, set(&mut filed.kind, self.kind)),
            (EditedField::Tags, set(&mut filed.tags, self.tags.clone().map(distinct_tags))),
            (
                EditedField::Issuer,
                set(&mut filed.fields.issuer, issuer.as_ref().map(|name| name.as_deref().map(String::from))),
            ),
            (EditedField::Total, set(&mut filed.fields.total, *total)),
            (
                EditedField::Currency,
                set(&mut filed.fields.currency, currency.as_ref().map(|code| code.as_deref().map(str::to_uppercase))),
            ),
            (EditedField::DueDate, set(&mut filed.fields.due_date, *due_date)),
        ];
        filed.fields = filed.fields.clone().with_usual_decimals();
        document.edited.extend(changed.into_iter().filter(|(_, was_set)| *was_set).map(|(field, _)| field));
        set(&mut document.client, self.client.clone());
        set(&mut document.metadata, self.metadata.clone());
        set(&mut document.active, self.active);
        set(&mut document.access_level, self.access_level);
    }
}

/// Says whether there was a value to set.
fn set<T>(place: &mut T, value: Option<T>) -> bool {
    value.map(|value| *place = value).is_some()
}
