//! Tells a bill's currency from its codes and signs, and from its country where a sign is shared.

use crate::classify::builtin::pattern::Pattern;

const CODES: [&str; 44] = [
    "AED", "ARS", "AUD", "BGN", "BRL", "CAD", "CHF", "CLP", "CNY", "COP", "CZK", "DKK", "EGP", "EUR", "GBP", "HKD",
    "HUF", "IDR", "ILS", "INR", "ISK", "JOD", "JPY", "KES", "KRW", "KWD", "MAD", "MXN", "MYR", "NGN", "NOK", "NZD",
    "OMR", "PHP", "PLN", "RON", "SAR", "SEK", "SGD", "THB", "TND", "TRY", "USD", "ZAR",
];

/// Longer signs come before the signs that they end with.
const SIGNS: [(&str, &str); 26] = [
    ("us$", "USD"),
    ("ca$", "CAD"),
    ("au$", "AUD"),
    ("nz$", "NZD"),
    ("hk$", "HKD"),
    ("mx$", "MXN"),
    ("c$", "CAD"),
    ("a$", "AUD"),
    ("s$", "SGD"),
    ("r$", "BRL"),
    ("$", DOLLAR),
    ("€", "EUR"),
    ("£", "GBP"),
    ("¥", "JPY"),
    ("円", "JPY"),
    ("元", "CNY"),
    ("₹", "INR"),
    ("₩", "KRW"),
    ("₺", "TRY"),
    ("euros", "EUR"),
    ("euro", "EUR"),
    ("rm", "MYR"),
    ("dh", "MAD"),
    ("rs", "INR"),
    ("zł", "PLN"),
    ("kr", CROWN),
];
const DOLLAR: &str = "$";
const CROWN: &str = "kr";

/// Who else uses a shared sign, and what gives them away.
static COUNTRIES: [(&str, Pattern, &str); 11] = [
    (DOLLAR, Pattern::words("usd|us dollars?"), "USD"),
    (DOLLAR, Pattern::words("aud|abn|australia"), "AUD"),
    (DOLLAR, Pattern::words(r"cad|hst|qst|tvq|canada|[a-z]\d[a-z] \d[a-z]\d"), "CAD"),
    (DOLLAR, Pattern::words("nzd|new zealand"), "NZD"),
    (DOLLAR, Pattern::words("sgd|singapore|pte"), "SGD"),
    (DOLLAR, Pattern::words("mxn|rfc|cfdi"), "MXN"),
    (DOLLAR, Pattern::words("ars|cuit"), "ARS"),
    (DOLLAR, Pattern::words("myr|malaysia|sdn"), "MYR"),
    (CROWN, Pattern::words("dkk|cvr|danmark|denmark"), "DKK"),
    (CROWN, Pattern::words("nok|mva|norge|norway"), "NOK"),
    (CROWN, Pattern::words("sek|bankgiro|sverige|sweden"), "SEK"),
];

/// A word in brackets, or a code that is no ordinary word, as in a column's header.
static MENTION: Pattern =
    Pattern::new(r"\((?:[a-z]{2,3}|[$€£])\)|\b(?:eur|euros?|usd|gbp|chf|cad|aud|nzd|sgd|myr|rm|inr|jpy)\b");

fn spellings() -> impl Iterator<Item = (&'static str, &'static str)> {
    CODES.into_iter().map(|code| (code, code)).chain(SIGNS)
}

fn at_end(text: &str) -> Option<&'static str> {
    let text = text.strip_suffix('.').filter(|text| text.ends_with("rs") || text.ends_with("kr")).unwrap_or(text);
    spellings().find_map(|(spelling, code)| {
        let (rest, end) = text.split_at_checked(text.len().checked_sub(spelling.len())?)?;
        let splits_a_word = end.starts_with(is_letter) && rest.ends_with(is_letter);
        (end.eq_ignore_ascii_case(spelling) && !splits_a_word).then_some(code)
    })
}

fn at_start(text: &str) -> Option<&'static str> {
    spellings().find_map(|(spelling, code)| {
        let (start, rest) = text.split_at_checked(spelling.len())?;
        let splits_a_word = start.ends_with(is_letter) && rest.starts_with(is_letter);
        // In `2 $5.00` the sign belongs to the next number.
        let leads_a_number = rest.trim_start_matches(' ').starts_with(|next: char| next.is_ascii_digit());
        (start.eq_ignore_ascii_case(spelling) && !splits_a_word && !leads_a_number).then_some(code)
    })
}

fn is_letter(character: char) -> bool {
    character.is_ascii_alphabetic()
}

pub fn ends(text: &str) -> bool {
    at_end(text).is_some()
}

pub fn starts(text: &str) -> bool {
    at_start(text).is_some()
}

/// The code or shared sign that is written against the number between `before` and `after`.
pub fn beside(before: &str, after: &str) -> Option<&'static str> {
    at_start(after.trim_start()).or_else(|| at_end(before.trim_end_matches([' ', '\t', '-', ':', ')'])))
}

/// The currency with the most `votes`, else the one that the bill mentions first, as an ISO 4217 code.
pub fn decide(votes: &[(&'static str, usize)], folded: &str) -> Option<&'static str> {
    let weight = |code: &str| votes.iter().filter(|vote| vote.0 == code).map(|vote| vote.1).sum::<usize>();
    let candidates = spellings().map(|(_, code)| (weight(code), code)).filter(|&(weight, _)| weight > 0);
    let mentioned = || MENTION.find_iter(folded).find_map(|found| at_end(found.as_str().trim_matches(['(', ')'])));
    let code = match candidates.max() {
        // One sign that is not beside the total may be a smudge.
        Some((1, code)) => mentioned().unwrap_or(code),
        Some((_, code)) => code,
        None => mentioned()?,
    };
    let country = COUNTRIES.iter().find(|(sign, evidence, _)| *sign == code && evidence.is_match(folded));
    match (country, code) {
        (Some(&(_, _, code)), _) => Some(code),
        (None, DOLLAR) => Some("USD"),
        (None, CROWN) => None,
        (None, code) => Some(code),
    }
}
