//! What a classifier says about a document, whichever classifier it is.

use std::str::FromStr;

use jiff::civil::Date;
use rust_decimal::Decimal;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// How a document is filed. A value that the document does not give is `None`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Classification {
    pub title: Option<String>,
    pub summary: Option<String>,
    /// The day on which the document was issued, not a day that it mentions.
    pub date: Option<Date>,
    /// An ISO 639-1 code.
    pub language: Option<String>,
    pub kind: Option<Kind>,
    pub tags: Vec<String>,
    pub fields: Fields,
}

/// The facts of an invoice, a receipt or a credit note.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Fields {
    /// The seller.
    pub issuer: Option<String>,
    /// With tax, and negative on a credit note. It is serialised as a string that keeps its decimals.
    pub total: Option<Decimal>,
    /// An ISO 4217 code.
    pub currency: Option<String>,
    pub due_date: Option<Date>,
}

impl Fields {
    /// Pads or trims the total's zeros to the currency's usual decimals: `12.50` euros, `1200` yen. It never rounds.
    #[must_use]
    pub fn with_usual_decimals(mut self) -> Self {
        let decimals = match self.currency.as_deref() {
            Some("CLP" | "ISK" | "JPY" | "KRW" | "PYG" | "UGX" | "VND" | "XAF" | "XOF" | "XPF") => 0,
            Some("BHD" | "IQD" | "JOD" | "KWD" | "LYD" | "OMR" | "TND") => 3,
            _ => 2,
        };
        if let Some(total) = &mut self.total {
            total.rescale(total.normalize().scale().max(decimals));
        }
        self
    }
}

/// The sort of document.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Invoice,
    Receipt,
    CreditNote,
    Quote,
    Order,
    Contract,
    Statement,
    Payslip,
    Letter,
    Email,
    Report,
    Minutes,
    Transcript,
    Policy,
    Manual,
    Form,
    Certificate,
    Presentation,
    Spreadsheet,
    Article,
    Note,
    Photo,
    #[default]
    Other,
}

impl Kind {
    pub const ALL: [Self; 23] = [
        Self::Invoice,
        Self::Receipt,
        Self::CreditNote,
        Self::Quote,
        Self::Order,
        Self::Contract,
        Self::Statement,
        Self::Payslip,
        Self::Letter,
        Self::Email,
        Self::Report,
        Self::Minutes,
        Self::Transcript,
        Self::Policy,
        Self::Manual,
        Self::Form,
        Self::Certificate,
        Self::Presentation,
        Self::Spreadsheet,
        Self::Article,
        Self::Note,
        Self::Photo,
        Self::Other,
    ];

    /// The name that the API uses.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Invoice => "invoice",
            Self::Receipt => "receipt",
            Self::CreditNote => "credit_note",
            Self::Quote => "quote",
            Self::Order => "order",
            Self::Contract => "contract",
            Self::Statement => "statement",
            Self::Payslip => "payslip",
            Self::Letter => "letter",
            Self::Email => "email",
            Self::Report => "report",
            Self::Minutes => "minutes",
            Self::Transcript => "transcript",
            Self::Policy => "policy",
            Self::Manual => "manual",
            Self::Form => "form",
            Self::Certificate => "certificate",
            Self::Presentation => "presentation",
            Self::Spreadsheet => "spreadsheet",
            Self::Article => "article",
            Self::Note => "note",
            Self::Photo => "photo",
            Self::Other => "other",
        }
    }
}

/// A name that is none of [`Kind::ALL`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the kind must be one of: {}", Kind::ALL.map(Kind::as_str).join(", "))]
pub struct UnknownKind;

impl FromStr for Kind {
    type Err = UnknownKind;

    /// Also takes the spellings of people and models, such as `Credit note`.
    fn from_str(name: &str) -> Result<Self, UnknownKind> {
        let name = name.trim().to_lowercase().replace([' ', '-'], "_");
        Self::ALL.into_iter().find(|kind| kind.as_str() == name).ok_or(UnknownKind)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_kind_has_one_name_in_json_and_in_filters() {
        for kind in Kind::ALL {
            assert_eq!(serde_json::to_value(kind).unwrap(), kind.as_str());
            assert_eq!(kind.as_str().parse(), Ok(kind));
        }
        assert_eq!("Credit note".parse(), Ok(Kind::CreditNote));
        assert_eq!("poem".parse::<Kind>(), Err(UnknownKind));
    }

    #[test]
    fn a_total_is_a_string_with_the_decimals_of_its_currency() {
        for (total, currency, expected) in
            [("12.5", "EUR", "12.50"), ("1200.00", "JPY", "1200"), ("3", "KWD", "3.000"), ("0.125", "USD", "0.125")]
        {
            let fields = Fields { total: total.parse().ok(), currency: Some(currency.into()), ..Fields::default() };
            assert_eq!(serde_json::to_value(fields.with_usual_decimals()).unwrap()["total"], expected);
        }
    }
}
