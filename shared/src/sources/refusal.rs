//! Why an operation on a source did not happen.

use std::time::Duration;

use crate::error::Error;
use crate::extract::ExtractError;

pub type Attempted<T> = Result<T, Refusal>;

#[derive(Clone, Debug)]
pub struct Refusal {
    /// The HTTP status of a call that waited for the operation.
    pub status: u16,
    pub message: String,
    /// What moderation objected to.
    pub categories: Vec<String>,
    /// `None` if another attempt cannot help.
    pub retry_after: Option<Duration>,
}

impl Refusal {
    pub fn new(status: u16, message: impl Into<String>) -> Self {
        Self { status, message: message.into(), categories: Vec::new(), retry_after: None }
    }

    pub fn passing(self, retry_after: Duration) -> Self {
        Self { retry_after: Some(retry_after), ..self }
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        let status = match &error {
            Error::TooLarge(_) | Error::Extract(ExtractError::OverLimit(_)) => 413,
            Error::BadRequest(_) | Error::Extract(_) => 400,
            Error::PaymentRequired(_) => 402,
            // It is the item's owner who is no longer let in, and not whoever reads this.
            Error::Unauthorized(_) | Error::Forbidden(_) => 403,
            Error::NotFound(_) => 404,
            Error::Conflict(_) => 409,
            Error::Model(_) => 502,
            _ => 500,
        };
        Self { retry_after: error.category().retry_delay(), ..Self::new(status, error.to_string()) }
    }
}
