//! Decodes text in whatever encoding it was saved, and tells text from other bytes.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, ISO_2022_JP, MACINTOSH, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::{ExtractError, damaged};

/// How much is looked at to tell text from other bytes, and UTF-16 from the rest.
const SAMPLE_BYTES: usize = 16 * 1024;
/// How much the guess at a code page rests on, counted from the first byte that is not ASCII.
const GUESS_BYTES: usize = 256 * 1024;
const ENOUGH_BYTES_TO_GUESS: usize = 40;
const WESTERN_LETTERS: &str = "àáâãäåæçèéêëíîïñóôõöøùúûüß’";
/// The upper half of the code page of DOS in Western Europe.
const CODE_PAGE_850: &str = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜø£Ø×ƒáíóúñÑªº¿®¬½¼¡«»░▒▓│┤ÁÂÀ©╣║╗╝¢¥┐\
                             └┴┬├─┼ãÃ╚╔╩╦╠═╬¤ðÐÊËÈıÍÎÏ┘┌█▄¦Ì▀ÓßÔÒõÕµþÞÚÛÙýÝ¯´\u{ad}±‗¾¶§÷¸°¨·¹³²■\u{a0}";

/// Decodes a whole file that should be text, and refuses one that is blank or is not text.
pub fn read<'a>(bytes: &'a [u8], declared: Option<&'static Encoding>) -> Result<Cow<'a, str>, ExtractError> {
    if !is_text(bytes) {
        return Err(damaged("it holds binary data, not text"));
    }
    let text = decode(bytes, declared);
    if text.trim().is_empty() { Err(ExtractError::Empty) } else { Ok(text) }
}

/// Goes by a byte-order mark, then by the look of Unicode, then by what the file declares, and last by a guess.
///
/// Valid UTF-8 outranks a declaration because editors save in it without touching the declaration.
pub fn decode<'a>(bytes: &'a [u8], declared: Option<&'static Encoding>) -> Cow<'a, str> {
    if let Some(text) = decode_utf32(bytes) {
        return Cow::Owned(text);
    }
    let (marked, mark_length) = Encoding::for_bom(bytes).unzip();
    let bytes = &bytes[mark_length.unwrap_or(0)..];
    if let Some(utf16) = marked.or_else(|| unmarked_utf16(bytes)).filter(|&encoding| encoding != UTF_8) {
        return utf16.decode_without_bom_handling(bytes).0;
    }
    match std::str::from_utf8(bytes) {
        Ok(text) if text.is_ascii() && text.contains("\x1b$B") => ISO_2022_JP.decode_without_bom_handling(bytes).0,
        Ok(text) => Cow::Borrowed(text),
        Err(_) if is_mostly_utf8(bytes) => Cow::Owned(decode_mixed(bytes)),
        Err(_) => {
            let code_page = declared.filter(|encoding| encoding.output_encoding() != UTF_8);
            code_page.map_or_else(|| decode_by_guess(bytes), |encoding| encoding.decode_without_bom_handling(bytes).0)
        }
    }
}

/// A warning for a file that has too little outside ASCII to tell one Asian or Cyrillic code page from another.
pub fn doubt(bytes: &[u8]) -> Option<String> {
    let is_scarce = bytes.iter().filter(|byte| !byte.is_ascii()).nth(ENOUGH_BYTES_TO_GUESS).is_none();
    let is_unicode = || is_mostly_utf8(bytes) || Encoding::for_bom(bytes).is_some() || unmarked_utf16(bytes).is_some();
    let is_other_script = |c: char| c.is_alphabetic() && c > '\u{024F}';
    let is_doubtful =
        is_scarce && !is_unicode() && decode_utf32(bytes).is_none() && decode_by_guess(bytes).contains(is_other_script);
    is_doubtful.then(|| "its encoding was guessed from only a few letters, which may be wrong: save it as UTF-8".into())
}

/// The encoding that an XML declaration or an HTML `meta` element names near the start of a file.
pub fn declared_in_markup(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = String::from_utf8_lossy(sample(bytes)).to_ascii_lowercase();
    head.split('<').find_map(|tag| {
        let key = [("?xml", "encoding"), ("meta", "charset")].into_iter().find(|(name, _)| tag.starts_with(name))?.1;
        let label = tag.split_once(key)?.1.trim_start_matches([' ', '=', '"', '\'']);
        Encoding::for_label_no_replacement(label.split([' ', '"', '\'', ';', '/', '>']).next()?.as_bytes())
    })
}

/// The encoding of a Windows code page, as RTF and Outlook number them.
pub fn from_code_page(number: u32) -> Option<&'static Encoding> {
    let label = match number {
        874 | 1250..=1258 => &format!("windows-{number}"),
        28591..=28606 => &format!("iso-8859-{}", number - 28590),
        866 => "ibm866",
        932 => "shift_jis",
        936 | 54936 => "gb18030",
        949 | 51949 => "euc-kr",
        950 => "big5",
        10000 => "macintosh",
        10007 => "x-mac-cyrillic",
        20866 => "koi8-r",
        21866 => "koi8-u",
        51932 => "euc-jp",
        65001 => "utf-8",
        _ => return None,
    };
    Encoding::for_label(label.as_bytes())
}

/// Whether the bytes start like text. A few stray control characters do not make a file binary.
pub fn is_text(bytes: &[u8]) -> bool {
    let sample = sample(bytes);
    Encoding::for_bom(sample).is_some()
        || decode_utf32(sample).is_some()
        || unmarked_utf16(sample).is_some()
        || has_few_controls(sample)
}

fn sample(bytes: &[u8]) -> &[u8] {
    &bytes[..bytes.len().min(SAMPLE_BYTES)]
}

fn is_stray_control(byte: u8) -> bool {
    byte < b' ' && !matches!(byte, b'\t'..=b'\r' | 0x1b)
}

fn has_few_controls(sample: &[u8]) -> bool {
    // A log that was cut short by a crash ends in a run of NULs.
    let Some(last) = sample.iter().rposition(|&byte| byte != 0) else { return false };
    sample[..=last].iter().filter(|&&byte| is_stray_control(byte)).count() <= 1 + last / 25
}

fn decode_utf32(bytes: &[u8]) -> Option<String> {
    let unit = match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [1..=0xFF, _, 0, 0, 1..=0xFF, _, 0, 0, ..] => u32::from_le_bytes,
        [0, 0, 0xFE, 0xFF, ..] | [0, 0, _, 1..=0xFF, 0, 0, _, 1..=0xFF, ..] => u32::from_be_bytes,
        _ => return None,
    };
    let characters = bytes.as_chunks().0.iter().map(|&chunk| char::from_u32(unit(chunk)));
    let text = characters.filter(|&c| c != Some('\u{feff}')).collect::<Option<String>>()?;
    (text.is_empty() || has_few_controls(sample(text.as_bytes()))).then_some(text)
}

fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let sample = sample(bytes);
    if !sample.iter().copied().any(is_stray_control) {
        return None;
    }
    // Any bytes pass for Chinese when read in pairs, so those that read well one by one need better evidence.
    let letters = sample.iter().filter(|byte| byte.is_ascii_alphanumeric() || byte.is_ascii_whitespace()).count();
    let is_utf8 = sample.utf8_chunks().nth(1).is_none();
    let reads_singly = has_few_controls(sample) && (is_utf8 || letters * 10 > sample.len() * 7);

    let evidence = |encoding: &'static Encoding| {
        let text = encoding.decode_without_bom_handling(sample).0;
        let text = text.trim_end_matches(['\0', '\u{fffd}']);
        let count = |wanted: fn(char) -> bool| text.chars().filter(|&c| wanted(c)).count();
        let all = count(|_| true);
        let ascii = count(|c| c.is_ascii_graphic() || c.is_ascii_whitespace());
        let odd =
            count(|c| (c.is_control() && !c.is_whitespace()) || matches!(c, '\u{e000}'..='\u{f8ff}' | '\u{fffd}'));
        let is_likely = ascii * 2 > all || (!reads_singly && text.contains([' ', '\n', '\r']));
        (is_likely && odd * 25 <= all).then_some((ascii, encoding))
    };
    [UTF_16BE, UTF_16LE].into_iter().filter_map(evidence).max_by_key(|&(ascii, _)| ascii).map(|(_, encoding)| encoding)
}

/// True of a UTF-8 file that was cut inside a character, or that had a line in a code page pasted into it.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let (mut valid, mut invalid) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        valid += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        invalid += usize::from(!chunk.invalid().is_empty());
    }
    valid >= invalid * 2
}

fn decode_mixed(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    text
}

fn decode_by_guess(bytes: &[u8]) -> Cow<'_, str> {
    let end = bytes.len().min(Encoding::ascii_valid_up_to(bytes) + GUESS_BYTES);
    // A lone £ beside a number is as good a Polish Ł to the detector.
    let is_in_word =
        |pair: &[u8]| !pair.is_ascii() && pair.iter().all(|byte| byte.is_ascii_alphabetic() || !byte.is_ascii());
    if !bytes[..end].windows(2).any(is_in_word) {
        return WINDOWS_1252.decode_without_bom_handling(bytes).0;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&bytes[..end], false);
    let guess = detector.guess(None, Utf8Detection::Deny);

    // The detector knows only the web's encodings, but Excel also saves CSV for DOS and for the Macintosh. They show
    // as capitals and signs in the middle of words.
    let is_inside_word =
        |three: &&[u8]| three[0].is_ascii_alphabetic() && !three[1].is_ascii() && three[2].is_ascii_lowercase();
    let inside_words: Vec<u8> = bytes[..end].windows(3).filter(is_inside_word).map(|three| three[1]).collect();
    let is_odd = |c: &char| !c.is_lowercase() && !"’‘´–—…·°\u{a0}\u{ad}".contains(*c);
    let odd = guess.decode_without_bom_handling(&inside_words).0.chars().filter(is_odd).count();
    if guess.is_single_byte() && odd * 4 > inside_words.len() {
        let fits =
            |decode: &fn(&[u8]) -> Cow<'_, str>| decode(&inside_words).chars().all(|c| WESTERN_LETTERS.contains(c));
        if let Some(decode) = [decode_dos, decode_macintosh].into_iter().find(fits) {
            return decode(bytes);
        }
    }
    guess.decode_without_bom_handling(bytes).0
}

fn decode_macintosh(bytes: &[u8]) -> Cow<'_, str> {
    MACINTOSH.decode_without_bom_handling(bytes).0
}

fn decode_dos(bytes: &[u8]) -> Cow<'_, str> {
    let characters: Vec<char> = ('\0'..='\x7f').chain(CODE_PAGE_850.chars()).collect();
    bytes.iter().map(|&byte| characters[usize::from(byte)]).collect()
}

#[cfg(test)]
mod tests {
    use encoding_rs::{EUC_KR, GBK, ISO_8859_15, SHIFT_JIS, WINDOWS_1250, WINDOWS_1251};

    use super::*;

    #[test]
    fn code_pages_are_recognised() {
        let cases = [
            ("Die Tür schließt nicht, Reparatur: 80 €", WINDOWS_1252),
            ("£5 each", WINDOWS_1252),
            ("Zażółć gęślą jaźń, proszę o płatność", WINDOWS_1250),
            ("Счёт оплачен в пятницу", WINDOWS_1251),
            ("会議は月曜日に始まります。", SHIFT_JIS),
            ("会议将于星期一上午开始。", GBK),
            ("회의는 월요일에 시작합니다.", EUC_KR),
            ("会議は月曜日です。", ISO_2022_JP),
        ];
        for (text, encoding) in cases {
            assert_eq!(read(&encoding.encode(text).0, None).unwrap(), text);
        }
    }

    #[test]
    fn dos_and_macintosh_text_is_recognised() {
        assert_eq!(decode(b"M\x81ller;K\x94ln;Stra\xe1e", None), "Müller;Köln;Straße");
        assert_eq!(decode(b"M\x9fller;K\x9aln;Orl\x8eans", None), "Müller;Köln;Orléans");
        assert_eq!(decode(b"It isn\x92t late\x97yet, we\x92re told", None), "It isn’t late—yet, we’re told");
    }

    #[test]
    fn utf16_and_utf32_need_no_mark() {
        for text in ["Hi", "Zwölf Äpfel\n", "Счёт оплачен", "会議は月曜日に始まります。\n", "बैठक सोमवार को है"]
        {
            for saved in [text.to_owned(), format!("\u{feff}{text}")] {
                let forms: [Vec<u8>; 4] = [
                    saved.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                    saved.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                    saved.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
                    saved.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect(),
                ];
                for bytes in forms {
                    assert_eq!(read(&bytes, None).unwrap(), text, "{bytes:?}");
                }
            }
        }
    }

    #[test]
    fn a_stray_nul_makes_text_neither_binary_nor_utf16() {
        assert_eq!(read(b"Two \0 crates left", None).unwrap(), "Two \0 crates left");
        assert_eq!(read(b"Zw\xf6lf \0 Kisten sind \xfcbrig", None).unwrap(), "Zwölf \0 Kisten sind übrig");
    }

    #[test]
    fn one_bad_byte_does_not_spoil_utf8() {
        assert_eq!(decode(&["Größe ".as_bytes(), b"caf\xe9"].concat(), None), "Größe café");
    }

    #[test]
    fn a_declaration_counts_unless_the_bytes_refute_it() {
        let declared = declared_in_markup(b"<meta http-equiv=Content-Type content='text/html; charset=ISO-8859-15'>");
        assert_eq!(declared, Some(ISO_8859_15));
        assert_eq!(decode(b"5 \xa4", declared), "5 €");
        assert_eq!(decode("5 €".as_bytes(), declared), "5 €");
        assert_eq!(decode(b"sch\xf6ne Gr\xfc\xdfe", Some(UTF_8)), "schöne Grüße");
    }

    #[test]
    fn blank_and_binary_files_are_refused() {
        assert_eq!(read(b"\xef\xbb\xbf \r\n", None), Err(ExtractError::Empty));
        assert!(matches!(read(&[1, 2, 0, 0, 3, 4, 0, 5], None), Err(ExtractError::Damaged(_))));
    }

    #[test]
    fn a_guess_from_a_few_letters_is_not_silent() {
        assert!(doubt(&EUC_KR.encode("The depot is in 부산.").0).is_some());
        assert_eq!(doubt("The depot is in 부산.".as_bytes()), None);
        assert_eq!(doubt(&WINDOWS_1252.encode("The depot is in Köln.").0), None);
    }
}
