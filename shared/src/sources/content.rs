//! Gets a source's bytes and proves them fit to store, before anything that is stored is touched.

use bytes::Bytes;

use super::{Attempted, LoadMode, Refusal, SourceRequest};
use crate::error::Error;
use crate::extract::{Extracted, Format};
use crate::models::moderate;
use crate::sandbox::Input;
use crate::vault::Vault;

pub(super) struct Content {
    pub path: String,
    pub bytes: Bytes,
    pub extracted: Extracted,
    pub mode: LoadMode,
}

impl Content {
    /// `given` stands in for a fetch. `path` is that of the document which this is to replace.
    pub async fn load(
        vault: &Vault,
        request: &SourceRequest,
        given: Option<Bytes>,
        path: Option<&str>,
    ) -> Attempted<Self> {
        let (bytes, content_type, mode) = match given {
            Some(bytes) => {
                let content_type = Format::detect("", &bytes).mime_type().to_owned();
                (bytes, Some(content_type), LoadMode::Local)
            }
            None => {
                let fetched = vault.fetcher.fetch(request.source_url.download(request.selector.is_some())).await?;
                (fetched.bytes, fetched.content_type, LoadMode::Remote)
            }
        };
        let path = path.or(request.path.as_deref()).map(String::from);
        let path = path.unwrap_or_else(|| request.source_url.document_path(content_type.as_deref()));
        let mut input = Input { name: path.rsplit('/').next().unwrap_or_default().into(), bytes, password: None };
        if let Some(selector) = &request.selector {
            if Format::detect(&input.name, &input.bytes) != Format::Html {
                return Err(Refusal::new(400, "a selector applies only to a web page, and this source is not one"));
            }
            let selected = vault.sandbox.select(&input, selector).await?;
            input.bytes = selected.ok_or_else(|| Refusal::new(400, "the selector matches nothing on the page"))?;
        }
        let extracted = vault.sandbox.read(&input).await?;
        let content = Self { path, bytes: input.bytes, extracted, mode };
        if !content.has_text() && content.is_whole_in_text() {
            return Err(Refusal::new(
                400,
                "the source has no text: a page that scripts draw has to be sent as content",
            ));
        }
        Ok(content)
    }

    pub fn has_text(&self) -> bool {
        self.extracted.pages.iter().any(|page| !page.unread && !page.text.trim().is_empty())
    }

    /// Whether the file holds nothing more to be read: no scans, and no attachments.
    pub fn is_whole_in_text(&self) -> bool {
        self.extracted.attachments.is_empty() && !self.extracted.pages.iter().any(|page| page.unread)
    }

    pub fn text(&self) -> String {
        self.extracted.pages.iter().map(|page| page.text.as_str()).collect::<Vec<_>>().join("\n\n")
    }

    pub async fn moderate(&self, vault: &Vault, title: Option<&str>) -> Attempted<()> {
        let Some(moderator) = &vault.models.moderator else { return Ok(()) };
        let text = format!("{}\n\n{}", title.unwrap_or_default(), self.text());
        let categories = moderate(&**moderator, &text).await.map_err(Error::from)?;
        if categories.is_empty() {
            return Ok(());
        }
        let message = format!("moderation refused the content for: {}", categories.join(", "));
        Err(Refusal { categories, ..Refusal::new(400, message) })
    }
}
