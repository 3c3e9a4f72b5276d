//! Each limit of `docs/limits.md` that a request can reach: accepted at its edge, and refused by name just past it.

use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use axum::body::Body;
use base64::Engine;
use bytes::Bytes;
use futures::stream;
use serde_json::{Value, json};

use crate::support::{LEASE, TestVault, id_of, strings};

const MB: usize = 1 << 20;

/// Two bytes a character, so that a limit which counts the wrong one shows.
fn text(characters: usize) -> String {
    "é".repeat(characters)
}

fn names(count: usize) -> Vec<String> {
    (0..count).map(|number| format!("n{number}")).collect()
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
];

#[tokio::test]
async fn a_value_is_taken_at_its_limit_and_refused_by_name_past_it() {
    let vault = TestVault::new().await;
    let document = vault.add("lease.md", LEASE).await;
    vault.ok("POST /chat", json!({ "stream": false, "message": "Rent?", "session_id": "talk" })).await;
    for (request, limit, body) in EDGES {
        let send = async |size: usize| {
            vault.call(&request.replace("{id}", id_of(&document)).replace("{n}", &size.to_string()), body(size)).await
        };
        let (status, reply) = send(*limit).await;
        assert!(status < 300, "{request} at {limit}: {reply}");
        let (status, reply) = send(limit + 1).await;
        let message = reply["error"].as_str().unwrap_or_default().replace(',', "");
        let spellings = [limit.to_string(), format!("{} KB", limit >> 10), format!("{} MB", limit >> 20)];
        assert!(matches!(status, 400 | 413), "{request} past {limit}: {status}");
        assert!(spellings.iter().any(|spelling| message.contains(spelling)), "{request} past {limit}: {message}");
    }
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
