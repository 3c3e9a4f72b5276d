//! "How much did we spend…?" and "how many…?": answered from the fields of all matching documents, with no model.

use jiff::civil::Date;

use super::{Citation, Source};
use crate::auth::Caller;
use crate::classify::Kind;
use crate::classify::builtin::amounts_in;
use crate::documents::totals::{self, Totals, TotalsRequest};
use crate::documents::{Document, Filter, Reading};
use crate::error::Result;
use crate::search::{Understanding, find_period, kind_named};
use crate::text::{Language, first_chars, folded_words};
use crate::vault::Vault;

const MAX_QUOTE_CHARS: usize = 300;

/// Words that make a question one about money spent. "Pay" alone does not: "how much do we pay?" asks for a price.
const SPENDING: &[&str] = &[
    "spend",
    "spent",
    "spending",
    "expenses",
    "paid",
    "billed",
    "invoiced",
    "ausgegeben",
    "bezahlt",
    "depense",
    "gastado",
    "gastamos",
    "uitgegeben",
];
const SUMMING: &[&str] = &["total", "sum", "altogether", "insgesamt", "summe", "totaal"];
const COUNTING: &[&[&str]] = &[
    &["how", "many"],
    &["number", "of"],
    &["wie", "viele"],
    &["combien", "de"],
    &["cuantos"],
    &["cuantas"],
    &["hoeveel"],
];
/// Words that change nothing about what is to be added up.
const FILLERS: &[&str] = &[
    "money", "amount", "far", "overall", "vault", "stored", "get", "got", "receive", "received", "pay", "dated",
    "issued", "s", "ve", "number", "tenemos", "hemos", "avons", "year", "tell", "please", "cost",
];
/// Before the name of someone who was paid. After "for" or "on" comes a thing, which only the text can place.
const BEFORE_PARTY: &[&str] = &["with", "at", "from", "to", "by", "bei", "von", "chez", "avec", "con", "bij"];

pub struct Figures {
    pub answer: String,
    pub sources: Vec<Source>,
    pub citations: Vec<Citation>,
    /// The share of the matching documents that the figure could take into account.
    pub confidence: f32,
    pub filter: Filter,
}

#[derive(Debug, PartialEq)]
struct Wanted {
    is_count: bool,
    filter: Filter,
    name: Option<String>,
    /// The name is surely that of a party, so finding none of its documents is an answer.
    names_party: bool,
}

/// `None` if the question is not of this sort.
pub async fn answer(
    vault: &Vault,
    caller: &Caller,
    question: &str,
    given: &Filter,
    understanding: &Understanding,
    max_sources: usize,
) -> Result<Option<Figures>> {
    let Some(wanted) = parse(question, vault.clock.today()) else { return Ok(None) };
    let filter = given.clone().or(&wanted.filter);
    let mut request = TotalsRequest { filter, issuer: wanted.name.clone(), bills_only: !wanted.is_count };
    let mut totals = totals::compute(vault, caller, &request).await?;
    let is_empty = |totals: &Totals| totals.documents + totals.undated == 0;
    if is_empty(&totals) && wanted.name.is_some() {
        let client = Filter { client: wanted.name.clone(), ..Filter::default() };
        let client = Filter { kind: None, from: None, to: None, ..understanding.inferred.clone() }.or(&client);
        let by_client = TotalsRequest { filter: request.filter.clone().or(&client), issuer: None, ..request.clone() };
        let client_totals = totals::compute(vault, caller, &by_client).await?;
        if !is_empty(&client_totals) {
            (request, totals) = (by_client, client_totals);
        } else if !wanted.names_party || wanted.is_count {
            return Ok(None);
        }
    }

    let (mut sources, mut citations) = (Vec::new(), Vec::new());
    for document in totals.examples.iter().take(max_sources) {
        if let Some((version, page, quote)) = evidence(vault, document, wanted.is_count).await? {
            let source = Source::new(sources.len() + 1, document, version, page, &quote, 1.0);
            citations.push(source.cite(&quote));
            sources.push(source.with_link(vault, document).await?);
        }
    }
    let left_out = totals.undated + if wanted.is_count { 0 } else { totals.without_amount };
    let confidence = 1.0 - left_out as f32 / (totals.documents + totals.undated).max(1) as f32;
    let answer = describe(&wanted, &request, &totals, sources.len());
    Ok(Some(Figures { answer, sources, citations, confidence, filter: request.filter }))
}

fn parse(question: &str, today: Date) -> Option<Wanted> {
    let mut words = folded_words(question);
    let period = find_period(&words, today);
    let (from, to) = period.as_ref().map_or((None, None), |period| (period.from, period.to));
    words.drain(period.map_or(0..0, |period| period.words));

    let has = |list: &[&str]| words.iter().any(|word| list.contains(&word.as_str()));
    let kind = words.iter().find_map(|word| kind_named(word));
    let counts = |phrase: &&[&str]| {
        words
            .windows(phrase.len() + 1)
            .any(|run| run[..phrase.len()] == **phrase && kind_named(&run[phrase.len()]).is_some())
    };
    let is_count = COUNTING.iter().any(counts);
    let asks_amount = has(&["much", "what", "viel", "wieviel", "combien", "cuanto", "hoeveel"]) || has(SUMMING);
    let is_ours =
        has(&["we", "i", "our", "my", "us", "wir", "ich", "nous", "hemos", "gastamos", "wij", "ik"]) || has(SUMMING);
    let is_spending = is_ours && (has(SPENDING) || (has(&["pay"]) && has(&["did"])));
    // "The total of the invoice" is one document's; "of the invoices" is a sum.
    let is_plural = |word: &String| kind_named(word).is_some() && (word.ends_with('s') || word.ends_with("en"));
    let is_sum = asks_amount && (is_spending || (has(SUMMING) && words.iter().any(is_plural)));
    if !is_count && !is_sum {
        return None;
    }

    let language = Language::detect(question).unwrap_or(Language::ENGLISH);
    let is_name = |word: &&String| {
        let is_listed = [SPENDING, SUMMING, FILLERS].iter().any(|list| list.contains(&word.as_str()));
        let is_common = language.is_stop_word(word) || Language::ENGLISH.is_stop_word(word);
        !is_listed
            && !is_common
            && kind_named(word).is_none()
            && !COUNTING.iter().any(|p| p.contains(&word.as_str()))
            && !matches!(word.as_str(), "cuanto" | "wieviel")
    };
    let name: Vec<_> = words.iter().filter(is_name).cloned().collect();
    let names_party =
        words.windows(2).any(|pair| BEFORE_PARTY.contains(&pair[0].as_str()) && name.first() == Some(&pair[1]));
    let filter = Filter { kind: kind.flatten(), from, to, ..Filter::default() };
    Some(Wanted { is_count, filter, name: (!name.is_empty()).then(|| name.join(" ")), names_party })
}

/// The version, page and line that show a document's total, or else its first line.
async fn evidence(vault: &Vault, document: &Document, is_count: bool) -> Result<Option<(u32, u32, String)>> {
    let Some(edition) = document.current_reading() else { return Ok(None) };
    let pages = Reading::load(vault, document, edition).await?.extracted.pages;
    let mut lines = pages.iter().flat_map(|page| page.text.lines().map(|line| (page.number, line.trim())));
    let line = match document.classification.fields.total {
        _ if is_count => lines.find(|(_, line)| !line.is_empty()),
        Some(total) => lines.rfind(|(_, line)| amounts_in(line).iter().any(|amount| amount.abs() == total.abs())),
        None => None,
    };
    Ok(line.map(|(page, line)| (edition.version, page, first_chars(line, MAX_QUOTE_CHARS).into())))
}

fn describe(wanted: &Wanted, request: &TotalsRequest, totals: &Totals, cited: usize) -> String {
    let filter = &request.filter;
    let issuer = totals.examples.first().and_then(|document| document.classification.fields.issuer.as_ref());
    let scope = [
        request
            .issuer
            .as_ref()
            .map(|asked| format!(" from {}", issuer.filter(|_| one_issuer(totals)).unwrap_or(asked))),
        filter.client.as_ref().map(|client| format!(" for {client}")),
        filter.from.map(|from| format!(" dated from {from}")),
        filter.to.map(|to| format!("{} up to {to}", if filter.from.is_some() { "" } else { " dated" })),
    ];
    let documents = counted(totals.documents, filter.kind) + &scope.into_iter().flatten().collect::<String>();
    let sums = totals
        .totals
        .iter()
        .map(|sum| format!("{} {}", sum.total, sum.currency.as_deref().unwrap_or("in no stated currency")));
    let sums = sums.collect::<Vec<_>>().join(" and ");
    let markers: String =
        (1..=cited).map(|number| format!("{}[{number}]", if number == 1 { " " } else { "" })).collect();
    let mut answer = match () {
        () if wanted.is_count => format!("The vault holds {documents}{markers}."),
        () if sums.is_empty() => format!("There is nothing to add up: the vault holds {documents}."),
        () => format!("The total is {sums}, over {documents}{markers}."),
    };
    if !wanted.is_count && totals.documents > 0 {
        answer += &format!(" {} of them had no amount.", totals.without_amount);
    }
    if totals.undated > 0 {
        answer += &format!(" Left out for having no date: {}.", counted(totals.undated, None));
    }
    if totals.duplicates > 0 {
        answer += &format!(" Left out as duplicates: {}.", counted(totals.duplicates, None));
    }
    answer
}

fn one_issuer(totals: &Totals) -> bool {
    totals.examples.windows(2).all(|pair| pair[0].classification.fields.issuer == pair[1].classification.fields.issuer)
}

fn counted(count: usize, kind: Option<Kind>) -> String {
    let noun = kind.map_or("document".into(), |kind| kind.as_str().replace('_', " "));
    match noun.strip_suffix('y') {
        _ if count == 1 || noun.ends_with('s') => format!("{count} {noun}"),
        Some(stem) => format!("{count} {stem}ies"),
        None => format!("{count} {noun}s"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parsed(question: &str) -> Option<Wanted> {
        parse(question, jiff::civil::date(2026, 2, 10))
    }

    #[test]
    fn a_sum_has_its_party_and_its_period() {
        for question in
            ["How much did we spend with Hale Timber in 2025?", "Wie viel haben wir 2025 bei Hale Timber ausgegeben?"]
        {
            let wanted = parsed(question).unwrap();
            assert_eq!(
                (wanted.is_count, wanted.name.as_deref(), wanted.names_party),
                (false, Some("hale timber"), true)
            );
            assert_eq!(wanted.filter.days(), Some((20250101, 20251231)));
        }
    }

    #[test]
    fn a_count_has_its_kind() {
        let wanted = parsed("How many contracts do we have?").unwrap();
        assert_eq!((wanted.is_count, wanted.filter.kind, wanted.name), (true, Some(Kind::Contract), None));
    }

    #[test]
    fn questions_about_one_text_are_left_to_search() {
        for question in
            ["How much do we pay for rent?", "How many days of notice?", "What is the total of the invoice?"]
        {
            assert_eq!(parsed(question), None, "{question}");
        }
    }
}
