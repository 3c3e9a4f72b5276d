//! Gives each amount on a bill the role that its label names.

use rust_decimal::Decimal;

use super::amounts::{Amount, find_amounts};
use super::currency;
use crate::classify::builtin::calendar::dates_in;
use crate::classify::builtin::layout::ITEM_HEADER;
use crate::classify::builtin::misprints::with_decimal_point;
use crate::classify::builtin::pattern::Pattern;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    /// A total that says it is the final one.
    Gross,
    /// What is left to pay, which a deposit makes less than the total.
    Due,
    Total,
    Net,
    Tax,
    Rounding,
    Tendered,
    Change,
    /// A discount or a charge that leads from one total to the next.
    Adjustment,
    /// A count, a deposit or a balance that could be mistaken for a total.
    Aside,
    Unlabelled,
}

impl Role {
    pub fn is_total(self) -> bool {
        matches!(self, Self::Gross | Self::Due | Self::Total)
    }
}

pub struct Entry {
    pub line: usize,
    pub role: Role,
    pub value: Decimal,
    pub has_minus: bool,
    pub currency: Option<&'static str>,
}

/// The first that matches a label decides, so the narrower come first.
static LABELS: [(Pattern, Role); 14] = [
    // The total at one rate of tax, of several.
    (Pattern::new(r"\btotal \S{1,4} ?(?:supplies|rated)"), Role::Aside),
    (
        Pattern::words(
            r"(?:total|tot|amount|amt|\w*summe|\w*betrag|gesamt|totaal\w*|bedrag|montant|importe|totale|valor)
            .{0,20}\b(?:(?:in[ck]l?|inclu(?:sive|ding|sief)|after)\b|
            (?:with|mit|con|com) (?:tax|vat|gst|mwst|ust|iva)|(?:iva|tva) (?:inclu\w+|comprise))
            .*|rounded total|total sales in\w+|total rounded|total after \w+",
        ),
        Role::Gross,
    ),
    (
        Pattern::words(
            r"qty|quantity|(?:total|of) items?|items? (?:count|sold)|sav(?:ings?|ed)|points?|weight|total hours|
            (?:previous|prior|last|opening) (?:balance|bill|invoice)|brought forward|skonto|ubertrag|\w*gewicht|
            (?:einzel|brutto|netto|stuck)preis|escompte|capital|deposit|\w*anzahlung\w*|acompte|anticipo|aanbetaling|
            acconto|suggested",
        ),
        Role::Aside,
    ),
    (
        Pattern::words(
            r"discounts?|disc|shipping|freight|postage|(?:service|delivery) charges?|tip|gratuity|\w*rabatt|nachlass|
            (?:zu|ab)schlage?|versand\w*|remise|frais de port|descuento|envio|korting|verzendkosten|sconto|desconto",
        ),
        Role::Adjustment,
    ),
    (
        Pattern::words(
            r"r[o0]u\w? ?d(?:ing)?(?: adj\w*| off)|rounding|rundung\w*|arrondi|redondeo|afronding|arrotondamento",
        ),
        Role::Rounding,
    ),
    (
        Pattern::words(
            r"(?:amount|amt|balance|total|payment|now) (?:\w+ )?(?:due|payable|owing)|due payable|to pay|please pay|
            pay this amount|zahlbetrag|zu zahlen\w*|offener betrag|restbetrag|a payer|a regler|montant du|total du|
            solde du|a pagar|te betalen|te voldoen|da pagare|a pagare",
        ),
        Role::Due,
    ),
    (
        Pattern::words(
            r"su[bhn][ -]{0,2}t[o0u]\w*|total before \w+|excl?|exclu\w+|exkl|before (?:tax|vat|gst)|ex (?:vat|gst)|
            untaxed|taxable|net amount|total net|net|\w*netto\w*|zwischensumme|positionssumme|warenwert|ohne|
            sous[ -]total|ht|h\.t|hors taxes?|base imponible|base|neto|sin iva|imponibile|sem iva|iliquido|incidencia",
        ),
        Role::Net,
    ),
    (
        Pattern::words(
            r"grand ?total|gross(?: total| amount)?|invoice (?:total|amount)|total (?:for this )?invoice|total amount|
            nett total|order total|total (?:charge[ds]?|new charges)|(?:gesamt|rechnungs|end|brutto|
            gutschrifts?)-?(?:betrag|summe)|brutto|ttc|t\.t\.c|tvac|total (?:de la |da )?fa[ct]+ur[ae]|(?:importe|
            montant|valor) total|total general|totaalbedrag|factuur ?(?:bedrag|totaal)|eindtotaal|totale (?:fattura|
            documento|complessivo)|importo totale",
        ),
        Role::Gross,
    ),
    (
        Pattern::words(
            r"tax(?:es)?|vat|[gh]st|[psq]st|mwst|ust|\w*steuer\w*|tva|iva|i\.v\.a|igic|impuestos?|btw|impost[aeo]",
        ),
        Role::Tax,
    ),
    (
        Pattern::words(r"chan[gq]\w?|ruckgeld|wechselgeld|zuruck|rendu|monnaie|cambio|wisselgeld|terug|resto|troco"),
        Role::Change,
    ),
    (
        Pattern::words(
            r"[cg][ae][sc]h|tender\w*|paid|payment|received|visa|master ?card|amex|card|debit|bar|gegeben|bezahlt|
            \w*karte\w*|girocard|especes?|carte|cb|regle|efectivo|tarjeta|entregado|contant|pin|betaald|contanti|
            pagato|dinheiro|pago",
        ),
        Role::Tendered,
    ),
    (
        Pattern::new(
            r"\b(?:[t1l][o0au][tl1][a4o][l1i!]|totaal|totale|tota|otal|ttl|summe|gesamt|gesamtpreis)\b|(?:合計|合计)",
        ),
        Role::Total,
    ),
    (
        Pattern::new(r"^\W*(?:amount|betrag|montant|importe|bedrag|importo|valor|balance)\W*(?:[a-z]{2,3}\W*)?$"),
        Role::Due,
    ),
    (Pattern::words(r"(?:amount|sum|betrag|hohe|somme|importe|bedrag) (?:of|von|de|van)"), Role::Due),
];

/// Labels that sound like a total and give only its tax, as `Total includes 6% GST` does.
static TAX_ONLY: Pattern = Pattern::words(
    r"includes|included in|enthalt\w*|dont|davon|di cui|waarvan|^(?:total )?(?:gst|vat|tax) (?:payable|due)|
    (?:total amount|(?:montant|importe|valor) total|gesamtbetrag|totaalbedrag) (?:of |de la |del? |der )?
    (?:tax|vat|gst|tva|iva|mwst|ust|btw)$",
);
/// A till prints this after tax and rounding, so it is a total until tax is seen to be added to it.
static NET_TOTAL: Pattern = Pattern::words("net total");
static TAX_SUMMARY: Pattern = Pattern::new(r"\b(?:gst|tax|vat) ?(?:summ|analysis|breakdown)|\btax code\b");

/// The amounts of money on a bill, in reading order.
pub fn entries(labelled: &[String]) -> Vec<Entry> {
    let mut entries: Vec<Entry> = Vec::new();
    let mut in_tax_summary = false;
    let mut above = "";
    for (index, line) in labelled.iter().enumerate() {
        in_tax_summary |= TAX_SUMMARY.is_match(line);
        let mended =
            with_decimal_point(line, |label| !matches!(role_of(label), Role::Unlabelled | Role::Aside | Role::Tax));
        let (printed, line) = (line, mended.as_ref().unwrap_or(line));
        let amounts = money_in(line);
        let mut label_start = 0;
        let mut role = Role::Unlabelled;
        for (position, amount) in amounts.iter().enumerate() {
            let (before, after) = (&line[..amount.range.start], &line[amount.range.end..]);
            let label = &before[label_start..];
            label_start = amount.range.end;
            if position == 0 || has_words(label) {
                role = role_of(label);
            }
            // In a row such as `Total  net  tax  gross`, the label's own amount is the last.
            let row_goes_on =
                amounts.get(position + 1).is_some_and(|next| !has_words(&line[label_start..next.range.start]));
            let role = match role {
                Role::Total if in_tax_summary && amounts.len() > 1 => Role::Aside,
                _ if row_goes_on && !is_conversion(line, amount, amounts.get(position + 1)) => Role::Unlabelled,
                Role::Unlabelled if amounts.len() > 1 && !has_words(line) && !ITEM_HEADER.is_match(above) => {
                    role_of_last_column(above)
                }
                role => role,
            };
            let currency = currency::beside(before, after);
            entries.push(Entry { line: index, role, value: amount.value, has_minus: amount.has_minus, currency });
        }
        above = printed;
    }
    // Among amounts with cents, a whole number is a count or a misreading.
    if entries.iter().filter(|entry| entry.value.scale() == 2).count() * 2 > entries.len() {
        entries.retain(|entry| entry.value.scale() > 0 || entry.currency.is_some());
    }
    entries
}

/// Amounts with cents or a currency, or else a whole number that is all there is after a total's label.
fn money_in(line: &str) -> Vec<Amount> {
    let mut amounts = find_amounts(line);
    if amounts.is_empty() {
        return amounts;
    }
    let dates = dates_in(line);
    amounts.retain(|amount| dates.iter().all(|date| !date.range.contains(&amount.range.start)));
    if let [only] = &amounts[..]
        && only.range.end == line.len()
        && only.range.start <= 20
        && role_of(&line[..only.range.start]).is_total()
    {
        return amounts;
    }
    amounts.retain(|amount| amount.is_money);
    amounts
}

fn is_conversion(line: &str, amount: &Amount, next: Option<&Amount>) -> bool {
    let currency = |amount: &Amount| currency::beside(&line[..amount.range.start], &line[amount.range.end..]);
    currency(amount).zip(next.and_then(currency)).is_some_and(|(first, second)| first != second)
}

fn has_words(text: &str) -> bool {
    text.split(|character: char| !character.is_alphabetic()).any(|word| word.len() > 2 && !currency::ends(word))
}

fn role_of_last_column(header: &str) -> Role {
    match role_of(header.rsplit([' ', '\t']).next().unwrap_or(header)) {
        Role::Gross | Role::Total => Role::Total,
        _ => Role::Unlabelled,
    }
}

/// The role that the nearest cell with words in it gives.
fn role_of(label: &str) -> Role {
    let label = &label[label.floor_char_boundary(label.len().saturating_sub(70))..];
    let label = label.rsplit(';').next().unwrap_or(label);
    let cell = label.rsplit('\t').find(|cell| has_words(cell)).unwrap_or(label);
    if TAX_ONLY.is_match(cell.trim_end_matches(|character: char| !character.is_alphanumeric())) {
        return Role::Tax;
    }
    if NET_TOTAL.is_match(cell) {
        return Role::Total;
    }
    LABELS.iter().find(|(pattern, _)| pattern.is_match(cell)).map_or(Role::Unlabelled, |&(_, role)| role)
}
