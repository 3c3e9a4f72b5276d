//! Which of a team's partitions travel. The table cannot be scanned, so they are found as a tree.
//!
//! Credentials, connectors' secrets, share links and work in progress are left out on purpose.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::auth::Caller;
use crate::auth::teams::Team;
use crate::models::ModelName;
use crate::store::keys;

const MAX_NAME_BYTES: usize = 256;

/// The partitions that a team has one of. What points at a record is read before that record, so an export of a vault
/// that is in use holds no pointer to nothing.
const SINGLE: &[&str] = &[
    "charges",
    "transaction-ids",
    "users",
    "clients",
    "models",
    "interactions",
    "attached",
    "sources",
    "queue-settings",
    "marks#fathom",
    "marks#helpscout",
    "credits",
    "accounts",
    "transactions",
    "citations",
    "tag-logs",
    "topics",
    "frequent-topics",
];
/// The partitions that a team has for each model.
const FOR_EACH_MODEL: &[&str] = &["tags", "topic-tags"];
/// `(parent, child)`: each record of `parent` has a partition, named by the parent's own suffix and the record's key.
const NESTED: &[(&str, &str)] = &[
    ("users", "conversations"),
    ("users", "transactions"),
    ("conversations", "exchanges"),
    ("accounts", "account-entries"),
];

/// A partition's name without its team, such as `clients` or `exchanges#USER#SESSION`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
pub struct Partition(String);

impl TryFrom<String> for Partition {
    type Error = &'static str;

    fn try_from(name: String) -> Result<Self, Self::Error> {
        let is_one_of_many =
            |kind: &str| FOR_EACH_MODEL.contains(&kind) || NESTED.iter().any(|(_, child)| *child == kind);
        let travels =
            SINGLE.contains(&name.as_str()) || name.split_once('#').is_some_and(|(kind, _)| is_one_of_many(kind));
        (travels && name.len() <= MAX_NAME_BYTES).then_some(Self(name)).ok_or("no such partition is part of an export")
    }
}

impl Partition {
    pub(super) fn roots(team: &Team) -> Vec<Self> {
        // The operator has conversations and transactions, but no record among the users.
        let operators = Self("users".into()).below(Caller::operator(team.id.clone()).user.as_str());
        let models = team.embed_models().into_iter().chain([ModelName::None]);
        let logs = models.flat_map(|model| {
            FOR_EACH_MODEL.iter().map(move |kind| Self(format!("{kind}#{}", keys::model_name(&model.to_string()))))
        });
        operators.into_iter().chain(SINGLE.iter().map(|&name| Self(name.into()))).chain(logs).collect()
    }

    /// The partitions that belong to the record with this key.
    pub(super) fn below(&self, key: &str) -> Vec<Self> {
        let suffix = &self.0[self.kind().len()..];
        let children = NESTED.iter().filter(|(parent, _)| *parent == self.kind());
        children.map(|(_, child)| Self(format!("{child}{suffix}#{key}"))).collect()
    }

    /// Such as `exchanges`.
    pub fn kind(&self) -> &str {
        self.0.split('#').next().unwrap_or_default()
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}
