//! Decides what sort of document this is: from its format, from what it calls itself, and from its vocabulary.

use std::cmp::Reverse;

use super::bill::Amounts;
use super::pattern::{Pattern, fold};
use super::sample::{Line, Sample};
use crate::classify::classification::Kind;
use crate::extract::Extracted;

struct Signs {
    kind: Kind,
    /// What such a document calls itself in a heading.
    names: Pattern,
    /// What its text tends to say.
    cues: Pattern,
}

const fn signs(kind: Kind, names: &'static str, cues: &'static str) -> Signs {
    Signs { kind, names: Pattern::words(names), cues: Pattern::words(cues) }
}

/// Of two kinds with equal evidence, the earlier wins.
static SIGNS: [Signs; 16] = [
    signs(
        Kind::CreditNote,
        r"credit (?:note|memo|invoice)|gutschrift|rechnungskorrektur|(?:storno|korrektur)rechnung|^avoir|
        facture d'avoir|note de credit|nota d[ei] credito|factura rectificativa|factura de abono|credit ?(?:nota|
        factuur)",
        r"credited|total credit|original invoice|gutschrifts\w+|facture liee",
    ),
    signs(
        Kind::Invoice,
        r"invoice|(?:your|\w+ity|gas|water|phone|energy) bill|(?:handels|kosten|schluss|teil|abschlags|waren|miet|
        beitrags|jahres|sammel)?rechnung|honorarnote|facture|note d'honoraires|fa[ct]+ura|factuur|faktura|nota fiscal",
        r"invoice (?:no|number|date)|bill(?:ed)? to|(?:amount|balance) due|due date|payment terms|subtotal|iban|vat|
        rechnungs(?:n\w+|datum|betrag|summe)|zahlbar|zahlungs\w+|mwst|ust|ttc|tva|echeance|base imponible|iva|vencim\w+|
        factuur\w+|vervaldatum|btw|imponibile|scadenza",
    ),
    signs(
        Kind::Receipt,
        r"receipt|cash (?:bill|sale)|guest check|quittung|kassen(?:bon|beleg|zettel)|\w*beleg|ticket de caisse|recu|
        recibo|factura simplificada|kassabon|kwitantie|scontrino|ricevuta|documento commerciale",
        r"cash|change|cashier|come again|rounding|tendered|returnable|table|visa|mastercard|amount paid|for shopping|
        bar|gegeben|ruckgeld|kasse|ihren einkauf|especes?|rendu|caiss\w+|votre visite|efectivo|cambio|su (?:visita|
        compra)|contant|wisselgeld|kassa|tot ziens|contanti?|resto|troco|dinheiro",
    ),
    signs(
        Kind::Quote,
        r"quot(?:e|ation)|estimate|angebot|kostenvoranschlag|devis|presupuesto|offerte|preventivo|orcamento",
        r"valid (?:for|until)|quot(?:e|ation) (?:no|number)|gultig bis|freibleibend|bon pour accord|validez|geldig tot",
    ),
    signs(
        Kind::Order,
        r"(?:purchase|sales) order|order confirmation|delivery note|packing slip|^bestellung|auftragsbestatigung|
        lieferschein|bon de (?:commande|livraison)|orden de compra|albaran|inkooporder|pakbon|conferma d'ordine",
        r"order (?:no|number|date)|deliver to|delivery date|bestellnummer|liefertermin",
    ),
    signs(
        Kind::Payslip,
        r"pay ?slip|pay stub|earnings statement|(?:gehalts|lohn|entgelt)abrechnung|(?:bulletin|fiche) de (?:paie|
        salaire)|nomina|loonstrook|salarisspecificatie|busta paga|recibo de vencimento",
        r"gross pay|net pay|deductions|tax code|national insurance|lohnsteuer|steuerklasse|salaire brut|cotisations",
    ),
    signs(
        Kind::Statement,
        r"(?:bank|account|card) statement|statement of account|^statement$|kontoauszug|releve de compte|extracto|
        rekeningafschrift|estratto conto|extrato",
        r"(?:opening|closing) balance|statement period|withdrawals|deposits|paid (?:in|out)|kontostand|saldo|solde",
    ),
    signs(
        Kind::Contract,
        r"agreement|contract|lease|terms (?:and conditions|of service)|\w*vertrag|\w*vereinbarung|contrat|bail|contrato|
        \w*overeenkomst|contratto",
        r"this (?:agreement|lease|contract)|the parties|hereby|shall|governing law|governed by|terminat(?:e|ion)|
        landlord|tenant|in witness|vertragsparteien|kundigung|vermieter|les parties|resiliation|las partes|clausula|
        partijen",
    ),
    signs(
        Kind::Policy,
        r"policy|code of conduct|\w*richtlinie|versicherungsschein|politique|police d'assurance|poliza|politica|
        \w*beleid|polis(?:blad)?|polizza|apolice",
        r"this policy|policy (?:number|holder)|policyholder|insured|insurer|premium|exclusions|employees must|
        applies to",
    ),
    signs(
        Kind::Minutes,
        r"minutes|meeting notes|\w*protokoll|proces-verbal|compte[ -]rendu|acta|notulen|verbale|ata da",
        r"attendees|present|apologies|action items?|agenda|next meeting|decided|agreed|teilnehmer|tagesordnung|
        aanwezig",
    ),
    signs(
        Kind::Certificate,
        r"certificate|diploma|zertifikat|\w*bescheinigung|\w*zeugnis|urkunde|certificat|attestation|certifica(?:do|to|
        at)",
        r"certif(?:y|ies) that|awarded to|successfully completed|hiermit wird|certifie que|certifica que",
    ),
    signs(
        Kind::Manual,
        r"manual|handbook|guide|instructions|how to|\w*anleitung|\w*handbuch|mode d'emploi|manuel|guia|handleiding|
        manuale",
        r"step \d|troubleshooting|install(?:ation)?|warning|press the|click|getting started|make sure|schritt \d",
    ),
    signs(
        Kind::Form,
        r"(?:application|registration|claim|request|consent|order|tax) form|^form|questionnaire|\w*formular|\w*antrag|
        formulaire|formulario|\w*formulier",
        r"please (?:complete|fill|tick|print)|block capitals|applicant|date of birth|office use|bitte ausfullen",
    ),
    signs(
        Kind::Report,
        r"report|(?:annual|quarterly|year in) review|audit|\w*bericht|gutachten|rapport|informe|\w*verslag|relazione|
        relatorio",
        r"executive summary|findings|recommendations|this report|quarter|outlook|revenue|year on year",
    ),
    signs(
        Kind::Letter,
        r"^dear|^sehr geehrter?|^madame, monsieur|^chere?|^estimad[oa]s?|^geachte|^gentile|^egregio|^prezad[oa]s?",
        r"sincerely|faithfully|regards|freundlichen grussen|salutations|cordialement|atentamente|vriendelijke groet|
        saluti",
    ),
    signs(Kind::Article, r"^abstract$", r"abstract|introduction|references|et al|doi|related work|conclusions?|arxiv"),
];

/// A line that refers to another document, or to a detail of this one, and so does not name it.
static REFERENCE: Pattern = Pattern::words(
    r"original|your (?:order|quote)|ihre? (?:bestellung|angebot|vertrag)|votre (?:commande|devis|contrat)|
    (?:contract|policy|quote|order|agreement) (?:no|number|ref\w*)|
    see|per|refer\w*|keep|with|without|privacy|returns?|address|invoice to|\d+ minutes",
);
static PRICE: Pattern = Pattern::new(r"\s\W?\d+[.,]\d\d(?:$|\s)");
static TIME_OF_SALE: Pattern = Pattern::new(r"\b[012]?\d:[0-5]\d\b");

/// The weight of a name that stands where a title would.
const PROMINENT: usize = 10;
const HEADING_LINES: usize = 60;
const ENOUGH: usize = 8;
const UNNAMED_BILL_BYTES: usize = 6000;
/// Fewer bytes than this make a note and not an article.
const ARTICLE_BYTES: usize = 800;

pub fn is_bill(kind: Kind) -> bool {
    matches!(kind, Kind::Invoice | Kind::Receipt | Kind::CreditNote)
}

pub fn kind(file_name: &str, extracted: &Extracted, sample: &Sample, amounts: &Amounts) -> Kind {
    let is_picture = extracted.mime_type.starts_with("image/");
    let by_text = || by_text(file_name, is_picture, sample, amounts);
    if let Some(total) = extracted.declared.total {
        let is_credit = total.is_sign_negative() || by_text() == Some(Kind::CreditNote);
        return if is_credit { Kind::CreditNote } else { Kind::Invoice };
    }
    let mime_type = extracted.mime_type.as_str();
    let is = |parts: &[&str]| parts.iter().any(|part| mime_type.contains(part));
    if is(&["rfc822", "ms-outlook"]) {
        Kind::Email
    } else if is(&["text/vtt", "subrip"]) || extracted.pages.iter().any(|page| !page.turns.is_empty()) {
        Kind::Transcript
    } else if is(&["presentation", "powerpoint"]) {
        Kind::Presentation
    } else if is(&["csv", "tab-separated"]) {
        Kind::Spreadsheet
    } else if is(&["spreadsheet", "excel"]) {
        by_text().filter(|&kind| is_bill(kind) && amounts.has_total()).unwrap_or(Kind::Spreadsheet)
    } else if let Some(kind) = by_text() {
        kind
    } else if is_picture && sample.folded.len() < 200 {
        Kind::Photo
    } else {
        by_shape(sample)
    }
}

fn by_text(file_name: &str, is_picture: bool, sample: &Sample, amounts: &Amounts) -> Option<Kind> {
    let file_name = fold(file_name).replace(['_', '-', '.'], " ");
    let lines = sample.head(HEADING_LINES).iter().enumerate();
    let headings: Vec<(usize, &str)> = lines.flat_map(|(index, line)| headings_in(index, line)).collect();
    let is_mostly_prose = share_of(sample, is_prose) > 70;
    let is_long = sample.folded.len() > UNNAMED_BILL_BYTES;
    let has_prices = amounts.count() > 1;
    let till_signs = points(amounts.shows_payment_at_a_till(), 8)
        + points(has_prices && is_picture, 3)
        + points(has_prices && TIME_OF_SALE.is_match(&sample.folded), 3);

    let prominence = |signs: &Signs| {
        let naming = headings.iter().filter(|(_, text)| signs.names.is_match(text));
        naming.map(|&(weight, _)| weight).max().unwrap_or(0)
    };
    let named_an_invoice = SIGNS.iter().find(|signs| signs.kind == Kind::Invoice).map_or(0, prominence);

    let score = |signs: &Signs| {
        let named = prominence(signs);
        let cues = signs.cues.distinct_matches(&sample.folded);
        let names = named + points(signs.names.is_match(&file_name), 4);
        // Prose and long texts use a bill's words too, so only a name and a total make a bill of them.
        let is_about_bills = (is_mostly_prose || is_long) && !(amounts.has_total() && named > 0);
        match signs.kind {
            Kind::Invoice | Kind::Receipt | Kind::CreditNote if is_about_bills => 0,
            // A credit note names the invoice that it corrects, and is worded like it.
            Kind::CreditNote
                if named >= PROMINENT || (named + named_an_invoice > 0 && amounts.has_negative_total()) =>
            {
                names + 21
            }
            Kind::CreditNote => 0,
            Kind::Invoice | Kind::Receipt if amounts.count() == 0 => points(named > 0, names.min(7) + cues),
            Kind::Receipt if named == 0 && till_signs == 0 && !amounts.has_total() => 0,
            Kind::Invoice => names + cues.min(4) + points(amounts.has_total(), 4),
            Kind::Receipt => names + 3 * cues.min(5) + points(amounts.has_total(), 3) + till_signs,
            // These look like invoices in everything but their name, and an invoice often cites one.
            Kind::Quote | Kind::Order | Kind::Payslip | Kind::Statement
                if named >= PROMINENT && named > named_an_invoice =>
            {
                names + cues + 8
            }
            _ => names + (2 * cues).min(7) + points(cues >= 5, 2),
        }
    };
    let scores = SIGNS.iter().map(|signs| (score(signs), signs.kind)).filter(|&(score, _)| score >= ENOUGH);
    scores.min_by_key(|&(score, _)| Reverse(score)).map(|(_, kind)| kind)
}

fn points(holds: bool, points: usize) -> usize {
    if holds { points } else { 0 }
}

/// The cells of a line that could be the document's name for itself, each with how likely that is.
fn headings_in(index: usize, line: &Line) -> impl Iterator<Item = (usize, &str)> {
    let is_an_item = line.folded.matches('\t').count() > 2 || PRICE.is_match(&line.folded);
    line.folded.split('\t').filter_map(move |cell| {
        let words = cell.split(' ').count();
        let is_sentence = words > 3 && cell.ends_with('.');
        if words > 10 || is_sentence || (index > 0 && REFERENCE.is_match(cell)) {
            return None;
        }
        let is_numbered = words <= 6 && cell.contains(|character: char| character.is_ascii_digit());
        let weight = match index {
            _ if is_an_item => 4,
            0 => PROMINENT + 2,
            1..4 if line.is_heading || words <= 5 => PROMINENT + 1,
            4..25 if (words <= 3 || is_numbered) && !cell.ends_with(':') => PROMINENT,
            _ => 6,
        };
        Some((weight, cell))
    })
}

/// The percentage of the text that is in lines which pass `test`.
fn share_of(sample: &Sample, test: impl Fn(&Line) -> bool) -> usize {
    let bytes: usize = sample.lines.iter().filter(|line| test(line)).map(|line| line.folded.len() + 1).sum();
    bytes * 100 / (sample.folded.len() + 1)
}

fn is_prose(line: &Line) -> bool {
    !line.is_table_row && line.folded.len() > 60 && line.folded.matches('\t').count() < 2
}

fn by_shape(sample: &Sample) -> Kind {
    match sample.folded.len() {
        0 => Kind::Other,
        _ if share_of(sample, |line| line.is_table_row) > 80 => Kind::Spreadsheet,
        1..ARTICLE_BYTES => Kind::Note,
        _ if share_of(sample, |line| line.word_count() > 6 || is_prose(line)) > 50 => Kind::Article,
        _ => Kind::Other,
    }
}

/// How a title or a tag says the kind, when that tells a reader anything.
pub fn label(kind: Kind) -> Option<String> {
    (!matches!(kind, Kind::Other | Kind::Note | Kind::Article)).then(|| kind.as_str().replace('_', " "))
}
