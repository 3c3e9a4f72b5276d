//! Chooses, among all the dates in a document, the one on which it was issued and the one on which it falls due.

use std::cmp::Reverse;

use jiff::civil::Date;

use super::calendar::{Written, dates_in, order_of};
use super::kind::is_bill;
use super::layout::ITEM_HEADER;
use super::pattern::Pattern;
use super::sample::Sample;
use crate::classify::classification::Kind;

static DUE: Pattern = Pattern::words(
    r"due(?: date| on| by)?|date due|(?:pay|payable|payment|paid|remit|settle)(?: \w+){0,4} (?:by|before|until)|
    (?:netto|ohne abzug) bis|fallig\w*|zahlungsziel|zahlungstermin|(?:zahlbar|uberweisen|zahlen|
    zahlung).{0,70} (?:bis|spatestens)|(?:date d')?echeance|date limite(?: de \w+)?|(?:payer|regler|payable|paiement|
    reglement) (?:avant|au plus tard|pour)|(?:fecha de )?vencimiento|fecha limite(?: de \w+)?|vence|pagar antes|
    verval ?da(?:tum|g)|(?:uiterste )?betaaldatum|(?:betalen|voldoen|betaling).{0,40} voor|uiterlijk|
    (?:data (?:di )?)?scadenza|entro il|(?:data de )?vencimento|data limite(?: de \w+)?|pagar ate",
);
static ISSUED: Pattern = Pattern::words(
    r"(?:invoice|bill|billing|receipt|issue|document|statement|credit note|credit|quote|report|transaction|tax|
    sale) ?date|date (?:of )?(?:issue|issued|invoice|purchase)|issued(?: on| at)?|invoiced on|tax point|(?:rechnungs|
    beleg|ausstellungs|gutschrifts?|angebots)-?datum|ausgestellt am|rechnungs(?:datum|-)? ?(?:/|und) ?(?:liefer|
    leistungs)datum|date (?:de (?:la )?|d'|de l')?(?:factur\w+|emission|avoir)|emise? le|etablie? le|
    fecha (?:de (?:la )?)?(?:factura|emision|expedicion)|emitid[ao] (?:el|em)|factuur ?datum|datum factuur|notadatum|
    data (?:d[aei] |della |del )?(?:fattura|emissione|documento|emissao|fatura)|emessa il",
);
static PLAIN: Pattern = Pattern::words(
    r"(?:biz)?date|dated|datum|fecha|data|dt|sent|published|posted|updated|revised|last reviewed|stand|gesendet|
    veroffentlicht|publie|publicado|(?:made|signed|entered into|held) (?:on|as of|this)",
);
/// `Invoice 17 of`, in the languages that date a document that way.
static NUMBERED: Pattern = Pattern::new(
    r"^\W*(?:\w+ )?(?:\w*rechnung\w*|gutschrift|facture|avoir|factuur|fattura|factura|fatura|invoice|receipt|quittung)\b
    .{0,50}\b(?:vom|du|van|del?|of|from|dated|on)\W*$",
);
static OTHER: Pattern = Pattern::words(
    r"(?:order|delivery|shipping|ship|service|supply|start|end|expiry|expiration|birth|arrival|departure|payment|
    renewal|commencement|next \w+|previous \w+|original \w+) date|date of (?:birth|delivery|supply|service|order)|
    period|born|dob|delivered|shipped|ordered|expires?|valid|until|since|through|check-?(?:in|out)|arrival|departure|
    (?:liefer|leistungs|bestell|auftrags|geburts)-? ?datum|\w*zeitraum|bestellung|auftrag|lieferung|lieferschein|
    geboren|gultig|skonto|bis|seit|(?:date de (?:la )?)?(?:livraison|commande|naissance|prestation)|periode|valable|
    (?:fecha de(?: la|l)? )?(?:entrega|pedido|nacimiento|operacion)|periodo|hasta|(?:lever|aflever|order|
    geboorte) ?datum|geldig|(?:data (?:d[aeio] )?)?(?:consegna|nascita|ordine|nascimento|encomenda)",
);
/// What stands between the two ends of a period.
static RANGE: Pattern = Pattern::new(r"^\s*(?:-|to|until|through|bis|bis zum|au|al?|hasta|t/m|tot|ate)\s*$");
/// Nothing, a weekday, or the place in `Leeds, 3 May 2025` and `Fait à Lyon, le 3 mai 2025`.
static DATELINE: Pattern =
    Pattern::new(r"^(?:\W*|[a-z' .-]{2,32}, ?(?:den |le |a |il |li |op )?|(?:fait a [a-z -]+ )?le |[a-z]+day )$");
static DISCOUNT: Pattern = Pattern::new(r"% ?(?:skonto|discount|escompte|descuento|korting|sconto|desconto)");
static PURCHASE: Pattern = Pattern::words("order|ordered|payment|bestelldatum|commande|pedido");
static EXECUTED: Pattern = Pattern::new(r"\b(?:this|agreement|contract|lease)\b.*\b(?:dated|made|entered into)\b");
static TIME: Pattern = Pattern::new(r"\b[012]?\d[:h][0-5]\d");

/// Lines at the top and at the bottom, where a document that is not a bill may date itself.
const EDGE_LINES: usize = 14;

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Due,
    Issued,
    Other,
    Plain,
    Unlabelled,
}

/// One date in the text, with the words on either side of it up to the next date.
struct Mention<'a> {
    day: Date,
    role: Role,
    line_index: usize,
    before: &'a str,
    after: &'a str,
}

pub struct Dates {
    pub issued: Option<Date>,
    pub due: Option<Date>,
}

/// `labelled` is [`super::layout::labelled_lines`] of the sample.
pub fn dates(sample: &Sample, labelled: &[String], language: Option<&str>, kind: Kind) -> Dates {
    let mentions = mentions(sample, labelled, language);
    let is_chronology = mentions.iter().filter(|mention| mention.stands_alone()).count() > 4;
    let strength = |mention: &Mention| {
        if is_bill(kind) { mention.strength_on_a_bill(kind) } else { mention.strength_elsewhere(sample, is_chronology) }
    };
    let issued = mentions.iter().filter_map(|mention| Some((strength(mention)?, mention.day)));
    // The day until which a discount is offered is not the day on which the bill falls due.
    let due = mentions.iter().find(|mention| mention.role == Role::Due && !DISCOUNT.is_match(mention.before));
    Dates {
        issued: issued.min_by_key(|&(strength, _)| Reverse(strength)).map(|(_, day)| day),
        due: due.map(|mention| mention.day),
    }
}

impl Mention<'_> {
    /// A bill always has a date, so any that is not labelled as something else may be it.
    fn strength_on_a_bill(&self, kind: Kind) -> Option<u8> {
        match self.role {
            Role::Issued => Some(6),
            Role::Plain | Role::Unlabelled if NUMBERED.is_match(self.before) && !OTHER.is_match(self.before) => Some(5),
            Role::Plain => Some(4),
            Role::Unlabelled if TIME.is_match(self.before) || TIME.is_match(self.after) => Some(3),
            Role::Unlabelled if self.stands_alone() => Some(2),
            Role::Unlabelled => Some(1),
            // A purchase is ordered, paid and receipted on one day.
            Role::Other if kind == Kind::Receipt && PURCHASE.is_match(self.before) => Some(0),
            Role::Other | Role::Due => None,
        }
    }

    /// Any other document must present a date as its own: by a label, in its title, or on a line of its own.
    fn strength_elsewhere(&self, sample: &Sample, is_chronology: bool) -> Option<u8> {
        let line = &sample.lines[self.line_index];
        let at_top = self.line_index < EDGE_LINES;
        let at_edge = at_top || self.line_index + EDGE_LINES >= sample.lines.len();
        let is_in_prose = line.word_count() > 12 || (line.word_count() > 6 && line.text.ends_with('.'));
        let ends_the_title = self.line_index == 0 && !is_in_prose && matches!(self.after, "" | ")");
        let is_dateline = self.stands_alone() && !is_chronology && !is_in_prose;
        match self.role {
            // Under a column's name, a date is only that of its row.
            _ if line.is_table_row && labels_in(&line.folded).is_empty() => None,
            Role::Issued if at_edge && !is_in_prose => Some(3),
            Role::Plain if at_edge && !is_in_prose => Some(2),
            Role::Plain if at_top && EXECUTED.is_match(self.before) => Some(2),
            Role::Unlabelled if ends_the_title => Some(1),
            Role::Unlabelled if is_dateline && (at_top || (at_edge && self.before.contains(','))) => Some(1),
            _ => None,
        }
    }

    fn stands_alone(&self) -> bool {
        let before = self.before.rsplit('\t').next().unwrap_or_default();
        let after = self.after.split('\t').next().unwrap_or_default();
        DATELINE.is_match(before) && (after.len() < 3 || (after.len() < 20 && TIME.is_match(after)))
    }
}

fn mentions<'a>(sample: &Sample, labelled: &'a [String], language: Option<&str>) -> Vec<Mention<'a>> {
    let by_line: Vec<Vec<Written>> = labelled.iter().map(|line| dates_in(line)).collect();
    let order = order_of(&by_line.iter().flatten().collect::<Vec<_>>(), &sample.folded, language);
    let mut mentions = Vec::new();
    let mut above = "";
    for (line_index, (line, found)) in labelled.iter().zip(&by_line).enumerate() {
        for (position, written) in found.iter().enumerate() {
            let start = found[..position].last().map_or(0, |previous| previous.range.end);
            let end = found.get(position + 1).map_or(line.len(), |next| next.range.start);
            let (before, after) = (&line[start..written.range.start], &line[written.range.end..end]);
            let in_period = (position > 0 && RANGE.is_match(before)) || (end < line.len() && RANGE.is_match(after));
            let role = match role_of(before) {
                _ if in_period => Role::Other,
                Role::Unlabelled => role_from_above(above, before, position, found.len()),
                role => role,
            };
            mentions.push(Mention { day: written.read(order), role, line_index, before, after });
        }
        above = if found.is_empty() { line } else { "" };
    }
    mentions
}

/// The labels in `text`, from left to right, with where each ends. `Due date` is one label, and not also `date`.
fn labels_in(text: &str) -> Vec<(usize, Role)> {
    let patterns = [(&DUE, Role::Due), (&ISSUED, Role::Issued), (&OTHER, Role::Other), (&PLAIN, Role::Plain)];
    let mut found: Vec<_> =
        patterns.iter().flat_map(|&(pattern, role)| pattern.find_iter(text).map(move |label| (label, role))).collect();
    found.sort_by_key(|(label, _)| (label.start(), Reverse(label.end())));
    let mut labels: Vec<(usize, Role)> = Vec::new();
    for (label, role) in found {
        if labels.last().is_none_or(|&(end, _)| end <= label.start()) {
            labels.push((label.end(), role));
        }
    }
    labels
}

/// What the nearest label before a date makes of it.
fn role_of(before: &str) -> Role {
    let near = &before[before.floor_char_boundary(before.len().saturating_sub(100))..];
    let near = near.rsplit(';').next().unwrap_or(near);
    let Some(&(end, role)) = labels_in(near).last() else { return Role::Unlabelled };
    let words_between = near[end..].split(|character: char| !character.is_alphabetic()).filter(|word| word.len() > 1);
    if words_between.count() <= 2 { role } else { Role::Unlabelled }
}

/// The role that the line above gives to a date: as a header with one label for each date, or as a sentence that wraps.
fn role_from_above(above: &str, before: &str, position: usize, date_count: usize) -> Role {
    if above.len() > 120 || ITEM_HEADER.is_match(above) {
        return Role::Unlabelled;
    }
    let mut labels = labels_in(above);
    if labels.len() > date_count {
        labels.retain(|&(end, role)| {
            role != Role::Other || above[..end].ends_with("date") || above[..end].ends_with("datum")
        });
    }
    match labels.get(position) {
        Some(&(_, role))
            if labels.len() == date_count && !above.contains(|character: char| character.is_ascii_digit()) =>
        {
            role
        }
        _ if before.is_empty() => role_of(above),
        _ => Role::Unlabelled,
    }
}
