//! Finds the seller among the names on a bill, where the buyer's is often the more prominent.

use super::company::{Name, is_legal_form, without_legal_form};
use crate::classify::builtin::pattern::{Pattern, fold};
use crate::classify::builtin::sample::{Line, Sample};

static SELLER: Pattern = Pattern::new(
    r"^(?:(?:bill |billed |invoice )?from|seller|supplier|vendor|merchant|sold by|issued by|service provider|pay to|
    remit to|verkaufer|rechnungssteller|lieferant|absender|von|vendeur|fournisseur|emetteur|prestataire|de|
    (?:datos del )?(?:emisor|proveedor|vendedor)|leverancier|verkoper|afzender|van|fornitore|mittente|cedente\S*|
    emitente|fornecedor) ?(?::|$)",
);
static BUYER: Pattern = Pattern::new(
    r"^(?:(?:bill(?:ed)?|invoiced?|ship(?:ped)?|sold|deliver|issued) to\b|(?:billing|shipping|delivery) address|attn\b|
    t\.a\.v|z\. ?hd|herrn?\b|frau\b|kaufer|\w*empfanger|abweichender|(?:rechnungs|liefer)(?:adresse|anschrift)|
    adresse de (?:livraison|facturation)|factur(?:e|er|ar) a\b|(?:factuur|aflever)adres|spett|exmo|
    (?:to|for|an|aan|para|a|customer|buyer|kunde|klant|acheteur|destinat\w+|(?:datos del |dados do )?cliente?|
    cessionario\S*|adquirente)(?: name| details)? ?(?::|$))",
);
/// A name that is on the bill for another reason.
static BYSTANDER: Pattern = Pattern::words(
    r"\w*bank\w*|banque|banco|banca|\w*sparkasse|powered by|formerly|licensee|carrier|amtsgericht|registergericht",
);
static SELLS: Pattern = Pattern::words(
    r"sold by|payable to|on behalf of|account (?:name|holder)|kontoinhaber|t\.n\.v|ten name van|au capital|registered in|
    thank you for (?:shopping|choosing|dining)|receipt from|invoice from",
);
static REGISTRATION: Pattern = Pattern::words(
    r"vat|gst|abn|ein|reg|company no|ust|steuer\w*|hrb|siret|siren|rcs|tva|cif|nif|kvk|btw|iva|cnpj|iban|tel|phone|telefon",
);
static ADDRESS: Pattern = Pattern::new(
    r"\b\d{4,5}\b|\b[a-z]{1,2}\d[a-z\d]? \d[a-z]{2}\b|^(?:no\.? ?|lot )?\d+[a-z]?,? [a-z]{2}|[a-z]{4}\.?,? \d{1,3}[a-z]?$",
);
static DOMAIN: Pattern = Pattern::new(r"(?:@|www\.|https?://(?:www\.)?)[a-z0-9.-]+\.[a-z]{2,}");
static SEPARATOR: Pattern = Pattern::new(r"(?: [-–—−•●·/] |[•●·]|, |: | \(\D{0,12}\d)");
/// The name of the document beside the name of its issuer, as in `Fern & Finch Invoice`.
static DOCUMENT_WORD: Pattern = Pattern::new(
    r"(?i)^(?:invoice|receipt) from | (?:tax )?(?:invoice|receipt|rechnung|facture|factura|factuur|fattura|fatura)$",
);

/// Lines in which a name needs no legal form to be considered.
const LETTERHEAD_LINES: usize = 20;
/// Lines that a label such as `Bill to` governs.
const BLOCK_LINES: usize = 4;
const ENOUGH: i32 = 15;

#[derive(Clone, Copy, PartialEq)]
enum Party {
    Seller,
    Buyer,
}

struct Candidate {
    name: Name,
    /// The name's letters and digits without its legal form, by which mentions are matched.
    key: String,
    score: i32,
    party: Option<Party>,
}

pub fn issuer(sample: &Sample) -> Option<String> {
    let candidates = candidates(&sample.lines);
    let domains: Vec<String> =
        DOMAIN.find_iter(&sample.folded).take(20).flat_map(|found| domain_names(found.as_str())).collect();
    let score = |candidate: &Candidate| {
        let mentions = || candidates.iter().filter(|other| other.key == candidate.key);
        let is_buyer =
            candidate.party != Some(Party::Seller) && mentions().any(|other| other.party == Some(Party::Buyer));
        let owns_a_domain = domains.iter().any(|domain| {
            candidate.key == *domain
                || (domain.len() >= 5
                    && candidate.key.len() >= 5
                    && (candidate.key.starts_with(domain) || domain.starts_with(&candidate.key)))
        });
        candidate.score + 8 * i32::from(mentions().count() > 1) + 30 * i32::from(owns_a_domain)
            - 100 * i32::from(is_buyer)
    };
    // `max_by_key` keeps the last of equals, and the earliest name should win.
    let (_, best) = candidates
        .iter()
        .rev()
        .map(|candidate| (score(candidate), candidate))
        .filter(|&(score, _)| score >= ENOUGH)
        .max_by_key(|&(score, _)| score)?;
    let in_full = candidates.iter().find(|other| other.key == best.key && other.name.has_legal_form);
    Some(in_full.unwrap_or(best).name.text.clone())
}

fn candidates(lines: &[Line]) -> Vec<Candidate> {
    let mut candidates: Vec<Candidate> = Vec::new();
    // The party labels in force: their column, whose they are, and their line.
    let mut labels: Vec<(usize, Party, usize)> = Vec::new();
    for (index, line) in lines.iter().enumerate() {
        labels.retain(|&(_, _, at)| index - at <= BLOCK_LINES && !(line.opens_paragraph && index - at > 1));
        for (column, (cell, folded)) in line.text.split('\t').zip(line.folded.split('\t')).enumerate() {
            if let Some(party) = party_named_by(folded) {
                labels.retain(|&(other, _, at)| other != column && at == index);
                labels.push((column, party, index));
            }
            let governing = labels
                .iter()
                .position(|&(at_column, _, at)| at_column == column || (at == index && at_column + 1 == column));
            let party = governing.map(|label| labels[label].1);
            if index >= LETTERHEAD_LINES && party.is_none() && !cell.split(' ').skip(1).any(is_legal_form) {
                continue;
            }
            for (position, segment) in segments(cell).into_iter().enumerate() {
                let is_label = party_named_by(&fold(segment)).is_some();
                let Some(name) = Name::read(&DOCUMENT_WORD.replace(segment, "")).filter(|_| !is_label) else {
                    continue;
                };
                let is_labelled =
                    party == Some(Party::Seller) && candidates.last().is_none_or(|last| last.party != party);
                let leads = position == 0 && !cell[segment.len()..].starts_with(':');
                if !(name.has_legal_form
                    || is_labelled
                    || party == Some(Party::Buyer)
                    || (leads && index < LETTERHEAD_LINES))
                {
                    continue;
                }
                let rank = candidates.iter().filter(|other| other.party.is_none() && other.score >= ENOUGH).count();
                let score = 80 * i32::from(is_labelled) + looks(&name) + setting(lines, index, folded, rank);
                let key = key(&without_legal_form(&name.text));
                candidates.push(Candidate { name, key, score, party });
            }
        }
    }
    candidates
}

fn party_named_by(folded: &str) -> Option<Party> {
    if SELLER.is_match(folded) { Some(Party::Seller) } else { BUYER.is_match(folded).then_some(Party::Buyer) }
}

/// The parts of a line such as `Fern & Finch, Inc. · 4 Mill Lane · Leeds`.
fn segments(cell: &str) -> Vec<&str> {
    let mut segments = Vec::new();
    let mut start = 0;
    for separator in SEPARATOR.find_iter(cell) {
        if !cell[separator.end()..].split(' ').next().is_some_and(is_legal_form) {
            segments.push(&cell[start..separator.start()]);
            start = separator.end();
        }
    }
    segments.push(&cell[start..]);
    segments
}

/// How much the words themselves look like a business.
fn looks(name: &Name) -> i32 {
    let is_scrap = name.text.split(' ').all(|word| word.chars().count() <= 3);
    let is_lower_case = name.text.starts_with(char::is_lowercase);
    let is_sentence =
        !name.has_legal_form && name.text.split(' ').filter(|word| word.starts_with(char::is_lowercase)).count() > 2;
    30 * i32::from(name.has_legal_form) + 14 * i32::from(name.names_a_trade && !name.has_legal_form)
        - 14 * i32::from(is_scrap)
        - 14 * i32::from(is_lower_case)
        - 30 * i32::from(is_sentence)
}

/// How much the name's place on the page looks like a seller's. `rank` counts the likely names before it.
fn setting(lines: &[Line], index: usize, cell: &str, rank: usize) -> i32 {
    let below = |count: usize| lines[index + 1..].iter().take(count).map(|line| line.folded.as_str());
    let near_top = match (index, rank) {
        (0..8, 0) => 24,
        (0..LETTERHEAD_LINES, 0) => 10,
        (0..8, 1) => 14,
        _ => 0,
    };
    let is_return_address = SEPARATOR.is_match(cell) && ADDRESS.is_match(cell);
    let heads_an_address = below(1).any(|line| ADDRESS.is_match(line) && !line.contains(':'));
    let is_registered = below(3).chain([cell]).any(|line| REGISTRATION.is_match(line));
    let is_former_name = index > 0 && lines[index - 1].folded.contains("formerly");
    near_top
        + 18 * i32::from(is_return_address)
        + 12 * i32::from(heads_an_address && !is_return_address)
        + 7 * i32::from(is_registered)
        + 30 * i32::from(SELLS.is_match(cell))
        - 35 * i32::from(is_former_name || BYSTANDER.is_match(cell))
}

fn key(name: &str) -> String {
    fold(name).chars().filter(|character| character.is_alphanumeric()).collect()
}

/// The parts of a web or mail address that could be a name.
fn domain_names(address: &str) -> Vec<String> {
    let host = address.rsplit(['@', '/']).next().unwrap_or(address);
    host.rsplit('.').skip(1).map(key).filter(|name| name.len() > 3).collect()
}
