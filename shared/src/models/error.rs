//! How a model call fails.

use std::time::Duration;

use crate::error::Category;
use crate::text::{first_chars, one_line};

const MAX_DETAIL_CHARS: usize = 300;

pub type ModelResult<T> = Result<T, ModelError>;

#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct ModelError {
    pub category: Category,
    pub message: String,
}

impl ModelError {
    pub fn new(category: Category, message: impl Into<String>) -> Self {
        Self { category, message: message.into() }
    }

    pub fn malformed(what: &str) -> Self {
        Self::new(Category::AiMalformedReply, format!("the model's reply is malformed: {what}"))
    }

    pub fn blocked() -> Self {
        Self::new(Category::AiContentBlocked, "the model's content filter refused the request")
    }

    pub(super) fn cut_short() -> Self {
        Self::new(Category::Validation, "the model's reply was cut off at its limit of length")
    }

    pub fn timed_out(after: Duration) -> Self {
        Self::new(Category::Timeout, format!("the model gave no reply within {} s", after.as_secs()))
    }

    pub(super) fn unreachable(error: &dyn std::error::Error, check: &str) -> Self {
        Self::new(
            Category::Network,
            format!("the model could not be reached (check {check}): {}", crate::error::with_causes(error)),
        )
    }

    /// A refusal, by its HTTP status and the provider's own words.
    pub(super) fn refused(status: u16, detail: &str) -> Self {
        let mentions = |words: &[&str]| words.iter().any(|word| detail.to_lowercase().contains(word));
        let category = match status {
            _ if mentions(&["content_filter", "content_policy"]) => Category::AiContentBlocked,
            429 if mentions(&["quota"]) => Category::AiQuota,
            429 => Category::RateLimit,
            503 | 529 => Category::AiQuota,
            408 | 504 => Category::Timeout,
            424 | 500.. => Category::Network,
            _ => Category::Validation,
        };
        // Providers quote a part of the key that they refuse.
        let detail = if status == 401 { "the credentials were not accepted" } else { detail };
        Self::new(category, format!("the model answered {status}: {}", one_line(first_chars(detail, MAX_DETAIL_CHARS))))
    }

    /// Whether the model has no structured output, so that asking in words alone may still work.
    pub(super) fn rejects_schema(&self) -> bool {
        let names = ["response_format", "json_schema", "outputconfig", "output_config", "textformat"];
        self.category == Category::Validation && names.iter().any(|name| self.message.to_lowercase().contains(name))
    }
}

/// `call`, or a timeout.
pub(super) async fn within<T>(limit: Duration, call: impl Future<Output = ModelResult<T>>) -> ModelResult<T> {
    tokio::time::timeout(limit, call).await.unwrap_or_else(|_| Err(ModelError::timed_out(limit)))
}
