//! The index in the blob store: several writers, old packs, and a change of embedding model.

use docvault_shared::documents::repository;
use docvault_shared::jobs::LOST_AFTER;
use docvault_shared::pipeline;
use docvault_shared::search::{Indexable, Writer};
use docvault_shared::store::QueueName;
use serde_json::json;

use crate::support::{LEASE, MENU, Provider, Reply, TestVault, id_of};

#[tokio::test]
async fn of_two_writers_one_loses_cleanly_and_nothing_is_lost() {
    let vault = TestVault::new().await;
    let lease = vault.add("lease.md", LEASE).await;
    let (team, id) = ("alpha".parse().unwrap(), id_of(&lease).parse().unwrap());
    let slow = Writer::open(&vault.vault, &team).await.unwrap();
    vault.reopened(&[]).await.add("menu.md", MENU).await;

    let packs = async || vault.vault.blobs.list("index/alpha/packs/").await.unwrap().len();
    let (before, document) = (packs().await, repository::get(&vault.vault, &team, &id).await.unwrap().unwrap().value);
    let indexable = Indexable::load(&vault.vault, document, &[]).await.unwrap();
    assert!(slow.commit(vec![(id, indexable)]).await.unwrap_err().is_lost_race());
    assert_eq!((packs().await, vault.find("tenant soup").await.len()), (before, 2));
}

#[tokio::test]
async fn segments_are_merged_and_their_packs_deleted_under_a_reader() {
    let writer = TestVault::new().await;
    let reader = writer.reopened(&[]).await;
    for number in 1..=20 {
        writer.add(&format!("{number}.txt"), format!("Pallet {number} arrived.")).await;
        assert_eq!(reader.find_with(json!({ "query": "pallet", "limit": 50 })).await.len(), number);
    }
    let blobs = &writer.vault.blobs;
    let in_use = blobs.list("index/alpha/packs/").await.unwrap().len();
    assert!(in_use < 10, "{in_use} packs");

    blobs.put("index/alpha/packs/of-a-dead-writer", "x".into()).await.unwrap();
    writer.wait(3_601);
    pipeline::sweep(&writer.vault, LOST_AFTER).await.unwrap();
    assert_eq!(blobs.list("index/alpha/packs/").await.unwrap().len(), in_use);
}

#[tokio::test]
async fn adding_a_document_reads_no_segment_of_the_older_ones() {
    let first = TestVault::new().await;
    first.add("lease.md", LEASE).await;
    let (blobs, mut hidden) = (&first.vault.blobs, Vec::new());
    for pack in blobs.list("index/alpha/packs/").await.unwrap() {
        hidden.push((pack.key.clone(), blobs.get(&pack.key).await.unwrap().unwrap()));
        blobs.delete(&pack.key).await.unwrap();
    }
    assert!(!hidden.is_empty());

    let cold = first.reopened(&[]).await;
    assert_eq!(cold.add("menu.md", MENU).await["searchable"], true);
    for (key, pack) in hidden {
        blobs.put(&key, pack).await.unwrap();
    }
    assert_eq!(cold.find("tenant soup").await.len(), 2);
}

#[tokio::test]
async fn a_model_that_never_worked_does_not_stick_to_the_team() {
    let mistyped = TestVault::with(&[("EMBED_MODEL", "bedrock/titan-typo")]).await;
    mistyped.add("lease.md", LEASE).await;
    let corrected = mistyped.reopened(&[("EMBED_MODEL", "openai/vectors")]).await;
    corrected.add("menu.md", MENU).await;
    assert_eq!(corrected.find_with(json!({ "query": "soup", "mode": "semantic" })).await, ["menu.md"]);
}

#[tokio::test]
async fn search_keeps_the_old_model_until_a_reindex_has_finished() {
    let [old, new] = Provider::EMBEDDING.map(Provider::embed_model);
    let before = TestVault::with(&[("EMBED_MODEL", old)]).await;
    before.add("lease.md", LEASE).await;
    let vault = before.reopened(&[("EMBED_MODEL", new)]).await;
    let search = async |query: &str| {
        vault.model.take_calls();
        let found = vault.find_with(json!({ "query": query, "mode": "semantic" })).await;
        (found[0].clone(), vault.model.take_calls()[0].path.contains("titan"))
    };

    vault.model.will(|call| if call.path.contains("titan") { Reply::Refused("Not enabled.") } else { Reply::text("") });
    vault.ok("POST /reindex", json!({})).await;
    vault.settle().await;
    assert!(vault.get("/reindex").await["error"]["message"].as_str().unwrap().contains("Not enabled"));
    assert_eq!(search("tenant rent").await, ("lease.md".into(), false));

    assert_eq!(
        vault.add("menu.md", MENU).await["warnings"],
        json!([]),
        "a reindex that stopped costs new documents nothing"
    );
    vault.model.always(Reply::text(""));
    vault.ok("POST /reindex", json!({})).await;
    assert_eq!(search("pea soup").await, ("menu.md".into(), false));
    while vault.get("/reindex").await["moving_to"].is_string() {
        tokio::join!(vault.step_only(&[QueueName::Process]), async {
            for _ in 0..20 {
                vault.step_only(&[QueueName::Index]).await;
                tokio::time::sleep(std::time::Duration::from_millis(50)).await;
            }
            vault.step().await;
        });
    }
    assert_eq!(vault.get("/reindex").await["embed_model"], new);
    assert_eq!(
        [search("tenant rent").await, search("pea soup").await],
        [("lease.md".into(), true), ("menu.md".into(), true)]
    );
}
