//! Reads a filter out of a query: a kind of document, its period, and a client.

use jiff::civil::Date;

use super::{Found, Query, find, find_period};
use crate::auth::Caller;
use crate::classify::Kind;
use crate::clients::{self, Client, Mention};
use crate::documents::Filter;
use crate::error::Result;
use crate::text::{Language, codes, folded_words, is_listed};
use crate::vault::Vault;

/// What people call each kind, folded: one of them, and several. `None` is any document.
const KIND_NAMES: &[(Option<Kind>, &str, &str)] = &[
    (None, "document file", "documents files dokumente dateien unterlagen documentos documenten"),
    (
        Some(Kind::Invoice),
        "invoice bill rechnung facture factura factuur",
        "invoices bills rechnungen factures facturas facturen",
    ),
    (
        Some(Kind::Receipt),
        "receipt quittung beleg recu recibo kassabon",
        "receipts quittungen belege recus recibos bonnen",
    ),
    (
        Some(Kind::Contract),
        "contract agreement vertrag contrat contrato",
        "contracts agreements vertrage contrats contratos contracten",
    ),
    (
        Some(Kind::Quote),
        "quote quotation angebot presupuesto offerte",
        "quotes quotations angebote devis presupuestos offertes",
    ),
    (Some(Kind::Order), "bestellung commande pedido", "orders bestellungen commandes pedidos"),
    (Some(Kind::Statement), "statement kontoauszug", "statements kontoauszuge releves extractos afschriften"),
    (
        Some(Kind::Payslip),
        "payslip gehaltsabrechnung nomina loonstrook",
        "payslips gehaltsabrechnungen nominas loonstroken",
    ),
    (Some(Kind::Letter), "letter lettre carta", "letters briefe lettres cartas brieven"),
    (Some(Kind::Email), "email mail courriel correo", "emails mails courriels correos"),
    (Some(Kind::Report), "report bericht rapport informe", "reports berichte rapports informes rapporten"),
    (Some(Kind::Minutes), "minutes protokoll notulen", "protokolle actas"),
    (Some(Kind::Transcript), "transcript", "transcripts"),
    (Some(Kind::Policy), "policy", "policies"),
    (Some(Kind::Manual), "manual", "manuals"),
    (Some(Kind::Certificate), "certificate", "certificates"),
    (Some(Kind::Presentation), "presentation", "presentations"),
    (Some(Kind::Spreadsheet), "spreadsheet", "spreadsheets"),
    (Some(Kind::Photo), "photo", "photos"),
];

/// What may stand first between a kind and its period. "Contracts that expire in 2026" are not contracts from 2026.
const DATING_WORDS: &str = "from of in for by with between dated issued received sent signed did \
    von vom aus im de du del en van uit";
const ISSUED: &str = "from in dated issued vom im du van";
const OTHER_DATES: &str = "about due payable expire expires expiring end ends ending renew renews valid fallig";
const MAX_WORDS_TO_PERIOD: usize = 6;

#[derive(Clone, Default)]
pub struct Understanding {
    pub inferred: Filter,
    /// How the query spells the client that it is filtered by.
    pub client_name: Option<String>,
    /// A name in the query that fits several clients, and those clients.
    pub ambiguous: Option<(String, Vec<Client>)>,
}

/// The kind that a folded word names. `Some(None)` is a word for documents of any kind.
pub fn kind_named(word: &str) -> Option<Option<Kind>> {
    KIND_NAMES.iter().find(|(_, one, several)| is_listed(one, word) || is_listed(several, word)).map(|names| names.0)
}

pub fn is_plural_kind(word: &str) -> bool {
    KIND_NAMES.iter().any(|(_, _, several)| is_listed(several, word))
}

pub async fn understand(vault: &Vault, caller: &Caller, text: &str, given: &Filter) -> Result<Understanding> {
    let mut understanding =
        Understanding { inferred: kind_and_period(text, vault.clock.today()), ..Understanding::default() };
    let mut registry = clients::list(vault, &caller.team).await?;
    registry.retain(|client| given.client.is_none() || given.client_aliases.contains(&client.id));
    let Some(Mention { name, mut candidates }) = clients::find_mention(registry, text) else {
        return Ok(understanding);
    };
    if candidates.len() > 1 && given.client.is_none() {
        understanding.ambiguous = Some((name, candidates));
        return Ok(understanding);
    }
    understanding.client_name = Some(name);
    if let Some(client) = candidates.pop().filter(|_| given.client.is_none()) {
        understanding.inferred.client_aliases = client.names();
        understanding.inferred.client = Some(client.name.to_string());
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
    // "Invoices from March" is a request for them all, in whichever language they are.
    let mut narrowed =
        Query { filter, browse: query.browse || understanding.inferred.days().is_some(), ..query.clone() };
    // A client's own documents need not say its name.
    if let Some(name) = understanding.client_name.as_ref().filter(|_| narrowed.filter.client.is_some()) {
        let rest = query.text.replacen(name, "", 1);
        let is_only_the_name = folded_words(&rest).iter().all(|word| Language::ENGLISH.is_stop_word(word));
        (narrowed.text, narrowed.browse) =
            if is_only_the_name { (narrowed.text, true) } else { (rest, narrowed.browse) };
    }
    let found = find(vault, caller, &narrowed).await?;
    if !found.hits.is_empty() || narrowed.filter == query.filter {
        return Ok((found, narrowed.filter));
    }
    Ok((find(vault, caller, query).await?, query.filter.clone()))
}

/// A date in a query is most often one that a text mentions, or part of a title: the "annual report 2023" is dated 2024.
/// It is the documents' own only after their kind, and for one document only after a word such as "from".
fn kind_and_period(text: &str, today: Date) -> Filter {
    let words = folded_words(text);
    let is_literal =
        text.contains(['"', '“', '„']) || codes(text).iter().any(|(_, code)| code.contains(char::is_alphabetic));
    let inferred = find_period(&words, today).filter(|_| !is_literal).and_then(|period| {
        let before = &words[..period.words.start];
        let (at, kind) = before.iter().enumerate().rev().find_map(|(at, word)| Some((at, kind_named(word)?)))?;
        let between = &before[at + 1..];
        let is_own_date = between.len() <= MAX_WORDS_TO_PERIOD
            && between.first().is_none_or(|word| is_listed(DATING_WORDS, word))
            && (is_plural_kind(&words[at]) || between.last().is_some_and(|word| is_listed(ISSUED, word)))
            && !words[at..].iter().any(|word| is_listed(OTHER_DATES, word));
        is_own_date.then(|| Filter { kind, from: period.from, to: period.to, ..Filter::default() })
    });
    inferred.unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn inferred(text: &str) -> serde_json::Value {
        json!(kind_and_period(text, jiff::civil::date(2026, 2, 10)))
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
        for text in [
            "Who won in 1998?",
            "contracts that expire in 2026",
            "invoices due in March 2025",
            "invoice 2025-0147",
            "annual report 2023",
            "reports_2023.pdf",
            "emails from Jo about 2025",
        ] {
            assert_eq!(inferred(text), json!({}), "{text}");
        }
    }
}
