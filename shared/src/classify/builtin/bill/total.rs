//! Chooses a bill's total. Labels nominate amounts, and the bill's own arithmetic confirms or corrects them.

use std::collections::{BTreeMap, BTreeSet};

use rust_decimal::Decimal;

use super::entries::{Entry, Role};

/// Less evidence than this, and the bill is taken to state no total.
const ENOUGH: i32 = 20;
/// Only the last few amounts of each role are combined, which bounds the work on a long bill.
const MOST_TERMS: usize = 6;
/// Amounts at the end of a bill among which a tax summary is looked for.
const SUMMARY_AMOUNTS: usize = 16;

/// The total, without its sign. `may_be_misread` lets arithmetic overrule a printed digit, as it must after OCR.
pub fn total(entries: &[Entry], rates: &[Decimal], may_be_misread: bool) -> Option<Decimal> {
    let by_label = label_scores(entries);
    let mut scores = by_label.clone();
    for (result, weight) in worked_out(entries, rates) {
        if may_be_misread {
            let inherited = misreading_of(result, entries, &by_label).map_or(0, |score| score * 3 / 4);
            *scores.entry(result).or_insert(-10) += weight + inherited;
        } else if let Some(score) = scores.get_mut(&result) {
            *score += weight;
        }
    }
    let steps: Vec<_> = entries.iter().enumerate().filter(|(_, entry)| entry.role.is_total()).collect();
    for &(position, step) in &steps[steps.len().saturating_sub(MOST_TERMS)..] {
        if let Some(next) = built_on(step.value, &entries[position + 1..], entries) {
            let earned = scores.get(&step.value).copied().unwrap_or(0);
            scores.entry(next).and_modify(|score| *score = (*score).max(earned + 1));
        }
    }
    let likely = scores.into_iter().filter(|&(value, score)| score >= ENOUGH && !value.is_zero());
    likely.max_by_key(|&(value, score)| (score, value)).map(|(value, _)| value).or_else(|| without_a_label(entries))
}

/// The later amount that shows `step` to be only a step on the way, by adding tax, a discount or rounding to it.
fn built_on(step: Decimal, later: &[Entry], entries: &[Entry]) -> Option<Decimal> {
    let taxes = tax_sums(entries);
    let adjustments = values(later, &[Role::Adjustment, Role::Rounding]);
    let follows = |entry: &&Entry| {
        let difference = entry.value - step;
        let is_taxed = difference < step && taxes.contains(&difference);
        let is_rounded = difference.abs() < Decimal::new(5, 2) && is_in_fives(entry.value) && !is_in_fives(step);
        match entry.role {
            Role::Gross | Role::Due | Role::Total => is_taxed || is_rounded || adjustments.contains(&difference.abs()),
            Role::Tendered | Role::Rounding => is_rounded,
            Role::Unlabelled => is_taxed,
            _ => false,
        }
    };
    later.iter().rfind(follows).map(|entry| entry.value)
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
            Role::Tax | Role::Rounding | Role::Change | Role::Adjustment | Role::Aside => 0,
        });
    }
    let score = |weights: Vec<i32>| {
        let best = weights.iter().copied().max().unwrap_or(0);
        best + ((weights.iter().sum::<i32>() - best) / 2).min(25)
    };
    weights.into_iter().map(|(value, weights)| (value, score(weights))).collect()
}

/// The totals that follow from other amounts, each with how far it can be trusted.
fn worked_out(entries: &[Entry], rates: &[Decimal]) -> BTreeMap<Decimal, i32> {
    let rounding = entries.iter().rfind(|entry| entry.role == Role::Rounding && entry.value < Decimal::ONE);
    let rounding = rounding.map_or(Decimal::ZERO, |entry| if entry.has_minus { -entry.value } else { entry.value });
    // A minus is a small mark that OCR loses, and what is rounded ends in a five or a zero.
    let rounded = |sum: Decimal| {
        if is_in_fives(sum - rounding) && !is_in_fives(sum + rounding) { sum - rounding } else { sum + rounding }
    };
    let (nets, taxes) = (values(entries, &[Role::Net]), tax_sums(entries));
    let tendered = values(entries, &[Role::Tendered]);
    let last: Vec<Decimal> = entries.iter().rev().take(SUMMARY_AMOUNTS).map(|entry| entry.value).collect();

    let paid = pairs(&tendered, &values(entries, &[Role::Change]), |cash, change| Some(cash - change));
    let taxed = pairs(&nets, &taxes, |net, tax| (tax < net).then(|| rounded(net + tax)));
    let taxed_at_a_stated_rate = pairs(&last, &last, |net, tax| {
        let fits = |rate: &Decimal| (net * rate - tax).abs() < Decimal::new(1, 2);
        (tax >= Decimal::new(1, 1) && rates.iter().any(fits)).then(|| rounded(net + tax))
    });
    let untaxed = nets.first().filter(|_| taxes.is_empty()).map(|&net| rounded(net)).into_iter().collect();

    // When the rounding itself is unreadable, what was paid shows which way it went.
    let as_paid = |sum: Decimal| {
        let is_rounded = |paid: &&Decimal| is_in_fives(**paid) && (*paid - sum).abs() < Decimal::new(3, 2);
        paid.iter().chain(&tendered).find(is_rounded).copied().filter(|_| !last.contains(&sum)).unwrap_or(sum)
    };
    let mut results = BTreeMap::new();
    for (found, weight) in [(&paid, 35), (&taxed, 22), (&taxed_at_a_stated_rate, 18), (&untaxed, 8)] {
        for result in found.iter().filter(|&&result| result > Decimal::ZERO) {
            *results.entry(as_paid(*result)).or_default() += weight;
        }
    }
    results
}

fn is_in_fives(value: Decimal) -> bool {
    (value * Decimal::from(20)).is_integer()
}

fn pairs(
    left: &[Decimal],
    right: &[Decimal],
    combine: impl Fn(Decimal, Decimal) -> Option<Decimal>,
) -> BTreeSet<Decimal> {
    let all = left.iter().flat_map(|&first| right.iter().map(move |&second| (first, second)));
    all.filter_map(|(first, second)| combine(first, second)).collect()
}

/// The score of a printed amount that looks like `actual` misread: it appears once, and nothing explains the
/// difference.
fn misreading_of(actual: Decimal, entries: &[Entry], by_label: &BTreeMap<Decimal, i32>) -> Option<i32> {
    let appearances = |value: Decimal| entries.iter().filter(|entry| entry.value == value).count();
    let is_misread = |printed: Decimal| {
        is_one_digit_off(printed, actual) && appearances(printed) == 1 && appearances((printed - actual).abs()) == 0
    };
    by_label.iter().filter(|&(&printed, &score)| score >= ENOUGH && is_misread(printed)).map(|(_, &score)| score).max()
}

/// Whether OCR could have made `printed` out of `actual`, by losing the first digit or taking one for its look-alike.
fn is_one_digit_off(printed: Decimal, actual: Decimal) -> bool {
    let (printed, actual) = (format!("{printed:.2}"), format!("{actual:.2}"));
    if printed.len() != actual.len() {
        return printed == actual[1..];
    }
    let look_alike = |(a, b)| ["035689", "147", "27"].iter().any(|shapes| shapes.contains(a) && shapes.contains(b));
    let mut differences = printed.chars().zip(actual.chars()).filter(|(a, b)| a != b);
    differences.next().is_some_and(look_alike) && differences.next().is_none()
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
