//! Tells the name of a business from the addresses, labels and noise around it.

use std::borrow::Cow;

use crate::classify::builtin::pattern::{Pattern, fold};

/// Legal forms that no other word is spelled like.
static LEGAL_FORM: Pattern = Pattern::new(
    r"^(?:gmbh|mbh|ltd|limited|llc|llp|inc|incorporated|corp|corporation|plc|pty|pte|pvt|sarl|sasu|eurl|sprl|bvba|srl|
    srls|ltda|lda|unipessoal|ohg|gbr|sdn|bhd|sdnbhd|berhad|s/b|a/s|aps|oy|vof|slu|sau|snc|scs)$",
);
/// Legal forms that count only when written in capitals or with full stops.
static SHORT_FORM: Pattern = Pattern::new(r"^(?:ag|kg|ug|se|eg|ek|ev|sa|sas|sl|spa|bv|nv|ab|lp)$");
static TRADE: Pattern = Pattern::words(
    r"restaurante?s?|restoran|ristorante|trattoria|cafe|coffee|bistro|bar|pub|hotel|bakery|backerei|boulangerie|
    bakkerij|\w*market|\w*markt|supermercado|mart|stores?|shop|pharmacy|apotheke|pharmacie|farmacia|hardware|trading|
    enterprises?|company|group|services|solutions|systems|studio|consulting|partners|supplies|garage|stationery|books|
    kitchen|sons|house|centre|center|retail|motors?|foods?",
);
/// Words that no name holds: those of a bill's own furniture, and of addresses.
static NOT_A_NAME: Pattern = Pattern::words(
    r"invoice|receipt|bill|\w*rechnung\w*|gutschrift|quittung|kassen\w+|facture|avoir|fa[ct]+ura|factuur\w*|
    creditnota|credit note|ticket|recibo|ricevuta|scontrino|kassabon|date|\w*datum|fecha|page|seite|pagina|tel|phone|
    telefon|fax|e-?mail|www|https?|iban|bic|swift|vat|gst|tax|ust|mwst|tva|btw|iva|siret|subtotal|amount|qty|quantity|
    description|details|summary|thank|thanks|welcome|willkommen|bienvenue|dear|copy|original|duplicate|kopie|paid|
    posted|cashier|customer|number|terms|payment|due|reg|address|street|road|avenue|jalan|jln|rue|calle|\w+strasse|
    \w+straat|po box|suite|floor|\w*nummer|\w*betrag|^(?:total|totaal|totale|summe|gesamt|cash|change)",
);
/// Legal forms with a letter that OCR has taken for its look-alike.
static MISREAD_FORMS: [(Pattern, &str); 3] = [
    (Pattern::words(r"S[O0]N\.? ?[B8][HMN][DO0]|SDN\.? ?(?:[B8][HMN][O0]|[8GS]HD|B[MN]D)"), "SDN BHD"),
    (Pattern::words("G(?:rn|n)bH|Gm[h6]H|Gmb[MN]"), "GmbH"),
    (Pattern::words("LT[O0]"), "LTD"),
];

pub struct Name {
    pub text: String,
    pub has_legal_form: bool,
    pub names_a_trade: bool,
}

impl Name {
    /// The name that `segment` holds, up to its legal form and without OCR's specks at either end.
    pub fn read(segment: &str) -> Option<Self> {
        let segment = with_legal_form_mended(segment).replace(['~', '¥', '*', '®', '™'], "").replace('_', " ");
        let mut words: Vec<&str> = segment.split_whitespace().skip_while(|word| is_speck(word)).take(20).collect();
        let legal_form = (1..words.len()).find(|&index| is_legal_form(words[index]) && !is_a_state(&words[index..]));
        if let Some(first) = legal_form {
            let form = words[first..].iter().take_while(|word| is_legal_form(word) || **word == "&").count();
            words.truncate(first + form);
            words.drain(..start_in_sentence(&words[..first]));
        }
        while words.last().is_some_and(|word| is_speck(word) && !is_legal_form(word)) {
            words.pop();
        }
        // `Lune - SAS au capital de` is `Lune SAS`.
        let text = words.join(" ").replace(" - ", " ");
        let text = text.trim_start_matches(|character: char| !character.is_alphanumeric());
        let text = text.trim_end_matches(|character: char| !character.is_alphanumeric() && !".)".contains(character));
        let folded = fold(text);
        let digits = text.chars().filter(char::is_ascii_digit).count();
        let has_the_shape = words.iter().any(|word| letters_in(word) >= 3)
            && words.len() <= 9
            && text.len() <= 90
            && !text.contains(['@', '=', '%', '$', '€', ':']);
        let is_wordy = digits <= 2 && letters_in(text) * 10 >= text.chars().count() * 6;
        let is_a_name = if legal_form.is_some() { digits <= 4 } else { is_wordy && !NOT_A_NAME.is_match(&folded) };
        (has_the_shape && is_a_name).then(|| Self {
            text: text.to_owned(),
            has_legal_form: legal_form.is_some(),
            names_a_trade: TRADE.is_match(&folded),
        })
    }

    pub fn could_be_a_person(&self) -> bool {
        let is_capitalised = |word: &str| word.starts_with(char::is_uppercase) && word.ends_with(char::is_lowercase);
        !self.names_a_trade && self.text.split(' ').all(is_capitalised)
    }
}

/// `NV 89501` and `SA 5000` end an address, not a name.
fn is_a_state(words: &[&str]) -> bool {
    matches!(words, ["AB" | "NV" | "SA", postcode, ..] if postcode.contains(char::is_numeric))
}

fn letters_in(text: &str) -> usize {
    text.chars().filter(|character| character.is_alphabetic()).count()
}

fn is_speck(word: &str) -> bool {
    let is_short_number = word.len() <= 3 && word.len() > 1 && word.bytes().all(|byte| byte.is_ascii_digit());
    !is_short_number && (letters_in(word) == 0 || (word.chars().count() <= 2 && !word.contains(char::is_uppercase)))
}

/// Where a name starts among the words before its legal form, as after `All goods are sold by`.
fn start_in_sentence(words: &[&str]) -> usize {
    let is_prose = |word: &&str| {
        let is_plain_word = words.len() > 4 && word.len() > 3 && word.chars().all(char::is_lowercase);
        is_plain_word || ["by", "to", "at", "from", "von", "par", "an"].contains(word)
    };
    words[..words.len() - 1].iter().rposition(is_prose).map_or(0, |prose| prose + 1)
}

fn with_legal_form_mended(text: &str) -> Cow<'_, str> {
    match MISREAD_FORMS.iter().find(|(misread, _)| misread.is_match(text)) {
        Some((misread, form)) => misread.replace(text, *form),
        None => Cow::Borrowed(text),
    }
}

pub fn is_legal_form(word: &str) -> bool {
    if word.len() > 14 {
        return false;
    }
    let bare = fold(word).replace(['.', ',', '(', ')'], "");
    let is_marked = word.contains('.') || word.chars().filter(char::is_ascii_uppercase).count() >= 2;
    LEGAL_FORM.is_match(&bare)
        || word.eq_ignore_ascii_case("co.")
        || (is_marked && word.contains(char::is_uppercase) && SHORT_FORM.is_match(&bare))
}

/// `Fern & Finch` for `Fern & Finch Ltd`.
pub fn without_legal_form(name: &str) -> String {
    let words = name.split(' ').enumerate().take_while(|&(index, word)| index == 0 || !is_legal_form(word));
    words.map(|(_, word)| word).collect::<Vec<_>>().join(" ").trim_end_matches([',', '&', ' ']).to_owned()
}
