//! Follows labels such as `Bill to` and `Seller` down their columns, to tell whose details each part of a bill holds.

use crate::classify::builtin::pattern::Pattern;
use crate::classify::builtin::sample::Line;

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

/// Lines under a label that it governs.
const BLOCK_LINES: usize = 4;

#[derive(Clone, Copy, PartialEq)]
pub enum Party {
    Seller,
    Buyer,
}

struct Label {
    party: Party,
    line: usize,
    column: usize,
    /// It has its value on its own line, as `From: Fern & Finch` does.
    is_answered: bool,
}

/// For each cell of each line, the party whose label governs it.
pub fn parties(lines: &[Line]) -> Vec<Vec<Option<Party>>> {
    let mut labels: Vec<Label> = Vec::new();
    let mut parties = Vec::with_capacity(lines.len());
    for (index, line) in lines.iter().enumerate() {
        labels.retain(|label| {
            let distance = index - label.line;
            distance <= BLOCK_LINES && !(line.opens_paragraph && (distance > 1 || label.is_answered))
        });
        let mut cells = Vec::new();
        for (column, cell) in line.folded.split('\t').enumerate() {
            if let Some(party) = party_named_by(cell) {
                let is_answered = cell.split_once(':').is_some_and(|(_, value)| !value.is_empty());
                labels.retain(|label| label.line == index);
                labels.push(Label { party, line: index, column, is_answered });
            }
            let governs =
                |label: &&Label| label.column == column || (label.line == index && label.column + 1 == column);
            cells.push(labels.iter().rfind(governs).map(|label| label.party));
        }
        parties.push(cells);
    }
    parties
}

pub fn party_named_by(folded: &str) -> Option<Party> {
    if SELLER.is_match(folded) { Some(Party::Seller) } else { BUYER.is_match(folded).then_some(Party::Buyer) }
}
