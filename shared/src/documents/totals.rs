//! Counts and sums over the extracted fields of every matching document.

use std::collections::{BTreeMap, HashSet};

use futures::TryStreamExt;
use rust_decimal::Decimal;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Document, Filter, repository};
use crate::auth::Caller;
use crate::classify::{Classification, Kind};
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
    /// Only when they are asked for: in the order of their keys, with null last.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub groups: Option<Vec<TotalsGroup>>,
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

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Grouping {
    Month,
    Issuer,
}

#[derive(Debug, Default, Serialize, JsonSchema)]
pub struct TotalsGroup {
    /// A month as `YYYY-MM`, or an issuer as its newest document spells it. Null for documents that have none.
    pub key: Option<String>,
    pub documents: usize,
    pub totals: Vec<Sum>,
}

pub async fn compute(vault: &Vault, caller: &Caller, request: &TotalsRequest) -> Result<Totals> {
    compute_by(vault, caller, request, None).await
}

pub async fn compute_by(
    vault: &Vault,
    caller: &Caller,
    request: &TotalsRequest,
    by: Option<Grouping>,
) -> Result<Totals> {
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
    let mut groups = BTreeMap::new();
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
        let filed = &document.classification;
        totals.without_amount += usize::from(filed.fields.total.is_none());
        add_amount(&mut totals.totals, filed)?;
        if let Some(key) = by.map(|by| by.key(filed)) {
            let order = (key.is_none(), key.as_deref().map(folded_words));
            let group = groups.entry(order).or_insert(TotalsGroup { key, ..TotalsGroup::default() });
            group.documents += 1;
            add_amount(&mut group.totals, filed)?;
        }
        if totals.examples.len() < MAX_EXAMPLES {
            totals.examples.push(document);
        }
    }
    totals.groups = by.map(|_| groups.into_values().collect());
    Ok(totals)
}

impl Grouping {
    fn key(self, filed: &Classification) -> Option<String> {
        match self {
            Self::Month => filed.date.map(|date| date.strftime("%Y-%m").to_string()),
            Self::Issuer => filed.fields.issuer.clone(),
        }
    }
}

/// `sums` stay in the order of their currencies.
fn add_amount(sums: &mut Vec<Sum>, filed: &Classification) -> Result<()> {
    let (Some(amount), currency) = (filed.fields.total, &filed.fields.currency) else { return Ok(()) };
    match sums.binary_search_by(|sum| sum.currency.cmp(currency)) {
        Ok(found) => {
            let sum = &mut sums[found];
            let total = sum.total.checked_add(amount);
            sum.total = total.ok_or_else(|| Error::bad_request("the amounts are too large to add up"))?;
            sum.documents += 1;
        }
        Err(place) => sums.insert(place, Sum { currency: currency.clone(), total: amount, documents: 1 }),
    }
    Ok(())
}

fn name_words(name: Option<&str>) -> HashSet<String> {
    folded_words(name.unwrap_or_default()).into_iter().collect()
}
