//! Shows a cell's number as Excel does: as a date, a percentage or an amount.

use std::collections::HashMap;

use ssfmt::{DateSystem, FormatOptions, NumberFormat};

/// The formatter counts in 64-bit integers, and Excel keeps only 15 digits.
const MAX_FORMATTED: f64 = 1e15;

/// A workbook's number formats, by the index of a cell's style.
pub struct NumberFormats {
    format_ids: Vec<u32>,
    formats: HashMap<u32, Option<NumberFormat>>,
    options: FormatOptions,
}

impl NumberFormats {
    /// Takes each style's format id, with its code if the workbook spells that out.
    pub fn new<'a>(styles: impl Iterator<Item = (u32, Option<&'a str>)>, counts_from_1904: bool) -> Self {
        let (mut format_ids, mut formats) = (Vec::new(), HashMap::new());
        for (id, code) in styles {
            format_ids.push(id);
            formats.entry(id).or_insert_with(|| compile(code.or_else(|| built_in(id))?));
        }
        let date_system = if counts_from_1904 { DateSystem::Date1904 } else { DateSystem::Date1900 };
        Self { format_ids, formats, options: FormatOptions { date_system, ..FormatOptions::default() } }
    }

    pub fn show(&self, number: f64, style: usize) -> String {
        let format = self.format_ids.get(style).and_then(|id| self.formats.get(id)?.as_ref());
        let format = format.filter(|_| number.abs() < MAX_FORMATTED);
        let shown = format.and_then(|format| format.try_format(number, &self.options).ok());
        match shown.filter(|shown| !shown.trim().is_empty() || number == 0.0) {
            Some(shown) if number < 0.0 && looks_positive(&shown) => format!("-{}", shown.trim()),
            Some(shown) => shown,
            None => general(number),
        }
    }
}

/// Some formats mark a negative number by its colour alone, which text does not have.
fn looks_positive(shown: &str) -> bool {
    shown.contains(|c| matches!(c, '1'..='9')) && !shown.contains(['-', '−', '–', '(', '▲', '△'])
}

fn compile(code: &str) -> Option<NumberFormat> {
    if code.eq_ignore_ascii_case("general") || code == "@" { None } else { NumberFormat::parse(code).ok() }
}

/// The formats that follow the viewer's regional settings are written the ISO way, which nobody misreads, and without
/// a currency sign.
fn built_in(id: u32) -> Option<&'static str> {
    match id {
        14 | 27..=31 | 36 | 50..=54 | 57 | 58 => Some("yyyy-mm-dd"),
        22 => Some("yyyy-mm-dd hh:mm"),
        32..=35 | 55 | 56 => Some("h:mm:ss"),
        47 => Some("mm:ss.0"),
        5 | 6 | 41 | 42 => Some("#,##0"),
        7 | 8 | 43 | 44 => Some("#,##0.00"),
        _ => ssfmt::format_code_from_id(id),
    }
}

/// Rounds to Excel's 15 digits, which hides the noise in 0.1 + 0.2, and never shortens a long number to 1.2E+12.
fn general(number: f64) -> String {
    if number.fract() == 0.0 {
        return number.to_string();
    }
    format!("{number:.14e}").parse().unwrap_or(number).to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(number: f64, id: u32, code: Option<&str>) -> String {
        NumberFormats::new([(id, code)].into_iter(), false).show(number, 0).trim().to_owned()
    }

    #[test]
    fn numbers_read_as_they_are_shown() {
        let cases = [
            (45_691.0, "dd.mm.yyyy", "03.02.2025"),
            (45_691.0, r"[$-409]mmmm\ d\,\ yyyy;@", "February 3, 2025"),
            (45_691.0, r"[$-F800]dddd\,\ mmmm\ dd\,\ yyyy", "Monday, February 03, 2025"),
            (45_691.0, r#"yyyy"年"m"月"d"日""#, "2025年2月3日"),
            (45_691.0, r"YYYY\-MM\-DD", "2025-02-03"),
            (0.5625, "h:mm", "13:30"),
            (1.5, "[h]:mm", "36:00"),
            (0.1234, "0.0%", "12.3%"),
            (1234.5, r"#,##0.00\ [$€-407]", "1,234.50 €"),
            (1234.5, r"#,##0.00\ €", "1,234.50 €"),
            (1234.5, r"[$CHF]\ #,##0.00", "CHF 1,234.50"),
            (-1234.5, "\"£\"#,##0.00", "-£1,234.50"),
            (-1234.5, r##"_("$"* #,##0.00_);_("$"* \(#,##0.00\);_("$"* "-"??_);_(@_)"##, "$(1,234.50)"),
            (-3.0, "0.00;[Red]0.00", "-3.00"),
            (1e20, "0", "100000000000000000000"),
            (2.675, "0.00", "2.68"),
            (42.0, "00000", "00042"),
            (0.1 + 0.2, "General", "0.3"),
            (4_006_381_333_931.0, "General", "4006381333931"),
        ];
        let wrong: Vec<_> = cases
            .iter()
            .map(|&(number, code, expected)| (shown(number, 164, Some(code)), expected))
            .filter(|(shown, expected)| shown != expected)
            .collect();
        assert_eq!(wrong, []);
    }

    #[test]
    fn the_regional_short_date_is_written_the_iso_way() {
        assert_eq!(shown(45_691.0, 14, None), "2025-02-03");
    }

    #[test]
    fn a_number_that_is_no_date_is_not_lost() {
        assert_eq!(shown(20_250_203.0, 14, None), "20250203");
        assert_eq!(shown(-5.0, 14, None), "-5");
    }
}
