//! Tells the name of a business from the addresses, labels and noise around it.

use crate::classify::builtin::pattern::{Pattern, fold};

/// Legal forms that no other word is spelled like.
static LEGAL_FORM: Pattern = Pattern::new(
    r"^(?:gmbh|mbh|ltd|limited|llc|llp|inc|incorporated|corp|corporation|plc|pty|pte|pvt|sarl|sasu|eurl|sprl|bvba|srl|
    srls|ltda|lda|unipessoal|ohg|gbr|[s5]dn|[b8][hm]d|sdnbhd|berhad|s/b|a/s|aps|oy|vof|slu|sau|snc|scs)$",
);
/// Legal forms that count only when written in capitals or with full stops.
static SHORT_FORM: Pattern = Pattern::new(r"^(?:ag|kg|ug|se|eg|ek|ev|sa|sas|sl|spa|bv|nv|ab|co|lp)$");
static TRADE: Pattern = Pattern::words(
    r"restaurante?s?|restoran|ristorante|trattoria|cafe|coffee|bistro|bar|pub|hotel|bakery|backerei|boulangerie|bakkerij|
    \w*market|\w*markt|supermercado|mart|stores?|shop|pharmacy|apotheke|pharmacie|farmacia|hardware|trading|enterprises?|
    company|group|services|solutions|systems|studio|consulting|partners|supplies|garage|stationery|books|kitchen|sons",
);
/// Words that no name holds: those of a bill's own furniture, and of addresses.
static NOT_A_NAME: Pattern = Pattern::words(
    r"invoice|receipt|bill|\w*rechnung\w*|gutschrift|quittung|kassen\w+|facture|avoir|fa[ct]+ura|factuur\w*|creditnota|
    credit note|ticket|recibo|ricevuta|scontrino|kassabon|date|\w*datum|fecha|page|seite|pagina|tel|phone|telefon|fax|
    e-?mail|www|https?|iban|bic|swift|vat|gst|tax|ust|mwst|tva|btw|iva|siret|subtotal|amount|qty|quantity|description|
    thank|thanks|welcome|willkommen|bienvenue|dear|copy|original|duplicate|kopie|paid|posted|cashier|customer|number|
    terms|payment|due|reg|address|street|road|avenue|jalan|jln|rue|calle|\w+strasse|\w+straat|po box|suite|floor",
);
static TOTAL_LABEL: Pattern = Pattern::new(r"^(?:total|totaal|totale|summe|gesamt|cash|change)\b");

#[derive(Clone)]
pub struct Name {
    pub text: String,
    pub has_legal_form: bool,
    pub names_a_trade: bool,
}

impl Name {
    /// The name that `segment` holds, up to its legal form and without OCR's specks at either end.
    pub fn read(segment: &str) -> Option<Self> {
        let is_speck = |word: &&str| {
            let letters = word.chars().filter(|character| character.is_alphabetic()).count();
            letters == 0 || (word.chars().count() <= 2 && !word.starts_with(char::is_uppercase))
        };
        let mut words: Vec<&str> = segment.split(' ').skip_while(is_speck).take(16).collect();
        let legal_form = (1..words.len()).find(|&index| is_legal_form(words[index]));
        if let Some(first) = legal_form {
            let form = words[first..].iter().take_while(|word| is_legal_form(word) || **word == "&").count();
            words.truncate(first + form);
            // A name in a sentence starts after the last word in lower case that is too long to be a particle.
            let is_prose = |word: &&str| {
                word.len() > 3 && word.chars().all(char::is_lowercase)
                    || ["by", "to", "von", "par", "an"].contains(word)
            };
            if let Some(prose) = words[..first - 1].iter().rposition(is_prose) {
                words.drain(..=prose);
            }
        }
        while words.last().is_some_and(|word| is_speck(word) && !is_legal_form(word)) {
            words.pop();
        }
        let text = words.join(" ");
        let text = text.trim_matches(|character: char| !character.is_alphanumeric() && !".)".contains(character));
        let folded = fold(text);
        let letters = text.chars().filter(|character| character.is_alphabetic()).count();
        let digits = text.chars().filter(char::is_ascii_digit).count();
        let has_a_word =
            words.iter().any(|word| word.chars().filter(|character| character.is_alphabetic()).count() >= 3);
        let is_plausible =
            has_a_word && words.len() <= 9 && text.len() <= 90 && !text.contains(['@', '=', '%', '$', '€', ':']);
        let is_plain_name = digits <= 2
            && letters * 10 >= text.chars().count() * 6
            && !NOT_A_NAME.is_match(&folded)
            && !TOTAL_LABEL.is_match(&folded);
        (is_plausible && (is_plain_name || (legal_form.is_some() && digits <= 4))).then(|| Self {
            text: text.to_owned(),
            has_legal_form: legal_form.is_some(),
            names_a_trade: TRADE.is_match(&folded),
        })
    }
}

pub fn is_legal_form(word: &str) -> bool {
    if word.len() > 14 {
        return false;
    }
    let bare = fold(word).replace(['.', ',', '(', ')'], "");
    let is_marked = word.contains('.') || word.chars().filter(char::is_ascii_uppercase).count() >= 2;
    LEGAL_FORM.is_match(&bare) || (is_marked && word.contains(char::is_uppercase) && SHORT_FORM.is_match(&bare))
}

/// `Fern & Finch` for `Fern & Finch Ltd`.
pub fn without_legal_form(name: &str) -> String {
    let words = name.split(' ').enumerate().take_while(|&(index, word)| index == 0 || !is_legal_form(word));
    words.map(|(_, word)| word).collect::<Vec<_>>().join(" ").trim_end_matches([',', '&', ' ']).to_owned()
}
