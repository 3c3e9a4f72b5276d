//! Settings that are too secret for a function's environment.

use std::collections::HashMap;

use aws_config::SdkConfig;

use super::fault;
use crate::store::{StoreError, StoreResult};

/// Reads a Secrets Manager secret that holds a JSON object of setting names and values.
pub async fn read_secret_settings(config: &SdkConfig, id: &str) -> StoreResult<HashMap<String, String>> {
    let client = aws_sdk_secretsmanager::Client::new(config);
    let secret = client.get_secret_value().secret_id(id).send().await.map_err(fault)?;
    serde_json::from_str(secret.secret_string().unwrap_or_default())
        .map_err(|_| StoreError::Damaged(format!("the secret {id} is not a JSON object of strings")))
}
