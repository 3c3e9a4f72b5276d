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
    /// The HTTP status with which the provider refused.
    pub status: Option<u16>,
}

impl ModelError {
    pub fn new(category: Category, message: impl Into<String>) -> Self {
        Self { category, message: message.into(), status: None }
    }

    pub fn malformed(what: &str) -> Self {
        Self::new(Category::AiMalformedReply, format!("the model's reply is malformed: {what}"))
    }

    /// Whether another model might answer where this one did not.
    pub fn is_outage(&self) -> bool {
        self.category.retry_delay().is_some()
    }

    pub(super) fn ended_early() -> Self {
        Self::malformed("its stream ended early")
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
        let detail = if status == 401 { "the key is missing or was not accepted" } else { detail };
        let message = format!("the model answered {status}: {}", one_line(first_chars(detail, MAX_DETAIL_CHARS)));
        Self { category, message, status: Some(status) }
    }
}

/// Whether Bedrock's or Anthropic's reason for stopping is the limit of length. One that leaves no reply is an error.
pub(super) fn check_stop(reason: &str) -> ModelResult<bool> {
    match reason {
        "guardrail_intervened" | "content_filtered" | "refusal" => Err(ModelError::blocked()),
        "malformed_model_output" | "malformed_tool_use" => Err(ModelError::malformed("the model said so itself")),
        "model_context_window_exceeded" => {
            Err(ModelError::new(Category::Validation, "the request is longer than the model's context"))
        }
        _ => Ok(reason == "max_tokens"),
    }
}

/// `call`, or a timeout.
pub(super) async fn within<T>(limit: Duration, call: impl Future<Output = ModelResult<T>>) -> ModelResult<T> {
    tokio::time::timeout(limit, call).await.unwrap_or_else(|_| Err(ModelError::timed_out(limit)))
}
