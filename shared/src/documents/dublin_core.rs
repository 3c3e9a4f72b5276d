//! A document described in Dublin Core (ISO 15836), for attribution.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Document;

/// Each field is the document's metadata of that name, or else what its filing says.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct DublinCore {
    pub dc_title: Option<String>,
    pub dc_creator: Option<String>,
    pub dc_publisher: Option<String>,
    pub dc_date: Option<String>,
    pub dc_rights: Option<String>,
    pub dc_description: Option<String>,
    pub dc_source: Option<String>,
    pub dc_identifier: Option<String>,
}

impl DublinCore {
    pub fn of(document: &Document) -> Self {
        let given = |name: &str| Some(document.metadata.get(name)?.as_str()?.to_owned());
        let filed = &document.classification;
        Self {
            dc_title: given("dc_title").or_else(|| filed.title.clone()),
            dc_creator: given("dc_creator").or_else(|| filed.fields.issuer.clone()),
            dc_publisher: given("dc_publisher"),
            dc_date: given("dc_date").or_else(|| filed.date.map(|date| date.to_string())),
            dc_rights: given("dc_rights"),
            dc_description: given("dc_description").or_else(|| filed.summary.clone()),
            dc_source: given("dc_source").or_else(|| given("source_url")),
            dc_identifier: given("dc_identifier"),
        }
    }
}
