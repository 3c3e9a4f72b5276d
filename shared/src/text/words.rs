//! Splits text into the words that search matches, in any script.

use std::ops::Range;
use std::sync::LazyLock;

use regex::Regex;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use super::Language;

/// Longer runs of letters are encoded data, not words.
const MAX_WORD_BYTES: usize = 96;

/// One word, or one or two characters of a script that is written without spaces.
#[derive(Clone, Debug, PartialEq)]
pub struct Word {
    /// Bytes of the text.
    pub range: Range<usize>,
    /// Lower case and in compatibility form, but with its accents, which stemmers need.
    pub lowercase: String,
    /// Two neighbouring characters of an unspaced script. Pairs stand in for the words that nobody has marked.
    pub is_pair: bool,
}

impl Word {
    /// The spelling, without accents.
    pub fn folded(&self) -> String {
        strip_accents(&self.lowercase)
    }

    /// What all forms of the word share in `language`.
    pub fn stem(&self, language: Language) -> String {
        stem(&self.lowercase, language)
    }

    /// A single kana or Thai letter, which means nothing without its neighbours.
    pub fn is_lone_letter(&self) -> bool {
        !self.is_pair && self.lowercase.starts_with(|c| matches!(c, '\u{0E00}'..='\u{0EFF}' | '\u{3040}'..='\u{30FF}'))
    }
}

/// As [`Word::stem`], for a word that is in lower case already.
pub(crate) fn stem(lowercase: &str, language: Language) -> String {
    strip_accents(&language.stem(lowercase))
}

/// The words of `text` in order. Unspaced scripts give each character, and each pair of neighbours.
pub fn words(text: &str) -> Vec<Word> {
    let mut found = Vec::new();
    for_each_word(text, |word| found.push(word.clone()));
    found
}

/// As [`words`], without allocating for each.
pub(crate) fn for_each_word(text: &str, mut visit: impl FnMut(&Word)) {
    let mut word = Word { range: 0..0, lowercase: String::new(), is_pair: false };
    let mut give = |parts: &[Range<usize>]| {
        word.lowercase.clear();
        parts.iter().for_each(|part| push_lowercase(&mut word.lowercase, &text[part.clone()]));
        (word.range, word.is_pair) = (parts[0].start..parts[parts.len() - 1].end, parts.len() > 1);
        visit(&word);
    };
    let (mut end, mut last_unspaced) = (0, None);
    while let Some(first) = text[end..].chars().next() {
        let start = end;
        end += first.len_utf8();
        if !first.is_alphanumeric() {
            // A line break inside unspaced text is only the edge of the page.
            last_unspaced = last_unspaced.filter(|_| first == '\n');
            continue;
        }
        let unspaced = is_unspaced(first);
        let continues = |c: char| match c.is_ascii() {
            true => !unspaced && c.is_ascii_alphanumeric(),
            false => is_combining_mark(c) || (!unspaced && c.is_alphanumeric() && !is_unspaced(c)),
        };
        end = text[end..].find(|c| !continues(c)).map_or(text.len(), |length| end + length);
        if let Some(last) = last_unspaced.take().filter(|_| unspaced) {
            give(&[last, start..end]);
        }
        last_unspaced = unspaced.then_some(start..end);
        if end - start <= MAX_WORD_BYTES {
            give(std::slice::from_ref(&(start..end)));
        }
    }
}

/// The spellings of the words of `text`, in order, without the pairs.
pub fn folded_words(text: &str) -> Vec<String> {
    words(text).iter().filter(|word| !word.is_pair).map(Word::folded).collect()
}

/// Things that people look up exactly: reference numbers, amounts, mail addresses and file names. An amount is also
/// given in one spelling for all locales, after a `=`.
pub fn codes(text: &str) -> Vec<(Range<usize>, String)> {
    static JOINED: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"[\p{Latin}0-9]+(?:[-_./,:@+'’][\p{Latin}0-9]+)*").expect("the pattern is valid"));
    let mut found = Vec::new();
    for joined in JOINED.find_iter(text).filter(|joined| is_code(joined.as_str())) {
        found.push((joined.range(), fold(joined.as_str())));
        found.extend(plain_amount(joined.as_str()).map(|amount| (joined.range(), amount)));
    }
    found
}

fn is_code(token: &str) -> bool {
    let digits = token.bytes().filter(u8::is_ascii_digit).count();
    let is_file_name = token.rsplit_once('.').is_some_and(|(name, ending)| {
        name.len() > 1 && (2..=4).contains(&ending.len()) && ending.bytes().all(|b| b.is_ascii_alphabetic())
    });
    // Four digits alone are more likely a year.
    let enough_digits = if digits == token.len() { 5 } else { 3 };
    token.len() <= MAX_WORD_BYTES && (digits >= enough_digits || token.contains('@') || is_file_name)
}

fn plain_amount(token: &str) -> Option<String> {
    let (whole, cents) = token.rsplit_once(['.', ','])?;
    let is_amount = cents.len() == 2 && token.chars().all(|c| c.is_ascii_digit() || ".,'’".contains(c));
    is_amount.then(|| format!("={}.{cents}", whole.replace(['.', ',', '\'', '’'], "")))
}

/// `text` without the differences of case, accents and Unicode form.
pub fn fold(text: &str) -> String {
    let mut lowercase = String::new();
    push_lowercase(&mut lowercase, text);
    strip_accents(&lowercase)
}

fn push_lowercase(onto: &mut String, text: &str) {
    if text.is_ascii() {
        let start = onto.len();
        onto.push_str(text);
        onto[start..].make_ascii_lowercase();
    } else {
        onto.push_str(&text.nfkc().collect::<String>().to_lowercase().replace("i\u{307}", "i"));
    }
}

pub(crate) fn strip_accents(text: &str) -> String {
    if text.is_ascii() {
        return text.to_owned();
    }
    let mut plain = String::with_capacity(text.len());
    for c in text.nfd() {
        match c {
            // Latin, Greek and Cyrillic accents, and the optional vowel points of Hebrew and Arabic.
            '\u{0300}'..='\u{036F}' | '\u{0591}'..='\u{05C7}' | '\u{064B}'..='\u{0655}' | '\u{0640}' => {}
            'ß' => plain.push_str("ss"),
            'æ' => plain.push_str("ae"),
            'œ' => plain.push_str("oe"),
            'ø' => plain.push('o'),
            'ł' => plain.push('l'),
            'đ' => plain.push('d'),
            'ı' => plain.push('i'),
            'ς' => plain.push('σ'),
            other => plain.push(other),
        }
    }
    plain.nfc().collect()
}

fn is_unspaced(c: char) -> bool {
    matches!(c,
        '\u{0E00}'..='\u{0EFF}' // Thai and Lao
        | '\u{1000}'..='\u{109F}' | '\u{1780}'..='\u{17FF}' // Burmese and Khmer
        | '\u{3005}' | '\u{3040}'..='\u{30FF}' | '\u{FF66}'..='\u{FF9F}' // kana
        | '\u{3400}'..='\u{9FFF}' | '\u{F900}'..='\u{FAFF}' | '\u{20000}'..='\u{2FA1F}' // Han
        | '\u{AC00}'..='\u{D7AF}' // Hangul, where particles cling to their words
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    fn folded(text: &str) -> Vec<String> {
        words(text).iter().map(Word::folded).collect()
    }

    #[test]
    fn spellings_of_one_word_fold_together() {
        assert_eq!(folded("Straße, CAFE\u{301} o\u{FB03}ce ＡＢ"), ["strasse", "cafe", "office", "ab"]);
    }

    #[test]
    fn unspaced_scripts_give_characters_and_pairs() {
        assert_eq!(folded("契約\n書 PDF版"), ["契", "契約", "約", "約書", "書", "pdf", "版"]);
    }

    #[test]
    fn vowel_signs_stay_inside_their_word() {
        assert_eq!(words("हिन्दी भाषा").len(), 2);
    }

    #[test]
    fn codes_are_whole_and_amounts_have_one_spelling() {
        let found: Vec<_> = codes("In 2024, RE-77/1 (1.250,00) to Ana@example.com.").into_iter().map(|c| c.1).collect();
        assert_eq!(found, ["re-77/1", "1.250,00", "=1250.00", "ana@example.com"]);
    }
}
