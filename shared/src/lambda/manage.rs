//! manage-queue's invocations: from API Gateway, from the schedule, or straight from someone whom IAM lets invoke it.

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::Router;
use lambda_runtime::{LambdaEvent, service_fn};
use serde_json::{Value, json};
use tower::ServiceExt;

use super::Error;
use crate::auth::Caller;
use crate::auth::keys::{self, NewKey};
use crate::http::queue_router;
use crate::jobs::LOST_AFTER;
use crate::pipeline::sweep;
use crate::vault::Vault;

/// A request goes to the queue's routes. `{"create_key": {user, team, level}}` makes an API key, which is how a new
/// stack gets its first. Any other event runs the sweep.
pub async fn manage(vault: Arc<Vault>) -> Result<(), Error> {
    let router = queue_router(vault.clone());
    lambda_runtime::run(service_fn(|event: LambdaEvent<Value>| handle(&vault, &router, event.payload))).await
}

async fn handle(vault: &Vault, router: &Router, event: Value) -> Result<Value, Error> {
    if event.get("requestContext").is_some() {
        return answer(router, &event).await;
    }
    let Some(request) = event.get("create_key") else {
        sweep(vault, LOST_AFTER).await?;
        return Ok(json!({ "swept": true }));
    };
    let request: NewKey = serde_json::from_value(request.clone())?;
    let operator = Caller::operator(request.team.clone().ok_or("create_key needs a team")?);
    Ok(json!(keys::create(vault, &operator, request).await?))
}

/// `lambda_http` would refuse the other events, so the gateway's reply is made here. These routes answer only JSON.
async fn answer(router: &Router, event: &Value) -> Result<Value, Error> {
    let request = lambda_http::request::from_str(&event.to_string())?;
    let (head, body) = router.clone().oneshot(request).await?.into_parts();
    let headers: BTreeMap<_, _> =
        head.headers.iter().filter_map(|(name, value)| Some((name.as_str(), value.to_str().ok()?))).collect();
    let body = String::from_utf8(axum::body::to_bytes(body, usize::MAX).await?.into())?;
    Ok(json!({ "statusCode": head.status.as_u16(), "headers": headers, "body": body, "isBase64Encoded": false }))
}
