//! Tells a text's language, and knows each language's stemmer and stop words.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::LazyLock;

use frostem::{Algorithm, Stemmer};
use serde::{Deserialize, Serialize};
use whatlang::{Detector, Lang};

use super::{first_chars, stop_words};

/// A language that Docvault can recognise.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Deserialize)]
#[serde(try_from = "String")]
pub struct Language(u8);

const LANGUAGES: &[(&str, Lang, Option<Algorithm>)] = &[
    ("en", Lang::Eng, Some(Algorithm::English)),
    ("de", Lang::Deu, Some(Algorithm::German)),
    ("fr", Lang::Fra, Some(Algorithm::French)),
    ("es", Lang::Spa, Some(Algorithm::Spanish)),
    ("nl", Lang::Nld, Some(Algorithm::Dutch)),
    ("it", Lang::Ita, Some(Algorithm::Italian)),
    ("pt", Lang::Por, Some(Algorithm::Portuguese)),
    ("sv", Lang::Swe, Some(Algorithm::Swedish)),
    ("da", Lang::Dan, Some(Algorithm::Danish)),
    ("no", Lang::Nob, Some(Algorithm::Norwegian)),
    ("fi", Lang::Fin, Some(Algorithm::Finnish)),
    ("pl", Lang::Pol, Some(Algorithm::Polish)),
    ("cs", Lang::Ces, Some(Algorithm::Czech)),
    ("hu", Lang::Hun, Some(Algorithm::Hungarian)),
    ("ro", Lang::Ron, Some(Algorithm::Romanian)),
    ("tr", Lang::Tur, Some(Algorithm::Turkish)),
    ("el", Lang::Ell, Some(Algorithm::Greek)),
    ("ru", Lang::Rus, Some(Algorithm::Russian)),
    ("ar", Lang::Ara, Some(Algorithm::Arabic)),
    ("bg", Lang::Bul, None),
    ("bn", Lang::Ben, None),
    ("fa", Lang::Pes, None),
    ("he", Lang::Heb, None),
    ("hi", Lang::Hin, Some(Algorithm::Hindi)),
    ("hr", Lang::Hrv, None),
    ("id", Lang::Ind, Some(Algorithm::Indonesian)),
    ("ja", Lang::Jpn, None),
    ("ko", Lang::Kor, None),
    ("lt", Lang::Lit, Some(Algorithm::Lithuanian)),
    ("lv", Lang::Lav, None),
    ("sk", Lang::Slk, None),
    ("sl", Lang::Slv, None),
    ("ta", Lang::Tam, Some(Algorithm::Tamil)),
    ("th", Lang::Tha, None),
    ("uk", Lang::Ukr, None),
    ("ur", Lang::Urd, None),
    ("vi", Lang::Vie, None),
    ("zh", Lang::Cmn, None),
];

const SAMPLE_CHARS: usize = 1_500;

static DETECTOR: LazyLock<Detector> =
    LazyLock::new(|| Detector::with_allowlist(LANGUAGES.iter().map(|&(_, lang, _)| lang).collect()));

/// Each stop word, with a bit set for every language that has it.
static STOP_WORDS: LazyLock<HashMap<&str, u64>> = LazyLock::new(|| {
    let mut table = HashMap::new();
    for (code, list) in stop_words::BY_LANGUAGE {
        let bit = Language::from_code(code).map_or(0, Language::bit);
        for word in list.split_whitespace() {
            *table.entry(word).or_default() |= bit;
        }
    }
    table
});

impl Language {
    pub const ENGLISH: Self = Self(0);

    /// `None` when the text is too short or too mixed to tell.
    pub fn detect(text: &str) -> Option<Self> {
        let sample = first_chars(text, SAMPLE_CHARS);
        let votes = stop_word_votes(sample);
        // Function words settle the common case at once, and are not misled by names and technical terms.
        if let Some((language, lead)) = votes
            && language == Self::ENGLISH
            && lead >= 6
        {
            return Some(language);
        }
        let by_letters = DETECTOR
            .detect(sample)
            .filter(|guess| guess.is_reliable() || guess.script() != whatlang::Script::Latin)
            .and_then(|guess| Self::all().find(|language| language.row().1 == guess.lang()));
        match (votes, by_letters) {
            (Some((language, lead)), Some(other)) if lead >= 3 && other.has_stop_words() => Some(language),
            _ => by_letters.or(votes.map(|(language, _)| language)),
        }
    }

    /// The language with this ISO 639-1 code.
    pub fn from_code(code: &str) -> Option<Self> {
        Self::all().find(|language| language.code() == code)
    }

    /// Its ISO 639-1 code.
    pub fn code(self) -> &'static str {
        self.row().0
    }

    pub fn is_stop_word(self, lowercase_word: &str) -> bool {
        STOP_WORDS.get(lowercase_word).is_some_and(|languages| languages & self.bit() != 0)
    }

    pub fn stem(self, lowercase_word: &str) -> Cow<'_, str> {
        match self.row().2 {
            Some(algorithm) => Stemmer::new(algorithm).stem(lowercase_word),
            None => Cow::Borrowed(lowercase_word),
        }
    }

    pub fn is_in_latin_script(self) -> bool {
        whatlang::Script::Latin.langs().contains(&self.row().1)
    }

    fn has_stop_words(self) -> bool {
        stop_words::BY_LANGUAGE.iter().any(|(code, _)| *code == self.code())
    }

    fn all() -> impl Iterator<Item = Self> {
        (0..LANGUAGES.len() as u8).map(Self)
    }

    fn row(self) -> &'static (&'static str, Lang, Option<Algorithm>) {
        &LANGUAGES[usize::from(self.0)]
    }

    fn bit(self) -> u64 {
        1 << self.0
    }
}

/// The language with the most stop words in `text`, and its lead over the next. `None` on a tie.
fn stop_word_votes(text: &str) -> Option<(Language, usize)> {
    let lowercase = text.to_lowercase();
    let hits: Vec<u64> = lowercase
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| word.len() > 1)
        .filter_map(|word| STOP_WORDS.get(word).copied())
        .collect();
    let mut votes: Vec<_> = Language::all()
        .map(|language| (hits.iter().filter(|&&languages| languages & language.bit() != 0).count(), language))
        .collect();
    votes.sort_unstable_by(|a, b| b.cmp(a));
    let lead = votes[0].0 - votes[1].0;
    (lead > 0).then_some((votes[0].1, lead))
}

impl Serialize for Language {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.code())
    }
}

impl TryFrom<String> for Language {
    type Error = String;

    fn try_from(code: String) -> Result<Self, String> {
        Self::from_code(&code).ok_or_else(|| format!("unknown language {code:?}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_texts_are_told_apart() {
        for (text, code) in [
            ("The keys are with the caretaker.", "en"),
            ("Die Schlüssel sind beim Hausmeister.", "de"),
            ("Les clés sont chez le gardien.", "fr"),
            ("Las llaves están con el conserje.", "es"),
            ("De sleutels liggen bij het kantoor.", "nl"),
            ("Ключи находятся у сторожа, который живёт в этом доме.", "ru"),
            ("鍵は管理人が持っています。", "ja"),
        ] {
            assert_eq!(Language::detect(text).map(Language::code), Some(code), "{text}");
        }
    }

    #[test]
    fn numbers_alone_have_no_language() {
        assert_eq!(Language::detect("2025-001 17,50"), None);
    }
}
