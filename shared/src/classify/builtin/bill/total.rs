//! Chooses a bill's total. Labels nominate amounts, and the bill's own arithmetic confirms or corrects them.

use std::collections::BTreeMap;

use rust_decimal::Decimal;

use super::entries::{Entry, Role};

/// Less evidence than this, and the bill is taken to state no total.
const ENOUGH: i32 = 20;
/// Only the last few amounts of each role are combined, which bounds the work on a long bill.
const MOST_TERMS: usize = 6;

/// The total, without its sign. `may_be_misread` lets arithmetic overrule a printed digit, as it must after OCR.
pub fn total(entries: &[Entry], may_be_misread: bool) -> Option<Decimal> {
    let mut scores = label_scores(entries);
    let labelled = scores.clone();
    let rounding = values(entries, &[Role::Rounding]).into_iter().find(|value| *value < Decimal::ONE);

    for (result, weight) in worked_out(entries, rounding) {
        if let Some(score) = scores.get_mut(&result) {
            *score += weight;
        } else if may_be_misread {
            scores.insert(result, weight - 10);
        }
        if may_be_misread && !is_explained(entries, &labelled, result) {
            let misread = labelled.iter().filter(|(printed, _)| is_one_digit_off(**printed, result));
            let inherited = misread.map(|(_, score)| score * 3 / 4).max().unwrap_or(0);
            scores.entry(result).and_modify(|score| *score += inherited);
        }
    }

    // A total that another total is built on was only a step on the way there.
    let totals = values(entries, &[Role::Gross, Role::Due, Role::Total, Role::Tendered]);
    let taxes = tax_sums(entries);
    for step in values(entries, &[Role::Gross, Role::Total, Role::Due]) {
        let position =
            |value: Decimal| entries.iter().rposition(|entry| entry.value == value && entry.role != Role::Unlabelled);
        let is_built_on = |&&total: &&Decimal| {
            let is_rounded = (total - step).abs() <= Decimal::new(5, 2) && (total * Decimal::from(20)).is_integer();
            total != step
                && ((taxes.contains(&(total - step)) && total - step < step)
                    || ((is_rounded || rounding == Some((total - step).abs()))
                        && position(total) > position(step)
                        && !(step * Decimal::from(20)).is_integer()))
        };
        if let Some(total) = totals.iter().find(is_built_on) {
            let earned = scores.get(&step).copied().unwrap_or(0);
            scores.entry(*total).and_modify(|score| *score = (*score).max(earned) + 10);
        }
    }

    let best = scores
        .into_iter()
        .filter(|&(value, score)| score >= ENOUGH && !value.is_zero())
        .max_by_key(|&(value, score)| (score, value));
    best.map(|(value, _)| value).or_else(|| without_a_label(entries))
}

/// Each amount's evidence from labels: its best label in full, and a little for every other appearance.
fn label_scores(entries: &[Entry]) -> BTreeMap<Decimal, i32> {
    let got_change = !values(entries, &[Role::Change]).is_empty();
    let mut weights: BTreeMap<Decimal, Vec<i32>> = BTreeMap::new();
    for entry in entries {
        weights.entry(entry.value).or_default().push(match entry.role {
            Role::Gross => 55,
            Role::Total => 42,
            Role::Due => 40,
            Role::Tendered if !got_change => 22,
            Role::Net => 12,
            Role::Unlabelled | Role::Tendered => 4,
            Role::Tax | Role::Rounding | Role::Change | Role::Aside => 0,
        });
    }
    let score = |weights: Vec<i32>| {
        let best = weights.iter().copied().max().unwrap_or(0);
        best + ((weights.iter().sum::<i32>() - best) / 2).min(25)
    };
    weights.into_iter().map(|(value, weights)| (value, score(weights))).collect()
}

/// The totals that follow from other amounts, each with how far it can be trusted.
fn worked_out(entries: &[Entry], rounding: Option<Decimal>) -> Vec<(Decimal, i32)> {
    let mut paid = Vec::new();
    for change in values(entries, &[Role::Change]) {
        paid.extend(values(entries, &[Role::Tendered]).into_iter().map(|tendered| tendered - change));
    }
    let is_rounded_down = entries.iter().any(|entry| entry.role == Role::Rounding && entry.has_minus);
    let adjustment = rounding.map_or(Decimal::ZERO, |rounding| if is_rounded_down { -rounding } else { rounding });
    let mut taxed = Vec::new();
    for net in values(entries, &[Role::Net]) {
        taxed.extend(tax_sums(entries).into_iter().filter(|tax| *tax < net).map(|tax| net + tax + adjustment));
    }
    let mut results: Vec<_> =
        paid.into_iter().map(|value| (value, 35)).chain(taxed.into_iter().map(|value| (value, 28))).collect();
    results.retain(|(value, _)| *value > Decimal::ZERO);
    results.sort_unstable();
    results.dedup();
    results
}

/// Whether the best-labelled amount is `result` plus or minus something else on the bill, such as postage.
fn is_explained(entries: &[Entry], labelled: &BTreeMap<Decimal, i32>, result: Decimal) -> bool {
    let Some((&printed, _)) = labelled.iter().max_by_key(|(_, score)| **score) else { return false };
    printed == result || entries.iter().any(|entry| entry.value == (printed - result).abs())
}

/// Whether OCR could have made `printed` out of `actual` by changing or dropping one digit.
fn is_one_digit_off(printed: Decimal, actual: Decimal) -> bool {
    let (printed, actual) = (format!("{printed:.2}"), format!("{actual:.2}"));
    if printed.len() + 1 == actual.len() {
        return actual.ends_with(&printed);
    }
    printed.len() == actual.len() && printed.bytes().zip(actual.bytes()).filter(|(a, b)| a != b).count() == 1
}

/// Each tax, and all of them together.
fn tax_sums(entries: &[Entry]) -> Vec<Decimal> {
    let mut taxes = values(entries, &[Role::Tax]);
    if taxes.len() > 1 {
        taxes.push(taxes.iter().sum());
    }
    taxes
}

/// The distinct amounts above zero that have one of `roles`, last first.
fn values(entries: &[Entry], roles: &[Role]) -> Vec<Decimal> {
    let mut values = Vec::new();
    for entry in entries.iter().rev().filter(|entry| roles.contains(&entry.role) && !entry.value.is_zero()) {
        if values.len() < MOST_TERMS && !values.contains(&entry.value) {
            values.push(entry.value);
        }
    }
    values
}

/// With no label to go by: a stated zero, or the largest amount if it is the only one or the sum of those before it.
fn without_a_label(entries: &[Entry]) -> Option<Decimal> {
    if entries.iter().any(|entry| matches!(entry.role, Role::Gross | Role::Total) && entry.value.is_zero()) {
        return Some(Decimal::ZERO);
    }
    let amounts: Vec<Decimal> = entries
        .iter()
        .filter(|entry| matches!(entry.role, Role::Unlabelled | Role::Net | Role::Tax))
        .map(|entry| entry.value)
        .collect();
    let (position, &largest) = amounts.iter().enumerate().max_by_key(|&(_, value)| value)?;
    let mut sum = Decimal::ZERO;
    let is_a_sum = amounts[..position].iter().rev().any(|value| {
        sum += value;
        sum == largest
    });
    (is_a_sum || amounts.iter().all(|value| *value == largest)).then_some(largest)
}
