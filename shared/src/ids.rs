//! The identifiers. Each is checked when it is made, so any of them is safe inside a storage key.

use std::fmt;
use std::str::FromStr;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Text that is not the identifier it should be.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct InvalidId(&'static str);

macro_rules! identifier {
    ($(#[$doc:meta])* $name:ident, $max_length:literal, $allowed:expr, $rule:literal) => {
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
        #[serde(try_from = "String")]
        #[schemars(inline, extend("minLength" = 1, "maxLength" = $max_length))]
        pub struct $name(String);

        impl $name {
            pub fn as_str(&self) -> &str {
                &self.0
            }
        }

        impl TryFrom<String> for $name {
            type Error = InvalidId;

            fn try_from(text: String) -> Result<Self, InvalidId> {
                let is_valid = (1..=$max_length).contains(&text.len()) && text.chars().all($allowed);
                is_valid.then_some(Self(text)).ok_or(InvalidId($rule))
            }
        }

        impl FromStr for $name {
            type Err = InvalidId;

            fn from_str(text: &str) -> Result<Self, InvalidId> {
                text.to_owned().try_into()
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str(&self.0)
            }
        }
    };
}

identifier!(
    /// A team's name. Lower case only, because it is also a folder's name on file systems that ignore case.
    TeamId, 48, |c| matches!(c, 'a'..='z' | '0'..='9' | '-' | '_'),
    "a team's name is 1 to 48 lower-case letters, digits, hyphens or underscores"
);
identifier!(
    /// Sorts by time of creation.
    DocumentId, 64, |c| c.is_ascii_alphanumeric() || c == '-',
    "a document id is 1 to 64 letters, digits or hyphens"
);
identifier!(
    /// The same for one person whether they bring an API key or a token.
    UserId, 64, |c| c.is_ascii_alphanumeric(),
    "a user id is 1 to 64 letters or digits"
);
identifier!(
    /// Names a conversation among its user's. The client may choose it.
    SessionId, 128, |c| c.is_ascii_alphanumeric() || "-_.:@".contains(c),
    "a session id is 1 to 128 letters, digits or any of - _ . : @"
);
identifier!(
    /// Names an API key, and is no secret.
    KeyId, 32, |c| c.is_ascii_alphanumeric(),
    "a key's id is 1 to 32 letters or digits"
);
identifier!(
    /// Names a share link, and is no secret. Sorts by time of creation.
    ShareId, 32, |c| c.is_ascii_alphanumeric(),
    "a share link's id is 1 to 32 letters or digits"
);

impl KeyId {
    pub fn generate() -> Self {
        Self(random_id()[..12].to_owned())
    }
}

impl ShareId {
    pub fn generate() -> Self {
        Self(time_ordered_id())
    }
}

identifier!(
    /// Names one run of `docvault export`.
    ExportId, 64, |c| c.is_ascii_alphanumeric(),
    "an export's id is 1 to 64 letters or digits"
);

impl ExportId {
    pub fn generate() -> Self {
        Self(random_id())
    }
}

identifier!(
    /// Names an answer. Sorts by time.
    MessageId, 64, |c| c.is_ascii_alphanumeric(),
    "a message id is 1 to 64 letters or digits"
);

impl MessageId {
    pub fn generate() -> Self {
        Self(time_ordered_id())
    }

    /// Also takes it in the forms that OpenAI's formats give it: `chatcmpl-ID`, `resp_ID` and `msg_ID`.
    pub fn from_any_form(id: &str) -> Result<Self, InvalidId> {
        id.rsplit(['-', '_']).next().unwrap_or(id).parse()
    }
}

identifier!(
    /// Names an item of the queue. Sorts by time of creation.
    ItemId, 64, |c| c.is_ascii_alphanumeric() || c == '-',
    "a queue item's id is 1 to 64 letters, digits or hyphens"
);

impl ItemId {
    pub fn generate() -> Self {
        Self(time_ordered_id())
    }
}

impl DocumentId {
    pub fn generate() -> Self {
        Self(time_ordered_id())
    }
}

impl SessionId {
    pub fn generate() -> Self {
        Self(time_ordered_id())
    }
}

impl UserId {
    /// The id of the person with this mail address, or of the token subject that has none.
    pub fn of(name: &str) -> Self {
        Self(short_digest(name.to_lowercase().as_bytes()))
    }
}

/// A new id that sorts after those made before it.
pub fn time_ordered_id() -> String {
    uuid::Uuid::now_v7().simple().to_string()
}

/// A new id that cannot be guessed.
pub fn random_id() -> String {
    uuid::Uuid::new_v4().simple().to_string()
}

/// SHA-256, in hexadecimal.
pub fn sha256(bytes: &[u8]) -> String {
    hex::encode(ring::digest::digest(&ring::digest::SHA256, bytes))
}

/// Half of a SHA-256: enough to name things by their content.
pub fn short_digest(bytes: &[u8]) -> String {
    sha256(bytes)[..32].to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_that_could_leave_its_key_is_an_id() {
        for text in ["", "..", "a/b", "a#b", "a b"] {
            assert!(text.parse::<TeamId>().is_err() && text.parse::<DocumentId>().is_err(), "{text:?}");
        }
    }
}
