//! Finds the words and two-word phrases that a document is about.

use std::collections::HashMap;

use super::months::month_number;
use super::pattern::{Pattern, fold};
use super::sample::Line;
use crate::text::Language;

/// Words that any document might use, beyond the stop words.
static COMMONPLACE: Pattern = Pattern::new(
    r"^(?:also|always|another|any\w*|every\w*|some\w*|nothing|around|within|without|however|therefore|thus|although|
    whether|either|per|via|etc|including|includes?|following|according|shall|must|may|might|will|would|could|can|
    cannot|need|want|like|make|made|take|taken|give|given|get|got|goes|going|come|keep|know|think|say|said|see|show|
    shown|use|using|put|let|look|find|found|send|sent|tell|ask|pay|paid|mean|become|became|begin|began|end|start|set|
    run|call|new|old|good|great|best|better|well|big|small|large|long|high|low|many|much|less|least|first|second|
    third|last|next|one|two|three|four|five|six|seven|eight|nine|ten|twelve|hundred|thousand|million|half|full|fine|
    sure|right|real|different|several|various|important|possible|available|general|main|still|even|just|yet|back|now|
    often|never|already|yes|yeah|okay|please|thank|dear|hello|regard|sincerely|kind|today|tomorrow|yesterday|\w+day|
    day|week|month|year|hour|minute|time|date|thing|way|part|case|example|number|name|page|figure|fig|table|section|
    chapter|clause|item|note|total|subtotal|amount|price|qty|quantity|description|unit|detail|information|subject|tel|
    phone|fax|email|mail|address|street|road|lane|ltd|inc|llc|gmbh|iban|bic|vat|eur|usd|gbp|www|com|org|http|true|
    false|null|own|known|gave|told|went|came|more|most|other|same|only|over|under|out|off|above|below|again|against|
    until|since|few|recent|wide|result|document|people|really|actually|maybe|lot|bit|able|pcs|stk|kwh|ttc|zwischen|
    seite|datum|bitte|sowie|nummer|herr|frau|jahr|uhr|euro|merci|fecha|pagina|gracias)s?$",
);
static DETERMINER: Pattern = Pattern::new(
    r"^(?:the|an?|our|your|their|its|each|of|l[aeo]s?|l|une?|una|el|du|des|del|de|het|een|il|os?|um|uma)$",
);

#[derive(Default)]
struct Use {
    count: f32,
    /// Uses in the title or a heading.
    prominence: f32,
    looks_like_a_noun: bool,
    first_seen: usize,
}

pub struct Keywords {
    uses: HashMap<String, Use>,
}

impl Keywords {
    pub fn of<'a>(lines: impl Iterator<Item = &'a Line>, title: &str, language: Language) -> Self {
        let mut keywords = Self { uses: HashMap::new() };
        let mut is_content: HashMap<String, bool> = HashMap::new();
        let lines = lines.map(|line| (without_label(&line.text), if line.is_heading { 0.5 } else { 0.0 }));
        for (text, prominence) in std::iter::once((title, 2.0)).chain(lines) {
            // Content words with nothing but spaces between them, and whether a word such as `the` came first.
            let mut run: Vec<(&str, String)> = Vec::new();
            let mut is_introduced = false;
            for (word, follows_a_space) in words(text) {
                let lower = word.to_lowercase();
                let counts = *is_content.entry(lower.clone()).or_insert_with(|| is_content_word(&lower, language));
                if !counts || !follows_a_space {
                    keywords.record_run(&run, is_introduced, prominence, language);
                    run.clear();
                    is_introduced = DETERMINER.is_match(&lower);
                }
                if counts {
                    run.push((word, lower));
                }
            }
            keywords.record_run(&run, is_introduced, prominence, language);
        }
        keywords
    }

    /// English puts the noun last in a phrase, German gives it a capital, and most others put it first.
    fn record_run(&mut self, run: &[(&str, String)], is_introduced: bool, prominence: f32, language: Language) {
        for (position, (word, lower)) in run.iter().enumerate() {
            let is_last = position + 1 == run.len();
            let (is_noun, ends_a_phrase) = match language.code() {
                "en" => (is_last && (is_introduced || prominence > 0.0), is_last),
                "de" => (word.starts_with(char::is_uppercase), word.starts_with(char::is_uppercase)),
                _ => (position == 0 && (is_introduced || prominence > 0.0), position == 1),
            };
            self.record(lower.clone(), prominence, is_noun);
            if let Some((_, previous)) = run[..position].last().filter(|(_, previous)| previous != lower) {
                self.record(format!("{previous} {lower}"), prominence, ends_a_phrase);
            }
        }
    }

    fn record(&mut self, phrase: String, prominence: f32, looks_like_a_noun: bool) {
        let first_seen = self.uses.len();
        let entry = self.uses.entry(phrase).or_insert_with(|| Use { first_seen, ..Use::default() });
        entry.count += 1.0;
        entry.prominence += prominence;
        entry.looks_like_a_noun |= looks_like_a_noun;
    }

    /// The phrases, best first, each with whether it recurs enough to be more than a last resort.
    pub fn ranked(&self) -> Vec<(&str, bool)> {
        let score = |phrase: &str, used: &Use| {
            let form = match (phrase.contains(' '), used.looks_like_a_noun) {
                (true, true) if used.count >= 2.0 => 1.7,
                (true, _) => 0.3,
                (false, true) => 1.0,
                (false, false) => 0.6,
            };
            (used.count.sqrt() + used.prominence.min(2.5) / 2.0) * form
        };
        let mut ranked: Vec<_> =
            self.uses.iter().map(|(phrase, used)| (score(phrase, used), used.first_seen, phrase.as_str())).collect();
        ranked.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        ranked.into_iter().map(|(score, _, phrase)| (phrase, score >= 1.4)).collect()
    }

    /// How much of the document's recurring vocabulary a sentence uses, allowing for its length.
    pub fn coverage(&self, sentence: &str) -> f32 {
        let weights = words(sentence).map(|(word, _)| {
            self.uses.get(&word.to_lowercase()).map_or(0.0, |used| (used.count + used.prominence).ln())
        });
        let (count, sum) = weights.fold((0.0, 0.0), |(count, sum), weight| (count + 1.0, sum + weight));
        sum / f32::sqrt(count + 4.0)
    }
}

/// What a text of a sentence or two is about, where nothing recurs to go by: each run of content words, cut to its
/// last two.
pub fn key_phrases(text: &str) -> Vec<String> {
    let (text, language) =
        (text.replace(char::is_whitespace, " "), Language::detect(text).unwrap_or(Language::ENGLISH));
    let mut runs = vec![Vec::new()];
    for (word, follows_a_space) in words(&text) {
        let word = Some(word.to_lowercase()).filter(|word| is_content_word(word, language));
        match runs.last_mut().filter(|_| follows_a_space && word.is_some()) {
            Some(run) => run.extend(word),
            None => runs.push(Vec::from_iter(word)),
        }
    }
    runs.iter().filter(|run| !run.is_empty()).map(|run| run[run.len().saturating_sub(2)..].join(" ")).collect()
}

/// A speaker's or a field's name recurs without being what the text is about.
fn without_label(text: &str) -> &str {
    text.split_once(": ").filter(|(label, _)| label.split(' ').count() <= 3).map_or(text, |(_, rest)| rest)
}

/// The words of a line outside web and mail addresses, each with whether only a space parts it from the one before.
///
/// Japanese has no spaces, but its grammar is written in hiragana, so what is left between them is its nouns.
fn words(text: &str) -> impl Iterator<Item = (&str, bool)> {
    let is_break = |character: char| {
        !(character.is_alphanumeric() || character == '-' || unicode_normalization::char::is_combining_mark(character))
            || ('ぁ'..='ゖ').contains(&character)
    };
    let mut previous_is_open = false;
    text.split(' ').filter(|token| !token.contains(['@', '/', '_']) && !token.starts_with("www.")).flat_map(
        move |token| {
            let follows_a_space = std::mem::replace(&mut previous_is_open, !token.ends_with(is_break));
            let parts = token.split(is_break).enumerate().filter(|(_, word)| !word.is_empty());
            parts.map(move |(index, word)| (word, follows_a_space && index == 0))
        },
    )
}

fn is_content_word(word: &str, language: Language) -> bool {
    let length = word.chars().count();
    let is_ideographic = word.starts_with(|character| character >= '\u{2e80}');
    let has_a_fit_length = if is_ideographic { (2..=8).contains(&length) } else { (3..=28).contains(&length) };
    let is_inflected_english = language.code() == "en"
        && length > 4
        && (word.ends_with("ly") && !word.ends_with("pply") || word.ends_with("ed") && !word.ends_with("eed"));
    has_a_fit_length
        && !is_inflected_english
        && !word.contains(char::is_numeric)
        && !word.starts_with('-')
        && !word.ends_with('-')
        && !language.is_stop_word(word)
        && !Language::ENGLISH.is_stop_word(word)
        && month_number(word).is_none()
        && !COMMONPLACE.is_match(&fold(word))
}
