//! The names of the months in English, German, French, Spanish, Dutch, Italian and Portuguese.

use super::pattern::fold;

/// The number of the month that `word` names or abbreviates, in any case, with or without accents or a full stop.
///
/// Some of these are ordinary words too (`may`, `set`, `out`, `ago`), so a caller should want a day or a year beside
/// it.
pub fn month_number(word: &str) -> Option<i8> {
    Some(match fold(word).trim_end_matches('.') {
        "january" | "januar" | "janner" | "janvier" | "enero" | "januari" | "gennaio" | "janeiro" => 1,
        "jan" | "janv" | "ene" | "gen" => 1,
        "february" | "februar" | "fevrier" | "febrero" | "februari" | "febbraio" | "fevereiro" => 2,
        "feb" | "febr" | "fev" | "fevr" => 2,
        "march" | "marz" | "maerz" | "mars" | "marzo" | "maart" | "marco" | "mar" | "mrz" | "mrt" => 3,
        "april" | "avril" | "abril" | "aprile" | "apr" | "avr" | "abr" => 4,
        "may" | "mai" | "mayo" | "mei" | "maggio" | "maio" | "mag" => 5,
        "june" | "juni" | "juin" | "junio" | "giugno" | "junho" | "jun" | "giu" => 6,
        "july" | "juli" | "juillet" | "julio" | "luglio" | "julho" | "jul" | "juil" | "juill" | "lug" => 7,
        "august" | "aout" | "agosto" | "augustus" | "aug" | "ago" => 8,
        "september" | "septembre" | "septiembre" | "setiembre" | "settembre" | "setembro" => 9,
        "sep" | "sept" | "set" => 9,
        "october" | "oktober" | "octobre" | "octubre" | "ottobre" | "outubro" | "oct" | "okt" | "ott" | "out" => 10,
        "november" | "novembre" | "noviembre" | "novembro" | "nov" => 11,
        "december" | "dezember" | "decembre" | "diciembre" | "dicembre" | "dezembro" | "dec" | "dez" | "dic" => 12,
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_and_abbreviations_are_known_but_not_words_that_start_like_them() {
        let numbers = ["MÄRZ", "août", "Sept.", "março", "dic", "market", ""].map(month_number);
        assert_eq!(numbers, [Some(3), Some(8), Some(9), Some(3), Some(12), None, None]);
    }
}
