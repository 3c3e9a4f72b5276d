//! Damage to each store is found, named and mended.

use std::fs;
use std::path::PathBuf;

use docvault_shared::documents::repository;
use docvault_shared::jobs::LOST_AFTER;
use docvault_shared::pipeline;
use docvault_shared::store::{Key, Range, Transaction, keys};
use serde_json::{Value, json};

use crate::support::{LEASE, MENU, TestVault, id_of, strings};

/// The problems of a whole check.
pub async fn findings(vault: &TestVault, repair: bool) -> Vec<String> {
    let (mut problems, mut cursor) = (Vec::new(), Value::Null);
    loop {
        let mut report = vault.ok("POST /repair", json!({ "repair": repair, "cursor": cursor })).await;
        problems.extend(strings(&report["findings"], "problem"));
        cursor = report["next_cursor"].take();
        if cursor.is_null() {
            return problems;
        }
    }
}

async fn sound_vault() -> (TestVault, Value) {
    let vault = TestVault::with(&[("EMBED_MODEL", "openai/vectors")]).await;
    vault.upload("menu.md", MENU).await;
    let lease = vault.add("lease.md", LEASE).await;
    assert_eq!(findings(&vault, false).await, [""; 0]);
    vault.model.take_calls();
    (vault, lease)
}

/// The file of the first blob below `prefix` whose key has this `ending`.
async fn file(vault: &TestVault, prefix: &str, ending: &str) -> PathBuf {
    let blobs = vault.vault.blobs.list(prefix).await.unwrap();
    vault.folder.path().join("blobs").join(&blobs.iter().find(|blob| blob.key.ends_with(ending)).unwrap().key)
}

async fn file_of(vault: &TestVault, document: &Value, ending: &str) -> PathBuf {
    file(vault, &format!("documents/alpha/{}/", id_of(document)), ending).await
}

/// Through a new file, because the old one may be mapped.
fn flip_a_byte(path: PathBuf) {
    let mut bytes = fs::read(&path).unwrap();
    bytes[20] ^= 1;
    fs::remove_file(&path).unwrap();
    fs::write(path, bytes).unwrap();
}

async fn delete_record(vault: &TestVault, key: Key) {
    vault.vault.records.commit(Transaction::new().delete(key)).await.unwrap();
}

/// A check names `first` and changes nothing, and after a repair all is well.
async fn is_mended(vault: &TestVault, first: &str) {
    let found = findings(vault, false).await;
    assert_eq!(found.first().map(String::as_str), Some(first));
    vault.step().await;
    assert_eq!(findings(vault, false).await, found);
    findings(vault, true).await;
    vault.settle().await;
    assert_eq!(findings(vault, false).await, [""; 0], "after {first}");
    for mode in ["keyword", "semantic"] {
        assert_eq!(vault.find_with(json!({ "query": "pea soup rolls", "mode": mode })).await[0], "menu.md");
    }
}

#[tokio::test]
async fn an_index_that_is_lost_or_damaged_is_rebuilt_without_a_model() {
    let (vault, _) = sound_vault().await;
    fs::remove_dir_all(vault.folder.path().join("blobs/index")).unwrap();
    findings(&vault, true).await;
    vault.settle().await;
    assert!(vault.model.take_calls().is_empty());
    assert_eq!(vault.find("sixty days notice").await[0], "lease.md");

    flip_a_byte(file(&vault, "index/alpha/packs/", "").await);
    is_mended(&vault, "index_damaged").await;
    fs::remove_dir_all(vault.folder.path().join("blobs/index/alpha/packs")).unwrap();
    is_mended(&vault, "index_damaged").await;
    fs::write(file(&vault, "index/alpha/", "manifest.json").await, "{").unwrap();
    is_mended(&vault, "index_damaged").await;
}

#[tokio::test]
async fn an_index_that_missed_an_edit_catches_up() {
    let (vault, lease) = sound_vault().await;
    for edit in [json!({ "access_level": 7 }), json!({ "metadata": { "site": "north" } }), json!({ "title": "Deed" })] {
        vault.edit(&lease, edit).await;
        assert_eq!(findings(&vault, false).await, [""; 0], "work that is under way is no finding");
        delete_record(&vault, keys::index_change(&"alpha".parse().unwrap(), &id_of(&lease).parse().unwrap())).await;
        vault.step().await;
        is_mended(&vault, "index_differs").await;
    }
}

#[tokio::test]
async fn text_vectors_lookups_and_jobs_are_made_again() {
    let (vault, lease) = sound_vault().await;
    let team = "alpha".parse().unwrap();
    flip_a_byte(file_of(&vault, &lease, ".reading.json").await);
    is_mended(&vault, "text_lost").await;
    fs::write(file_of(&vault, &lease, ".vectors").await, [1, 0]).unwrap();
    is_mended(&vault, "vectors_lost").await;
    delete_record(&vault, keys::path(&team, None, "lease.md")).await;
    is_mended(&vault, "lookup_lost").await;
    assert_eq!(vault.upload("lease.md", LEASE).await["id"], lease["id"]);

    vault.upload("late.txt", "The ladder is in the shed.").await;
    let job = vault.vault.records.list_opaque(Range::all(keys::jobs(&team))).await.unwrap().remove(0);
    delete_record(&vault, keys::job(&team, &job.key)).await;
    is_mended(&vault, "job_lost").await;
    assert_eq!(vault.find("ladder").await[0], "late.txt");
}

#[tokio::test]
async fn a_file_whose_record_is_lost_comes_back_closed_to_members() {
    let (vault, lease) = sound_vault().await;
    delete_record(&vault, keys::document(&"alpha".parse().unwrap(), &id_of(&lease).parse().unwrap())).await;
    vault.wait(3_600);
    assert_eq!(findings(&vault, false).await, ["stray_in_index", "stray_blobs"]);
    is_mended(&vault, "stray_in_index").await;
    let recovered = &vault.get("/documents").await["items"][0];
    assert_eq!((&recovered["sha256"], &recovered["access_level"]), (&lease["sha256"], &json!(10)));
}

#[tokio::test]
async fn the_sweep_finishes_a_purge_that_was_cut_short() {
    let (vault, lease) = sound_vault().await;
    let (team, id) = ("alpha".parse().unwrap(), id_of(&lease).parse().unwrap());
    let begun = repository::update(&vault.vault, &team, &id, |document, _| {
        (document.deleted_at, document.purging) = (Some(vault.vault.clock.now()), true);
        Ok(())
    });
    let blobs = begun.await.unwrap().blobs();
    assert_eq!(findings(&vault, false).await, ["half_purged"]);
    pipeline::sweep(&vault.vault, LOST_AFTER).await.unwrap();
    assert_eq!(vault.vault.blobs.list(blobs.prefix()).await.unwrap(), []);
}

#[tokio::test]
async fn an_altered_original_is_named_and_not_passed_off_as_mended() {
    let (vault, lease) = sound_vault().await;
    flip_a_byte(file_of(&vault, &lease, ".original").await);
    let report = vault.ok("POST /repair", json!({ "repair": true, "cursor": {} })).await;
    let finding = &report["findings"][0];
    assert_eq!(
        json!([finding["problem"], finding["document_id"], finding["repaired"]]),
        json!(["original_lost", lease["id"], false])
    );
    assert_eq!(vault.user("nine@example.com", "alpha", 9).await.status("POST /repair").await, 403);
}
