//! What is left of a purged document, and when the trash empties itself.

use std::path::Path;
use std::time::Duration;

use docvault_shared::chat::erase_purged_sources;
use docvault_shared::classify::{Likeness, adopt_tags};
use docvault_shared::jobs::Deadline;
use docvault_shared::models::ModelName;
use docvault_shared::pipeline::sweep;
use serde_json::{Value, json};

use crate::support::{LEASE, TestVault, id_of, pdf, strings};

const DAY: u64 = 86_400;

/// The files below `folder`, databases and journals included, whose bytes hold `text`.
fn files_with(folder: &Path, text: &str) -> Vec<String> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let holds = |path: &Path| String::from_utf8_lossy(&std::fs::read(path).unwrap()).contains(text);
    let found = paths.flat_map(|path| match path.is_dir() {
        true => files_with(&path, text),
        false => Vec::from_iter(holds(&path).then(|| path.display().to_string())),
    });
    found.collect()
}

#[tokio::test]
async fn a_purge_leaves_no_text_in_any_file_of_the_folder() {
    let vault = TestVault::new().await;
    vault.add("quixotic.pdf", pdf(&["A quixotic first draft."])).await;
    let secret = vault.upload("quixotic.pdf", pdf(&["The password is quixotically long."])).await;
    vault.add("lease.md", LEASE).await;
    vault.edit(&secret, json!({ "tags": ["quixotic plans"] })).await;
    vault.on("GET", &secret, "/pages/1/image").await;
    vault.on("POST", &secret, "/share").await;
    vault.settle().await;
    assert!(vault.ask("How long is the password?").await["answer"].as_str().unwrap().contains("quixotically"));
    vault.settle().await;
    let before = files_with(vault.folder.path(), "xotic").join(" ");
    assert!(["table.sqlite", "/index/", "/documents/"].iter().all(|place| before.contains(place)), "{before}");

    vault.on("DELETE", &secret, "?purge=true").await;
    vault.settle().await;
    assert_eq!(files_with(vault.folder.path(), "xotic"), [""; 0]);
    assert!(!vault.folder.path().join("blobs/documents/alpha").join(id_of(&secret)).exists());
    assert_eq!(vault.status(&format!("POST /documents/{}/restore", id_of(&secret))).await, 404);
    assert_eq!(vault.find("tenant").await, ["lease.md"]);
    assert_ne!(vault.upload("quixotic.pdf", "Another.").await["id"], secret["id"]);
}

#[tokio::test]
async fn conversations_lose_a_purged_documents_words_in_as_many_runs_as_it_takes() {
    let vault = TestVault::new().await;
    let secret = vault.add("vault.txt", "The safe opens with a quixotic word.").await;
    vault.add("lease.md", LEASE).await;
    let other = vault.user("bo@example.com", "alpha", 5).await;
    for user in [&*vault, &other] {
        user.ask("What does the safe open with?").await;
        user.ask("What does the safe open with?").await;
    }
    let kept = other.ask("When does the lease end?").await;
    vault.on("DELETE", &secret, "?purge=true").await;

    let (team, mut runs) = ("alpha".parse().unwrap(), 1);
    while !erase_purged_sources(&vault.vault, &team, Deadline::after(Duration::ZERO)).await.unwrap() {
        runs += 1;
    }
    assert_eq!(runs, 6);
    vault.settle().await;
    assert_eq!(files_with(vault.folder.path(), "quixotic word"), [""; 0]);
    let history = other.get(&format!("/chat/{}", kept["session_id"].as_str().unwrap())).await;
    assert_eq!(history["messages"][1]["content"], kept["answer"]);
}

#[tokio::test]
async fn another_process_forgets_a_purged_documents_tags_and_keeps_those_in_use() {
    let vault = TestVault::new().await;
    let (secret, kept) = (vault.add("a.txt", "One.").await, vault.add("b.txt", "Two.").await);
    vault.edit(&secret, json!({ "tags": ["Project-Kestrel", "Back-Office"] })).await;
    vault.edit(&kept, json!({ "tags": ["Back-Office"] })).await;
    vault.settle().await;
    let (other, team) = (vault.reopened(&[]).await, "alpha".parse().unwrap());
    let typed = ["project kestrel", "back office"].map(String::from);
    let spellings = async || adopt_tags(&other.vault, &team, &ModelName::None, &typed, Likeness::Spelling).await;
    assert_eq!(spellings().await.unwrap(), ["Project-Kestrel", "Back-Office"]);
    vault.on("DELETE", &secret, "?purge=true").await;
    vault.settle().await;
    assert_eq!(spellings().await.unwrap(), ["project kestrel", "Back-Office"]);
}

#[tokio::test]
async fn the_sweep_purges_what_has_lain_in_the_trash_for_thirty_days() {
    let vault = TestVault::new().await;
    let mut documents = Vec::<Value>::new();
    for name in ["left", "restored", "deleted-again"] {
        let document = vault.add(&format!("{name}.txt"), format!("The {name} marker.")).await;
        documents.push(vault.on("DELETE", &document, "").await);
    }
    let trash_after = async |seconds| {
        vault.wait(seconds);
        sweep(&vault.vault, Duration::ZERO).await.unwrap();
        vault.settle().await;
        strings(&vault.get("/documents?trashed=true").await["items"], "path")
    };
    assert_eq!(trash_after(29 * DAY).await.len(), 3);
    vault.on("POST", &documents[1], "/restore").await;
    vault.on("POST", &documents[2], "/restore").await;
    vault.on("DELETE", &documents[2], "").await;
    assert_eq!(trash_after(DAY).await, ["deleted-again.txt"]);
    assert_eq!(files_with(vault.folder.path(), "left marker"), [""; 0]);
    assert!(trash_after(29 * DAY).await.is_empty());
    assert_eq!(vault.find("marker").await, ["restored.txt"]);
}

#[tokio::test]
async fn no_queue_item_keeps_a_purged_source_or_the_content_of_a_completed_request() {
    let vault = TestVault::new().await;
    let request = |name: &str| {
        let url = format!("https://example.com/{name}");
        json!({ "sourceUrl": url, "sourceDate": "auto", "addDocs": true, "sourceTitle": name, "content": name })
    };
    let added = vault.source(request("quixotic")).await;
    let by_client = vault.submit(request("plain"), json!({})).await;
    vault.queue(&format!("complete/{by_client}"), json!({})).await;
    assert_eq!(vault.vault.blobs.list("queue/").await.unwrap(), []);

    vault.on("DELETE", &json!({ "id": added["documentId"] }), "?purge=true").await;
    vault.settle().await;
    assert_eq!(files_with(vault.folder.path(), "xotic"), [""; 0]);
    assert_eq!(strings(&vault.get("/manageQueue/items").await["items"], "id"), [by_client]);
}

#[tokio::test]
async fn a_purge_reaches_an_old_version_that_a_segment_only_hides() {
    let vault = TestVault::new().await;
    let secret = vault.upload("secret.txt", "Xylophonicum.").await;
    for number in 0..13 {
        vault.upload(&format!("{number}.txt"), format!("Ladder {number}.")).await;
    }
    vault.settle().await;
    vault.add("secret.txt", "Nothing.").await;
    assert!(files_with(vault.folder.path(), "phonic").concat().contains("/index/"));
    vault.on("DELETE", &secret, "?purge=true").await;
    vault.settle().await;
    assert_eq!(files_with(vault.folder.path(), "phonic"), [""; 0]);
    assert_eq!(vault.find_with(json!({ "query": "ladder", "limit": 20 })).await.len(), 13);
}
