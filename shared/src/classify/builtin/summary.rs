//! Summarises a document in its own most informative sentences, or in one composed line for a bill or a table.

use jiff::civil::Date;

use super::keywords::Keywords;
use super::pattern::{Pattern, fold};
use super::sample::{Sample, shorten};
use crate::classify::classification::Fields;
use crate::text::sentences;

static BOILERPLATE: Pattern = Pattern::words(
    r"all rights reserved|copyright|cookies|unsubscribe|intended recipient|https?|www|registered (?:in|office)|
    hope (?:you|this)|can (?:you|everyone) hear|thanks? (?:you )?for|(?:from|to|cc|subject|date): \w+",
);
static STATES_THE_SUBJECT: Pattern = Pattern::words(
    r"this (?:paper|report|document|agreement|lease|policy|guide|handbook|article|study)|we (?:present|propose|show|
    are writing)|i am writing|in summary|purpose",
);

const LONGEST: usize = 300;
const MOST_SENTENCES: usize = 3;

pub fn summary(sample: &Sample, title: &str, keywords: &Keywords) -> Option<String> {
    let paragraphs = sample.paragraphs();
    let all = paragraphs.iter().flat_map(|paragraph| {
        sentences(paragraph).into_iter().map(|range| without_clause_number(paragraph[range].trim()))
    });
    let mut ranked: Vec<(f32, usize, &str)> = all
        .filter(|sentence| is_whole_sentence(sentence))
        .enumerate()
        .map(|(position, sentence)| (worth(sentence, position, keywords), position, sentence))
        .collect();
    if ranked.len() > 3 {
        ranked.retain(|(_, _, sentence)| sentence.trim_end_matches('.') != title);
    }
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));

    let mut chosen: Vec<(usize, &str)> = Vec::new();
    let mut length = 0;
    for &(worth, position, sentence) in ranked.iter().take(2 * MOST_SENTENCES) {
        let longer = length + sentence.chars().count() + 1;
        let adds =
            longer <= LONGEST && worth * 2.5 >= ranked[0].0 && chosen.iter().all(|&(_, other)| other != sentence);
        if chosen.is_empty() || (adds && chosen.len() < MOST_SENTENCES) {
            chosen.push((position, sentence));
            length = longer;
        }
    }
    chosen.sort_unstable();
    let text = if chosen.is_empty() {
        of_table(sample).or_else(|| opening(sample, title))?
    } else {
        chosen.into_iter().map(|(_, sentence)| sentence).collect::<Vec<_>>().join(" ")
    };
    Some(shorten(&text, LONGEST))
}

/// `Invoice 17 from Fern & Finch Ltd for 120.00 GBP, dated 4 March 2025, due 3 April 2025.`
pub fn of_bill(title: &str, date: Option<Date>, fields: &Fields) -> String {
    let mut summary = title.to_owned();
    if let Some(total) = fields.total {
        summary.push_str(&format!(" for {}", total.abs()));
        summary.extend(fields.currency.as_ref().map(|currency| format!(" {currency}")));
    }
    summary.extend(date.map(|date| format!(", dated {}", date.strftime("%-d %B %Y"))));
    summary.extend(fields.due_date.map(|date| format!(", due {}", date.strftime("%-d %B %Y"))));
    if !summary.ends_with('.') {
        summary.push('.');
    }
    summary
}

/// The names of the columns, when the document is mostly a table.
pub fn of_table(sample: &Sample) -> Option<String> {
    let rows = || sample.lines.iter().filter(|line| line.is_table_row);
    let header = rows()
        .take(5)
        .find(|row| row.text.contains('\t') && row.text.split('\t').all(|cell| cell.contains(char::is_alphabetic)))?;
    let summary = format!("A table with the columns {}.", header.text.replace('\t', ", "));
    (rows().count() * 2 > sample.lines.len()).then(|| shorten(&summary, LONGEST))
}

/// The first lines, for a text that has no sentences.
fn opening(sample: &Sample, title: &str) -> Option<String> {
    let lines: Vec<String> = sample.head(12).iter().map(|line| line.text.replace('\t', " ")).collect();
    let body = if lines.len() > 1 && lines[0] == title { &lines[1..] } else { &lines[..] };
    (!body.is_empty()).then(|| body.join(" "))
}

fn without_clause_number(sentence: &str) -> &str {
    match sentence.split_once(' ') {
        Some((number, rest))
            if number.contains('.')
                && !number.contains(char::is_alphabetic)
                && rest.starts_with(char::is_uppercase) =>
        {
            rest
        }
        _ => sentence,
    }
}

fn is_whole_sentence(sentence: &str) -> bool {
    let letters = sentence.chars().filter(|character| character.is_alphabetic()).count();
    let is_long_enough = sentence.split(' ').count() >= 4 || (!sentence.is_ascii() && sentence.len() >= 24);
    is_long_enough
        && letters * 10 >= sentence.chars().count() * 6
        && !sentence.starts_with(char::is_lowercase)
        && sentence.trim_end_matches(['"', '”', ')']).ends_with(['.', '!', '。', '।'])
}

/// High for an early sentence of a useful length that uses the document's recurring words.
fn worth(sentence: &str, position: usize, keywords: &Keywords) -> f32 {
    let folded = fold(sentence);
    let earliness = 1.0 + 2.5 / (1.0 + position as f32 / 1.5);
    let fit = match sentence.chars().count() {
        0..40 => 0.6,
        40..=LONGEST => 1.0,
        _ => 0.6,
    };
    let purpose = match (BOILERPLATE.is_match(&folded), STATES_THE_SUBJECT.is_match(&folded)) {
        (true, _) => 0.2,
        (false, true) => 1.3,
        (false, false) => 1.0,
    };
    (1.0 + keywords.coverage(sentence)) * earliness * fit * purpose
}
