//! The `[1]` marks of an answer: those that point at no source are dropped, however the text is split into tokens.

use std::ops::Range;
use std::sync::LazyLock;

use regex::Regex;

/// `[1]` or `[1, 2]`, with the space before it. Four digits in brackets are a year.
static MARKER: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r" ?\[([0-9]{1,3}(?:, ?[0-9]{1,3}){0,19})\]").expect("the pattern is valid"));
/// The end of a text that may yet become a marker.
static UNFINISHED: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"(?: ?\[[0-9, ]{0,100})* ?\z").expect("the pattern is valid"));

pub struct MarkerFilter {
    sources: usize,
    held: String,
}

impl MarkerFilter {
    /// Lets through the markers from 1 to `sources`.
    pub fn new(sources: usize) -> Self {
        Self { sources, held: String::new() }
    }

    /// The text that is certain now, which may be none.
    pub fn push(&mut self, token: &str) -> String {
        self.held.push_str(token);
        self.held = keep_markers(&self.held, self.sources);
        let uncertain = UNFINISHED.find(&self.held).map_or(self.held.len(), |tail| tail.start());
        self.held.drain(..uncertain).collect()
    }

    /// What was held back and never became a marker.
    pub fn finish(self) -> String {
        self.held
    }
}

/// `text` with only the markers from 1 to `sources`, each number in brackets of its own.
pub fn keep_markers(text: &str, sources: usize) -> String {
    let kept = MARKER.replace_all(text, |marker: &regex::Captures| {
        let valid = numbers(&marker[1]).filter(|number| (1..=sources).contains(number));
        let valid: String = valid.map(|number| format!("[{number}]")).collect();
        if marker[0].starts_with(' ') && !valid.is_empty() { format!(" {valid}") } else { valid }
    });
    // Dropping the inner one of "[[9]7]" leaves another.
    if kept.len() < text.len() { keep_markers(&kept, sources) } else { kept.into_owned() }
}

/// Each marker's bytes, and the source that it points at.
pub fn markers(text: &str) -> Vec<(Range<usize>, usize)> {
    let found = MARKER
        .captures_iter(text)
        .flat_map(|marker| numbers(&marker[1]).map(|number| (marker.get_match().range(), number)).collect::<Vec<_>>());
    found.collect()
}

fn numbers(list: &str) -> impl Iterator<Item = usize> {
    list.split(',').filter_map(|number| number.trim().parse().ok())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_result_is_the_same_wherever_the_tokens_are_split() {
        let text = "Rent is due [1]. Gas is free [17], as is 水 [2, 9]. See [a], [2024], [[8]7] and [1";
        let characters: Vec<char> = text.chars().collect();
        for seed in 0..200 {
            let (mut random, mut filter) = (fastrand::Rng::with_seed(seed), MarkerFilter::new(2));
            let tokens = characters.chunk_by(|_, _| random.bool());
            let passed: String = tokens.map(|token| filter.push(&String::from_iter(token))).collect();
            assert_eq!(
                passed + &filter.finish(),
                "Rent is due [1]. Gas is free, as is 水 [2]. See [a], [2024], and [1"
            );
        }
    }

    #[test]
    fn ordinary_words_are_not_held_back() {
        assert_eq!(MarkerFilter::new(1).push("The rent"), "The rent");
    }
}
