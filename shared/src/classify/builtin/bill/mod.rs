//! Reads who charges how much from an invoice, a receipt or a credit note.

mod amounts;
mod company;
mod currency;
mod entries;
mod issuer;
mod parties;
mod total;

use jiff::civil::Date;

pub use self::amounts::amounts_in;
pub use self::company::without_legal_form;
use self::entries::{Entry, Role};
use super::pattern::{Pattern, fold};
use super::sample::Sample;
use crate::classify::classification::{Fields, Kind};
use crate::extract::Extracted;

static NUMBER: Pattern = Pattern::new(
    r"(?:\b(?:invoice|inv|receipt|bill|credit note|credit memo|gutschrifts?|beleg|quittung|facture|avoir|fa[ct]+ura|
    factuur|creditnota|recibo|ricevuta|nota d[ei] credito)|rechnungs?)[-. ]?(?:number|nummer|numero|num|nr|no|n|id)?
    (?:[\s.:#]|\bo\b)*((?:[a-z]{2} )?[a-z_/-]*\d[a-z\d_/.-]*[a-z\d])(?:[\s,;)]|\.\s|\.?$)",
);

/// The amounts on a document that may be a bill.
pub struct Amounts(Vec<Entry>);

impl Amounts {
    pub fn read(labelled: &[String]) -> Self {
        Self(entries::entries(labelled))
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// Whether a line prices something that was bought, as opposed to adding prices up.
    pub fn is_an_item(&self, line: usize) -> bool {
        let end = self.0.partition_point(|entry| entry.line <= line);
        self.0[..end].last().is_some_and(|entry| entry.line == line && entry.role == Role::Unlabelled)
    }

    pub fn has_total(&self) -> bool {
        self.0.iter().any(|entry| entry.role.is_total())
    }

    pub fn has_negative_total(&self) -> bool {
        let mut totals =
            self.0.iter().filter(|entry| matches!(entry.role, Role::Gross | Role::Total) && !entry.value.is_zero());
        totals.next_back().is_some_and(|last| last.has_minus) && totals.all(|entry| entry.has_minus)
    }

    pub fn shows_payment_at_a_till(&self) -> bool {
        [Role::Tendered, Role::Change].iter().all(|role| self.0.iter().any(|entry| entry.role == *role))
    }
}

/// What the bill declares, with the gaps filled from its text.
pub fn fields(sample: &Sample, amounts: &Amounts, kind: Kind, due_date: Option<Date>, extracted: &Extracted) -> Fields {
    let declared = &extracted.declared;
    let is_scan = extracted.mime_type.starts_with("image/");
    let total = declared
        .total
        .or_else(|| total::total(&amounts.0, &amounts::find_rates(&sample.folded), is_scan || kind == Kind::Receipt));
    let vote = |entry: &Entry| {
        Some((entry.currency?, if Some(entry.value) == total.map(|total| total.abs()) { 20 } else { 1 }))
    };
    let votes: Vec<_> = amounts.0.iter().filter_map(vote).collect();
    let fields = Fields {
        issuer: declared.issuer.clone().or_else(|| issuer::issuer(sample)),
        total: total.map(|total| if kind == Kind::CreditNote && !total.is_zero() { -total.abs() } else { total }),
        currency: declared.currency.clone().or_else(|| currency::decide(&votes, &sample.folded).map(str::to_owned)),
        due_date: declared.due_date.or(due_date),
    };
    fields.with_usual_decimals()
}

/// The bill's own number, as it is printed.
pub fn number(sample: &Sample, labelled: &[String]) -> Option<String> {
    labelled.iter().zip(&sample.lines).take(60).find_map(|(labelled, line)| {
        let number = NUMBER.captures(labelled)?.get(1)?.as_str();
        let number = number.strip_prefix("du ").or_else(|| number.strip_prefix("of ")).unwrap_or(number);
        let is_date = super::calendar::dates_in(number).first().is_some_and(|date| date.range.len() == number.len());
        let is_amount =
            amounts::find_amounts(number).iter().any(|amount| amount.is_money && amount.range.len() == number.len());
        let start = line.text.to_ascii_lowercase().find(number)?;
        let printed = &line.text[start..start + number.len()];
        let has_a_stray_word = printed.contains(' ') && fold(printed) == printed;
        (!is_date && !is_amount && !has_a_stray_word).then(|| printed.to_owned())
    })
}
