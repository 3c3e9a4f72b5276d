//! Finds the seller among the names on a bill, where the buyer's is often the more prominent.

use std::cmp::Reverse;

use super::amounts::find_amounts;
use super::company::{Name, is_legal_form, without_legal_form};
use super::parties::{Party, parties, party_named_by};
use crate::classify::builtin::calendar::dates_in;
use crate::classify::builtin::pattern::{Pattern, fold};
use crate::classify::builtin::sample::{Line, Sample};

/// A name that is on the bill for another reason.
static BYSTANDER: Pattern = Pattern::words(
    r"\w*bank\w*|banque|banco|banca|\w*sparkasse|powered by|formerly|licensee|carrier|amtsgericht|registergericht",
);
static SELLS: Pattern = Pattern::words(
    r"sold by|payable to|on behalf of|account (?:name|holder)|kontoinhaber|t\.n\.v|ten name van|au capital|
    registered in|thank you for (?:shopping|choosing|dining)|receipt from|invoice from",
);
/// What a business prints about itself, and not about its customer.
static PARTICULARS: Pattern = Pattern::new(
    r"\b(?:vat|gst|abn|ein|reg|company no|ust|steuer\w*|hrb|geschaftsfuhr\w+|siret|siren|rcs|tva|cif|nif|kvk|btw|iva|
    cnpj|iban|tel|phone|telefon|fax|www)\b|@",
);
static COMPANY_NUMBER: Pattern = Pattern::new(r"^\W*(?:co\W.{0,12})?[a-z]{0,2}\d{5,}[ -]?[a-z]\W*$");
static STREET: Pattern =
    Pattern::new(r"^\W*(?:no\W{0,2}|lot )\d|\b(?:street|st|road|rd|avenue|lane|jalan|jln|rue|calle|via)\b");
static ADDRESS: Pattern = Pattern::new(
    r"\b\d{4,5}\b|\b[a-z]{1,2}\d[a-z\d]? \d[a-z]{2}\b|^(?:no\.? ?|lot )?\d+[a-z]?,? [a-z]{2}|
    [a-z]{4}\.?,? \d{1,3}[a-z]?$",
);
static DOMAIN: Pattern = Pattern::new(r"(?:@|www\.|https?://(?:www\.)?)[a-z0-9.-]+\.[a-z]{2,}");
static SEPARATOR: Pattern = Pattern::new(r"(?: [-–—−•●·/] |[•●·]|, | \(\D{0,12}\d)");
/// The name of the document beside the name of its issuer, as in `Fern & Finch Invoice`.
static DOCUMENT_WORD: Pattern = Pattern::new(
    r"(?i)^(?:invoice|receipt) from | (?:tax )?(?:invoice|receipt|rechnung|facture|factura|factuur|fattura|fatura)$",
);

/// Lines in which a name needs no legal form to be considered.
const LETTERHEAD_LINES: usize = 20;
const FOOTER_LINES: usize = 10;
const ENOUGH: i32 = 15;

struct Candidate {
    name: Name,
    /// The name's letters and digits without its legal form, by which mentions are matched.
    key: String,
    line: usize,
    score: i32,
    party: Option<Party>,
}

pub fn issuer(sample: &Sample) -> Option<String> {
    let candidates = candidates(&sample.lines);
    let addresses = DOMAIN.find_iter(&sample.folded).take(20);
    let domains: Vec<String> = addresses.flat_map(|found| domain_names(found.as_str())).collect();
    let score = |candidate: &Candidate| {
        let mentions = || candidates.iter().filter(|other| other.key == candidate.key);
        let is_buyer = mentions().any(|other| other.party == Some(Party::Buyer));
        candidate.score
            + points(mentions().count() > 1, 8)
            + points(domains.iter().any(|domain| is_domain_of(domain, &candidate.key)), 30)
            - points(is_buyer && candidate.party != Some(Party::Seller), 100)
    };
    let likely = candidates.iter().map(|candidate| (score(candidate), candidate)).filter(|&(score, _)| score >= ENOUGH);
    let (_, best) = likely.min_by_key(|&(score, _)| Reverse(score))?;
    let in_full = candidates.iter().find(|other| other.key == best.key && other.name.has_legal_form);
    Some(in_full.filter(|_| !best.name.has_legal_form).unwrap_or(best).name.text.clone())
}

fn candidates(lines: &[Line]) -> Vec<Candidate> {
    let mut candidates: Vec<Candidate> = Vec::new();
    for (index, (line, parties)) in lines.iter().zip(parties(lines)).enumerate() {
        let cells: Vec<&str> = line.text.split('\t').collect();
        for (column, (folded, party)) in line.folded.split('\t').zip(parties).enumerate() {
            let may_be_plain = (party.is_some() || index < LETTERHEAD_LINES)
                && !is_in_a_table(line, &cells)
                && !is_a_field(&cells, column, party)
                && !is_a_detail(folded);
            for name in names_in(cells[column], may_be_plain, party.is_some()) {
                let was_joined =
                    |last: &Candidate| last.line + 1 == index && last.name.text.ends_with(&format!(" {}", name.text));
                if candidates.last().is_some_and(was_joined) {
                    continue;
                }
                let name = with_wrapped_end(name, lines.get(index + 1), party);
                let opens_block = candidates.last().is_none_or(|last| last.party != party);
                let labelled = points(party == Some(Party::Seller), if opens_block { 80 } else { 65 });
                let score = labelled
                    + looks(&name)
                    + place(lines, index, &candidates)
                    + neighbours(&name, lines, index, folded);
                let key = key(&without_legal_form(&name.text));
                candidates.push(Candidate { name, key, line: index, score, party });
            }
        }
    }
    candidates
}

/// A date, a price or a street.
fn is_a_detail(cell: &str) -> bool {
    !dates_in(cell).is_empty()
        || find_amounts(cell).iter().any(|amount| amount.is_money)
        || (cell.starts_with(char::is_numeric) && STREET.is_match(cell))
}

/// A row of prices, or of column names.
fn is_in_a_table(line: &Line, cells: &[&str]) -> bool {
    let prices = || find_amounts(&line.folded).iter().filter(|amount| amount.is_money).count();
    cells.iter().filter(|cell| cell.len() > 4).count() > 2 || (cells.len() > 1 && prices() > 1)
}

/// Either half of `Payment method  Visa`.
fn is_a_field(cells: &[&str], column: usize, party: Option<Party>) -> bool {
    let is_a_label =
        |cell: &&str| cell.ends_with(':') || (cell.len() > 8 && cell.contains(' ') && Name::read(cell).is_none());
    cells.get(column + 1).is_some_and(|next| next.starts_with(':'))
        || (party.is_none() && cells[..column].last().is_some_and(is_a_label))
}

/// Names with a legal form anywhere in a cell, and a plain name only at its start or after a party's label.
fn names_in(cell: &str, may_be_plain: bool, has_party: bool) -> Vec<Name> {
    if !may_be_plain && !cell.split(' ').skip(1).any(is_legal_form) {
        return Vec::new();
    }
    let (label, value) = cell.split_once(':').unwrap_or(("", cell));
    let may_be_plain = may_be_plain && (label.is_empty() || (has_party && party_named_by(&fold(cell)).is_some()));
    let segments =
        segments(value.trim()).into_iter().enumerate().chain(segments(label).into_iter().map(|label| (1, label)));
    let name_in = |(position, segment): (usize, &str)| {
        let name = Name::read(&DOCUMENT_WORD.replace(segment, ""))?;
        let is_plain_name = may_be_plain && position == 0 && party_named_by(&fold(segment)).is_none();
        (name.has_legal_form || is_plain_name).then_some(name)
    };
    segments.filter_map(name_in).collect()
}

/// The whole of a name that runs on to the next line.
fn with_wrapped_end(name: Name, next: Option<&Line>, party: Option<Party>) -> Name {
    let Some(next) = next.filter(|next| !name.has_legal_form && !next.opens_paragraph && !next.text.contains('\t'))
    else {
        return name;
    };
    let runs_on = next.text.split(' ').next().is_some_and(is_legal_form)
        || (party == Some(Party::Seller) && !name.could_be_a_person());
    let whole = runs_on.then(|| Name::read(&format!("{} {}", name.text, next.text))).flatten();
    whole.filter(|whole| whole.has_legal_form).unwrap_or(name)
}

/// The parts of a line such as `Fern & Finch, Inc. · 4 Mill Lane · Leeds`.
fn segments(cell: &str) -> Vec<&str> {
    let mut segments = Vec::new();
    let mut start = 0;
    for separator in SEPARATOR.find_iter(cell) {
        let leads_to_a_legal_form = cell[separator.end()..].split(' ').next().is_some_and(is_legal_form);
        if !leads_to_a_legal_form {
            segments.push(&cell[start..separator.start()]);
            start = separator.end();
        }
    }
    segments.push(&cell[start..]);
    segments
}

/// How much the words themselves look like a business.
fn looks(name: &Name) -> i32 {
    if name.has_legal_form {
        return 22;
    }
    let words = || name.text.split(' ');
    points(name.names_a_trade && words().count() > 1, 14)
        - points(words().all(|word| word.chars().count() <= 3), 14)
        - points(name.text.starts_with(char::is_lowercase), 14)
        - points(words().filter(|word| word.starts_with(char::is_lowercase)).count() > 2, 30)
}

/// The seller usually comes first. A name that follows another's address is usually the addressee.
fn place(lines: &[Line], index: usize, earlier: &[Candidate]) -> i32 {
    let first = earlier.iter().find(|other| other.party.is_none() && other.score >= ENOUGH);
    let follows_an_address =
        |first: &Candidate| lines[first.line..index].iter().any(|line| ADDRESS.is_match(&line.folded));
    let position = match (index, first) {
        (0..8, None) => 24,
        (0..LETTERHEAD_LINES, None) => 10,
        (0..8, Some(first)) if !follows_an_address(first) => 12,
        _ => 0,
    };
    position + points(lines[index].is_heading && index < 4, 8)
}

/// How much the name's own cell and the lines around it look like a seller's.
fn neighbours(name: &Name, lines: &[Line], index: usize, cell: &str) -> i32 {
    let above = lines[..index].last().filter(|_| !lines[index].opens_paragraph).map_or("", |line| &line.folded);
    let below = lines.get(index + 1).map_or("", |line| &line.folded);
    let block =
        lines[index + 1..].iter().take(4).enumerate().take_while(|(at, line)| *at == 0 || !line.opens_paragraph);
    let has_particulars =
        block.map(|(_, line)| line.folded.as_str()).chain([cell]).any(|text| PARTICULARS.is_match(text));
    let is_return_address = SEPARATOR.is_match(cell) && ADDRESS.is_match(cell);
    let heads_an_address = ADDRESS.is_match(below) && !below.contains(':');
    let in_footer = index >= LETTERHEAD_LINES.min(lines.len() / 2) && index + FOOTER_LINES >= lines.len();
    points(heads_an_address || is_return_address, 12)
        + points(is_return_address || COMPANY_NUMBER.is_match(below), 10)
        + points(has_particulars, 12)
        + points(has_particulars && in_footer && name.has_legal_form, 26)
        + points(SELLS.is_match(cell), 30)
        - points(STREET.is_match(above) && !name.has_legal_form, 25)
        - points(above.contains("formerly") || BYSTANDER.is_match(cell), 35)
}

fn points(holds: bool, points: i32) -> i32 {
    if holds { points } else { 0 }
}

fn is_domain_of(domain: &str, key: &str) -> bool {
    domain == key || (domain.len().min(key.len()) >= 5 && (key.starts_with(domain) || domain.starts_with(key)))
}

fn key(name: &str) -> String {
    fold(name).chars().filter(|character| character.is_alphanumeric()).collect()
}

/// The parts of a web or mail address that could be a name.
fn domain_names(address: &str) -> Vec<String> {
    let host = address.rsplit(['@', '/']).next().unwrap_or(address);
    host.rsplit('.').skip(1).map(key).filter(|name| name.len() > 3).collect()
}
