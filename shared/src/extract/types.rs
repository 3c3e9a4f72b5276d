//! What reading a file gives, and why it may give nothing.

use jiff::civil::Date;
use rust_decimal::Decimal;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Everything that could be read from one file.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Extracted {
    pub mime_type: String,
    /// Numbered from 1 without gaps. A format without pages has one.
    pub pages: Vec<Page>,
    pub declared: Declared,
    /// Why the text may not be what its author wrote.
    pub warning: Option<String>,
    /// A mail's attachments, which become documents of their own.
    #[serde(skip)]
    pub attachments: Vec<Attachment>,
}

/// A page, slide or sheet.
///
/// Its text is plain, with three marks that the passage cutter understands: a blank line between paragraphs, `#` before
/// a heading, and `| a | b |` for a table's row.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Page {
    pub number: u32,
    pub text: String,
    /// The page is a picture with no usable text, and only a vision model or OCR can read it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub unread: bool,
    /// Where each speaker's turn starts, for a transcript.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub turns: Vec<Turn>,
}

/// The start of a speaker's turn.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Turn {
    /// Bytes into the page's text.
    pub offset: usize,
    pub seconds: f64,
}

/// What a file states about itself in structured form: a mail's headers, a web page's title, an e-invoice's XML.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Declared {
    pub title: Option<String>,
    pub date: Option<Date>,
    /// Set only by an e-invoice, as are the three fields after it.
    pub issuer: Option<String>,
    pub total: Option<Decimal>,
    /// An ISO 4217 code.
    pub currency: Option<String>,
    pub due_date: Option<Date>,
}

/// A file inside a mail.
#[derive(Clone, Debug, PartialEq)]
pub struct Attachment {
    /// A bare file name, unique within its mail.
    pub name: String,
    pub bytes: Vec<u8>,
}

/// A rectangle on a page as it is shown, in fractions of the page's width and height from its top left corner.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct PageBox {
    pub x: f32,
    pub y: f32,
    pub width: f32,
    pub height: f32,
}

/// Why a file could not be read. Trying again does not help, and no message quotes the file's content.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, thiserror::Error)]
pub enum ExtractError {
    #[error("files of type {0} are stored but not read")]
    Unsupported(String),
    #[error("the file is empty")]
    Empty,
    #[error("the file is locked and needs a password")]
    NeedsPassword,
    #[error("the password is wrong")]
    WrongPassword,
    /// The sentence names the limit.
    #[error("{0}")]
    OverLimit(String),
    #[error("the file is damaged: {0}")]
    Damaged(String),
    #[error("there is no picture of page {0}")]
    NoPicture(u32),
}
