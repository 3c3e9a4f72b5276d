//! A caller and their rights.

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Scopes;
use crate::error::{Error, Result};
use crate::ids::{KeyId, TeamId, UserId};

/// No mail address and no subject of a token gives this name.
const OPERATOR: &str = "operator";

/// An access level from 0 to 10: a caller's clearance, or what a document asks for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "i64")]
#[schemars(extend("minimum" = 0, "maximum" = 10))]
pub struct Level(u8);

impl Level {
    pub const MEMBER: Self = Self(5);
    pub const ADMIN: Self = Self(9);
    pub const HIGHEST: Self = Self(10);

    pub fn number(self) -> u8 {
        self.0
    }
}

impl TryFrom<i64> for Level {
    type Error = &'static str;

    fn try_from(number: i64) -> Result<Self, Self::Error> {
        match number {
            0..=10 => Ok(Self(number as u8)),
            _ => Err("an access level is a whole number from 0 to 10"),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
pub struct Caller {
    #[serde(rename = "user_id")]
    pub user: UserId,
    pub email: Option<String>,
    pub team: TeamId,
    pub level: Level,
    pub scopes: Scopes,
    #[serde(skip)]
    pub credential: Credential,
}

/// What a caller came with. Whatever they hand on is bound to it.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Credential {
    /// The operator, or a job that acts for someone.
    #[default]
    None,
    Key(KeyId),
    /// `key` is the one that it was opened with.
    Session {
        key: Option<KeyId>,
        ends_at: Timestamp,
    },
    Jwt,
}

impl Credential {
    pub fn key(&self) -> Option<&KeyId> {
        match self {
            Self::Key(key) => Some(key),
            Self::Session { key, .. } => key.as_ref(),
            Self::None | Self::Jwt => None,
        }
    }
}

impl Caller {
    /// Whoever has direct access to the data folder or the bucket, and so needs no credential.
    pub fn operator(team: TeamId) -> Self {
        Self::new(team, UserId::of(OPERATOR), Level::HIGHEST)
    }

    /// With every scope, and no known mail address.
    pub fn new(team: TeamId, user: UserId, level: Level) -> Self {
        Self { user, email: None, team, level, scopes: Scopes::ALL, credential: Credential::None }
    }

    pub fn is_operator(&self) -> bool {
        self.user == UserId::of(OPERATOR)
    }

    pub fn is_admin(&self) -> bool {
        self.level >= Level::ADMIN
    }

    pub(super) fn require_may_grant(&self, level: Level) -> Result<()> {
        let refusal = || Error::Forbidden("nobody can give a higher level than their own".into());
        (level <= self.level).then_some(()).ok_or_else(refusal)
    }

    pub fn require_admin(&self, action: &str) -> Result<()> {
        self.is_admin().then_some(()).ok_or_else(|| Error::Forbidden(format!("only an admin may {action}")))
    }
}
