//! `shared/tests/format-1` is a vault that the first release wrote, and every later release has to open it whole.
//!
//! `DOCVAULT_WRITE_FORMAT_1=1` writes it anew. After the first release that defeats the test: add a folder for the next
//! format instead.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use docvault_shared::clock::Clock;
use docvault_shared::local::DataFolder;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::repair::findings;
use crate::support::{LEASE, MENU, TestVault, id_of, invoice};

const SETTINGS: [(&str, &str); 1] = [("EMBED_MODEL", "openai/vectors")];

/// What the release that wrote the vault said about it.
#[derive(Serialize, Deserialize)]
struct Recorded {
    written_at: jiff::Timestamp,
    member_key: String,
    replies: BTreeMap<String, Value>,
}

fn fixture() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/format-1")
}

/// Every file below `folder`, by its path from there.
fn files(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let (mut found, mut waiting) = (BTreeMap::new(), vec![folder.to_owned()]);
    while let Some(path) = waiting.pop() {
        if path.is_dir() {
            waiting.extend(fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()));
        } else {
            found.insert(path.strip_prefix(folder).unwrap().into(), fs::read(path).unwrap());
        }
    }
    found
}

fn copy(from: &Path, to: &Path) {
    for (path, bytes) in files(from).into_iter().filter(|(_, bytes)| !bytes.is_empty()) {
        fs::create_dir_all(to.join(&path).parent().unwrap()).unwrap();
        fs::write(to.join(path), bytes).unwrap();
    }
}

fn copy_of_fixture() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    copy(&fixture().join("vault"), folder.path());
    folder
}

/// A later release may add fields. Links are signed afresh for each reply.
fn assert_includes(now: &Value, then: &Value, at: &str) {
    match (now, then) {
        (Value::Object(_), Value::Object(fields)) => {
            for (name, then) in fields.iter().filter(|(name, _)| *name != "document_url") {
                assert_includes(&now[name], then, &format!("{at}.{name}"));
            }
        }
        (Value::Array(now), Value::Array(then)) if now.len() == then.len() => {
            now.iter().zip(then).for_each(|(now, then)| assert_includes(now, then, at));
        }
        _ => assert_eq!(now, then, "{at}"),
    }
}

async fn write_fixture() {
    let vault = TestVault::with(&SETTINGS).await;
    let member = vault.user("member@example.com", "alpha", 5).await;
    vault.ok("PUT /credits/settings", json!({ "hourly_rate": 3_600_000 })).await;
    vault.ok("POST /credits/grants", json!({ "user": "member@example.com", "amount": 100_000 })).await;
    vault.ok("POST /clients", json!({ "name": "Boxwood" })).await;
    vault.upload("lease.md", "A first draft.").await;
    let lease = vault.add("lease.md", LEASE).await;
    vault.edit(&lease, json!({ "title": "Our lease", "tags": ["premises"], "metadata": { "floor": 2 } })).await;
    vault.upload("bill.txt&collection=books", invoice("Boxwood Ltd", 7, "2025-03-04", "120.00 EUR")).await;
    let menu = member.upload("menu.md", MENU).await;
    vault.settle().await;
    member.on("DELETE", &menu, "").await;
    let source = |name: &str| {
        let url = format!("https://example.com/{name}");
        json!({ "sourceUrl": url, "sourceDate": "2025-05-06", "addDocs": true, "content": "Bicycles go in the shed." })
    };
    assert_eq!(vault.maintain(&member, source("stored")).await.0, 200);
    member.submit(source("waiting"), json!({ "priority": 7 })).await;
    vault.ok("PATCH /manageQueue/settings", json!({ "dispute_email": "office@example.com" })).await;
    vault.ok("PUT /models/catalogue", json!({ "id": "openai/house", "input_price": 2 })).await;
    vault.ok("PUT /models/policy", json!({ "fallbacks": ["builtin"] })).await;
    vault.ok("PUT /connectors/helpscout", json!({ "webhook_secret": "made-up" })).await;
    let session = member.ask("When does the lease end?").await["session_id"].take();
    vault.settle().await;

    let (lease, session) = (format!("/documents/{}", id_of(&lease)), format!("/chat/{}", session.as_str().unwrap()));
    let (text, versions) = (format!("{lease}/text"), format!("{lease}/versions"));
    let lists =
        ["/me", "/documents", "/documents?trashed=true", "/tags", "/clients", "/credits/history", "/transactions"];
    let queue = ["/manageQueue/items", "/manageQueue/stats", "/manageQueue/settings"];
    let mut replies = BTreeMap::new();
    for route in lists.into_iter().chain(queue).chain([&*text, &*versions, &*session]) {
        replies.insert(route.into(), member.get(route).await);
    }
    let recorded = Recorded { written_at: vault.vault.clock.now(), member_key: member.key, replies };

    let _ = fs::remove_dir_all(fixture());
    copy(&vault.folder.path().join("blobs"), &fixture().join("vault/blobs"));
    fs::write(fixture().join("recorded.json"), format!("{:#}\n", json!(recorded))).unwrap();
    for name in ["table.sqlite", "queue.sqlite"] {
        let (open, kept) = (vault.folder.path().join(name), fixture().join("vault").join(name));
        rusqlite::Connection::open(open).unwrap().execute("VACUUM INTO ?1", [kept.to_str()]).unwrap();
        rusqlite::Connection::open(kept).unwrap().pragma_update(None, "journal_mode", "WAL").unwrap();
    }
}

#[tokio::test]
async fn a_vault_of_format_1_opens_whole() {
    if std::env::var_os("DOCVAULT_WRITE_FORMAT_1").is_some() {
        write_fixture().await;
    }
    let recorded: Recorded = serde_json::from_slice(&fs::read(fixture().join("recorded.json")).unwrap()).unwrap();
    let vault = TestVault::in_folder(copy_of_fixture(), &SETTINGS).await;
    vault.vault.clock.advance(vault.vault.clock.until(recorded.written_at));
    let member = vault.holder_of(&recorded.member_key);
    for (route, then) in &recorded.replies {
        assert_includes(&member.get(route).await, then, route);
    }
    for mode in ["keyword", "semantic"] {
        assert_eq!(member.find_with(json!({ "query": "tenant pays rent", "mode": mode })).await[0], "lease.md");
    }
    assert_eq!(vault.get("/models/policy").await["fallbacks"], json!(["builtin"]));
    assert_eq!(vault.get("/connectors").await["items"][1]["has_webhook_secret"], true);
    member.queue("process-background", json!({})).await;
    vault.drain().await;
    assert_eq!(member.get("/manageQueue/stats").await["completed"], 2);
    // How a section is written to the index may change between releases, as long as the old way is still read.
    assert!(findings(&vault, false).await.iter().all(|problem| problem == "index_differs"));
    assert_eq!(vault.add("lease.md", "A third version.").await["searchable"], true);
}

#[test]
fn a_folder_of_a_newer_format_is_refused_and_left_as_it_was() {
    let folder = tempfile::tempdir().unwrap();
    let open = || DataFolder::new(folder.path().into()).stores(Clock::default());
    drop(open().unwrap());
    let table = rusqlite::Connection::open(folder.path().join("table.sqlite")).unwrap();
    table.pragma_update(None, "user_version", 2).unwrap();
    drop(table);
    let before = files(folder.path());
    let refusal = open().err().unwrap().to_string();
    assert!(refusal.contains("format 2") && refusal.contains("upgrade Docvault"), "{refusal}");
    assert!(files(folder.path()) == before);
}

#[tokio::test]
async fn a_repair_does_not_take_a_newer_index_for_a_damaged_one() {
    let vault = TestVault::new().await;
    vault.add("lease.md", LEASE).await;
    let manifest = vault.folder.path().join("blobs/index/alpha/manifest.json");
    fs::write(&manifest, r#"{"format":2,"data":[]}"#).unwrap();
    let (_, refusal) = vault.call("POST /repair", json!({ "repair": true })).await;
    assert!(refusal["error"].as_str().unwrap().contains("upgrade Docvault") && manifest.exists(), "{refusal}");
}
