//! Hot topics, from a noted question to `GET /topics`.

use std::time::Duration;

use docvault_shared::store::{QueueName, Range, keys};
use docvault_shared::{pipeline, topics};
use serde_json::{Value, json};

use crate::credits::{caller, cite};
use crate::support::{LEASE, MENU, Provider, Reply, TestVault, User, strings};

async fn note(vault: &TestVault, document: &Value, questions: &[&str]) {
    let (asker, cited) = (caller(vault, vault).await, [cite(vault, document, 1).await]);
    for question in questions {
        topics::note(&vault.vault, &asker, question, &cited).await.unwrap();
    }
}

async fn counts(user: &User) -> Vec<(String, u64)> {
    let items = &user.get("/topics").await["items"];
    let questions = items.as_array().unwrap().iter().map(|item| item["questions"].as_u64().unwrap());
    strings(items, "topic").into_iter().zip(questions).collect()
}

async fn notes_left(vault: &TestVault) -> usize {
    let range = Range::all(keys::topic_notes(&"alpha".parse().unwrap()));
    vault.vault.records.list::<topics::Note>(range).await.unwrap().len()
}

#[tokio::test]
async fn a_topic_shows_from_its_third_question_and_for_ninety_days() {
    let vault = TestVault::new().await;
    let lease = vault.add("lease.md", LEASE).await;
    for question in ["When does the workshop lease end?", "Who signed the Workshop Leases, and where?"] {
        note(&vault, &lease, &[question]).await;
        vault.settle().await;
        assert_eq!(counts(&vault).await, []);
    }
    note(&vault, &lease, &["Is a deposit due under the workshop lease?"]).await;
    vault.settle().await;
    assert_eq!(counts(&vault).await, [("workshop lease".into(), 3)]);
    assert_eq!(notes_left(&vault).await, 0);
    vault.wait(90 * 24 * 3_600);
    assert_eq!(counts(&vault).await, []);
}

#[tokio::test]
async fn a_lost_message_loses_no_question_and_a_repeated_one_counts_none_twice() {
    let vault = TestVault::new().await;
    note(&vault, &vault.add("lease.md", LEASE).await, &["What rent does the tenant pay?"; 3]).await;
    let queue = &vault.vault.queue;
    while let Some(lost) = queue.receive(QueueName::Tags, Duration::from_secs(9), Duration::ZERO).await.unwrap() {
        assert!(!lost.body.contains("rent"));
        queue.acknowledge(QueueName::Tags, &lost.receipt).await.unwrap();
    }
    assert!(!json!(vault.jobs().await).to_string().contains(caller(&vault, &vault).await.user.as_str()));
    for _ in 0..2 {
        pipeline::sweep(&vault.vault, Duration::ZERO).await.unwrap();
    }
    vault.settle().await;
    assert_eq!(counts(&vault).await, [("rent".into(), 3), ("tenant".into(), 3)]);
}

#[tokio::test]
async fn synonyms_merge_without_showing_a_lower_level_what_was_asked_above_it() {
    let vault = TestVault::with(&[("EMBED_MODEL", "builtin")]).await;
    let member = vault.user("ben@example.com", "alpha", 5).await;
    let (secret, open) = (vault.add("lease.md&access_level=8", LEASE).await, vault.add("menu.md", MENU).await);
    note(&vault, &secret, &["Is the auto insurance part of the takeover?"; 3]).await;
    vault.settle().await;
    assert_eq!(counts(&member).await, []);
    note(&vault, &open, &["Is the car insurance part of the budget?"; 3]).await;
    vault.settle().await;
    assert_eq!(counts(&member).await, [("budget".into(), 3), ("car insurance".into(), 3)]);
    assert_eq!(counts(&vault).await, [("car insurance".into(), 6), ("budget".into(), 3), ("takeover".into(), 3)]);
}

#[tokio::test]
async fn the_model_names_the_topics_later_and_key_phrases_serve_when_it_fails() {
    let vault = TestVault::with(&[("CLASSIFY_MODEL", "openai/scripted")]).await;
    let lease = vault.add("lease.md", LEASE).await;
    vault.model.take_calls();
    vault.model.always(Reply::text(json!({ "topics": ["Policy Rent", "monthly", "what rent does the tenant pay"] })));
    note(&vault, &lease, &["What rent does the tenant pay?"; 3]).await;
    assert!(vault.model.take_calls().is_empty());
    vault.settle().await;
    assert_eq!(counts(&vault).await, [("monthly".into(), 3), ("policy rent".into(), 3)]);

    vault.model.always(Reply::Rubbish);
    note(&vault, &lease, &["What rent does the tenant pay?"; 3]).await;
    vault.settle().await;
    assert!(counts(&vault).await.contains(&("tenant".into(), 3)));
}

#[tokio::test]
async fn turned_off_it_keeps_and_shows_nothing() {
    let vault = TestVault::with(&[("HOT_TOPICS", "off")]).await;
    note(&vault, &vault.add("lease.md", LEASE).await, &["What rent does the tenant pay?"; 3]).await;
    assert_eq!(notes_left(&vault).await, 0);
    assert_eq!(vault.get("/topics").await, json!({ "enabled": false, "days": 90, "items": [] }));
}

#[tokio::test]
async fn a_question_that_a_conversations_own_file_helps_to_answer_is_not_noted() {
    let vault = TestVault::with_model(Provider::OpenAi).await;
    let lease = vault.get("/documents").await["items"][0]["id"].take();
    let own = vault.upload("notes.txt&session_id=s", "The lease may be extended.").await;
    vault.settle().await;
    vault.model.always(Reply::text("The lease ends [1]. The lease ends [2]."));
    let question =
        json!({ "message": "Lease?", "session_id": "s", "attachments": [lease, own["id"]], "stream": false });
    let cited = strings(&vault.ok("POST /chat", question).await["citations"], "document_id");
    assert!(cited.len() == 2 && cited[0] != cited[1], "{cited:?}");
    assert_eq!(notes_left(&vault).await, 0);
}
