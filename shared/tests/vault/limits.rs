//! Each limit of `docs/limits.md` that a request can reach: accepted at its edge, and refused by name just past it.

use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use axum::body::Body;
use base64::Engine;
use bytes::Bytes;
use futures::stream;
use serde_json::{Value, json};

use crate::support::{LEASE, TestVault, id_of, strings, with};

const MB: usize = 1 << 20;

/// Two bytes a character, so that a limit which counts the wrong one shows.
fn text(characters: usize) -> String {
    "é".repeat(characters)
}

fn names(count: usize) -> Vec<String> {
    (0..count).map(|number| format!("n{number}")).collect()
}

/// It is never fetched: its item stays pending.
fn url(length: usize) -> String {
    format!("{:a<length$}", "http://127.0.0.1/")
}

fn question(more: Value) -> Value {
    with(json!({ "stream": false, "message": "Rent?" }), more)
}

fn said(words: &str) -> Value {
    json!({ "role": "user", "content": words })
}

fn source(more: Value) -> Value {
    json!({ "requestBody": with(json!({ "sourceUrl": url(20), "sourceDate": "auto" }), more) })
}

/// A request, its limit, and the body that has a given size. `{n}` in the request stands for the size.
type Edge = (&'static str, usize, fn(usize) -> Value);

const EDGES: &[Edge] = &[
    ("GET /documents?limit={n}", 200, |_| Value::Null),
    ("POST /uploads", 250 * MB, |n| json!({ "path": "a", "size": n })),
    ("POST /uploads", 1_024, |n| json!({ "path": "a".repeat(n), "size": 1 })),
    ("POST /uploads", 128, |n| json!({ "path": "a", "size": 1, "collection": text(n) })),
    ("PATCH /documents/{id}", 300, |n| json!({ "title": text(n) })),
    ("PATCH /documents/{id}", 4_000, |n| json!({ "summary": text(n) })),
    ("PATCH /documents/{id}", 32, |n| json!({ "tags": names(n) })),
    ("PATCH /documents/{id}", 64, |n| json!({ "tags": [text(n)] })),
    ("PATCH /documents/{id}", 64, |n| json!({ "metadata": { "a": names(n) } })),
    ("PATCH /documents/{id}", 16 << 10, |n| json!({ "metadata": { "a": "a".repeat(n - r#"{"a":""}"#.len()) } })),
    ("PATCH /documents/{id}", 128, |n| json!({ "client": text(n) })),
    ("PATCH /documents/{id}", 128, |n| json!({ "fields": { "issuer": text(n) } })),
    ("PATCH /documents/{id}", 10, |n| json!({ "access_level": n })),
    ("POST /documents/{id}/share", 90 * 86_400, |n| json!({ "expires_in": n })),
    ("POST /search", 5_000, |n| json!({ "query": text(n) })),
    ("POST /search", 100, |n| json!({ "query": "a", "limit": n })),
    ("POST /search", 1_000, |n| json!({ "query": "a", "filter": { "document_ids": names(n) } })),
    ("POST /chat", 5_000, |n| json!({ "stream": false, "message": text(n) })),
    ("POST /chat", 20, |n| json!({ "stream": false, "message": "Rent?", "max_results": n })),
    ("POST /chat", 128, |n| json!({ "stream": false, "message": "Rent?", "session_id": "s".repeat(n) })),
    ("PATCH /chat/talk", 80, |n| json!({ "title": text(n) })),
    ("POST /clients", 128, |n| json!({ "name": format!("Acme {}", text(n - 5)) })),
    // Each of these is spelled out as a whole phrase in the client's id.
    ("POST /clients", 128, |n| json!({ "name": "ﷺ-".chars().cycle().take(n).collect::<String>() })),
    ("POST /clients", 20, |n| json!({ "name": format!("Client {n}"), "aliases": names(n) })),
    ("POST /users", 254, |n| json!({ "email": "a".repeat(n - 2) + "@b" })),
    ("POST /users", 128, |n| json!({ "email": format!("{n}@b"), "name": text(n) })),
    ("POST /keys", 128, |n| json!({ "user": "a@b", "name": text(n) })),
    ("POST /chat", 20_000, |n| question(json!({ "context": text(n) }))),
    ("POST /chat", 2_048, |n| question(json!({ "context_url": url(n) }))),
    ("POST /chat", 16, |n| question(json!({ "metadata": Value::from_iter(names(n).into_iter().zip(names(n))) }))),
    ("POST /chat", 64, |n| question(json!({ "metadata": { text(n): "a" } }))),
    ("POST /chat", 512, |n| question(json!({ "metadata": { "a": text(n) } }))),
    ("POST /v1/chat/completions", 2_000, |n| json!({ "messages": vec![said("Rent?"); n] })),
    ("POST /v1/embeddings", 256, |n| json!({ "input": names(n) })),
    ("POST /v1/embeddings", 20_000, |n| json!({ "input": text(n) })),
    ("PUT /models/policy", 5, |n| json!({ "fallbacks": vec!["builtin"; n] })),
    ("PUT /models/policy", 100, |n| json!({ "allowed": vec!["builtin"; n] })),
    ("GET /interactions?limit={n}", 200, |_| Value::Null),
    ("POST /manageQueue/submit", 2_048, |n| source(json!({ "sourceUrl": url(n) }))),
    ("POST /manageQueue/submit", 1_000, |n| source(json!({ "sourceTitle": text(n) }))),
    ("POST /manageQueue/submit", 300, |n| source(json!({ "selector": "a".repeat(n) }))),
    ("POST /manageQueue/submit", 100, |n| with(source(json!({})), json!({ "priority": n }))),
    ("POST /manageQueue/bulk/hold", 500, |n| json!({ "itemIds": names(n) })),
    ("POST /manageQueue/status-check", 100, |n| json!({ "ids": names(n) })),
    ("GET /manageQueue/items?limit={n}", 1_000, |_| Value::Null),
    ("GET /manageQueue/jobs?limit={n}", 1_000, |_| Value::Null),
    ("PUT /connectors/fathom", 512, |n| json!({ "api_key": "k".repeat(n) })),
    ("GET /transactions?limit={n}", 200, |_| Value::Null),
    ("GET /topics?days={n}", 90, |_| Value::Null),
    ("GET /credits/leaderboard?days={n}", 366, |_| Value::Null),
    ("POST /credits/grants", 1_000_000_000_000, |n| json!({ "user": "a@b", "amount": n })),
    ("POST /credits/grants", 200, |n| json!({ "user": "a@b", "amount": 1, "note": text(n) })),
    ("PUT /credits/settings", 1_000_000_000, |n| json!({ "hourly_rate": n })),
];

#[tokio::test]
async fn a_value_is_taken_at_its_limit_and_refused_by_name_past_it() {
    let vault = TestVault::with(&[("EMBED_MODEL", "openai/vectors")]).await;
    let document = vault.add("lease.md", LEASE).await;
    vault.ok("POST /chat", json!({ "stream": false, "message": "Rent?", "session_id": "talk" })).await;
    let mut faults = Vec::new();
    for (request, limit, body) in EDGES {
        let send = async |size: usize| {
            vault.call(&request.replace("{id}", id_of(&document)).replace("{n}", &size.to_string()), body(size)).await
        };
        let (status, reply) = send(*limit).await;
        faults.extend((status >= 300).then(|| format!("{request} at {limit}: {reply}")));
        let (status, reply) = send(limit + 1).await;
        let message =
            reply["error"].as_str().or(reply["error"]["message"].as_str()).unwrap_or_default().replace(',', "");
        let spellings = [limit.to_string(), format!("{} KB", limit >> 10), format!("{} MB", limit >> 20)];
        let is_refused = matches!(status, 400 | 413) && spellings.iter().any(|spelling| message.contains(spelling));
        faults.extend((!is_refused).then(|| format!("{request} past {limit}: {status} {message}")));
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[tokio::test]
async fn a_body_without_an_end_is_read_no_further_than_its_limit() {
    let vault = TestVault::new().await;
    for (request, limit) in [("POST /search", MB), ("POST /auth/token", MB), ("POST /documents?path=a", 250 * MB)] {
        let (chunk, read) = (Bytes::from(vec![b' '; MB / 4]), Arc::new(AtomicUsize::new(0)));
        let counter = read.clone();
        let endless = stream::repeat_with(move || {
            counter.fetch_add(chunk.len(), Ordering::Relaxed);
            Ok::<_, Infallible>(chunk.clone())
        });
        assert_eq!(vault.bytes(request, Body::from_stream(endless)).await.0, 413);
        assert_eq!(read.load(Ordering::Relaxed), limit + MB / 4, "{request}");
    }
}

#[tokio::test]
async fn a_document_has_a_hundred_share_links_at_a_time() {
    let vault = TestVault::new().await;
    let request = format!("POST /documents/{}/share", id_of(&vault.upload("lease.md", LEASE).await));
    for _ in 0..100 {
        vault.ok(&request, json!({ "expires_in": 3_600 })).await;
    }
    assert_eq!(vault.status(&request).await, 409);
    vault.wait(3_601);
    assert_eq!(vault.status(&request).await, 201);
}

#[tokio::test]
async fn a_mail_gives_up_two_hundred_attachments() {
    let vault = TestVault::new().await;
    let film = base64::engine::general_purpose::STANDARD.encode(b"\0\0\0\x18ftypmp42");
    let part = |name: &String| {
        format!("--b\nContent-Type: video/mp4; name={name}.mp4\nContent-Transfer-Encoding: base64\n\n{film}\n")
    };
    let head =
        "From: a@example.com\nSubject: Films\nContent-Type: multipart/mixed; boundary=b\n\n--b\n\nAll of them.\n";
    let mail = vault.add("a.eml", head.to_owned() + &names(201).iter().map(part).collect::<String>() + "--b--\n").await;
    assert!(mail["warnings"].to_string().contains("limit of 200"), "{mail}");
    assert_eq!(strings(&vault.get("/documents?limit=1").await["items"], "name"), ["n199.mp4"]);
}
