//! The one table from errors to statuses and stable codes.

use std::time::Duration;

use axum::Json;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::extract::ExtractError;
use crate::store::StoreError;

const RETRY_WHEN_UNAVAILABLE: Duration = Duration::from_secs(1);

/// Under this path errors take the shape that OpenAI's clients read.
pub(super) const OPENAI_ROUTES: &str = "/v1/";

tokio::task_local! {
    pub(super) static REQUEST_ID: String;
    pub(super) static SPEAKS_OPENAI: bool;
}

/// The body of every error response, and the data of an `error` event.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct ErrorBody {
    pub error: String,
    pub code: String,
    pub request_id: Option<String>,
    /// Seconds.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub retry_after: Option<u64>,
}

impl ErrorBody {
    /// Also logs the errors that are the server's own.
    pub(super) fn new(error: &Error, request_id: Option<String>) -> Self {
        match error {
            // A model's refusal may quote the prompt.
            Error::Model(error) => tracing::warn!(category = ?error.category, "a model call failed"),
            _ if status_and_code(error).0 == StatusCode::INTERNAL_SERVER_ERROR => tracing::error!(%error, "failed"),
            _ => {}
        }
        let retry_after = match error {
            Error::TooManyRequests { retry_after } => Some(retry_after.as_secs()),
            Error::Unavailable(_) => Some(RETRY_WHEN_UNAVAILABLE.as_secs()),
            _ => None,
        };
        Self { error: error.to_string(), code: status_and_code(error).1.into(), request_id, retry_after }
    }
}

#[derive(Serialize, JsonSchema)]
pub(super) struct OpenAiError {
    pub error: OpenAiErrorDetails,
}

#[derive(Serialize, JsonSchema)]
pub(super) struct OpenAiErrorDetails {
    pub message: String,
    r#type: &'static str,
    param: Option<String>,
    pub code: String,
}

impl From<ErrorBody> for OpenAiError {
    fn from(ErrorBody { error: message, code, .. }: ErrorBody) -> Self {
        let r#type = match code.as_str() {
            "UNAUTHORIZED" => "authentication_error",
            "FORBIDDEN" => "permission_error",
            "PAYMENT_REQUIRED" => "insufficient_quota",
            "TOO_MANY_REQUESTS" => "rate_limit_error",
            "BAD_GATEWAY" | "SERVICE_UNAVAILABLE" | "INTERNAL_ERROR" => "server_error",
            _ => "invalid_request_error",
        };
        Self { error: OpenAiErrorDetails { message, r#type, param: None, code: code.to_lowercase() } }
    }
}

fn status_and_code(error: &Error) -> (StatusCode, &'static str) {
    match error {
        Error::NotFound(_) | Error::Extract(ExtractError::NoPicture(_)) => (StatusCode::NOT_FOUND, "NOT_FOUND"),
        Error::TooLarge(_) | Error::Extract(ExtractError::OverLimit(_)) => (StatusCode::PAYLOAD_TOO_LARGE, "TOO_LARGE"),
        Error::BadRequest(_) | Error::Extract(_) => (StatusCode::BAD_REQUEST, "BAD_REQUEST"),
        Error::Unauthorized(_) => (StatusCode::UNAUTHORIZED, "UNAUTHORIZED"),
        Error::Forbidden(_) => (StatusCode::FORBIDDEN, "FORBIDDEN"),
        Error::PaymentRequired(_) => (StatusCode::PAYMENT_REQUIRED, "PAYMENT_REQUIRED"),
        Error::Conflict(_) | Error::Store(StoreError::Conflict) => (StatusCode::CONFLICT, "CONFLICT"),
        Error::TooManyRequests { .. } => (StatusCode::TOO_MANY_REQUESTS, "TOO_MANY_REQUESTS"),
        Error::Model(_) => (StatusCode::BAD_GATEWAY, "BAD_GATEWAY"),
        Error::Unavailable(_) | Error::TimedOut(_) => (StatusCode::SERVICE_UNAVAILABLE, "SERVICE_UNAVAILABLE"),
        Error::Internal(_) | Error::Store(_) => (StatusCode::INTERNAL_SERVER_ERROR, "INTERNAL_ERROR"),
    }
}

pub(super) fn request_id() -> Option<String> {
    REQUEST_ID.try_with(Clone::clone).ok()
}

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        let (status, body) = (status_and_code(&self).0, ErrorBody::new(&self, request_id()));
        let retry_after = body.retry_after.map(|seconds| [(header::RETRY_AFTER, HeaderValue::from(seconds))]);
        let challenge = (status == StatusCode::UNAUTHORIZED).then_some([(header::WWW_AUTHENTICATE, "Bearer")]);
        // OpenAI's clients try every 409 and 5xx three times, unless they are told.
        let is_final = matches!(&self, Self::Conflict(_)) || matches!(&self, Self::Model(error) if !error.is_outage());
        let no_retry = is_final.then_some([("x-should-retry", "false")]);
        let body = match SPEAKS_OPENAI.try_with(|speaks| *speaks) {
            Ok(true) => Json(OpenAiError::from(body)).into_response(),
            _ => Json(body).into_response(),
        };
        (status, retry_after, challenge, no_retry, body).into_response()
    }
}

pub(super) async fn method_not_allowed() -> impl IntoResponse {
    (StatusCode::METHOD_NOT_ALLOWED, Error::bad_request("this route does not take that method"))
}
