//! The Help Scout connector, against a server that follows Help Scout's API.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use axum::extract::{Query, State};
use axum::http::{HeaderMap, StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use axum::{Json, Router};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use parking_lot::Mutex;
use ring::hmac;
use serde_json::{Value, json};

use crate::support::{TestVault, serve, strings, with};

const SECRET: &str = "the signing key";

/// The customer and support take turns, a minute apart. Help Scout lists the newest first.
fn conversation(id: u64, messages: &[&str]) -> Value {
    let thread = |(number, body): (usize, &&str)| {
        let (kind, name) = [("customer", "Buyer"), ("message", "Helper")][number % 2];
        let at = format!("2025-03-01T09:{number:02}:00Z");
        json!({ "id": number, "type": kind, "state": "published", "body": body, "createdBy": { "first": name }, "createdAt": at })
    };
    let draft = json!({ "type": "message", "state": "draft", "body": "Unsent." });
    let threads: Vec<_> = messages.iter().enumerate().rev().map(thread).chain([draft]).collect();
    json!({
        "id": id, "number": id + 100, "subject": "Broken grinder", "status": "active", "state": "published",
        "createdAt": "2025-03-01T09:00:00Z", "tags": [{ "tag": "repair" }],
        "primaryCustomer": { "first": "Buyer", "email": "buyer@mail.acme.example" },
        "_embedded": { "threads": threads },
    })
}

async fn deliver(vault: &TestVault, secret: &str, event: &str, body: &Value) -> u16 {
    let key = hmac::Key::new(hmac::HMAC_SHA1_FOR_LEGACY_USE_ONLY, secret.as_bytes());
    let signature = STANDARD.encode(hmac::sign(&key, body.to_string().as_bytes()));
    let headers = [("x-helpscout-event", event), ("x-helpscout-signature", &signature)];
    vault.holder_of("").send("POST /webhooks/helpscout", &headers, body.to_string()).await.status().as_u16()
}

#[tokio::test]
async fn webhooks_add_replace_and_delete_whatever_their_order_and_repeats() {
    let vault = TestVault::new().await;
    vault.ok("POST /clients", json!({ "name": "Acme Ltd", "aliases": ["acme.example"] })).await;
    vault.ok("PUT /connectors/helpscout", json!({ "webhook_secret": SECRET })).await;
    let messages = ["<p>The <b>burr</b> is stuck.</p><h2>Helper (support)</h2>", "Try a mallet.", "Thanks, it turns."];
    let states = [1, 2, 3].map(|count| conversation(7, &messages[..count]));
    assert_eq!(deliver(&vault, "another", "convo.created", &states[0]).await, 401);
    assert_eq!(deliver(&vault, SECRET, "helpscout.test", &json!({})).await, 200);

    // The first has not been stored when the third comes, and the second comes late.
    for state in [0, 2, 1, 2] {
        assert_eq!(deliver(&vault, SECRET, "convo.customer.reply.created", &states[state]).await, 200);
    }
    vault.drain().await;
    assert_eq!(vault.get("/manageQueue/items").await["total"], 2);
    let document = vault.get("/documents").await["items"][0].clone();
    assert_eq!(
        [&document["client"], &document["metadata"]["source_url"]],
        ["Acme Ltd", "https://secure.helpscout.net/conversation/7"]
    );
    let expected = "# Broken grinder\n\nHelp Scout conversation 107 with Buyer.\n\n\
        ## Buyer (customer), 2025-03-01 09:00 UTC\n\nThe burr is stuck.\n\nHelper (support)\n\n\
        ## Helper (support), 2025-03-01 09:01 UTC\n\nTry a mallet.\n\n\
        ## Buyer (customer), 2025-03-01 09:02 UTC\n\nThanks, it turns.\n";
    assert_eq!(vault.on("GET", &document, "/text").await["pages"][0]["text"], expected);

    // The event's name is not signed, so it cannot turn a replay into a deletion.
    deliver(&vault, SECRET, "convo.deleted", &states[2]).await;
    vault.drain().await;
    assert!(!vault.find("mallet").await.is_empty());
    deliver(&vault, SECRET, "convo.deleted", &json!({ "id": 7 })).await;
    deliver(&vault, SECRET, "convo.status", &with(states[2].clone(), json!({ "status": "closed" }))).await;
    vault.drain().await;
    assert!(vault.find("mallet").await.is_empty());
    assert_eq!(vault.vault.blobs.list("queue/").await.unwrap(), []);
}

#[derive(Default)]
struct HelpScout {
    conversations: BTreeMap<u64, Value>,
    /// After this many more calls, it asks for a pause.
    allowance: Option<u32>,
}

/// Its pages hold two of anything.
async fn api(
    State(state): State<Arc<Mutex<HelpScout>>>,
    uri: Uri,
    Query(query): Query<HashMap<String, String>>,
    headers: HeaderMap,
    body: String,
) -> Response {
    let mut state = state.lock();
    if uri.path() == "/oauth2/token" {
        assert_eq!(body, "grant_type=client_credentials&client_id=app&client_secret=hush");
        return Json(json!({ "token_type": "bearer", "access_token": "token", "expires_in": 172_800 })).into_response();
    }
    assert_eq!(headers["authorization"], "Bearer token");
    if state.allowance.take_if(|left| left.checked_sub(1).map(|fewer| *left = fewer).is_none()).is_some() {
        return (StatusCode::TOO_MANY_REQUESTS, [("x-ratelimit-retry-after", "40")]).into_response();
    }
    let page = |name: &str, all: Vec<Value>| {
        let start = 2 * (query["page"].parse::<usize>().unwrap() - 1);
        let links = if start + 2 < all.len() { json!({ "next": { "href": "unused" } }) } else { json!({}) };
        Json(json!({ "_embedded": { name: all.into_iter().skip(start).take(2).collect::<Vec<_>>() }, "_links": links }))
            .into_response()
    };
    let bare = |found: &Value| with(found.clone(), json!({ "_embedded": { "threads": [] } }));
    let parts: Vec<_> = uri.path().split('/').skip(2).collect();
    match (parts.first().map(|id| state.conversations.get(&id.parse().unwrap())), parts.len()) {
        (None, _) => {
            page("conversations", state.conversations.values().filter(|_| query["status"] == "all").map(bare).collect())
        }
        (Some(Some(found)), 1) => Json(bare(found)).into_response(),
        (Some(Some(found)), _) => page("threads", found["_embedded"]["threads"].as_array().unwrap().clone()),
        (Some(None), _) => StatusCode::NOT_FOUND.into_response(),
    }
}

#[tokio::test]
async fn with_credentials_a_sync_pages_and_a_webhook_is_checked_against_the_api() {
    let state = Arc::new(Mutex::new(HelpScout { allowance: Some(6), ..HelpScout::default() }));
    state.lock().conversations =
        (1..=3).map(|id| (id, conversation(id, &["The burr is stuck.", "Try a mallet.", "Thanks."]))).collect();
    let vault =
        TestVault::with(&[("HELPSCOUT_URL", &serve(Router::new().fallback(api).with_state(state.clone())).await)])
            .await;
    let setup = json!({ "webhook_secret": SECRET, "app_id": "app", "app_secret": "hush" });
    assert!(!vault.ok("PUT /connectors/helpscout", setup).await.to_string().contains("hush"));
    let paths = async || {
        vault.drain().await;
        let mut paths = strings(&vault.get("/documents?q=burr").await["items"], "name");
        paths.sort();
        paths
    };
    vault.ok("POST /sync/helpscout", Value::Null).await;
    assert_eq!(paths().await, ["1.md", "2.md"]);
    vault.wait(40);
    assert_eq!(paths().await, ["1.md", "2.md", "3.md"]);
    assert_eq!(vault.get("/connectors").await["items"][1]["sync"]["state"], "done");

    state.lock().conversations.remove(&1);
    state.lock().conversations.remove(&2);
    for id in [1, 3] {
        assert_eq!(deliver(&vault, SECRET, "convo.deleted", &json!({ "id": id })).await, 200);
    }
    assert_eq!(paths().await, ["2.md", "3.md"]);
    vault.ok("POST /sync/helpscout", json!({ "full": true })).await;
    assert_eq!(paths().await, ["3.md"]);

    vault.ok("DELETE /connectors/helpscout", Value::Null).await;
    assert_eq!(deliver(&vault, SECRET, "convo.deleted", &json!({ "id": 3 })).await, 401);
}
