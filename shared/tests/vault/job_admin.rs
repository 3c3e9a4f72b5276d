//! What an admin does with jobs and dead letters.

use std::time::Duration;

use docvault_shared::store::{MAX_RECEIVES, Message, QueueName};
use serde_json::{Value, json};

use crate::support::{LEASE, Reply, TestVault, strings};

#[tokio::test]
async fn a_dead_job_shows_its_error_and_can_be_retried_or_discarded() {
    let vault = TestVault::with(&[("CLASSIFY_MODEL", "openai/filer")]).await;
    vault.model.always(Reply::Throttled);
    let (lease, note) = (vault.add("lease.md", LEASE).await, vault.add("note.txt", "Buy more paper.").await);
    let dead = vault.get("/manageQueue/jobs?state=dead&limit=1").await;
    let job = &dead["items"][0];
    assert_eq!(
        (&job["document_id"], &job["attempts"], &job["error"]["category"]),
        (&lease["id"], &json!(3), &json!("rate_limit"))
    );
    assert_eq!(dead["counts"], json!({ "waiting": 0, "running": 0, "dead": 2 }));
    let rest = vault.get(&format!("/manageQueue/jobs?cursor={}", dead["next_cursor"].as_str().unwrap())).await;
    let [retry, discard] =
        [job, &rest["items"][0]].map(|job| format!("/manageQueue/jobs/{}", job["id"].as_str().unwrap()));
    assert_eq!(vault.user("cy@example.com", "beta", 10).await.status(&format!("DELETE {discard}")).await, 404);

    vault.model.always(Reply::filed("Lease", &[]));
    vault.ok(&format!("POST {retry}/retry"), Value::Null).await;
    vault.ok(&format!("DELETE {discard}"), Value::Null).await;
    vault.settle().await;
    assert_eq!(
        [&vault.show(&lease).await["state"], &vault.show(&note).await["state"]],
        ["ready", "needs_classification"]
    );
    assert_eq!(vault.jobs().await, [] as [Value; 0]);
}

#[tokio::test]
async fn a_pause_holds_one_teams_work_until_it_is_resumed() {
    let (vault, site) = TestVault::with_site().await;
    let other = vault.user("cy@example.com", "beta", 10).await;
    vault.queue("pause", Value::Null).await;
    let (kept, dropped) = (vault.upload("a.txt", "Herons wade.").await, vault.upload("b.txt", "Ibises too.").await);
    let theirs = other.upload("c.txt", "Storks nest.").await;
    assert_eq!(vault.call("POST /maintainSource", site.page("/a", "Cranes dance.")).await.0, 202);
    for _ in 0..=MAX_RECEIVES {
        vault.step().await;
        vault.wait(60);
    }
    assert_eq!([&vault.show(&kept).await["status"], &other.show(&theirs).await["status"]], ["pending", "completed"]);
    let waiting = vault.get("/manageQueue/jobs").await;
    assert_eq!((&waiting["paused"], site.take_visits().len()), (&json!(true), 0));

    vault.ok(&format!("DELETE /manageQueue/jobs/{}", strings(&waiting["items"], "id")[1]), Value::Null).await;
    vault.queue("resume", Value::Null).await;
    vault.settle().await;
    assert_eq!((vault.find("herons").await.len(), vault.find("cranes").await.len()), (1, 1));
    assert_eq!(vault.show(&dropped).await["error"]["message"], "an admin discarded its job");
}

#[tokio::test]
async fn a_dead_letter_is_shown_to_its_own_team_and_can_be_sent_again() {
    let vault = TestVault::new().await;
    let (other, queue) = (vault.user("cy@example.com", "beta", 10).await, &vault.vault.queue);
    let document = vault.upload("a.txt", "Herons wade.").await;
    other.upload("b.txt", "Ibises too.").await;
    let rubbish =
        Message { queue: QueueName::Process, team: "alpha".parse().unwrap(), body: "?".into(), delay: Duration::ZERO };
    queue.send(rubbish).await.unwrap();
    // As workers do that crash each time.
    while queue.receive(QueueName::Process, Duration::ZERO, Duration::ZERO).await.unwrap().is_some() {}

    let (ours, theirs) = (vault.get("/manageQueue/dead-letters").await, other.get("/manageQueue/dead-letters").await);
    assert_eq!(
        strings(&ours["items"], "subject"),
        [format!("process-document_alpha_{}_v1", document["id"].as_str().unwrap())]
    );
    let [ours, theirs] =
        [ours, theirs].map(|list| format!("/manageQueue/dead-letters/{}", strings(&list["items"], "id")[0]));
    assert_eq!(vault.status(&format!("DELETE {theirs}")).await, 404);
    other.ok(&format!("DELETE {theirs}"), Value::Null).await;
    vault.ok(&format!("POST {ours}/retry"), Value::Null).await;
    vault.settle().await;
    assert_eq!(vault.find("herons").await, ["a.txt"]);
    assert_eq!(queue.dead_letters(QueueName::Process).await.unwrap(), ["?"]);
}
