//! The classifier's vocabulary is regular expressions over folded text, so one spelling stands for all cases and
//! accents.

use std::ops::Deref;
use std::sync::OnceLock;

use regex::Regex;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// The Unicode forms are slow to compile, and a Unicode word boundary pushes a search off the fast engine.
const ASCII_CLASSES: [(&str, &str); 5] =
    [(r"\b", r"(?-u:\b)"), (r"\w", "[[:word:]]"), (r"\W", "[[:^word:]]"), (r"\d", "[0-9]"), (r"\D", "[^0-9]")];

/// An expression that is compiled on first use. Line breaks and indentation in its source are only layout.
pub struct Pattern {
    source: &'static str,
    whole_words: bool,
    compiled: OnceLock<Regex>,
}

impl Pattern {
    pub const fn new(source: &'static str) -> Self {
        Self { source, whole_words: false, compiled: OnceLock::new() }
    }

    /// Matches only from the start of a word to the end of one.
    pub const fn words(source: &'static str) -> Self {
        Self { source, whole_words: true, compiled: OnceLock::new() }
    }

    /// How many different things match, which says more than how often one does.
    pub fn distinct_matches(&self, folded: &str) -> usize {
        let mut found: Vec<&str> = self.find_iter(folded).map(|found| found.as_str()).collect();
        found.sort_unstable();
        found.dedup();
        found.len()
    }
}

impl Deref for Pattern {
    type Target = Regex;

    fn deref(&self) -> &Regex {
        self.compiled.get_or_init(|| {
            let source: String = self.source.lines().map(str::trim_start).collect();
            let source = if self.whole_words { format!(r"\b(?:{source})\b") } else { source };
            let source = ASCII_CLASSES.iter().fold(source, |source, (class, ascii)| source.replace(class, ascii));
            Regex::new(&source).expect("patterns are constants that the tests compile")
        })
    }
}

/// Lower case without accents, with one kind of dash and of apostrophe.
pub fn fold(text: &str) -> String {
    if text.is_ascii() {
        return text.to_ascii_lowercase();
    }
    let mut folded = String::with_capacity(text.len());
    for character in text.nfkd().filter(|&character| !is_combining_mark(character)) {
        match character {
            'ß' => folded.push_str("ss"),
            '‘' | '’' => folded.push('\''),
            '‐' | '–' | '—' | '−' => folded.push('-'),
            '°' => folded.push('o'),
            _ => folded.extend(character.to_lowercase()),
        }
    }
    folded
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_spelling_matches_every_case_and_accent() {
        static DUE: Pattern = Pattern::words(
            "date d'echeance|
            fallig",
        );
        assert_eq!(DUE.distinct_matches(&fold("Date d’Échéance, FÄLLIG, fällig, unauffällig")), 2);
    }
}
