//! When two spellings are one tag.

use std::collections::HashSet;

use crate::text::{first_chars, fold, one_line};

pub const MAX_TAGS: usize = 32;
pub const MAX_TAG_CHARS: usize = 64;

/// What a tag's spellings share: no case, accents, separators or English plural.
pub fn tag_key(tag: &str) -> String {
    let folded = fold(tag);
    let words = folded.split(|c: char| c.is_whitespace() || c == '-' || c == '_').filter(|word| !word.is_empty());
    words.map(singular).collect()
}

fn singular(word: &str) -> String {
    let ends = |endings: &[&str]| endings.iter().any(|ending| word.ends_with(ending));
    match word.len() {
        5.. if ends(&["ies"]) => format!("{}y", &word[..word.len() - 3]),
        5.. if ends(&["sses", "xes", "ches", "shes"]) => word[..word.len() - 2].into(),
        4.. if ends(&["s"]) && !ends(&["ss", "us", "is", "news"]) => word[..word.len() - 1].into(),
        _ => word.into(),
    }
}

/// Tidy tags within the limits, each in the first of its spellings.
pub fn distinct_tags(tags: Vec<String>) -> Vec<String> {
    let mut seen = HashSet::from([String::new()]);
    let tidy = tags.iter().map(|tag| one_line(first_chars(tag.trim(), MAX_TAG_CHARS)));
    tidy.filter(|tag| seen.insert(tag_key(tag))).take(MAX_TAGS).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_collapse_and_other_words_do_not() {
        let tags =
            ["Invoice", "invoices", "Tax-Policies", "taxes policy", "", "news", "new", "C", "C++", "status", "sta tus"];
        assert_eq!(
            distinct_tags(tags.map(String::from).into()),
            ["Invoice", "Tax-Policies", "news", "new", "C", "C++", "status"]
        );
    }
}
