//! `keys`.

use axum::http::Method;
use docvault_shared::auth::Scope;
use docvault_shared::auth::keys::ApiKey;
use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};

use crate::args::{Keys, Options};
use crate::client::Client;
use crate::output;

pub async fn run(client: &Client, command: Keys, options: &Options) -> anyhow::Result<()> {
    let keys: Vec<ApiKey> = match command {
        Keys::Create { user, level, name, scopes, expires_in } => {
            let request = json!({
                "user": user,
                "team": options.team,
                "level": level,
                "name": name,
                "scopes": Some(scopes).filter(|scopes| !scopes.is_empty()),
                "expires_at": expires_in.map(|days| Timestamp::now() + SignedDuration::from_hours(24 * i64::from(days))),
            });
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
    let day = |at: Option<Timestamp>| at.map(|at| at.strftime("%F").to_string()).unwrap_or_default();
    let row = |key: ApiKey| {
        [
            key.id.to_string(),
            key.name.unwrap_or_default(),
            key.user,
            key.level.number().to_string(),
            Vec::from(key.scopes).into_iter().map(Scope::as_str).collect::<Vec<_>>().join(" "),
            day(Some(key.created_at)),
            day(key.expires_at),
            day(key.revoked_at),
        ]
    };
    let header = ["ID", "NAME", "USER", "LEVEL", "SCOPES", "CREATED", "EXPIRES", "REVOKED"];
    output::table(Some(header), keys.into_iter().map(row))
}
