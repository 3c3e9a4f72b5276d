//! What is asked of a source: the body of `/maintainSource`, and a queue item's `request_body`.

use jiff::civil::Date;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::SourceUrl;
use crate::auth::Level;
use crate::classify::MAX_TITLE_CHARS;
use crate::documents::{Document, DocumentPath, EditedField, Label, Metadata, edit};
use crate::error::{Error, Result};
use crate::extract::check_selector;
use crate::ids::UserId;
use crate::text::{first_chars, one_line};

const MAX_GIVEN_TITLE_CHARS: usize = 1_000;

/// Fields that are not named here are dropped, so a client that sends its token along does not get it stored.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct SourceRequest {
    pub source_url: SourceUrl,
    pub source_date: SourceDate,
    pub source_title: Option<String>,
    /// With `delDocs`, a replace.
    pub add_docs: Option<bool>,
    pub del_docs: Option<bool>,
    /// Changes the description only, and fetches nothing.
    pub upd_docs: Option<bool>,

    /// Text, Markdown, HTML or WebVTT to store in place of a fetch.
    pub content: Option<String>,
    /// Keeps only the parts of a web page that match this CSS selector.
    #[serde(alias = "cssSelector", alias = "sourceSelector")]
    pub selector: Option<String>,
    /// Keeps the text, and not the original file.
    pub skip_parent_storage: Option<bool>,
    pub skip_moderation: Option<bool>,
    /// A new document's path, if it is not to be made from the URL.
    pub path: Option<DocumentPath>,
    pub client: Option<Label>,

    pub ipr_owner: Option<String>,
    pub is_ipr_owner: Option<bool>,
    pub dc_creator: Option<String>,
    pub dc_publisher: Option<String>,
    pub dc_rights: Option<String>,
    pub dc_identifier: Option<String>,
    pub dc_source: Option<String>,
    /// A `null` removes its field.
    pub metadata: Option<Metadata>,
    pub merge_mode: Option<MergeMode>,
    pub active: Option<bool>,

    /// For admins.
    #[serde(rename = "access_level", alias = "accessLevel")]
    pub access_level: Option<Level>,
    /// For admins: who is to own the document.
    pub on_behalf_of_user_id: Option<UserId>,
    /// For admins: changes a source that is someone else's.
    pub admin_override: Option<bool>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum ActionType {
    Add,
    Replace,
    Update,
    Delete,
    /// No flag is set, which adds.
    Process,
}

/// Whether `metadata` joins the document's, or takes its place.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum MergeMode {
    Merge,
    Replace,
}

/// From 0 to 100. Higher starts first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "i64")]
pub struct Priority(u8);

/// An ISO 8601 day or moment, or `auto` for the date that filing finds in the text.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
pub struct SourceDate(String);

impl ActionType {
    pub fn verb(self) -> &'static str {
        match self {
            Self::Add | Self::Process => "add",
            Self::Replace => "replace",
            Self::Update => "update",
            Self::Delete => "delete",
        }
    }
}

impl Priority {
    /// 0 for the highest.
    pub fn rank(self) -> u8 {
        100 - self.0
    }
}

impl TryFrom<i64> for Priority {
    type Error = &'static str;

    fn try_from(number: i64) -> Result<Self, Self::Error> {
        u8::try_from(number).ok().filter(|&n| n <= 100).map(Self).ok_or("a priority is a whole number from 0 to 100")
    }
}

impl SourceDate {
    /// The day as it is written, whatever the time zone.
    fn day(&self) -> Option<Date> {
        self.0.trim_end_matches(['Z', 'z']).parse().ok()
    }
}

impl TryFrom<String> for SourceDate {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let is_valid = |date: &Self| date.0 == "auto" || (date.0.len() <= 64 && date.day().is_some());
        Some(Self(text)).filter(is_valid).ok_or("a date is written 2025-12-31, 2025-12-31T09:00:00Z or auto")
    }
}

impl SourceRequest {
    pub fn action(&self) -> ActionType {
        match [self.add_docs, self.del_docs, self.upd_docs].map(|flag| flag == Some(true)) {
            [true, true, _] => ActionType::Replace,
            [true, false, _] => ActionType::Add,
            [false, true, _] => ActionType::Delete,
            [false, false, true] => ActionType::Update,
            [false, false, false] => ActionType::Process,
        }
    }

    pub fn set_action(&mut self, action: ActionType) {
        self.add_docs = Some(!matches!(action, ActionType::Delete | ActionType::Update));
        self.del_docs = Some(matches!(action, ActionType::Delete | ActionType::Replace));
        self.upd_docs = Some(action == ActionType::Update);
    }

    /// The first option in it that only an admin may set.
    pub fn admin_option(&self) -> Option<&'static str> {
        let options = [
            ("access_level", self.access_level.is_some()),
            ("onBehalfOfUserId", self.on_behalf_of_user_id.is_some()),
            ("adminOverride", self.admin_override == Some(true)),
        ];
        options.into_iter().find_map(|(name, is_set)| is_set.then_some(name))
    }

    pub fn check(&self) -> Result<()> {
        if self.action() == ActionType::Process && self.add_docs.is_some() {
            return Err(Error::bad_request("one of addDocs, delDocs and updDocs has to be true"));
        }
        if self.source_title.as_ref().is_some_and(|title| title.chars().count() > MAX_GIVEN_TITLE_CHARS) {
            return Err(Error::bad_request("sourceTitle is over the limit of 1,000 characters"));
        }
        if self.content.as_ref().is_some_and(|content| content.trim().is_empty()) {
            return Err(Error::bad_request("content is empty: leave it out to have the URL fetched"));
        }
        self.selector.as_deref().map_or(Ok(()), check_selector).map_err(Error::bad_request)?;
        edit::check_metadata(&self.own_metadata())
    }

    /// The fields as they were given, without those that were left out.
    pub fn to_json(&self) -> Metadata {
        let Ok(Value::Object(mut fields)) = serde_json::to_value(self) else { return Metadata::new() };
        fields.retain(|_, value| !value.is_null());
        fields
    }

    /// Writes into `document` all that is said of it here. A title and a date count as a person's edits.
    pub(super) fn describe(&self, document: &mut Document) -> Result<()> {
        if self.merge_mode == Some(MergeMode::Replace) {
            document.metadata.clear();
        }
        for (name, value) in self.own_metadata() {
            match value {
                Value::Null => document.metadata.remove(&name),
                value => document.metadata.insert(name, value),
            };
        }
        if let Some(title) = self.source_title.as_deref().map(one_line).filter(|title| !title.is_empty()) {
            document.classification.title = Some(first_chars(&title, MAX_TITLE_CHARS).into());
            document.edited.insert(EditedField::Title);
        }
        if let Some(day) = self.source_date.day() {
            document.classification.date = Some(day);
            document.edited.insert(EditedField::Date);
        }
        document.client = self.client.clone().or(document.client.take());
        document.active = self.active.unwrap_or(document.active);
        document.access_level = self.access_level.unwrap_or(document.access_level);
        if let Some(owner) = &self.on_behalf_of_user_id {
            document.owner_id = owner.clone();
        }
        edit::check_metadata(&document.metadata)
    }

    /// The fields that are stored as metadata, with the names that they have there.
    pub fn named_metadata(&mut self) -> [(&'static str, &mut Option<String>); 6] {
        [
            ("dc_creator", &mut self.dc_creator),
            ("dc_publisher", &mut self.dc_publisher),
            ("dc_rights", &mut self.dc_rights),
            ("dc_identifier", &mut self.dc_identifier),
            ("dc_source", &mut self.dc_source),
            ("ipr_owner", &mut self.ipr_owner),
        ]
    }

    fn own_metadata(&self) -> Metadata {
        let mut request = self.clone();
        let mut metadata = request.metadata.take().unwrap_or_default();
        let named = request.named_metadata().into_iter();
        metadata.extend(named.filter_map(|(name, text)| Some((name.into(), text.take()?.into()))));
        metadata.extend(self.is_ipr_owner.map(|is_owner| ("is_ipr_owner".into(), is_owner.into())));
        metadata.insert("source_url".into(), self.source_url.as_str().into());
        metadata
    }
}
