//! `/maintainSource`, and the check that goes before it.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use schemars::JsonSchema;
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;

use super::api::{Api, Raw};
use super::errors::{ErrorBody, request_id};
use super::inputs::JsonBody;
use crate::auth::{Caller, Scope};
use crate::error::Result;
use crate::queue::submission::{self, RunOptions};
use crate::sources::registry::{self, SourceCheck, SourceQuery};
use crate::sources::{SourceReport, SourceRequest};
use crate::vault::Vault;

pub fn routes() -> Api {
    Api::new("Sources")
        .post("/maintainSource", Scope::Write, "Add, replace, describe or delete a source", maintain)
        .post("/manageQueue/check-source", Scope::Read, "Whether a URL is a source already", check)
}

#[derive(JsonSchema)]
struct SourceCall {
    #[schemars(flatten)]
    request: SourceRequest,
    #[schemars(flatten)]
    options: RunOptions,
}

/// Serde's own flattening would lose the name of the field at fault.
impl<'de> Deserialize<'de> for SourceCall {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let body = Value::deserialize(deserializer)?;
        let request = serde_path_to_error::deserialize(&body).map_err(D::Error::custom)?;
        Ok(Self { request, options: serde_path_to_error::deserialize(&body).map_err(D::Error::custom)? })
    }
}

/// A failure is also an error of this API, so that every client can read it.
#[derive(Serialize)]
struct Reply {
    #[serde(flatten)]
    report: SourceReport,
    #[serde(flatten)]
    error: Option<ErrorBody>,
}

async fn maintain(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    JsonBody(call): JsonBody<SourceCall, 4>,
) -> Result<Raw<SourceReport>> {
    let report = submission::maintain(&vault, &caller, call.request, call.options).await?;
    let status = StatusCode::from_u16(report.status_code).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
    let error = (!report.success).then(|| {
        let (error, code) = (report.message.clone(), code_of(status));
        ErrorBody { error, code, request_id: request_id(), retry_after: None }
    });
    Ok(Raw::new((status, Json(Reply { report, error }))))
}

fn code_of(status: StatusCode) -> String {
    match status {
        StatusCode::PAYLOAD_TOO_LARGE => "TOO_LARGE".into(),
        StatusCode::INTERNAL_SERVER_ERROR => "INTERNAL_ERROR".into(),
        _ => status.canonical_reason().unwrap_or_default().to_uppercase().replace(' ', "_"),
    }
}

async fn check(
    State(vault): State<Arc<Vault>>,
    caller: Caller,
    JsonBody(query): JsonBody<SourceQuery>,
) -> Result<Json<SourceCheck>> {
    registry::check(&vault, &caller, query).await.map(Json)
}
