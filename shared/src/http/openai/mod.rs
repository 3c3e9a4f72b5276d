//! OpenAI's API under `/v1`, for its clients unchanged.

mod chunks;
mod completions;
mod embeddings;
mod messages;
mod options;
mod response_events;
mod responses;

use super::api::Api;
use super::models;
use crate::auth::Scope;

/// Room for a few pictures of 10 MB in base64.
const BODY_MEGABYTES: u64 = 48;

pub fn routes() -> Api {
    Api::new("OpenAI")
        .post("/v1/chat/completions", Scope::Chat, "Answer as a chat completion", completions::create)
        .post("/v1/responses", Scope::Chat, "Answer as a response", responses::create)
        .post("/v1/embeddings", Scope::Chat, "Embed texts with the vault's model", embeddings::create)
        .get("/v1/models", Scope::Chat, "List the models that may be named", models::list_for_openai)
}
