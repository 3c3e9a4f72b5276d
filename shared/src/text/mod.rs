//! Pure functions over text: its language, its words and sentences, and where it is cut into passages.

mod language;
mod passages;
mod sentences;
mod stop_words;
mod words;

pub use language::Language;
pub use passages::{Cut, Section, cut_into_sections};
pub use sentences::sentences;
pub use words::{Word, codes, fold, folded_words, words};
pub(crate) use words::{for_each_word, stem, strip_accents};

/// The start of `text`, at most `max_chars` long.
pub fn first_chars(text: &str, max_chars: usize) -> &str {
    text.char_indices().nth(max_chars).map_or(text, |(end, _)| &text[..end])
}

/// `text` on one line, with each run of white space as one space.
pub fn one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Whether `word` is in a list of words that white space separates.
pub fn is_listed(list: &str, word: &str) -> bool {
    list.split_whitespace().any(|listed| listed == word)
}

/// `text` in a form that cannot open or close the tags that fence it off in a prompt.
pub fn escape_markup(text: &str) -> String {
    text.replace('<', "&lt;")
}
