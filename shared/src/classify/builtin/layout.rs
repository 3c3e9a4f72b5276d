//! Puts values beside their labels, for layouts that print them apart: a row of labels over a row of values, or a
//! column of labels that is read before the column of values.

use super::calendar::dates_in;
use super::misprints;
use super::pattern::Pattern;
use super::sample::Line;

/// The header of a table of goods, whose `Total` or `Date` is only that of one row.
pub static ITEM_HEADER: Pattern = Pattern::words(
    r"description|qty|quantity|unit price|price|items?|hours|beschreibung|bezeichnung|menge|anzahl|\w*preis|artikel|pos|
    designation|quantite|qte|prix|descripcion|concepto|cantidad|precio|omschrijving|aantal|prijs|descrizione|quantita|
    prezzo|descricao|quantidade|qtd|preco",
);

const LONGEST_COLUMN: usize = 10;

/// The folded lines, one for each line given, with a label from another line written before the value that it names.
pub fn labelled_lines(lines: &[Line]) -> Vec<String> {
    let mut labelled: Vec<String> = lines.iter().map(|line| line.folded.clone()).collect();
    let is_value: Vec<bool> = lines.iter().map(|line| is_bare_value(&line.folded)).collect();
    let mut index = 1;
    while index < lines.len() {
        if let Some(row) = under_header(&lines[index - 1].folded, &lines[index].folded) {
            labelled[index] = row;
            index += 1;
            continue;
        }
        let values = is_value[index..].iter().take_while(|&&is_value| is_value).count();
        let labels = lines[..index].iter().rev().take(values).take_while(|line| is_label(&line.folded)).count();
        let paired = if labels == values && values <= LONGEST_COLUMN { values } else { labels.min(1) };
        for at in index..index + paired {
            labelled[at] = format!("{} {}", lines[at - paired].folded, lines[at].folded);
        }
        index += values.max(1);
    }
    labelled.iter().map(|line| misprints::with_digits(line)).collect()
}

/// A row with each cell's header before it. Semicolons keep a header from being read as part of the cell before.
fn under_header(header: &str, row: &str) -> Option<String> {
    let fits = header.contains('\t')
        && header.matches('\t').count() == row.matches('\t').count()
        && header.split('\t').all(is_label)
        && row.split('\t').any(is_bare_value)
        && !row.contains(":\t")
        && !ITEM_HEADER.is_match(header);
    let pairs = header.split('\t').zip(row.split('\t')).map(|(label, value)| format!("{label} {value}"));
    fits.then(|| pairs.collect::<Vec<_>>().join(" ;\t"))
}

fn is_label(text: &str) -> bool {
    let digits = text.bytes().filter(u8::is_ascii_digit).count();
    text.len() <= 60 && text.contains(char::is_alphabetic) && (digits == 0 || (digits <= 4 && text.contains('%')))
}

/// A number, code or date with no words of its own beyond a currency.
fn is_bare_value(text: &str) -> bool {
    if text.len() > 40 || !text.contains(|character: char| character.is_ascii_digit()) {
        return false;
    }
    let letters = text.bytes().filter(u8::is_ascii_alphabetic).count();
    let is_code = !text.contains([' ', '\t', ':']);
    (letters <= 3 && !text.contains('%') && !text.starts_with("tax") && !text.starts_with("vat"))
        || is_code
        || dates_in(text).first().is_some_and(|date| date.range.len() + 2 >= text.len())
}
