//! `keys`.

use axum::http::Method;
use docvault_shared::auth::keys::ApiKey;
use serde_json::{Value, json};

use crate::args::{Keys, Options};
use crate::client::Client;
use crate::output;

pub async fn run(client: &Client, command: Keys, options: &Options) -> anyhow::Result<()> {
    let keys: Vec<ApiKey> = match command {
        Keys::Create { user, level } => {
            let request = json!({ "user": user, "team": options.team, "level": level });
            let created: Value = client.call(Method::POST, "/keys", request).await?;
            return if options.json {
                output::json(&created)
            } else {
                output::line(created["key"].as_str().unwrap_or_default())
            };
        }
        Keys::List => serde_json::from_value(client.get::<Value>("/keys").await?["items"].take())?,
        Keys::Revoke { id } => {
            let id: String = form_urlencoded::byte_serialize(id.as_bytes()).collect();
            vec![client.call(Method::DELETE, &format!("/keys/{id}"), Value::Null).await?]
        }
    };
    if options.json {
        return output::json(&keys);
    }
    let row = |key: ApiKey| {
        let [created, revoked] =
            [Some(key.created_at), key.revoked_at].map(|at| at.map(|at| at.strftime("%F").to_string()));
        [
            key.id,
            key.user,
            key.team.to_string(),
            key.level.number().to_string(),
            created.unwrap_or_default(),
            revoked.unwrap_or_default(),
        ]
    };
    output::table(Some(["ID", "USER", "TEAM", "LEVEL", "CREATED", "REVOKED"]), keys.into_iter().map(row))
}
