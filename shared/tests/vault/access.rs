//! Who sees and changes what.

use serde_json::{Value, json};

use crate::support::{LEASE, TestVault, User, id_of, invoice};

const DOCUMENT_ROUTES: [&str; 11] = [
    "GET ",
    "PATCH ",
    "DELETE ",
    "GET /text",
    "GET /file",
    "GET /versions",
    "GET /related",
    "GET /pages/1/image",
    "GET /pages/1/boxes?quote=a",
    "POST /reprocess",
    "POST /restore",
];

async fn statuses(user: &User, document: &Value) -> Vec<u16> {
    let mut statuses = Vec::new();
    for (method, rest) in DOCUMENT_ROUTES.map(|route| route.split_once(' ').unwrap()) {
        statuses.push(user.status(&format!("{method} /documents/{}{rest}", id_of(document))).await);
    }
    statuses
}

async fn everything_shown_to(user: &User) -> String {
    let mut shown =
        json!([user.find("Hale planks").await, user.ask("Which planks did Hale deliver?").await["sources"]])
            .to_string();
    for route in ["/documents", "/documents?trashed=true", "/tags", "/collections", "/totals"] {
        shown += &user.get(route).await.to_string();
    }
    shown
}

#[tokio::test]
async fn a_document_does_not_exist_for_nobody_another_team_or_a_lower_level() {
    let vault = TestVault::new().await;
    let bill = invoice("Hale Ltd", 1, "2025-03-04", "123.45 EUR");
    let document = vault.add("hale.txt&collection=hale&access_level=7", bill).await;
    assert_eq!(statuses(&vault.holder_of(""), &document).await, [401; 11]);
    for outsider in [vault.user("b@example.com", "beta", 10).await, vault.user("low@example.com", "alpha", 6).await] {
        assert_eq!(statuses(&outsider, &document).await, [404; 11]);
        let shown = everything_shown_to(&outsider).await.to_lowercase();
        assert!(!shown.contains("hale") && !shown.contains("123.45"), "{shown}");
    }
    assert!(everything_shown_to(&vault.user("high@example.com", "alpha", 7).await).await.contains("123.45"));
}

#[tokio::test]
async fn only_the_owner_and_admins_change_a_document_and_they_always_list_it() {
    let vault = TestVault::new().await;
    let (owner, peer) =
        (vault.user("owner@example.com", "alpha", 3).await, vault.user("peer@example.com", "alpha", 8).await);
    let document = owner.upload("lease.md", LEASE).await;
    vault.settle().await;
    assert_eq!(statuses(&peer, &document).await[..3], [200, 403, 403]);
    assert_eq!(peer.bytes("POST /documents?path=lease.md", "Other words.").await.0, 403);

    owner.edit(&document, json!({ "active": false })).await;
    for (user, listed) in [(&owner, 1), (&*vault, 1), (&peer, 0)] {
        assert_eq!(user.get("/documents").await["items"].as_array().unwrap().len(), listed);
        assert!(user.find("tenant").await.is_empty());
    }
    assert_eq!(peer.upload("copy.md", LEASE).await["duplicate_of"], Value::Null, "nor does a copy give it away");
}

#[tokio::test]
async fn keys_are_hashed_bounded_by_their_maker_and_revocable() {
    let vault = TestVault::new().await;
    let created = vault.ok("POST /keys", json!({ "user": "New@Example.com" })).await;
    let (key, member) = (created["key"].as_str().unwrap(), vault.holder_of(created["key"].as_str().unwrap()));
    let me = member.get("/me").await;
    assert_eq!(
        json!([me["email"], me["team"], me["level"], me["admin"]]),
        json!(["new@example.com", "alpha", 5, false])
    );
    assert_eq!(vault.holder_of("").send("GET /me", &[("x-api-key", key)], "").await.status(), 200);
    for file in ["table.sqlite", "table.sqlite-wal"] {
        let stored = std::fs::read(vault.folder.path().join(file)).unwrap();
        assert!(!String::from_utf8_lossy(&stored).contains(&key[key.len() - 32..]));
    }

    let request = |level, team| json!({ "user": "x@example.com", "level": level, "team": team });
    assert_eq!(member.call("POST /keys", request(0, "alpha")).await.0, 403);
    assert_eq!(vault.call("POST /keys", request(0, "beta")).await.0, 403);
    assert_eq!(vault.user("nine@example.com", "alpha", 9).await.call("POST /keys", request(10, "alpha")).await.0, 403);
    assert_eq!(vault.holder_of(&format!("{}x", &key[..key.len() - 1])).status("GET /me").await, 401);
    vault.ok(&format!("DELETE /keys/{}", id_of(&created)), Value::Null).await;
    assert_eq!((member.status("GET /me").await, member.status("GET /health").await), (401, 200));
}

#[tokio::test]
async fn a_caller_past_the_rate_limit_is_told_when_to_return() {
    let vault = TestVault::with(&[("RATE_LIMIT", "1")]).await;
    let other_instance = vault.reopened(&[("RATE_LIMIT", "1")]).await;
    let search = async |user: &User| user.send("POST /search", &[], r#"{"query":"a"}"#).await;
    let replies =
        futures::future::join_all([&vault, &other_instance].repeat(6).into_iter().map(|vault| search(vault))).await;
    let refused = replies.iter().find(|reply| reply.status() == 429).unwrap();
    assert!(refused.headers().contains_key("retry-after") && replies.iter().filter(|r| r.status() == 200).count() >= 2);
    assert_eq!(search(&vault.user("other@example.com", "alpha", 0).await).await.status(), 200);
    vault.wait(2);
    assert_eq!(search(&vault).await.status(), 200);
}
