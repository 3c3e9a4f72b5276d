//! Gives a document a title: the one it declares, its heading, its first real line, or its file's name.

use super::calendar::dates_in;
use super::pattern::{Pattern, fold};
use super::sample::{Line, Sample, shorten};
use crate::classify::classification::Kind;
use crate::text::sentences;

/// What programs write into a file's properties when nobody gave it a title.
static PLACEHOLDER: Pattern = Pattern::new(
    r"^(?:untitled|unbenannt|sans titre|sin titulo|no title|title|home|index|unknown|\(?anonymous\)?|
    powerpoint presentation|(?:word )?do[ck]ument|presentation|slide|sheet|tabelle|book|scan|layout)[ _-]?\d*$|
    ^microsoft \w+ - |\.(?:docx?|pdf|xlsx?|pptx?|odt|rtf|txt|tex|dvi|indd|qxd|html?)$",
);
static FURNITURE: Pattern = Pattern::new(
    r"^(?:(?:page|seite|pagina|slide|sheet) ?\d|(?:strictly |private (?:and|&) )?confidential$|draft$|
    (?:table of )?contents$|[\d. ]*(?:abstract|introduction|einleitung|inhalt)$|copyright|©|https?:|www\.|arxiv:|
    doi\b|skip to |dear |sehr geehrte|(?:from|to|cc|date|tel|phone|e-?mail) ?:)|\S@\S",
);
static SUBJECT: Pattern =
    Pattern::new(r"^(?:subject|re|title|betreff|betrifft|objet|asunto|onderwerp|betreft|oggetto|assunto) ?:");

const LONGEST: usize = 100;

pub fn title(file_name: &str, declared: Option<&str>, sample: &Sample, kind: Kind) -> String {
    let declared = declared.map(|title| title.split_whitespace().collect::<Vec<_>>().join(" "));
    let declared = declared.filter(|title| title.contains(char::is_alphabetic) && !PLACEHOLDER.is_match(&fold(title)));
    let front = sample.head(8).iter().take_while(|line| line.is_heading || line.word_count() < 14);
    let heading =
        front.filter(|line| line.is_heading).find(|line| is_real(line)).map(|line| line.text.replace('\t', " "));
    let title = match (declared, heading) {
        // A web page's title is often its heading with the site's name added, and a lone word is often a file's name.
        (Some(declared), Some(heading)) if kind != Kind::Email && improves_on(&heading, &declared) => Some(heading),
        (Some(declared), _) => Some(declared),
        // The first line of these is a row of column names, somebody's greeting, or a sign in the background.
        (None, heading) if matches!(kind, Kind::Spreadsheet | Kind::Transcript | Kind::Photo) => {
            heading.filter(|heading| heading.contains(' '))
        }
        (None, heading) => subject(sample)
            .filter(|_| heading.is_none() || kind == Kind::Letter)
            .or(heading)
            .or_else(|| first_real_line(sample)),
    };
    shorten(&title.unwrap_or_else(|| from_file_name(file_name)), LONGEST)
}

/// `Invoice 1234 from Fern & Finch Ltd`, or as much of that as is known.
pub fn of_bill(kind: Kind, number: Option<&str>, issuer: Option<&str>) -> String {
    let mut title = capitalised(&kind.as_str().replace('_', " "));
    title.extend(number.map(|number| format!(" {number}")));
    title.extend(issuer.map(|issuer| format!(" from {issuer}")));
    shorten(&title, LONGEST)
}

fn improves_on(heading: &str, declared: &str) -> bool {
    let adds_a_site =
        declared.strip_prefix(heading).is_some_and(|rest| rest.trim_start().starts_with(['|', '-', '–', '—', '·']));
    adds_a_site || (!declared.contains(' ') && declared.is_ascii() && heading.contains(' '))
}

fn subject(sample: &Sample) -> Option<String> {
    let line = sample.head(25).iter().find(|line| SUBJECT.is_match(&line.folded))?;
    Some(line.text.split_once(':')?.1.trim().replace('\t', " ")).filter(|subject| !subject.is_empty())
}

fn first_real_line(sample: &Sample) -> Option<String> {
    let position = sample.head(20).iter().position(|line| !line.is_table_row && is_real(line))?;
    let mut text = sample.lines[position].text.replace('\t', " ");
    let wrapped = sample
        .lines
        .get(position + 1)
        .filter(|next| text.len() > 50 && !next.opens_paragraph && next.text.starts_with(char::is_lowercase));
    text.extend(wrapped.map(|next| format!(" {}", next.text.replace('\t', " "))));
    let first = sentences(&text).into_iter().map(|range| text[..range.end].trim()).find(|start| start.len() >= 15);
    Some(first.unwrap_or(&text).trim_end_matches(['.', '。', ':', ',']).to_owned())
}

fn is_real(line: &Line) -> bool {
    let letters = line.text.chars().filter(|character| character.is_alphabetic()).count();
    let is_short = line.folded.len() < 80;
    let is_date = || dates_in(&line.folded).first().is_some_and(|date| date.range.len() + 4 > line.folded.len());
    letters >= 2
        && letters * 5 >= line.text.chars().count() * 2
        && !(is_short && (FURNITURE.is_match(&line.folded) || is_date()))
}

fn from_file_name(file_name: &str) -> String {
    let name = file_name.rsplit(['/', '\\']).next().unwrap_or(file_name);
    let stem = name.rsplit_once('.').map_or(name, |(stem, _)| stem);
    // `price-list` is two words, but `IMG_0042` and `2025-03-04` are better left as they are.
    let is_words =
        stem.split(['-', '_']).filter(|part| part.len() > 1 && part.chars().all(char::is_lowercase)).count() >= 2;
    match stem.trim() {
        "" if name.is_empty() => "Untitled".to_owned(),
        "" => name.to_owned(),
        stem if is_words => capitalised(&spaced(stem)),
        stem => stem.to_owned(),
    }
}

/// Spaces for dashes and underscores, except between digits.
fn spaced(stem: &str) -> String {
    let is_digit = |character: char| character.is_ascii_digit();
    let space = |(at, character): (usize, char)| match character {
        '-' if stem[..at].ends_with(is_digit) && stem[at + 1..].starts_with(is_digit) => '-',
        '-' | '_' => ' ',
        other => other,
    };
    stem.char_indices().map(space).collect()
}

fn capitalised(text: &str) -> String {
    let mut characters = text.chars();
    characters.next().into_iter().flat_map(char::to_uppercase).chain(characters).collect()
}
