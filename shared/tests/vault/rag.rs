//! `/rag`, and what an answer on any route does to the ledger and the topics.

use serde_json::{Value, json};

use crate::support::{LEASE, Provider, Reply, TestVault, User, invoice, named_events, strings};

async fn rag(user: &User, question: &str, mut more: Value) -> Vec<(String, Value)> {
    more["chatMessages"] = json!({ "system": "Be formal.", "user": question });
    named_events(user.send("POST /rag", &[], more.to_string()).await).await
}

fn data<'a>(events: &'a [(String, Value)], wanted: &str) -> &'a Value {
    &events.iter().find(|(name, _)| name == wanted).unwrap().1
}

#[tokio::test]
async fn an_answer_ends_with_its_transaction_and_pays_the_owner_of_what_it_cites() {
    let vault = TestVault::with_model(Provider::OpenAi).await;
    let asker = vault.user("asker@example.com", "alpha", 5).await;
    vault.ok("PUT /credits/settings", json!({ "hourly_rate": 36_000_000 })).await;
    let question = json!({ "messages": [{ "role": "user", "content": "The lease?" }] });
    assert_eq!(asker.call("POST /v1/chat/completions", question).await.0, 402);
    assert!(vault.model.take_calls().is_empty());
    vault.ok("POST /credits/grants", json!({ "user": "asker@example.com", "amount": 100_000_000 })).await;

    let events = rag(&asker, "When does the lease end?", json!({})).await;
    let mut names: Vec<_> = events.iter().map(|(name, _)| name).collect();
    names.dedup();
    let order =
        ["model_info", "progress", "results", "events-answer-confidence", "events-sources-data", "transaction-summary"];
    assert_eq!(names, order);
    let summary = data(&events, "transaction-summary");
    let fee = summary["platform_fee"].as_i64().unwrap();
    assert!(fee > 0 && summary["sources"][0]["dublin_core"]["dc_title"].is_string(), "{summary}");
    assert_eq!(vault.get("/credits").await["balance"], fee * 60 / 100);

    vault.model.always(Reply::ThenThrottled("It"));
    assert_eq!(rag(&asker, "The lease?", json!({})).await.last().unwrap().0, "error");
    assert_eq!(asker.get("/credits").await["balance"], 100_000_000 - fee, "a failed answer costs nothing");
}

#[tokio::test]
async fn specificity_chooses_passages_an_inferred_filter_or_sections() {
    let vault = TestVault::with_model(Provider::OpenAi).await;
    let filler = "The yard is swept on Fridays and the gate is locked at night. ".repeat(12);
    let long =
        vault.add("long.txt", format!("The boiler is serviced in May. {filler}The attic holds the archive.")).await;
    vault.add("march.txt", invoice("Hale Ltd", 1, "2025-03-04", "10.00 EUR")).await;
    vault.add("june.txt", invoice("Hale Ltd", 2, "2025-06-04", "20.00 EUR")).await;
    for (specificity, reads_section, is_filtered) in [("1", false, false), ("2", false, true), ("3", true, false)] {
        rag(&vault, "When is the boiler serviced?", json!({ "specificity": specificity })).await;
        let call = vault.model.take_calls().pop().unwrap();
        assert_eq!((call.mentions("attic"), call.mentions("Be formal.")), (reads_section, true), "{specificity}");
        let events = rag(&vault, "invoices from March 2025", json!({ "specificity": specificity })).await;
        assert_eq!(data(&events, "events-sources-data")["filters"]["from"] == "2025-03-01", is_filtered);
    }
    vault.edit(&long, json!({ "metadata": { "site": "north" } })).await;
    let events = rag(&vault, "The lease, or the boiler?", json!({ "metadataFilter": { "site": "north" } })).await;
    assert_eq!(
        strings(&data(&events, "events-sources-data")["sources"], "document_id"),
        [long["id"].as_str().unwrap()]
    );
}

#[tokio::test]
async fn only_a_caller_with_their_own_key_chooses_the_model() {
    let vault = TestVault::with_model(Provider::OpenAi).await;
    let mut choice = json!({ "provider": "anthropic", "modelVersion": "large" });
    let info = async |choice: &Value| data(&rag(&vault, "The lease?", choice.clone()).await, "model_info").clone();
    assert_eq!(info(&choice).await, json!({ "provider": "openai", "model": "scripted", "byok": false }));
    choice["apiKey"] = "own".into();
    assert_eq!(info(&choice).await, json!({ "provider": "anthropic", "model": "large", "byok": true }));
    assert_eq!(vault.model.take_calls()[1].headers["x-api-key"], "own");
    choice["modelVersion"] = Value::Null;
    assert_eq!(info(&choice).await["provider"], "anthropic");
}

#[tokio::test]
async fn questions_that_sources_answered_become_topics() {
    let vault = TestVault::new().await;
    vault.add("lease.md", LEASE).await;
    for _ in 0..3 {
        vault.ask("How much rent does the tenant pay?").await;
        vault.ask("Which volcano erupted?").await;
    }
    vault.settle().await;
    let topics = strings(&vault.get("/topics").await["items"], "topic").join(" ");
    assert!(topics.contains("rent") && !topics.contains("volcano"), "{topics}");
}
