//! The one error type of the library, and the categories that decide whether work is tried again.

use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::extract::ExtractError;
use crate::ids::InvalidId;
use crate::models::ModelError;
use crate::store::StoreError;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Each message is a sentence that names the cause, and quotes no secret and no document.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    BadRequest(String),
    #[error("{0}")]
    Unauthorized(String),
    #[error("{0}")]
    Forbidden(String),
    #[error("{0}")]
    PaymentRequired(String),
    #[error("there is no such {0}")]
    NotFound(&'static str),
    #[error("{0}")]
    Conflict(String),
    #[error("{0}")]
    TooLarge(String),
    #[error("too many requests: try again in {} s", .retry_after.as_secs())]
    TooManyRequests { retry_after: Duration },
    #[error("{0}")]
    Unavailable(String),
    #[error("{0}")]
    TimedOut(String),
    #[error("{0}")]
    Internal(String),
    #[error(transparent)]
    Extract(#[from] ExtractError),
    #[error(transparent)]
    Model(#[from] ModelError),
    #[error(transparent)]
    Store(#[from] StoreError),
}

impl Error {
    pub fn bad_request(message: impl Into<String>) -> Self {
        Self::BadRequest(message.into())
    }

    /// Someone else wrote first. Reading again and repeating the change is the cure.
    pub fn is_lost_race(&self) -> bool {
        matches!(self, Self::Store(StoreError::Conflict))
    }

    pub fn category(&self) -> Category {
        match self {
            Self::Model(error) => error.category,
            Self::Extract(ExtractError::Unsupported(_)) => Category::UnsupportedFileType,
            Self::Extract(ExtractError::NeedsPassword | ExtractError::WrongPassword) => Category::PasswordRequired,
            Self::Store(_) => Category::Storage,
            Self::TimedOut(_) => Category::Timeout,
            Self::TooManyRequests { .. } => Category::RateLimit,
            Self::Internal(_) | Self::Unavailable(_) => Category::Internal,
            _ => Category::Validation,
        }
    }
}

impl From<InvalidId> for Error {
    fn from(error: InvalidId) -> Self {
        Self::BadRequest(error.to_string())
    }
}

impl From<tokio::task::JoinError> for Error {
    fn from(_: tokio::task::JoinError) -> Self {
        // A panic's own message may quote the text that caused it.
        Self::Internal("a worker thread panicked".into())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Category {
    AiContentBlocked,
    AiQuota,
    /// The model answered, but not with what was asked for.
    AiMalformedReply,
    RateLimit,
    Timeout,
    Network,
    Storage,
    Internal,
    Validation,
    PasswordRequired,
    UnsupportedFileType,
}

impl Category {
    /// How long to wait before another attempt, or `None` if another cannot help.
    pub fn retry_delay(self) -> Option<Duration> {
        let seconds = match self {
            Self::AiQuota => 60,
            Self::RateLimit => 30,
            Self::AiMalformedReply | Self::Timeout | Self::Network | Self::Storage | Self::Internal => 5,
            Self::AiContentBlocked | Self::Validation | Self::PasswordRequired | Self::UnsupportedFileType => {
                return None;
            }
        };
        Some(Duration::from_secs(seconds))
    }
}

/// An error as it is kept on a job or a document.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Failure {
    pub category: Category,
    pub message: String,
}

impl From<&Error> for Failure {
    fn from(error: &Error) -> Self {
        Self { category: error.category(), message: error.to_string() }
    }
}

/// An error with all of its sources, which is where HTTP clients keep the actual cause.
pub fn with_causes(error: &dyn std::error::Error) -> String {
    let chain = std::iter::successors(Some(error), |error| error.source());
    let mut messages: Vec<_> = chain.map(ToString::to_string).collect();
    messages.dedup();
    messages.join(": ")
}
