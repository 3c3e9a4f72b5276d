//! The form of every secret that the vault issues: `KIND_TEAM_ID_RANDOM`. The team and the id say which record holds
//! its SHA-256, which is all that is stored: it is too random to need a slow hash.

use serde::{Deserialize, Serialize};

use crate::ids::{TeamId, random_id, sha256};

const MAX_ID_BYTES: usize = 128;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SecretKind {
    ApiKey,
    AccessToken,
    RefreshToken,
    SignInCode,
    ShareLink,
}

impl SecretKind {
    const ALL: [Self; 5] = [Self::ApiKey, Self::AccessToken, Self::RefreshToken, Self::SignInCode, Self::ShareLink];

    fn prefix(self) -> &'static str {
        match self {
            Self::ApiKey => "dv",
            Self::AccessToken => "dva",
            Self::RefreshToken => "dvr",
            Self::SignInCode => "dvc",
            Self::ShareLink => "dvs",
        }
    }

    /// A new secret for the record `id`, which holds no underscore.
    pub fn issue(self, team: &TeamId, id: &str) -> (String, Digest) {
        let secret = format!("{}_{team}_{id}_{}{}", self.prefix(), random_id(), random_id());
        let digest = Digest(sha256(secret.as_bytes()));
        (secret, digest)
    }
}

/// Covers the kind too, so one kind never passes for another. Comparing digests takes a time that says nothing about
/// the secret.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Digest(String);

/// A secret as a client sent it, not yet checked.
pub struct Presented {
    pub kind: SecretKind,
    pub team: TeamId,
    pub id: String,
    pub digest: Digest,
}

impl Presented {
    pub fn parse(secret: &str) -> Option<Self> {
        let (prefix, rest) = secret.split_once('_')?;
        let kind = SecretKind::ALL.into_iter().find(|kind| kind.prefix() == prefix)?;
        let (team, id) = rest.rsplit_once('_')?.0.rsplit_once('_')?;
        let id = (1..=MAX_ID_BYTES).contains(&id.len()).then(|| id.to_owned())?;
        Some(Self { kind, team: team.parse().ok()?, id, digest: Digest(sha256(secret.as_bytes())) })
    }
}
