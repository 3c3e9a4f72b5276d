//! A caller and their rights.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Scopes;
use crate::error::{Error, Result};
use crate::ids::{TeamId, UserId};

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
}

impl Caller {
    /// Whoever has direct access to the data folder or the bucket, and so needs no credential.
    pub fn operator(team: TeamId) -> Self {
        Self::new(team, UserId::of("operator"), Level::HIGHEST)
    }

    /// With every scope, and no known mail address.
    pub fn new(team: TeamId, user: UserId, level: Level) -> Self {
        Self { user, email: None, team, level, scopes: Scopes::ALL }
    }

    pub fn is_operator(&self) -> bool {
        *self == Self::operator(self.team.clone())
    }

    pub fn is_admin(&self) -> bool {
        self.level >= Level::ADMIN
    }

    pub fn require_admin(&self, action: &str) -> Result<()> {
        self.is_admin().then_some(()).ok_or_else(|| Error::Forbidden(format!("only an admin may {action}")))
    }
}
