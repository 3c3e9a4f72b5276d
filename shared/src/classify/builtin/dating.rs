//! Chooses, among all the dates in a document, the one on which it was issued and the one on which it falls due.

use jiff::civil::Date;

use super::calendar::{Written, dates_in, order_of};
use super::layout::ITEM_HEADER;
use super::pattern::Pattern;
use super::sample::Sample;

static DUE: Pattern = Pattern::words(
    r"due(?: date| on| by)?|date due|pay(?:able|ment)? (?:by|before|until)|fallig\w*|zahlungsziel|zahlungstermin|
    (?:zahlbar|uberweisen|zahlen|zahlung).{0,70} (?:bis|spatestens)|(?:date d')?echeance|date limite|
    (?:payer|regler|payable|paiement|reglement) (?:avant|au plus tard|pour)|(?:fecha de )?vencimiento|fecha limite|
    vence|pagar antes|verval ?da(?:tum|g)|(?:uiterste )?betaaldatum|(?:betalen|voldoen|betaling).{0,40} voor|
    uiterlijk|(?:data (?:di )?)?scadenza|entro il|(?:data de )?vencimento|data limite|pagar ate",
);
static ISSUED: Pattern = Pattern::words(
    r"(?:invoice|bill|billing|receipt|issue|document|statement|credit note|credit|quote|report|transaction|tax|sale) ?date|
    date (?:of )?(?:issue|issued|invoice|purchase)|issued(?: on)?|invoiced on|tax point|
    (?:rechnungs|beleg|ausstellungs|gutschrifts?|angebots)-?datum|ausgestellt am|
    date (?:de (?:la )?|d'|de l')?(?:factur\w+|emission|avoir)|emise? le|etablie? le|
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
    r"(?:order|delivery|shipping|ship|service|supply|start|end|expiry|expiration|birth|arrival|departure|payment|renewal|
    commencement|next \w+|previous \w+|original \w+) date|date of (?:birth|delivery|supply|service|order)|period|born|dob|
    delivered|shipped|ordered|expires?|valid|until|since|through|check-?(?:in|out)|arrival|departure|
    (?:liefer|leistungs|bestell|auftrags|geburts)-? ?datum|\w*zeitraum|bestellung|auftrag|lieferung|lieferschein|
    geboren|gultig|skonto|bis|seit|(?:date de (?:la )?)?(?:livraison|commande|naissance|prestation)|periode|valable|
    (?:fecha de(?: la|l)? )?(?:entrega|pedido|nacimiento|operacion)|periodo|hasta|
    (?:lever|aflever|order|geboorte) ?datum|geldig|(?:data (?:d[aeio] )?)?(?:consegna|nascita|ordine|nascimento|encomenda)",
);
/// What stands between the two ends of a period.
static RANGE: Pattern = Pattern::new(r"^\s*(?:-|to|until|through|bis|bis zum|au|al?|hasta|t/m|tot|ate)\s*$");
/// Nothing, a weekday, or the place in `Leeds, 3 May 2025` and `Fait à Lyon, le 3 mai 2025`.
static DATELINE: Pattern =
    Pattern::new(r"^(?:\W*|[a-z' .-]{2,32}, ?(?:den |le |a |il |li |op )?|(?:fait a [a-z -]+ )?le |[a-z]+day )$");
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

#[derive(Default)]
pub struct Dates {
    pub issued: Option<Date>,
    pub due: Option<Date>,
}

/// `labelled` is [`super::layout::labelled_lines`] of the sample. Any date may be a bill's own, since a bill always has
/// one; other documents must present theirs as such.
pub fn dates(sample: &Sample, labelled: &[String], language: Option<&str>, is_bill: bool) -> Dates {
    let by_line: Vec<Vec<Written>> = labelled.iter().map(|line| dates_in(line)).collect();
    let order = order_of(&by_line.iter().flatten().collect::<Vec<_>>(), &sample.folded, language);
    let is_chronology =
        sample.lines.iter().zip(&by_line).filter(|(line, found)| found.len() == 1 && line.word_count() <= 4).count()
            > 4;
    let mut best: Option<(u8, Date)> = None;
    let mut due = None;
    for (index, found) in by_line.iter().enumerate() {
        let line = labelled[index].as_str();
        let above =
            index.checked_sub(1).filter(|&above| by_line[above].is_empty()).map_or("", |above| &labelled[above]);
        let at_top = index < EDGE_LINES;
        let at_edge = at_top || index + EDGE_LINES >= labelled.len();
        for (position, written) in found.iter().enumerate() {
            let start = position.checked_sub(1).map_or(0, |previous| found[previous].range.end);
            let end = found.get(position + 1).map_or(line.len(), |next| next.range.start);
            let (before, after) = (&line[start..written.range.start], &line[written.range.end..end]);
            let in_period = (position > 0 && RANGE.is_match(before)) || (end < line.len() && RANGE.is_match(after));
            let role = match role_of(before) {
                _ if in_period => Role::Other,
                Role::Unlabelled if is_bill => role_from_above(above, before, position, found.len()),
                role => role,
            };
            let cell_before = before.rsplit('\t').next().unwrap_or(before);
            let stands_alone =
                DATELINE.is_match(cell_before) && after.split('\t').next().is_none_or(|rest| rest.len() < 12);
            let in_title = index == 0 && sample.lines[0].word_count() <= 12 && after.len() < 2 && !after.contains('.');
            let strength = match role {
                Role::Due => {
                    due = due.or(Some(written.read(order)));
                    continue;
                }
                Role::Issued if is_bill || at_edge => 6,
                _ if is_bill && !in_period && NUMBERED.is_match(before) && !OTHER.is_match(before) => 5,
                Role::Plain if is_bill || at_top || (at_edge && before.len() < 30) => 4,
                Role::Unlabelled if is_bill && TIME.is_match(line) => 3,
                Role::Unlabelled if is_bill => 1 + u8::from(stands_alone),
                Role::Unlabelled if in_title => 2,
                Role::Unlabelled if stands_alone && !is_chronology && !sample.lines[index].is_table_row => {
                    if !at_top && !(at_edge && cell_before.contains(',')) || after.len() > 30 {
                        continue;
                    }
                    2
                }
                _ => continue,
            };
            if best.is_none_or(|(strongest, _)| strength > strongest) {
                best = Some((strength, written.read(order)));
            }
        }
    }
    Dates { issued: best.map(|(_, day)| day), due }
}

/// The labels in `text`, from left to right, with where each ends. `Due date` is one label, and not also `date`.
fn labels_in(text: &str) -> Vec<(usize, Role)> {
    let mut labels: Vec<(std::ops::Range<usize>, Role)> = Vec::new();
    for (pattern, role) in [(&DUE, Role::Due), (&OTHER, Role::Other), (&ISSUED, Role::Issued), (&PLAIN, Role::Plain)] {
        for found in pattern.find_iter(text) {
            if labels.iter().all(|(taken, _)| taken.end <= found.start() || found.end() <= taken.start) {
                labels.push((found.range(), role));
            }
        }
    }
    labels.sort_by_key(|(range, _)| range.start);
    labels.into_iter().map(|(range, role)| (range.end, role)).collect()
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
    if ITEM_HEADER.is_match(above) {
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
