//! The routes under `export` and `import`. `tests/cli/moving.rs` has the commands.

use docvault_shared::store::{Range, keys};
use serde_json::{Value, json};

use crate::support::{LEASE, TestVault, User};

async fn open_import(user: &User) {
    user.ok("POST /import", json!({ "format": 1, "export_id": "first" })).await;
}

/// Carries the first document of one team to another, and returns its parcel.
async fn carry(from: &User, to: &User) -> Value {
    let exported = from.get("/export/documents").await["items"][0].take();
    for link in to.ok("POST /import/documents", exported["parcel"].clone()).await["missing"].as_array().unwrap() {
        let source =
            exported["links"].as_array().unwrap().iter().find(|source| source["name"] == link["name"]).unwrap();
        let (_, bytes) = from.bytes(&format!("GET {}", source["url"].as_str().unwrap()), "").await;
        assert_eq!(to.bytes(&format!("PUT {}", link["url"].as_str().unwrap()), bytes).await.0, 200);
    }
    assert_eq!(to.ok("POST /import/documents", exported["parcel"].clone()).await["missing"], json!([]));
    exported["parcel"].clone()
}

async fn carry_records(from: &User, to: &User, partition: &str) {
    let items = from.get(&format!("/export/records?partition={}", partition.replace('#', "%23"))).await["items"].take();
    to.ok("POST /import/records", json!({ "partition": partition, "items": items })).await;
}

#[tokio::test]
async fn a_model_is_called_only_if_the_embedding_model_is_another() {
    let from = TestVault::with(&[("EMBED_MODEL", "openai/vectors")]).await;
    from.add("lease.md", LEASE).await;
    for (model, is_called) in [("openai/vectors", false), ("bedrock/amazon.titan-embed-text-v2:0", true)] {
        let to = TestVault::with(&[("EMBED_MODEL", model), ("CLASSIFY_MODEL", "openai/scripted")]).await;
        open_import(&to).await;
        for partition in from.get("/export").await["partitions"].as_array().unwrap() {
            carry_records(&from, &to, partition.as_str().unwrap()).await;
        }
        carry(&from, &to).await;
        to.settle().await;
        assert_eq!(!to.model.take_calls().is_empty(), is_called, "{model}");
        assert_eq!(to.find_with(json!({ "query": "tenant pays rent", "mode": "semantic" })).await, ["lease.md"]);
    }
}

#[tokio::test]
async fn an_import_stays_inside_its_team_whatever_the_files_say() {
    let vault = TestVault::new().await;
    let lease = vault.add("lease.md", LEASE).await;
    let other = vault.user("eve@example.com", "beta", 10).await;
    let terms =
        json!({ "key": "terms", "data": { "team": "alpha", "terms": { "hourly_rate": 9, "contributor_percent": 0 } } });
    let batch = |partition: &str| json!({ "partition": partition, "items": [terms] });
    assert_eq!(other.call("POST /import/records", batch("credits")).await.0, 409);
    open_import(&other).await;
    other.ok("POST /import/records", batch("credits")).await;
    let stored = vault.vault.records.list_opaque(Range::all(keys::of_team(&"beta".parse().unwrap(), "credits"))).await;
    assert_eq!(stored.unwrap()[0].data["team"], "beta");
    for closed in ["keys", "jobs", "documents", "!stack#teams"] {
        assert_eq!(other.call("POST /import/records", batch(closed)).await.0, 400, "{closed}");
    }
    assert_eq!(other.status("GET /export/records?partition=keys").await, 400);

    let mut parcel = carry(&vault, &other).await;
    other.on("DELETE", &lease, "?purge=true").await;
    assert_eq!(
        vault.bytes(&format!("GET /documents/{}/file", lease["id"].as_str().unwrap()), "").await.1,
        LEASE.as_bytes()
    );
    parcel["document"]["file"]["sha256"] = json!("../../alpha/x");
    assert_eq!(other.call("POST /import/documents", parcel).await.0, 400);
    assert_eq!(vault.user("nine@example.com", "alpha", 9).await.status("GET /export/documents").await, 403);
}

#[tokio::test]
async fn a_balance_follows_the_entries_that_were_made_during_an_export() {
    let (from, to) = (TestVault::new().await, TestVault::new().await);
    let grant = json!({ "user": "admin@example.com", "amount": 5 });
    from.ok("POST /credits/grants", grant.clone()).await;
    open_import(&to).await;
    carry_records(&from, &to, "accounts").await;
    let user = from.ok("POST /credits/grants", grant.clone()).await["user_id"].take();
    carry_records(&from, &to, &format!("account-entries#{}", user.as_str().unwrap())).await;
    to.ok("POST /import/finish", Value::Null).await;
    assert_eq!(to.ok("POST /credits/grants", grant).await["balance_after"], 15);
}

#[tokio::test]
async fn the_queues_settings_and_the_connectors_marks_travel_but_a_pause_does_not() {
    let (from, to) = (TestVault::new().await, TestVault::new().await);
    let settings = from.ok("PATCH /manageQueue/settings", json!({ "members_may_skip_moderation": false })).await;
    from.queue("pause", Value::Null).await;
    open_import(&to).await;
    let plan = from.get("/export").await;
    assert!(plan["partitions"].as_array().unwrap().contains(&json!("marks#helpscout")));
    for partition in plan["partitions"].as_array().unwrap() {
        carry_records(&from, &to, partition.as_str().unwrap()).await;
    }
    assert_eq!(to.get("/manageQueue/settings").await, settings);
    assert_eq!(to.add("lease.md", LEASE).await["state"], "ready");
}
