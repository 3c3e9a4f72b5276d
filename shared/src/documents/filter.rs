//! Which documents a list, a search or a total covers.
//!
//! Most tests are of facets: short strings that the table, the index and a vector store all match in the same way.

use jiff::civil::Date;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Document, Metadata};
use crate::classify::{Kind, tag_key};
use crate::error::{Error, Result};
use crate::ids::{DocumentId, short_digest};
use crate::text::fold;

/// The level that a trashed or inactive document asks for, and one that belongs to a conversation.
pub const NEVER_VISIBLE: u8 = 99;
const MAX_LISTED: usize = 1_000;

/// Every part that is given has to hold.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Filter {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub collection: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub document_ids: Option<Vec<DocumentId>>,
    /// A document needs all of them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tags: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kind: Option<Kind>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub client: Option<String>,
    /// The first and last day. A document without a date is outside any period.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub from: Option<Date>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub to: Option<Date>,
    /// For a list, any of its values will do.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub metadata: Option<Metadata>,
    /// The client's other names, from the registry.
    #[serde(skip)]
    pub client_aliases: Vec<String>,
}

impl Filter {
    pub fn check(&self) -> Result<()> {
        if self.facet_choices().iter().map(Vec::len).sum::<usize>() > MAX_LISTED {
            return Err(Error::bad_request(format!("the filter is over the limit of {MAX_LISTED} values")));
        }
        match (self.from, self.to) {
            (Some(from), Some(to)) if from > to => Err(Error::bad_request("the filter's from lies after its to")),
            _ => Ok(()),
        }
    }

    /// This filter, with the kind, the period and the client that it lacks taken from `other`.
    pub fn or(mut self, other: &Self) -> Self {
        self.kind = self.kind.or(other.kind);
        if self.days().is_none() {
            (self.from, self.to) = (other.from, other.to);
        }
        if self.client.is_none() {
            (self.client, self.client_aliases) = (other.client.clone(), other.client_aliases.clone());
        }
        self
    }

    /// A document needs one facet out of each list.
    pub fn facet_choices(&self) -> Vec<Vec<String>> {
        let mut choices = Vec::new();
        choices.extend(self.document_ids.iter().map(|ids| ids.iter().map(DocumentId::facet).collect()));
        choices.extend(self.collection.iter().map(|collection| vec![facet("collection", collection)]));
        choices.extend(self.kind.map(|kind| vec![facet("kind", kind.as_str())]));
        choices.extend(self.tags.iter().flatten().map(|tag| vec![facet("tag", &tag_key(tag))]));
        choices.extend(self.client.iter().map(|client| {
            self.client_aliases.iter().chain([client]).map(|name| facet("client", &fold(name))).collect()
        }));
        choices.extend(self.metadata.iter().flatten().map(|(name, value)| metadata_facets(name, value)));
        choices
    }

    /// The period as day numbers, if there is one.
    pub fn days(&self) -> Option<(i64, i64)> {
        let (from, to) = (self.from.unwrap_or(Date::MIN), self.to.unwrap_or(Date::MAX));
        self.from.or(self.to).map(|_| (day_number(from), day_number(to)))
    }

    /// A test that is cheap to repeat.
    pub fn matcher(&self) -> impl Fn(&Document) -> bool + Send + Sync + use<> {
        let (choices, days) = (self.facet_choices(), self.days());
        move |document| {
            let day = document.classification.date.map(day_number);
            let facets = if choices.is_empty() { Vec::new() } else { document.facets() };
            days.is_none_or(|(from, to)| day.is_some_and(|day| (from..=to).contains(&day)))
                && choices.iter().all(|choice| choice.iter().any(|facet| facets.contains(facet)))
        }
    }
}

impl Document {
    pub fn facets(&self) -> Vec<String> {
        let mut facets = vec![self.id.facet()];
        facets.extend(self.collection.iter().map(|collection| facet("collection", collection)));
        facets.extend(self.client.iter().map(|client| facet("client", &fold(client))));
        facets.extend(self.classification.kind.map(|kind| facet("kind", kind.as_str())));
        facets.extend(self.classification.tags.iter().map(|tag| facet("tag", &tag_key(tag))));
        facets.extend(self.metadata.iter().flat_map(|(name, value)| metadata_facets(name, value)));
        facets
    }

    /// The lowest level of a caller who may find it.
    pub fn required_level(&self) -> u8 {
        let is_in_vault = self.deleted_at.is_none() && self.session.is_none();
        if self.active && is_in_vault { self.access_level.number() } else { NEVER_VISIBLE }
    }
}

impl DocumentId {
    /// The facet that only this document has.
    pub fn facet(&self) -> String {
        format!("id:{self}")
    }

    pub fn of_facet(facet: &str) -> Option<Self> {
        facet.strip_prefix("id:")?.parse().ok()
    }
}

/// 20250331 for 31 March 2025: it sorts as the days do.
pub fn day_number(date: Date) -> i64 {
    i64::from(date.year()) * 10_000 + i64::from(date.month()) * 100 + i64::from(date.day())
}

/// A digest, so that a document's facets fit the 2 KB that S3 Vectors can filter on.
fn facet(name: &str, value: &str) -> String {
    short_digest(format!("{name}\0{value}").as_bytes())[..12].to_owned()
}

fn metadata_facets(name: &str, value: &Value) -> Vec<String> {
    let values = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
    let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), String::from);
    values.iter().map(|value| facet("metadata", &format!("{name}\0{}", text(value)))).collect()
}
