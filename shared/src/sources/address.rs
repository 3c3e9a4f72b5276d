//! A source's URL: which spellings are one source, where its bytes are, and what its document is called.

use percent_encoding::percent_decode_str;
use reqwest::Url;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::extract::Format;
use crate::ids::short_digest;
use crate::text::first_chars;

const MAX_URL_BYTES: usize = 2_048;
/// At four bytes each, this leaves room in a path's 1,024 for an extension and a suffix.
const MAX_PATH_CHARS: usize = 240;
/// The formats whose bytes do not always say what they are.
const EXTENSIONS: [(&str, &str); 8] = [
    ("text/html", "html"),
    ("application/xhtml+xml", "html"),
    ("text/markdown", "md"),
    ("text/plain", "txt"),
    ("text/csv", "csv"),
    ("text/vtt", "vtt"),
    ("application/json", "json"),
    ("application/pdf", "pdf"),
];

/// An http or https URL without a password, as it was given.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "String", into = "String")]
pub struct SourceUrl {
    given: String,
    url: Url,
}

/// A file in Google Docs, Sheets, Slides or Drive.
struct GoogleFile<'a> {
    kind: &'a str,
    id: &'a str,
}

impl TryFrom<String> for SourceUrl {
    type Error = &'static str;

    fn try_from(given: String) -> Result<Self, Self::Error> {
        if given.len() > MAX_URL_BYTES {
            return Err("the URL is over the limit of 2,048 bytes");
        }
        let mut url =
            Url::parse(&given).ok().filter(is_web).ok_or("a URL starts with http:// or https:// and a host")?;
        if !url.username().is_empty() || url.password().is_some() {
            return Err("a URL may not hold a user or a password, because it is stored and shown");
        }
        url.set_fragment(None);
        Ok(Self { given: given.trim().replace(char::is_control, ""), url })
    }
}

impl From<SourceUrl> for String {
    fn from(url: SourceUrl) -> Self {
        url.given
    }
}

pub(super) fn is_web(url: &Url) -> bool {
    matches!(url.scheme(), "http" | "https")
}

impl SourceUrl {
    pub fn as_str(&self) -> &str {
        &self.given
    }

    /// The same for spellings that differ in a host's case, a default port, a fragment, or the view of a Google file.
    pub fn identity(&self) -> String {
        self.google_file().map_or_else(|| self.url.to_string(), |file| format!("google:{}", file.id))
    }

    /// Where the bytes are. A Google file's own page is an editor, so it is exported: as HTML if a selector needs that.
    pub fn download(&self, as_html: bool) -> Url {
        let Some(GoogleFile { kind, id }) = self.google_file() else { return self.url.clone() };
        let export = |format: &str| format!("https://docs.google.com/{kind}/d/{id}/export?format={format}");
        let link = match kind {
            "document" => export(if as_html { "html" } else { "docx" }),
            "spreadsheets" => export("xlsx"),
            "presentation" => export("pptx"),
            _ => format!("https://drive.google.com/uc?export=download&id={id}"),
        };
        Url::parse(&link).unwrap_or_else(|_| self.url.clone())
    }

    /// A path for its document, such as `example.com/terms/index.html`.
    pub fn document_path(&self, content_type: Option<&str>) -> String {
        let host = self.url.host_str().unwrap_or_default();
        let mut path = match self.google_file() {
            Some(GoogleFile { kind, id }) => format!("{host}/{kind}/{id}"),
            None => format!("{host}{}", percent_decode_str(self.url.path()).decode_utf8_lossy()),
        };
        path =
            first_chars(&path, MAX_PATH_CHARS).replace(|c: char| c.is_control() || c == '\\', "-").replace("..", "-");
        if path.ends_with('/') {
            path += "index";
        }
        let known = EXTENSIONS.iter().find(|(mime_type, _)| content_type == Some(mime_type));
        let is_named = Format::from_name(path.rsplit('/').next().unwrap_or_default()).is_some();
        if let Some((_, extension)) = known.filter(|_| !is_named) {
            path = format!("{path}.{extension}");
        }
        match self.url.query().filter(|_| self.google_file().is_none()) {
            Some(query) => with_suffix(&path, query),
            None => path,
        }
    }

    /// A page that was published to the web (`/d/e/…`) is an ordinary page.
    fn google_file(&self) -> Option<GoogleFile<'_>> {
        self.url.host_str().filter(|host| matches!(*host, "docs.google.com" | "drive.google.com"))?;
        match self.url.path_segments()?.collect::<Vec<_>>()[..] {
            [kind @ ("document" | "spreadsheets" | "presentation" | "file"), "d", id, ..]
            | [kind @ ("document" | "spreadsheets" | "presentation" | "file"), "u", _, "d", id, ..]
                if id.len() > 1 =>
            {
                Some(GoogleFile { kind, id })
            }
            _ => None,
        }
    }
}

/// `path` with a few characters before its extension that depend on `seed`.
pub(super) fn with_suffix(path: &str, seed: &str) -> String {
    let suffix = &short_digest(seed.as_bytes())[..8];
    match path.rsplit_once('.').filter(|(_, extension)| !extension.contains('/')) {
        Some((stem, extension)) => format!("{stem}-{suffix}.{extension}"),
        None => format!("{path}-{suffix}"),
    }
}
