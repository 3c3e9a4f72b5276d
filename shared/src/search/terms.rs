//! The words of a query with their weights, and how much of them a text holds.

use std::collections::HashSet;
use std::ops::Range;

use crate::text::{Language, Word, words};

const GRAM_CHARS: usize = 4;
const MAX_TERMS: usize = 96;
/// A word counts as partly there from this share of its grams on.
const MIN_PARTIAL_SHARE: f32 = 0.5;

#[derive(Clone, Debug, Default)]
pub struct Terms(pub(super) Vec<Term>);

#[derive(Clone, Debug)]
pub(super) struct Term {
    pub word: Word,
    /// The word of the index that it seems to be a typo of.
    pub correction: Option<Word>,
    /// The weights of a query's terms add up to 1.
    pub weight: f32,
    /// Its runs of four letters, with `_` at both ends. They find it inside compounds and in other inflections.
    grams: Vec<String>,
}

/// A text that has been split once, to be compared with many terms.
pub struct Prepared {
    words: Vec<Word>,
    /// `_like_this_`.
    joined: String,
}

impl Prepared {
    pub fn new(text: &str) -> Self {
        let words = words(text);
        let joined = words.iter().fold("_".to_owned(), |joined, word| joined + &word.folded() + "_");
        Self { words, joined }
    }
}

impl Term {
    fn share_in(&self, text: &Prepared) -> f32 {
        self.grams.iter().filter(|gram| text.joined.contains(*gram)).count() as f32 / self.grams.len() as f32
    }

    /// What to look up in the index.
    pub fn searched_word(&self) -> &Word {
        self.correction.as_ref().unwrap_or(&self.word)
    }
}

impl Terms {
    /// The distinct words of `query`, all of one weight, without the stop words of whichever language fits it best.
    pub fn new(query: &str, languages: &[Language]) -> Self {
        let all = words(query);
        let stop_words = |language: &Language| all.iter().filter(|word| language.is_stop_word(&word.lowercase)).count();
        // Of equals the last wins.
        let language = languages.iter().copied().chain([Language::ENGLISH]).max_by_key(stop_words);
        let is_telling = |word: &Word| {
            // "IT" and "US" are not "it" and "us".
            let is_acronym = word.range.len() > 1 && query[word.range.clone()].bytes().all(|b| b.is_ascii_uppercase());
            let is_shouted = !query.contains(char::is_lowercase);
            !word.is_lone_letter()
                && ((is_acronym && !is_shouted)
                    || !language.is_some_and(|language| language.is_stop_word(&word.lowercase)))
        };
        let keep_all = !all.iter().any(is_telling);
        let mut seen = HashSet::new();
        let kept = all.iter().filter(|word| (keep_all || is_telling(word)) && seen.insert(word.folded()));
        let terms = kept.take(MAX_TERMS).map(|word| Term {
            word: word.clone(),
            correction: None,
            weight: 1.0,
            grams: grams(word),
        });
        let mut terms = Self(terms.collect());
        terms.normalise();
        terms
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn normalise(&mut self) {
        let total: f32 = self.0.iter().map(|term| term.weight).sum();
        self.0.iter_mut().for_each(|term| term.weight /= total);
    }

    /// The weight of the terms that lie in this part of the query.
    pub(super) fn weight_within(&self, part: &Range<usize>) -> f32 {
        self.0.iter().filter(|term| part.contains(&term.word.range.start)).map(|term| term.weight).sum()
    }

    /// The weighted share of the terms' grams that `text` holds, from 0 to 1.
    pub fn coverage(&self, text: &Prepared) -> f32 {
        self.0.iter().map(|term| term.weight * term.share_in(text)).sum()
    }

    /// The coverage that `context` adds to that of `text`.
    pub fn coverage_added(&self, text: &Prepared, context: &Prepared) -> f32 {
        self.0.iter().map(|term| term.weight * (term.share_in(context) - term.share_in(text)).max(0.0)).sum()
    }

    /// The weighted share of the terms that are in `text` in some form. Stricter than [`coverage`](Self::coverage):
    /// a few letters in common count for nothing.
    pub fn presence(&self, text: &Prepared, language: Language) -> f32 {
        let stems: HashSet<_> = text.words.iter().map(|word| word.stem(language)).collect();
        let presence = |term: &Term| match term.share_in(text) {
            _ if stems.contains(&term.word.stem(language)) => 1.0,
            share if share >= MIN_PARTIAL_SHARE => share,
            _ => 0.0,
        };
        self.0.iter().map(|term| term.weight * presence(term)).sum()
    }

    /// The bytes of `text` that match, in order. Matches that touch are one.
    pub fn highlights(&self, text: &Prepared, language: Language) -> Vec<Range<usize>> {
        let searched = self.0.iter().map(Term::searched_word);
        let forms: HashSet<_> = searched.flat_map(|word| [word.stem(language), word.folded()]).collect();
        let mut ranges: Vec<Range<usize>> = Vec::new();
        for word in
            text.words.iter().filter(|word| forms.contains(&word.stem(language)) || forms.contains(&word.folded()))
        {
            match ranges.last_mut() {
                Some(last) if word.range.start <= last.end => last.end = last.end.max(word.range.end),
                _ => ranges.push(word.range.clone()),
            }
        }
        ranges
    }
}

fn grams(word: &Word) -> Vec<String> {
    let padded: Vec<char> = format!("_{}_", word.folded()).chars().collect();
    padded.windows(GRAM_CHARS.min(padded.len())).map(String::from_iter).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_word_is_partly_found_inside_a_compound() {
        let terms = Terms::new("Wann endet die Frist?", &[Language::from_code("de").unwrap()]);
        assert_eq!(terms.len(), 2);
        let coverage = terms.coverage(&Prepared::new("Die Kündigungsfrist endet im Mai."));
        assert!((0.8..1.0).contains(&coverage), "{coverage}");
    }

    #[test]
    fn a_query_of_stop_words_keeps_them_and_an_acronym_is_none() {
        assert_eq!(Terms::new("to be or not to be", &[]).len(), 4);
        assert_eq!(Terms::new("the IT budget", &[]).len(), 2);
    }
}
