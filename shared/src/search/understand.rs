//! Reads a filter out of a query: a kind of document, its period, and a client.

use jiff::civil::Date;

use super::{Found, Query, find, find_period};
use crate::auth::Caller;
use crate::classify::Kind;
use crate::clients::{self, Client, Mention};
use crate::documents::Filter;
use crate::error::Result;
use crate::text::folded_words;
use crate::vault::Vault;

/// What people call each kind, folded. `None` is any document.
const KIND_NAMES: &[(Option<Kind>, &str)] = &[
    (None, "document documents file files dokumente dateien unterlagen documentos documenten"),
    (
        Some(Kind::Invoice),
        "invoice invoices bill bills rechnung rechnungen facture factures factura facturas factuur facturen",
    ),
    (
        Some(Kind::Receipt),
        "receipt receipts quittung quittungen beleg belege recu recus recibo recibos bonnen kassabon",
    ),
    (
        Some(Kind::Contract),
        "contract contracts agreement agreements vertrag vertrage contrat contrats contrato contratos contracten",
    ),
    (
        Some(Kind::Quote),
        "quote quotes quotation quotations angebot angebote devis presupuesto presupuestos offerte offertes",
    ),
    (Some(Kind::Order), "orders bestellung bestellungen commande commandes pedido pedidos"),
    (Some(Kind::Statement), "statement statements kontoauszug kontoauszuge releves extractos afschriften"),
    (
        Some(Kind::Payslip),
        "payslip payslips gehaltsabrechnung gehaltsabrechnungen nomina nominas loonstrook loonstroken",
    ),
    (Some(Kind::Letter), "letter letters briefe lettre lettres carta cartas brieven"),
    (Some(Kind::Email), "email emails mail mails courriel courriels correo correos"),
    (Some(Kind::Report), "report reports bericht berichte rapport rapports informe informes rapporten"),
    (Some(Kind::Minutes), "minutes protokoll protokolle notulen actas"),
    (Some(Kind::Transcript), "transcript transcripts"),
    (Some(Kind::Policy), "policy policies"),
    (Some(Kind::Manual), "manual manuals"),
    (Some(Kind::Certificate), "certificate certificates"),
    (Some(Kind::Presentation), "presentation presentations"),
    (Some(Kind::Spreadsheet), "spreadsheet spreadsheets"),
    (Some(Kind::Photo), "photo photos"),
];

/// What may stand first between a kind and its period. "Contracts that expire in 2026" are not contracts from 2026.
const DATING_WORDS: &str = "from of in for by with between dated issued received sent signed did \
    von vom aus im de du del en van uit";
const OTHER_DATES: &str = "due payable expire expires expiring end ends ending renew renews valid fallig";
const MAX_WORDS_TO_PERIOD: usize = 6;

#[derive(Default)]
pub struct Understanding {
    pub inferred: Filter,
    /// A name in the query that fits several clients, and those clients.
    pub ambiguous: Option<(String, Vec<Client>)>,
}

/// The kind that a folded word names. `Some(None)` is a word for documents of any kind.
pub fn kind_named(word: &str) -> Option<Option<Kind>> {
    KIND_NAMES.iter().find(|(_, names)| is_in(names, word)).map(|(kind, _)| *kind)
}

pub async fn understand(vault: &Vault, caller: &Caller, text: &str, given: &Filter) -> Result<Understanding> {
    let inferred = kind_and_period(&folded_words(text), vault.clock.today());
    let mut understanding = Understanding { inferred, ambiguous: None };
    if given.client.is_none() {
        match clients::find_mention(clients::list(vault, &caller.team).await?, text) {
            Mention::None => {}
            Mention::Ambiguous { name, candidates } => understanding.ambiguous = Some((name, candidates)),
            Mention::One(client) => {
                understanding.inferred.client_aliases = client.names();
                understanding.inferred.client = Some(client.name.to_string());
            }
        }
    }
    Ok(understanding)
}

/// Searches within the inferred filter, and without it if that finds nothing. Returns the filter that was used.
pub async fn find_with_inference(
    vault: &Vault,
    caller: &Caller,
    query: &Query,
    understanding: &Understanding,
) -> Result<(Found, Filter)> {
    let filter = query.filter.clone().or(&understanding.inferred);
    if filter != query.filter {
        // "Invoices from March" is a request for them all, in whichever language they are.
        let browse = understanding.inferred.days().is_some();
        let found = find(vault, caller, &Query { filter: filter.clone(), browse, ..query.clone() }).await?;
        if !found.hits.is_empty() {
            return Ok((found, filter));
        }
    }
    Ok((find(vault, caller, query).await?, query.filter.clone()))
}

/// A date in a query is most often one that a text mentions. It is the document's own only when it follows a kind.
fn kind_and_period(words: &[String], today: Date) -> Filter {
    let inferred = find_period(words, today).and_then(|period| {
        let before = &words[..period.words.start];
        let (at, kind) = before.iter().enumerate().rev().find_map(|(at, word)| Some((at, kind_named(word)?)))?;
        let between = &before[at + 1..];
        let is_own_date = between.len() <= MAX_WORDS_TO_PERIOD
            && between.first().is_none_or(|word| is_in(DATING_WORDS, word))
            && !words[at..].iter().any(|word| is_in(OTHER_DATES, word));
        is_own_date.then(|| Filter { kind, from: period.from, to: period.to, ..Filter::default() })
    });
    inferred.unwrap_or_default()
}

fn is_in(list: &str, word: &str) -> bool {
    list.split_whitespace().any(|listed| listed == word)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn inferred(text: &str) -> serde_json::Value {
        json!(kind_and_period(&folded_words(text), jiff::civil::date(2026, 2, 10)))
    }

    #[test]
    fn a_kind_with_its_period_is_a_filter() {
        let march = json!({ "kind": "invoice", "from": "2025-03-01", "to": "2025-03-31" });
        for text in ["invoices from March 2025", "Rechnungen vom März 2025", "the bill from Hale Timber in March 2025"]
        {
            assert_eq!(inferred(text), march, "{text}");
        }
    }

    #[test]
    fn other_dates_are_left_to_the_text() {
        for text in
            ["Who won in 1998?", "contracts that expire in 2026", "invoices due in March 2025", "invoice 2025-0147"]
        {
            assert_eq!(inferred(text), json!({}), "{text}");
        }
    }
}
