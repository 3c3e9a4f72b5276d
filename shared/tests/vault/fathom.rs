//! The Fathom connector, against a server that follows Fathom's API.

use std::collections::HashMap;
use std::sync::Arc;

use axum::extract::{Path, Query, State};
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Json, Router};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use parking_lot::Mutex;
use ring::hmac;
use serde_json::{Value, json};

use crate::support::{TestVault, serve, strings};

const KEY: &[u8] = b"the signing key";
const API_KEY: &str = "fathom-api-key";

fn meeting(id: u64, words: &str) -> Value {
    let said = |name: &str, text: &str, at: &str| json!({ "speaker": { "display_name": name }, "text": text, "timestamp": at });
    json!({
        "recording_id": id,
        "title": "Quarterly review",
        "url": format!("https://fathom.video/calls/{id}"),
        "created_at": "2025-03-01T17:01:30Z",
        "recorded_by": { "name": "Host", "email": "host@example.com" },
        "calendar_invitees": [{ "name": "Guest", "email": "guest@acme-labs.example", "is_external": true }],
        "transcript": [said("Host", "Shall we begin?", "00:00:02"), said("Guest", words, "00:05:32")],
        "default_summary": { "markdown_formatted": "## Purpose\n\n- [**Agree** the budget](https://fathom.video/x?t=1)" },
        "action_items": [{ "description": "Send the quote", "assignee": { "name": "Host" }, "recording_timestamp": "00:10:45" }],
    })
}

/// `age` is how many seconds ago it was signed.
async fn deliver(vault: &TestVault, key: &[u8], age: i64, meeting: &Value) -> u16 {
    let (body, time) = (meeting.to_string(), (vault.vault.clock.now().as_second() - age).to_string());
    let tag = hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, key), format!("msg_1.{time}.{body}").as_bytes());
    let signature = format!("v1,b2xk v1,{}", STANDARD.encode(tag));
    let headers = [("webhook-id", "msg_1"), ("webhook-timestamp", &time), ("webhook-signature", &signature)];
    let status = vault.holder_of("").send("POST /webhooks/fathom?team=alpha", &headers, body).await.status().as_u16();
    vault.drain().await;
    status
}

#[tokio::test]
async fn a_signed_meeting_becomes_a_transcript_with_speakers_times_a_link_and_a_client() {
    let vault = TestVault::new().await;
    let first = meeting(7, "Our budget for the zeppelin is 40,000.\n\n00:00:01.000 --> 00:00:02.000\n<v Host>Agreed");
    assert_eq!(deliver(&vault, KEY, 0, &first).await, 401);
    let secret = format!("whsec_{}", STANDARD.encode(KEY));
    vault.ok("POST /clients", json!({ "name": "Acme Labs" })).await;
    vault
        .ok("PUT /connectors/fathom", json!({ "webhook_secret": secret, "collection": "calls", "access_level": 4 }))
        .await;
    assert_eq!([deliver(&vault, b"another", 0, &first).await, deliver(&vault, KEY, 301, &first).await], [401; 2]);
    assert_eq!(deliver(&vault, KEY, 0, &json!({ "hello": 1 })).await, 400);
    assert_eq!(deliver(&vault, KEY, 0, &first).await, 200);

    let document = vault.get("/documents").await["items"][0].clone();
    let fields = ["path", "collection", "client", "title", "date"].map(|field| &document[field]);
    assert_eq!(fields, ["fathom/7.vtt", "calls", "Acme Labs", "Quarterly review", "2025-03-01"]);
    assert_eq!((&document["metadata"]["source_url"], &document["access_level"]), (&first["url"], &json!(4)));
    let passage = &vault.ok("POST /search", json!({ "query": "zeppelin" })).await["results"][0];
    assert!(passage["text"].as_str().unwrap().contains("Guest: Our budget") && passage["time"].is_number());
    let text = vault.on("GET", &document, "/text").await["pages"][0]["text"].as_str().unwrap().to_owned();
    assert!(
        text.ends_with("<v Host>Agreed\n\nSummary: Purpose. Agree the budget.\n\nAction item for Host: Send the quote"),
        "{text}"
    );
    assert_eq!(vault.ask("What is the budget for the zeppelin?").await["citations"][0]["document_id"], document["id"]);

    // A replay, an update, the first again with a fresh signature, and a late one from in between.
    for (age, meeting) in
        [(0, &first), (0, &meeting(7, "Make it a blimp.")), (0, &first), (200, &meeting(7, "A balloon."))]
    {
        assert_eq!(deliver(&vault, KEY, age, meeting).await, 200);
    }
    assert_eq!((vault.find("blimp").await.len(), vault.find("zeppelin balloon").await.len()), (1, 0));
    assert_eq!(vault.get("/manageQueue/items").await["total"], 2);
    let shown = vault.get("/connectors").await;
    assert!(shown["items"][0]["last_webhook_at"].is_string() && !shown.to_string().contains(&secret[6..]));
}

#[derive(Default)]
struct Fathom {
    meetings: Vec<Value>,
    /// What the page at a cursor answers, for as long as it is listed here.
    faults: HashMap<String, StatusCode>,
    queries: Vec<HashMap<String, String>>,
}

type Shared = State<Arc<Mutex<Fathom>>>;

async fn list(State(fathom): Shared, headers: HeaderMap, Query(query): Query<HashMap<String, String>>) -> Response {
    let mut fathom = fathom.lock();
    let cursor = query.get("cursor").cloned().unwrap_or("0".into());
    assert_eq!(query["include_transcript"], "true");
    fathom.queries.push(query);
    if let Some(fault) =
        fathom.faults.get(&cursor).or((headers["x-api-key"] != API_KEY).then_some(&StatusCode::UNAUTHORIZED))
    {
        return (*fault, [("retry-after", "45")]).into_response();
    }
    let start: usize = cursor.parse().unwrap();
    let next = (start + 2 < fathom.meetings.len()).then(|| (start + 2).to_string());
    Json(json!({ "items": fathom.meetings.iter().skip(start).take(2).collect::<Vec<_>>(), "next_cursor": next }))
        .into_response()
}

async fn summary(State(fathom): Shared, Path(id): Path<u64>) -> Result<Json<Value>, StatusCode> {
    let exists = fathom.lock().meetings.iter().any(|meeting| meeting["recording_id"] == id);
    exists.then(|| Json(json!({ "summary": null }))).ok_or(StatusCode::NOT_FOUND)
}

#[tokio::test]
async fn a_sync_pages_waits_resumes_and_notices_deletions() {
    let fathom = Arc::new(Mutex::new(Fathom::default()));
    fathom.lock().meetings =
        (1..=5).map(|id| meeting(id, &format!("Zeppelin {id}."))).chain([json!({ "odd": true })]).collect();
    let router = Router::new().route("/meetings", get(list)).route("/recordings/{id}/summary", get(summary));
    let vault = TestVault::with(&[("FATHOM_URL", &serve(router.with_state(fathom.clone())).await)]).await;
    let state = async || vault.get("/connectors").await["items"][0]["sync"].clone();
    let sync = async |body: Value| {
        assert_eq!(vault.call("POST /sync/fathom", body).await.0, 202);
        vault.drain().await;
        state().await
    };
    let cursors = || {
        fathom.lock().queries.drain(..).map(|mut query| query.remove("cursor").unwrap_or_default()).collect::<Vec<_>>()
    };
    assert_eq!(vault.status("POST /sync/fathom").await, 409);
    vault.ok("PUT /connectors/fathom", json!({ "api_key": "wrong" })).await;
    assert_eq!(sync(Value::Null).await["error"], "Fathom answered 401 Unauthorized: check the connector's credentials");

    vault.ok("PUT /connectors/fathom", json!({ "api_key": API_KEY })).await;
    fathom.lock().faults =
        HashMap::from([("2".into(), StatusCode::TOO_MANY_REQUESTS), ("4".into(), StatusCode::BAD_GATEWAY)]);
    assert_eq!(sync(Value::Null).await["state"], "waiting");
    fathom.lock().faults.remove("2");
    vault.wait(20);
    assert_eq!(
        (sync(Value::Null).await["seen"].clone(), cursors()),
        (json!(2), ["", "", "2"].map(String::from).into())
    );
    vault.wait(30);
    vault.settle().await;
    assert_eq!(
        (state().await["state"].clone(), cursors()),
        (json!("failed"), ["2", "4", "4", "4"].map(String::from).into())
    );

    fathom.lock().faults.clear();
    let done = sync(Value::Null).await;
    assert_eq!(
        (cursors(), ["seen", "queued", "skipped"].map(|count| done[count].as_u64().unwrap())),
        (vec!["4".into()], [6, 5, 1])
    );
    assert_eq!(strings(&vault.get("/documents").await["items"], "client"), ["acme-labs.example"; 5]);

    fathom.lock().meetings.remove(0);
    assert_eq!(sync(Value::Null).await["queued"], 0);
    assert!(fathom.lock().queries[0].contains_key("created_after"));
    assert_eq!(sync(json!({ "full": true })).await["queued"], 1);
    assert_eq!(vault.find("zeppelin").await.len(), 4);

    // A change that was given up on is made by a later sync.
    vault.ok("PUT /credits/settings", json!({ "hourly_rate": 1 })).await;
    fathom.lock().meetings.push(meeting(9, "Zeppelin 9."));
    assert_eq!(
        (sync(json!({ "full": true })).await["queued"].take(), vault.find("zeppelin").await.len()),
        (json!(1), 4)
    );
    vault.ok("PUT /credits/settings", json!({ "hourly_rate": 0 })).await;
    assert_eq!(
        (sync(json!({ "full": true })).await["queued"].take(), vault.find("zeppelin").await.len()),
        (json!(1), 5)
    );
}
