//! The words of a query with their weights, and how much of them a text holds.

use std::cell::OnceCell;
use std::collections::HashSet;
use std::ops::Range;

use crate::text::{Language, Word, first_chars, for_each_word, stem, strip_accents, words};

const GRAM_CHARS: usize = 4;
const MIN_GRAMS_FOR_PARTS: usize = 3;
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
    /// `_`, and its first three letters.
    opening: String,
}

/// A text that has been split once, to be compared with many terms.
pub struct Prepared {
    /// Each word's bytes in the text, and in `lowercase`.
    words: Vec<(Range<usize>, Range<usize>)>,
    lowercase: String,
    /// `_like_this_`, and without accents.
    joined: String,
    language: Language,
}

impl Prepared {
    pub fn new(text: &str, language: Language) -> Self {
        let line = || String::with_capacity(text.len() + 2) + "_";
        let (mut words, mut lowercase, mut joined) = (Vec::with_capacity(text.len() / 4), line(), line());
        for_each_word(text, |word| {
            words.push((word.range.clone(), lowercase.len()..lowercase.len() + word.lowercase.len()));
            lowercase.push_str(&word.lowercase);
            lowercase.push('_');
            match word.lowercase.is_ascii() {
                true => joined.push_str(&word.lowercase),
                false => joined.push_str(&word.folded()),
            }
            joined.push('_');
        });
        Self { words, lowercase, joined, language }
    }

    /// Each word's bytes in the text, and the word in lower case.
    fn words(&self) -> impl Iterator<Item = (&Range<usize>, &str)> {
        self.words.iter().map(|(in_text, in_lowercase)| (in_text, &self.lowercase[in_lowercase.clone()]))
    }
}

impl Term {
    /// 1 if `text` has the word in any of its forms, and otherwise the share of its grams that it has.
    fn share_in(&self, text: &Prepared) -> f32 {
        let found = self.grams.iter().filter(|gram| text.joined.contains(*gram)).count();
        if found == self.grams.len() || self.has_form_in(text) {
            return 1.0;
        }
        // "End" is not half of "spend".
        if self.grams.len() < MIN_GRAMS_FOR_PARTS { 0.0 } else { found as f32 / self.grams.len() as f32 }
    }

    /// Stemming is slow, so only the words that start like this one are tried.
    fn has_form_in(&self, text: &Prepared) -> bool {
        let own_stem = OnceCell::new();
        text.lowercase.contains(&self.opening)
            && text
                .words()
                .filter(|(_, word)| word.starts_with(&self.opening[1..]))
                .any(|(_, word)| stem(word, text.language) == *own_stem.get_or_init(|| self.word.stem(text.language)))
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
        // Of equals the last wins. Beside English, one stop word proves nothing: "war crimes" is not German.
        let is_shown = |language: &Language| stop_words(language) > 1 || !languages.contains(&Language::ENGLISH);
        let language = languages.iter().copied().filter(is_shown).chain([Language::ENGLISH]).max_by_key(stop_words);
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
            opening: format!("_{}", first_chars(&word.lowercase, 3)),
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

    /// As [`coverage`](Self::coverage), where what `text` lacks is partly made up for by the texts around it, each by
    /// its own factor.
    pub fn coverage_in_context(&self, text: &Prepared, context: &[(&Prepared, f32)]) -> f32 {
        let share = |term: &Term| {
            let own = term.share_in(text);
            own + context.iter().map(|(other, factor)| factor * (term.share_in(other) - own)).fold(0.0, f32::max)
        };
        self.0.iter().map(|term| term.weight * share(term)).sum()
    }

    /// The weighted share of the terms that are in `text` in some form. Stricter than [`coverage`](Self::coverage):
    /// a few letters in common count for nothing.
    pub fn presence(&self, text: &Prepared) -> f32 {
        let shares = self.0.iter().map(|term| (term.weight, term.share_in(text)));
        shares.filter(|&(_, share)| share >= MIN_PARTIAL_SHARE).map(|(weight, share)| weight * share).sum()
    }

    /// The bytes of `text` that match, in order. Matches that touch are one.
    pub fn highlights(&self, text: &Prepared) -> Vec<Range<usize>> {
        let language = text.language;
        let searched = self.0.iter().map(Term::searched_word);
        let forms: HashSet<_> = searched.flat_map(|word| [word.stem(language), word.folded()]).collect();
        let mut ranges: Vec<Range<usize>> = Vec::new();
        let matches = |word: &str| forms.contains(&stem(word, language)) || forms.contains(&strip_accents(word));
        for (range, _) in text.words().filter(|(_, word)| matches(word)) {
            match ranges.last_mut() {
                Some(last) if range.start <= last.end => last.end = last.end.max(range.end),
                _ => ranges.push(range.clone()),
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
        let german = Language::from_code("de").unwrap();
        assert_eq!(Terms::new("war crimes", &[Language::ENGLISH, german]).len(), 2);
        let terms = Terms::new("Wann endet die Frist?", &[Language::ENGLISH, german]);
        assert_eq!(terms.len(), 2);
        let coverage = terms.coverage(&Prepared::new("Die Kündigungsfrist endet im Mai.", german));
        assert!((0.8..1.0).contains(&coverage), "{coverage}");
    }

    #[test]
    fn a_short_word_is_found_in_its_forms_and_not_inside_others() {
        let coverage = |text| Terms::new("end", &[]).coverage(&Prepared::new(text, Language::ENGLISH));
        assert_eq!((coverage("It ends."), coverage("We spend.")), (1.0, 0.0));
    }

    #[test]
    fn a_query_of_stop_words_keeps_them_and_an_acronym_is_none() {
        assert_eq!(Terms::new("to be or not to be", &[]).len(), 4);
        assert_eq!(Terms::new("the IT budget", &[]).len(), 2);
    }
}
