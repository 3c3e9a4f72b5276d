//! No document is stuck or lost, whatever happens to its messages and its workers.

use std::time::Duration;

use docvault_shared::jobs::{Deadline, Disposition, LOST_AFTER};
use docvault_shared::local::Workers;
use docvault_shared::pipeline::{self, Consumer, OnUpload, ProcessDocument};
use docvault_shared::store::{Message, QueueName};
use serde_json::{Value, json};

use crate::support::{LEASE, MENU, Reply, TestVault, id_of, strings};

const HOSTED: (&str, &str) = ("CLASSIFY_MODEL", "openai/scripted");
const LONG: Duration = Duration::from_secs(600);

/// Takes the next message out of a queue for good.
async fn steal(vault: &TestVault, queue: QueueName) -> String {
    let delivery = vault.vault.queue.receive(queue, LONG, Duration::ZERO).await.unwrap().unwrap();
    vault.vault.queue.acknowledge(queue, &delivery.receipt).await.unwrap();
    delivery.body
}

async fn send(vault: &TestVault, queue: QueueName, body: &str) {
    let message = Message { queue, team: "alpha".parse().unwrap(), body: body.into(), delay: Duration::ZERO };
    vault.vault.queue.send(message).await.unwrap();
}

/// Waits until the model has had `count` more calls.
async fn calls(vault: &TestVault, count: usize) {
    let mut seen = 0;
    while seen < count {
        seen += vault.model.take_calls().len();
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
    assert_eq!(seen, count);
}

#[tokio::test]
async fn a_lost_message_shows_as_stale_and_the_sweep_recovers_it() {
    let vault = TestVault::new().await;
    let document = vault.upload("lease.md", LEASE).await;
    steal(&vault, QueueName::Process).await;
    vault.wait(601);
    assert_eq!(vault.show(&document).await["state"], "stale");
    pipeline::sweep(&vault.vault, LOST_AFTER).await.unwrap();
    vault.step_only(&[QueueName::Process, QueueName::Classify, QueueName::Tags]).await;
    while vault.vault.queue.receive(QueueName::Index, Duration::ZERO, Duration::ZERO).await.unwrap().is_some() {}
    assert_eq!(vault.show(&document).await["searchable"], false);
    pipeline::sweep(&vault.vault, LOST_AFTER).await.unwrap();
    vault.settle().await;
    let document = vault.show(&document).await;
    assert_eq!(json!([document["state"], document["searchable"]]), json!(["ready", true]));
}

#[tokio::test]
async fn a_repeated_or_late_message_changes_nothing() {
    let vault = TestVault::with(&[HOSTED]).await;
    vault.upload("a.md", LEASE).await;
    let first_version = steal(&vault, QueueName::Process).await;
    vault.upload("a.md", MENU).await;
    let second_version = steal(&vault, QueueName::Process).await;
    for body in [&second_version, &second_version, &first_version, &second_version] {
        send(&vault, QueueName::Process, body).await;
    }
    vault.settle().await;
    assert_eq!((vault.find("soup").await.len(), vault.find("tenant").await.len()), (1, 0));
    assert_eq!(vault.model.take_calls().len(), 1);
}

#[tokio::test]
async fn reprocess_is_safe_to_click_twice() {
    let vault = TestVault::with(&[HOSTED]).await;
    let document = vault.add("lease.md", LEASE).await;
    let (first, second) =
        tokio::join!(vault.on("POST", &document, "/reprocess"), vault.on("POST", &document, "/reprocess"));
    assert_eq!(first, json!({ "success": true, "jobId": format!("process-document_alpha_{}_v1", id_of(&document)) }));
    assert_eq!(first, second);
    vault.settle().await;
    assert_eq!(vault.model.take_calls().len(), 2);
}

#[tokio::test]
async fn a_dead_workers_job_is_taken_over_when_its_lease_ends() {
    let vault = TestVault::with(&[HOSTED]).await;
    vault.model.always(Reply::Silence);
    let document = vault.upload("lease.md", LEASE).await;
    vault.step_only(&[QueueName::Process]).await;
    tokio::select! {
        () = vault.step_only(&[QueueName::Classify]) => panic!("the model never answers"),
        () = calls(&vault, 1) => {}
    }
    vault.model.always(Reply::filed("Lease", &[]));
    vault.step().await;
    assert_eq!(vault.show(&document).await["state"], "processing");
    assert_eq!(vault.find("tenant").await, ["lease.md"], "search does not wait for classification");
    vault.settle().await;
    assert_eq!(vault.show(&document).await["title"], "Lease");
}

#[tokio::test]
async fn a_poison_message_becomes_a_dead_letter_alone() {
    let vault = TestVault::new().await;
    send(&vault, QueueName::Process, "not a job").await;
    let document = vault.add("lease.md", LEASE).await;
    vault.settle().await;
    assert_eq!(document["state"], "ready");
    assert_eq!(vault.vault.queue.dead_letters(QueueName::Process).await.unwrap(), ["not a job"]);
}

#[tokio::test]
async fn only_a_storage_fault_makes_a_document_fail() {
    let vault = TestVault::new().await;
    let document = vault.upload("lease.md", LEASE).await;
    let blobs = &vault.vault.blobs;
    let original = blobs.list("documents/").await.unwrap().remove(0).key;
    blobs.delete(&original).await.unwrap();
    vault.settle().await;
    let failed = vault.show(&document).await;
    assert_eq!(json!([failed["state"], failed["error"]["category"]]), json!(["failed", "storage"]));

    blobs.put(&original, LEASE.into()).await.unwrap();
    vault.on("POST", &document, "/reprocess").await;
    vault.settle().await;
    assert_eq!((&vault.show(&document).await["state"], vault.jobs().await.len()), (&json!("ready"), 0));
}

#[tokio::test(flavor = "multi_thread")]
async fn at_most_ten_jobs_wait_on_a_hosted_model() {
    let vault = TestVault::with(&[HOSTED, ("EMBED_MODEL", "openai/vectors")]).await;
    vault.model.always(Reply::Silence);
    for number in 0..16 {
        vault.upload(&format!("{number}.txt"), format!("Note {number}.")).await;
    }
    let (started, _workers) = (vault.vault.clock.now(), Workers::start(&vault.vault));
    calls(&vault, 10).await;
    assert!(vault.vault.clock.now().duration_since(started).as_millis() >= 9 * 50, "starts are 50 ms apart");
    tokio::time::sleep(Duration::from_millis(500)).await;
    assert!(vault.model.take_calls().is_empty());
}

#[tokio::test]
async fn work_that_outlasts_its_deadline_goes_on_from_its_checkpoint() {
    let vault = TestVault::with(&[("EMBED_MODEL", "openai/vectors")]).await;
    let log: String = (0..150)
        .map(|n| format!("# Day {n}\n\n{}Parcel{n} left.\n\n", "The dock was busy all day. ".repeat(5)))
        .collect();
    vault.upload("log.md", log).await;
    let run_next = async |deadline| {
        ProcessDocument.consume(&vault.vault, &steal(&vault, QueueName::Process).await, deadline).await
    };
    run_next(Deadline::after(LONG)).await;
    for batch in [64, 64, 22] {
        assert_eq!(run_next(Deadline::new(Duration::ZERO, LONG)).await, Disposition::Acknowledge);
        let sizes: Vec<_> =
            vault.model.take_calls().iter().map(|call| call.body["input"].as_array().unwrap().len()).collect();
        assert_eq!(sizes, [batch]);
    }
    vault.settle().await;
    let last = vault.ok("POST /search", json!({ "query": "day 149 parcel149", "mode": "semantic" })).await;
    assert!(last["results"][0]["text"].as_str().unwrap().contains("Parcel149"));
}

#[tokio::test]
async fn an_event_from_the_bucket_takes_in_what_is_there_now() {
    let vault = TestVault::new().await;
    let notify = async |key: &str| {
        let event = json!({ "Records": [{ "eventName": "ObjectCreated:Put", "s3": { "object": { "key": key } } }] });
        OnUpload.consume(&vault.vault, &event.to_string(), Deadline::after(LONG)).await
    };
    vault.vault.blobs.put("inbox/alpha/a b+é.md", LEASE.into()).await.unwrap();
    for key in
        ["inbox/alpha/a+b%2B%C3%A9.md", "inbox/alpha/a+b%2B%C3%A9.md", "inbox/alpha/folder/", "inbox/alpha/gone.md"]
    {
        assert_eq!(notify(key).await, Disposition::Acknowledge);
    }
    let documents = vault.get("/documents").await["items"].take();
    assert_eq!((strings(&documents, "path"), &documents[0]["version"]), (vec!["a b+é.md".into()], &json!(1)));

    vault.on("DELETE", &documents[0], "").await;
    notify("inbox/alpha/a+b%2B%C3%A9.md").await;
    assert_eq!(vault.get("/documents").await["items"], Value::Array(Vec::new()), "a repeat does not undo a deletion");
    assert_eq!(notify("inbox/No+Team/a.md").await, Disposition::REJECT);

    // As macOS spells it, which is not how the document's path does.
    vault.vault.blobs.put("inbox/alpha/a b+e\u{301}.md", MENU.into()).await.unwrap();
    notify("inbox/alpha/a+b%2Be%CC%81.md").await;
    vault.on("DELETE", &documents[0], "?purge=true").await;
    assert_eq!(vault.vault.blobs.list("inbox/").await.unwrap(), []);
}
