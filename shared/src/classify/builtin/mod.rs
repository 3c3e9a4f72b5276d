//! The classifier that needs no model: it reads a title, a date, amounts and key phrases from the document itself.

mod bill;
mod calendar;
mod dating;
mod keywords;
mod kind;
mod layout;
mod misprints;
mod months;
mod pattern;
mod sample;
mod summary;
mod tags;
#[cfg(test)]
mod tests;
mod title;

use std::collections::HashSet;

pub use self::bill::amounts_in;
use self::keywords::Keywords;
pub use self::keywords::key_phrases;
pub use self::months::month_number;
use self::sample::Sample;
use crate::classify::classification::{Classification, Fields, Kind};
use crate::extract::Extracted;
use crate::text::Language;

/// Enough text to tell a language by.
const LANGUAGE_BYTES: usize = 1200;

/// Files a document. What the file declares about itself wins over what its text suggests.
pub fn classify(file_name: &str, extracted: &Extracted) -> Classification {
    let declared = &extracted.declared;
    let sample = Sample::of(&extracted.pages);
    let language = language_of(&sample);
    let code = language.map(|language| language.code());
    let labelled = layout::labelled_lines(&sample.lines);
    let amounts = bill::Amounts::read(&labelled);
    let kind = kind::kind(file_name, extracted, &sample, &amounts);
    let is_bill = kind::is_bill(kind);
    let dates = dating::dates(&sample, &labelled, code, kind);
    let date = declared.date.or(dates.issued);

    let fields = if is_bill { bill::fields(&sample, &amounts, kind, dates.due, extracted) } else { Fields::default() };
    let title = if is_bill {
        title::of_bill(kind, bill::number(&sample, &labelled).as_deref(), fields.issuer.as_deref())
    } else {
        title::title(file_name, declared.title.as_deref(), &sample, kind)
    };
    let keywords = if is_bill {
        // The rest of a bill is addresses and column names, which nobody files by.
        let items = sample.lines.iter().enumerate().filter(|&(index, _)| amounts.is_an_item(index));
        Keywords::of(items.map(|(_, line)| line), "", language.unwrap_or(Language::ENGLISH))
    } else {
        Keywords::of(sample.lines.iter(), &title, language.unwrap_or(Language::ENGLISH))
    };
    let summary = match kind {
        _ if is_bill => Some(summary::of_bill(&title, date, &fields)),
        Kind::Spreadsheet => summary::of_table(&sample).or_else(|| summary::summary(&sample, &title, &keywords)),
        _ => summary::summary(&sample, &title, &keywords),
    };
    let tags = tags::tags(&sample, &keywords, kind, fields.issuer.as_deref());
    Classification {
        title: Some(title),
        summary,
        date,
        language: code.map(str::to_owned),
        kind: Some(kind),
        tags,
        fields,
    }
}

/// A table of names and numbers has a stray `in` or `per`, but no language to speak of.
fn language_of(sample: &Sample) -> Option<Language> {
    let text = sample.spread(LANGUAGE_BYTES);
    let language = Language::detect(&text)?;
    let words = text.split_whitespace().filter(|word| language.is_stop_word(word));
    let is_bare_table = text.is_ascii() && sample.lines.iter().all(|line| line.is_table_row || line.is_heading);
    (!is_bare_table || words.collect::<HashSet<_>>().len() > 2).then_some(language)
}
