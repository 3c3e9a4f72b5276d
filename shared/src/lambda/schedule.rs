//! The invocations that come from the schedule, or straight from someone whom IAM lets invoke the function.

use std::sync::Arc;

use lambda_runtime::{LambdaEvent, service_fn};
use serde_json::{Value, json};

use super::Error;
use crate::auth::Caller;
use crate::auth::keys::{self, NewKey};
use crate::jobs::LOST_AFTER;
use crate::pipeline::sweep;
use crate::vault::Vault;

/// `{"create_key": {user, team, level}}` makes an API key, which is how a new stack gets its first. Any other event
/// runs the sweep.
pub async fn manage(vault: Arc<Vault>) -> Result<(), Error> {
    lambda_runtime::run(service_fn(|event: LambdaEvent<Value>| handle(&vault, event.payload))).await
}

async fn handle(vault: &Vault, event: Value) -> Result<Value, Error> {
    let Some(request) = event.get("create_key") else {
        sweep(vault, LOST_AFTER).await?;
        return Ok(json!({ "swept": true }));
    };
    let request: NewKey = serde_json::from_value(request.clone())?;
    let operator = Caller::operator(request.team.clone().ok_or("create_key needs a team")?);
    Ok(json!(keys::create(vault, &operator, request).await?))
}
