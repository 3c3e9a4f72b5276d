//! A model at work with the vault's own tools, in each provider's format.

use serde_json::json;

use crate::support::{Call, MENU, Provider, Reply, TestVault, invoice, strings};

async fn vault_with_tools(provider: Provider) -> TestVault {
    let vault = TestVault::with_model(provider).await;
    vault.ok("PUT /models/catalogue", json!({ "id": provider.chat_model(), "tools": true })).await;
    vault
}

fn rounds(call: &Call) -> usize {
    call.body["messages"].as_array().unwrap().iter().filter(|message| message["role"] == "assistant").count()
}

#[tokio::test]
async fn what_a_tool_finds_becomes_a_source_that_can_be_cited() {
    for provider in Provider::ALL {
        let vault = vault_with_tools(provider).await;
        let menu = vault.add("menu.md", MENU).await;
        vault.model.will(|call| match rounds(call) {
            0 => Reply::Calls("vault_search", json!({ "query": "pea soup" })),
            _ => Reply::text("There is pea soup [2]."),
        });
        let events = vault.stream(json!({ "message": "Lease?", "tool_events": true })).await;
        let of = |wanted: &str| json!(Vec::from_iter(events.iter().filter(|(name, _)| name == wanted).map(|e| &e.1)));
        assert_eq!(strings(&of("tool"), "status"), ["started", "completed"], "{provider:?} {events:?}");
        let done = &of("done")[0];
        assert_eq!((&done["citations"][0]["document_id"], &done["usage"]["input_tokens"]), (&menu["id"], &json!(22)));
        let second = &vault.model.take_calls()[1];
        assert!(second.mentions("call1") && (provider == Provider::OpenAi || second.mentions("signed-thought")));

        let unasked = vault.stream(json!({ "message": "Lease?" })).await;
        assert!(unasked.iter().all(|(name, _)| name != "tool"));
    }
}

#[tokio::test]
async fn tools_read_pages_and_add_up_as_the_caller_and_within_the_filter() {
    let vault = vault_with_tools(Provider::OpenAi).await;
    vault.add("open.txt", invoice("Hale Ltd", 1, "2025-03-04", "10.00 EUR")).await;
    vault.add("secret.txt&access_level=9", invoice("Hale Ltd", 2, "2025-03-05", "777.00 EUR")).await;
    vault.model.will(|call| match rounds(call) {
        0 => Reply::Calls("vault_add_up", json!({ "issuer": "hale" })),
        1 => Reply::Calls("vault_read_page", json!({ "source": 1, "page": 9 })),
        2 => Reply::Calls("vault_read_page", json!({ "source": 1, "page": 1 })),
        _ => Reply::text("Done [1]."),
    });
    let results = |call: Call| {
        Vec::from_iter(
            call.body["messages"].as_array().unwrap()[3..].iter().step_by(2).map(|m| m["content"].to_string()),
        )
    };
    vault.user("member@example.com", "alpha", 5).await.ask("Lease?").await;
    let seen = results(vault.model.take_calls().pop().unwrap());
    assert!(seen[0].contains("10.00") && !seen.concat().contains("777"), "{seen:?}");
    assert!(seen[1].contains("there is no such page") && seen[2].contains("sixty days"), "{seen:?}");

    vault.stream(json!({ "message": "Lease?", "filter": { "kind": "contract" } })).await;
    assert!(vault.model.take_calls().iter().all(|call| !call.mentions("Hale Ltd")));
}

#[tokio::test]
async fn a_model_gets_five_rounds_and_then_has_to_answer() {
    let vault = vault_with_tools(Provider::OpenAi).await;
    vault.model.will(|call| match call.body["tool_choice"] == "none" {
        true => Reply::text("April 2027 [1]."),
        false => Reply::Calls("vault_search", json!({ "query": "lease" })),
    });
    assert_eq!(vault.ask("Lease?").await["answer"], "April 2027 [1].");
    assert_eq!(vault.model.take_calls().len(), 6);
    vault.model.always(Reply::Calls("vault_search", json!({ "query": "lease" })));
    assert_eq!(vault.call("POST /chat", json!({ "message": "Lease?", "stream": false })).await.0, 502);
    assert_eq!(vault.model.take_calls().len(), 6);
}
