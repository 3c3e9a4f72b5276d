//! The names that people give: a document's path, and the label of a collection or a client.

use std::fmt;
use std::ops::Deref;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use unicode_normalization::UnicodeNormalization;

const MAX_PATH_BYTES: usize = 1_024;
const MAX_LABEL_CHARS: usize = 128;

/// Names joined by `/`, composed, so that macOS and Windows spell one file's path alike. It is never a storage key.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
pub struct DocumentPath(String);

impl DocumentPath {
    pub fn file_name(&self) -> &str {
        self.0.rsplit('/').next().unwrap_or_default()
    }
}

impl TryFrom<String> for DocumentPath {
    type Error = &'static str;

    fn try_from(path: String) -> Result<Self, Self::Error> {
        let composed: String = path.nfc().collect();
        let parts: Vec<_> = composed.split(['/', '\\']).filter(|part| !matches!(*part, "" | ".")).collect();
        if parts.is_empty() || path.ends_with('/') {
            Err("a path must end in a file name")
        } else if parts.contains(&"..") || path.contains(char::is_control) {
            Err("a path may not hold .. or control characters")
        } else if composed.len() > MAX_PATH_BYTES {
            Err("the path is over the limit of 1,024 bytes")
        } else {
            Ok(Self(parts.join("/")))
        }
    }
}

/// One line of at most 128 characters.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
pub struct Label(String);

impl TryFrom<String> for Label {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let label: String = text.trim().nfc().collect();
        let is_valid = (1..=MAX_LABEL_CHARS).contains(&label.chars().count()) && !label.contains(char::is_control);
        is_valid.then_some(Self(label)).ok_or("a name is one line of 1 to 128 characters")
    }
}

impl Deref for DocumentPath {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl Deref for Label {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for DocumentPath {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn path(text: &str) -> Option<String> {
        DocumentPath::try_from(text.to_owned()).ok().map(|path| path.0)
    }

    #[test]
    fn spellings_of_one_path_agree() {
        for spelling in ["2025/März.pdf", "/2025//Ma\u{308}rz.pdf", ".\\2025\\März.pdf"] {
            assert_eq!(path(spelling).unwrap(), "2025/März.pdf");
        }
    }

    #[test]
    fn a_path_cannot_climb_or_lack_a_name() {
        assert!(["", "a/", "../a", "a/../b", "a\nb"].iter().all(|text| path(text).is_none()));
    }
}
