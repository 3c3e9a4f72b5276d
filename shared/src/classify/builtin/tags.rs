//! Chooses tags: the kind, the issuer, the everyday subjects that the text touches, and its own key phrases.

use super::bill::without_legal_form;
use super::keywords::Keywords;
use super::kind;
use super::pattern::Pattern;
use super::sample::Sample;
use crate::classify::classification::Kind;

/// Only a bill is filed under this, since any text may mention food.
const MEALS: &str = "meals";

/// Subjects that people file by. They are named in English, so that documents in all languages share them.
static SUBJECTS: [(&str, Pattern); 12] = [
    (
        "insurance",
        Pattern::words(
            r"insur(?:ance|ed|er)|policyholder|premium|\w*versicher\w+|assurance|seguro|poliza|\w*verzekering|
            assicurazione",
        ),
    ),
    (
        "property",
        Pattern::words(
            r"landlord|tenant|tenancy|rent|premises|lease|\w*mieter|miete|mietvertrag|loyer|locataire|bailleur|
            alquiler|arrenda\w+|\w*huurder|affitto",
        ),
    ),
    (
        "utilities",
        Pattern::words(
            r"electricity|kwh|meter reading|standing charge|strom|zahlerstand|electricite|electricidad|stroom",
        ),
    ),
    (
        "telecoms",
        Pattern::words(r"broadband|roaming|mobile plan|sim|sms|line rental|mobilfunk|dsl|forfaits?|haut debit|fibra"),
    ),
    (
        "travel",
        Pattern::words(
            r"flights?|boarding|hotel|itinerary|airline|taxi|passenger|mileage|flug|ubernachtung|fahrkarte|nuitee|
            vuelo|vlucht",
        ),
    ),
    (
        MEALS,
        Pattern::words(
            r"restaurante?s?|ristorante|cafe|latte|espresso|cappuccino|burger|pizza|pasta|noodles?|rice|chicken|salad|
            soup|dine|pax",
        ),
    ),
    (
        "health",
        Pattern::words(
            r"patients?|diagnosis|prescription|clinic|pharmacy|dental|doctor|arzt|apotheke|medecin|ordonnance|
            paciente|huisarts",
        ),
    ),
    (
        "employment",
        Pattern::words(
            r"employee|employer|salary|annual leave|sick leave|probation|payroll|arbeitnehmer|arbeitgeber|gehalt|
            salarie|employeur|werknemer",
        ),
    ),
    (
        "taxes",
        Pattern::words(
            r"tax return|income tax|taxpayer|tax year|steuererklarung|finanzamt|einkommensteuer|impot|hacienda|
            belastingdienst",
        ),
    ),
    (
        "vehicle",
        Pattern::words(
            r"vehicle|diesel|petrol|unleaded|tyres?|tires?|parking|kfz|fahrzeug|kennzeichen|vehicule|gasolina|kenteken",
        ),
    ),
    ("software", Pattern::words(r"software|hosting|cloud|server|saas|api|data transfer|domain name")),
    (
        "office supplies",
        Pattern::words(r"stationery|toner|envelopes|copy paper|stapler|burobedarf|druckerpapier|papeterie"),
    ),
];

const FEWEST: usize = 2;
const MOST: usize = 6;

pub fn tags(sample: &Sample, keywords: &Keywords, kind: Kind, issuer: Option<&str>) -> Vec<String> {
    let mut tags: Vec<String> = kind::label(kind).into_iter().collect();
    tags.extend(issuer.map(|issuer| without_legal_form(issuer).to_lowercase()));
    tags.extend(subject(sample, kind).map(str::to_owned));
    for (phrase, recurs) in keywords.ranked() {
        if tags.len() >= if recurs { MOST } else { FEWEST } {
            break;
        }
        if !tags.iter().any(|tag| share_a_word(tag, phrase)) {
            tags.push(phrase.to_owned());
        }
    }
    // A text of a few common words has no key phrases.
    let words = sample.head(1).iter().flat_map(|line| line.text.split(|character: char| !character.is_alphabetic()));
    let words = words.filter(|word| (3..30).contains(&word.len())).map(str::to_lowercase);
    for word in (!sample.lines.is_empty()).then(|| kind.as_str().replace('_', " ")).into_iter().chain(words) {
        if tags.len() < FEWEST && !tags.contains(&word) {
            tags.push(word);
        }
    }
    if tags.len() < FEWEST && kind::is_bill(kind) {
        tags.push("finance".to_owned());
    }
    tags
}

/// The subject with the most different words in the text. A longer text needs more of them.
fn subject(sample: &Sample, kind: Kind) -> Option<&'static str> {
    let enough = 2 + sample.folded.len() / 3000;
    let counts = SUBJECTS
        .iter()
        .filter(|(name, _)| *name != MEALS || kind::is_bill(kind))
        .map(|(name, words)| (words.distinct_matches(&sample.folded), *name));
    counts.filter(|&(count, _)| count >= enough.min(6)).max().map(|(_, name)| name)
}

fn share_a_word(first: &str, second: &str) -> bool {
    let is_same = |a: &str, b: &str| (a.starts_with(b) || b.starts_with(a)) && a.len().abs_diff(b.len()) <= 3;
    first.split(' ').any(|a| second.split(' ').any(|b| a == b || (a.len().min(b.len()) > 2 && is_same(a, b))))
}
