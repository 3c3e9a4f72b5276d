//! `POST /doctor`.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;

use super::api::{Api, Items};
use crate::auth::{Caller, Scope};
use crate::doctor::{self, Finding};
use crate::error::Result;
use crate::vault::Vault;

pub fn routes() -> Api {
    Api::new("Server").post("/doctor", Scope::Admin, "Try the storage and each model that is in use", examine)
}

async fn examine(State(vault): State<Arc<Vault>>, caller: Caller) -> Result<Json<Items<Finding>>> {
    doctor::examine(&vault, &caller).await.map(Items::json)
}
