//! Counts and sums over the extracted fields of every matching document.

use std::collections::{BTreeMap, HashSet};

use futures::TryStreamExt;
use rust_decimal::Decimal;
use schemars::JsonSchema;
use serde::Serialize;

use super::{Document, Filter, repository};
use crate::auth::Caller;
use crate::classify::Kind;
use crate::error::{Error, Result};
use crate::text::folded_words;
use crate::vault::Vault;

/// The kinds that record money spent or given back. A quote or an order would count the same money twice.
pub const BILLS: [Kind; 3] = [Kind::Invoice, Kind::Receipt, Kind::CreditNote];
/// As many as an answer can have sources.
const MAX_EXAMPLES: usize = 20;

#[derive(Clone, Debug, Default)]
pub struct TotalsRequest {
    pub filter: Filter,
    /// Words that all have to be in the issuer's name.
    pub issuer: Option<String>,
    /// Unless the filter names a kind, covers only invoices, receipts and credit notes.
    pub bills_only: bool,
}

#[derive(Debug, Default, Serialize, JsonSchema)]
pub struct Totals {
    /// Files with the same bytes count once.
    pub documents: usize,
    pub without_amount: usize,
    pub duplicates: usize,
    /// Documents that would match, but that have no date to place them in the period.
    pub undated: usize,
    /// Amounts in different currencies are never added up.
    pub totals: Vec<Sum>,
    /// How many would match if there were no period.
    #[serde(skip)]
    pub in_any_period: usize,
    /// The newest of the documents.
    #[serde(skip)]
    pub examples: Vec<Document>,
}

#[derive(Debug, Serialize, JsonSchema)]
pub struct Sum {
    /// `None` for amounts whose documents name no currency.
    pub currency: Option<String>,
    pub total: Decimal,
    pub documents: usize,
}

pub async fn compute(vault: &Vault, caller: &Caller, request: &TotalsRequest) -> Result<Totals> {
    let in_period = request.filter.matcher();
    let in_any_period = Filter { from: None, to: None, ..request.filter.clone() }.matcher();
    let wanted_issuer = name_words(request.issuer.as_deref());
    let needs_bill = request.bills_only && request.filter.kind.is_none();
    let is_candidate = |document: &Document| {
        let filed = &document.classification;
        document.is_visible_to(caller)
            && (!needs_bill || filed.kind.is_some_and(|kind| BILLS.contains(&kind)))
            && in_any_period(document)
            && wanted_issuer.is_subset(&name_words(filed.fields.issuer.as_deref()))
    };

    let (mut totals, mut seen) = (Totals::default(), HashSet::new());
    let mut sums: BTreeMap<Option<String>, (Decimal, usize)> = BTreeMap::new();
    let mut documents = repository::walk(vault, &caller.team, None);
    while let Some(document) = documents.try_next().await? {
        if !is_candidate(&document) {
            continue;
        }
        totals.in_any_period += 1;
        if document.classification.date.is_some() && !in_period(&document) {
            continue;
        }
        if !seen.insert(document.file.sha256.clone()) {
            totals.duplicates += 1;
            continue;
        }
        if !in_period(&document) {
            totals.undated += 1;
            continue;
        }
        totals.documents += 1;
        let fields = &document.classification.fields;
        match fields.total {
            Some(amount) => {
                let (sum, count) = sums.entry(fields.currency.clone()).or_default();
                *sum =
                    sum.checked_add(amount).ok_or_else(|| Error::bad_request("the amounts are too large to add up"))?;
                *count += 1;
            }
            None => totals.without_amount += 1,
        }
        if totals.examples.len() < MAX_EXAMPLES {
            totals.examples.push(document);
        }
    }
    totals.totals = sums.into_iter().map(|(currency, (total, documents))| Sum { currency, total, documents }).collect();
    Ok(totals)
}

fn name_words(name: Option<&str>) -> HashSet<String> {
    folded_words(name.unwrap_or_default()).into_iter().collect()
}
