//! Built-in answers, conversations, totals and clients.

use serde_json::{Value, json};

use crate::support::{LEASE, MENU, TestVault, invoice, strings};

async fn ask_in(vault: &TestVault, session: &str, message: &str) -> String {
    let reply = vault.ok("POST /chat", json!({ "message": message, "session_id": session, "stream": false })).await;
    reply["answer"].as_str().unwrap().into()
}

#[tokio::test]
async fn an_answer_is_sources_then_tokens_then_verbatim_citations() {
    let vault = TestVault::new().await;
    let lease = vault.add("lease.md", LEASE).await;
    vault.add("menu.md", MENU).await;
    let events = vault.stream(json!({ "message": "When does the lease end?", "session_id": "s" })).await;
    let mut names: Vec<_> = events.iter().map(|(name, _)| name.as_str()).filter(|name| *name != "progress").collect();
    names.dedup();
    assert_eq!(names, ["sources", "token", "title", "done"]);
    let done = &events.last().unwrap().1;
    let cited = json!({ "document_number": 1, "document_id": lease["id"], "page": 1, "quote": "The lease ends on 30 April 2027." });
    assert_eq!(done["citations"], json!([cited]));
    assert!(done["confidence"].as_f64().unwrap() > 0.8);

    let history = vault.get("/chat/s").await;
    assert_eq!(
        strings(&history["messages"], "content"),
        ["When does the lease end?", "The lease ends on 30 April 2027. [1]"]
    );
    let link = history["messages"][1]["sources"][0]["document_url"].as_str().unwrap();
    assert_eq!(vault.holder_of("").bytes(&format!("GET {link}"), "").await, (200, LEASE.into()));
}

#[tokio::test]
async fn ndjson_carries_the_same_events() {
    let vault = TestVault::new().await;
    let response = vault.send("POST /chat", &[("accept", "application/x-ndjson")], r#"{"message":"Hello?"}"#).await;
    let body = axum::body::to_bytes(response.into_body(), usize::MAX).await.unwrap();
    let last: Value = serde_json::from_str(std::str::from_utf8(&body).unwrap().lines().last().unwrap()).unwrap();
    assert_eq!(json!([last["event"], last["data"]["done"]]), json!(["done", true]));
}

#[tokio::test]
async fn it_says_so_when_the_vault_holds_no_answer() {
    let vault = TestVault::new().await;
    vault.add("lease.md", LEASE).await;
    let reply = vault.ask("Which volcano erupted in April 1815?").await;
    assert_eq!(
        json!([reply["answer"], reply["citations"], reply["confidence"]]),
        json!(["The vault holds no answer to that.", [], 0.0])
    );
}

#[tokio::test]
async fn the_words_that_name_a_document_do_not_choose_its_line() {
    let vault = TestVault::new().await;
    vault.add("a.txt", invoice("Hale Ltd", 4711, "2025-03-04", "10.00 EUR") + "Due date: 2025-04-03").await;
    for (question, line) in
        [("When is invoice RE-4711 due?", "Due date"), ("What is the total of invoice RE-4711?", "Total 10.00")]
    {
        let answer = ask_in(&vault, &line[..3], question).await;
        assert!(answer.starts_with(line), "{answer}");
    }
}

#[tokio::test]
async fn a_row_is_answered_with_its_column_names_and_quoted_as_it_is() {
    let vault = TestVault::new().await;
    vault.add("stock.csv", "Wood;Planks;Shelf\nOak;14;A\nAsh;9;B\nElm;3;C\n").await;
    let reply = vault.ask("How many planks of ash do we have?").await;
    assert_eq!(reply["answer"], "Wood: Ash, Planks: 9, Shelf: B [1]");
    assert_eq!(reply["citations"][0]["quote"], "| Ash | 9 | B |");
}

#[tokio::test]
async fn a_sources_own_footnotes_do_not_pass_for_markers() {
    let vault = TestVault::new().await;
    vault.add("a.txt", "The kiln reaches 1200 degrees [2].").await;
    let reply = vault.ask("How many degrees does the kiln reach?").await;
    assert_eq!(reply["answer"], "The kiln reaches 1200 degrees. [1]");
    assert_eq!(reply["citations"][0]["quote"], "The kiln reaches 1200 degrees [2].");
}

#[tokio::test]
async fn a_follow_up_retrieves_what_it_refers_to() {
    let vault = TestVault::new().await;
    vault.add("lease.md", LEASE).await;
    vault.add("van.md", "# Van hire\n\nThe van costs 300 euros each month. The hire ends on 1 June 2026.").await;
    assert!(ask_in(&vault, "van", "What does the van cost?").await.contains("300 euros"));
    assert!(ask_in(&vault, "lease", "How much rent does the tenant pay?").await.contains("900 euros"));
    assert_eq!(ask_in(&vault, "van", "And when does it end?").await, "The hire ends on 1 June 2026. [1]");
    assert!(ask_in(&vault, "lease", "And when does it end?").await.starts_with("The lease ends on 30 April 2027. [1]"));
    assert!(ask_in(&vault, "lease", "What about the van hire?").await.contains("hire ends"));
    vault.add("menu.md", MENU).await;
    assert!(
        ask_in(&vault, "van", "And when does the canteen close?").await.contains("at three"),
        "the subject may change"
    );
}

#[tokio::test]
async fn conversations_are_private_and_forget_what_may_no_longer_be_seen() {
    let vault = TestVault::new().await;
    let lease = vault.add("lease.md", LEASE).await;
    ask_in(&vault, "s", "When does the lease end?").await;
    assert_eq!(vault.user("other@example.com", "alpha", 10).await.status("GET /chat/s").await, 404);
    vault.ok("PATCH /chat/s", json!({ "title": "Dates" })).await;
    assert_eq!(strings(&vault.get("/chat").await["items"], "title"), ["Dates"]);
    vault.on("DELETE", &lease, "").await;
    assert!(!vault.get("/chat/s").await.to_string().contains("30 April"));
    vault.ok("DELETE /chat/s", Value::Null).await;
    assert_eq!(vault.status("GET /chat/s").await, 404);
}

#[tokio::test]
async fn totals_cover_every_document_by_currency_and_a_duplicate_once() {
    let vault = TestVault::new().await;
    for number in 1..=7 {
        vault
            .upload(
                &format!("{number}.txt"),
                invoice("Hale Timber Ltd", number, &format!("2025-0{number}-15"), "10.10 EUR"),
            )
            .await;
    }
    for (path, issuer, date, total) in [
        ("dollars.txt", "Hale Timber Ltd", "2025-08-15", "5.00 USD"),
        ("blank.txt", "Hale Timber Ltd", "2025-09-15", "to follow"),
        ("earlier.txt", "Hale Timber Ltd", "2024-12-31", "99.00 EUR"),
        ("other.txt", "Moss Glass Ltd", "2025-03-15", "99.00 EUR"),
    ] {
        vault.upload(path, invoice(issuer, 9, date, total)).await;
    }
    vault.add("copy.txt", invoice("Hale Timber Ltd", 1, "2025-01-15", "10.10 EUR")).await;

    let sums = json!([{ "currency": "EUR", "total": "70.70", "documents": 7 }, { "currency": "USD", "total": "5.00", "documents": 1 }]);
    assert_eq!(
        vault.get("/totals?issuer=hale&from=2025-01-01&to=2025-12-31").await,
        json!({ "documents": 9, "without_amount": 1, "duplicates": 1, "undated": 0, "totals": sums })
    );
    let reply = vault.ask("How much did we spend with Hale Timber in 2025?").await;
    let answer = reply["answer"].as_str().unwrap();
    assert!(
        ["70.70 EUR and 5.00 USD", "9 documents", "Without an amount: 1."].iter().all(|part| answer.contains(part)),
        "{answer}"
    );
    assert!(strings(&reply["citations"], "quote").iter().all(|quote| quote.starts_with("Total")));
    let complete = vault.ask("How much did we spend with Moss Glass in 2025?").await["answer"].to_string();
    assert!(complete.contains("99.00 EUR") && !complete.contains("Without an amount"), "{complete}");
    assert!(vault.ask("How many invoices do we have?").await["answer"].as_str().unwrap().contains("11 invoices"));
    assert!(
        vault.ask("How much did we spend with Nobody?").await["answer"]
            .as_str()
            .unwrap()
            .contains("0 documents from Nobody")
    );
    assert!(!vault.ask("How much did we pay for the roof?").await["answer"].as_str().unwrap().contains("total is"));
    ask_in(&vault, "s", "How much did we spend with Hale in 2025?").await;
    assert!(ask_in(&vault, "s", "And in 2024?").await.starts_with("The total is 99.00 EUR, over 1 document"));
}

#[tokio::test]
async fn a_clients_name_filters_and_an_ambiguous_one_asks() {
    let vault = TestVault::new().await;
    vault.ok("POST /clients", json!({ "name": "Birch Works", "aliases": ["BW"] })).await;
    vault.ok("POST /clients", json!({ "name": "Birch Labs" })).await;
    vault.add("works.txt&client=bw", "We agreed on a discount of five percent.").await;
    vault.add("labs.txt&client=Birch+Labs", "We agreed on free delivery.").await;

    let reply = vault.ask("What did we agree with Birch Works?").await;
    assert_eq!(reply["filters"], json!({ "client": "Birch Works" }));
    assert_eq!(reply["answer"], "We agreed on a discount of five percent. [1]");

    let question = "What did we agree with Birch?";
    let unclear = vault.ok("POST /chat", json!({ "message": question })).await;
    assert_eq!(
        (&unclear["type"], strings(&unclear["options"], "id")),
        (&json!("clarification_needed"), vec!["birch-labs".into(), "birch-works".into()])
    );
    let settled = vault.ok("POST /chat", json!({ "message": question, "client": "birch-labs", "stream": false })).await;
    assert_eq!(settled["answer"], "We agreed on free delivery. [1]");
    assert_eq!(vault.call("POST /clients", json!({ "name": "birch labs" })).await.0, 409);
}
