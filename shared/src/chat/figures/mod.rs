//! "How much did we spend…?" and "how many…?": answered from the fields of all matching documents, with no model.

mod request;

use self::request::Request;
use super::asked::Asked;
use super::grounds::Grounds;
use super::plan::{Plan, Written};
use crate::classify::Kind;
use crate::classify::builtin::amounts_in;
use crate::clients;
use crate::documents::totals::{self, Totals, TotalsRequest};
use crate::documents::{Document, Filter, Reading};
use crate::error::Result;
use crate::search::Query;
use crate::text::first_chars;
use crate::vault::Vault;

const MAX_QUOTE_CHARS: usize = 300;

/// `None` if the question is not of this sort.
pub async fn answer(asked: &Asked) -> Result<Option<Plan>> {
    let Asked { vault, query, memory, .. } = asked;
    let questions = memory.turns.iter().map(|turn| &turn.question).chain([&query.text]);
    let wanted = questions.fold(None, |previous, question| Request::parse(question, previous, vault.clock.today()));
    let Some(wanted) = wanted else { return Ok(None) };
    let Some((request, totals)) = compute(asked, &wanted).await? else {
        return Ok(None);
    };

    let mut grounds = Grounds::default();
    add_examples(vault, &totals.examples[..totals.examples.len().min(query.limit)], wanted.is_count, &mut grounds)
        .await?;
    let citations = grounds.iter().map(|ground| ground.source.cite(&ground.text)).collect();
    // The confidence is the share of the matching documents that the figure could take into account.
    let left_out = totals.undated + if wanted.is_count { 0 } else { totals.without_amount };
    let confidence = 1.0 - left_out as f32 / (totals.documents + totals.undated).max(1) as f32;
    let written = Written { text: describe(&wanted, &request, &totals, grounds.len()), citations, confidence };
    Ok(Some(Plan { grounds, filter: request.filter, written: Some(written), ..Plan::default() }))
}

/// Makes a source of the line that shows each document's part in a figure, and returns their numbers.
pub async fn add_examples(
    vault: &Vault,
    documents: &[Document],
    is_count: bool,
    grounds: &mut Grounds,
) -> Result<Vec<usize>> {
    let mut numbers = Vec::new();
    for document in documents {
        if let Some((version, page, quote)) = evidence(vault, document, is_count).await? {
            numbers.extend(grounds.add_text(vault, document, version, page, &quote).await?);
        }
    }
    Ok(numbers)
}

/// A name is tried as an issuer's and then as a client's. If it is neither, it was probably no name.
async fn compute(asked: &Asked, wanted: &Request) -> Result<Option<(TotalsRequest, Totals)>> {
    let Asked { vault, caller, query: Query { filter: given, .. }, understanding, .. } = asked;
    let filter = given.clone().or(&wanted.filter);
    let by_issuer = TotalsRequest { filter: filter.clone(), issuer: wanted.name.clone(), bills_only: !wanted.is_count };
    let totals = totals::compute(vault, caller, &by_issuer).await?;
    let Some(name) = wanted.name.as_ref().filter(|_| totals.in_any_period == 0) else {
        return Ok(Some((by_issuer, totals)));
    };
    let registered = understanding.inferred.client.as_ref().or(given.client.as_ref());
    let client = registered.filter(|_| understanding.client_name.as_ref() == Some(name)).unwrap_or(name);
    let client = Filter { client: Some(client.clone()), ..Filter::default() };
    let client = clients::prepare_filter(vault, &caller.team, client).await?;
    if given.client.is_none() || given.client == client.client {
        let by_client = TotalsRequest { filter: filter.or(&client), issuer: None, ..by_issuer.clone() };
        let client_totals = totals::compute(vault, caller, &by_client).await?;
        if client_totals.in_any_period > 0 {
            return Ok(Some((by_client, client_totals)));
        }
    }
    Ok((wanted.names_party && !wanted.is_count).then_some((by_issuer, totals)))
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

fn describe(wanted: &Request, request: &TotalsRequest, totals: &Totals, cited: usize) -> String {
    let documents = counted(totals.documents, request.filter.kind) + &scope(request, totals);
    let sums = totals
        .totals
        .iter()
        .map(|sum| format!("{} {}", sum.total, sum.currency.as_deref().unwrap_or("in no stated currency")));
    let sums = sums.collect::<Vec<_>>().join(" and ");
    let markers: String =
        (1..=cited).map(|number| format!("{}[{number}]", if number == 1 { " " } else { "" })).collect();
    let mut answer = if wanted.is_count {
        format!("The vault holds {documents}{markers}.")
    } else if sums.is_empty() {
        format!("There is nothing to add up: the vault holds {documents}.")
    } else {
        format!("The total is {sums}, over {documents}{markers}.")
    };
    if !wanted.is_count && totals.without_amount > 0 {
        answer += &format!(" Without an amount: {}.", totals.without_amount);
    }
    if totals.undated > 0 {
        answer += &format!(" Left out for having no date: {}.", totals.undated);
    }
    if totals.duplicates > 0 {
        answer += &format!(" Left out as duplicates: {}.", totals.duplicates);
    }
    answer
}

fn scope(TotalsRequest { filter, issuer: asked, .. }: &TotalsRequest, totals: &Totals) -> String {
    let full_name = totals.examples.first().and_then(|document| document.classification.fields.issuer.as_ref());
    let issuer =
        asked.as_ref().map(|asked| format!(" from {}", full_name.filter(|_| one_issuer(totals)).unwrap_or(asked)));
    let period = match (filter.from, filter.to) {
        (Some(from), Some(to)) => format!(" dated {from} to {to}"),
        (Some(from), None) => format!(" dated {from} or later"),
        (None, Some(to)) => format!(" dated {to} or earlier"),
        (None, None) => String::new(),
    };
    issuer.into_iter().chain(filter.client.as_ref().map(|client| format!(" for {client}"))).chain([period]).collect()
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
