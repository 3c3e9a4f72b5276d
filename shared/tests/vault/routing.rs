//! Which model answers: aliases, `auto`, a team's policy, and callers' own keys.

use std::collections::HashSet;

use serde_json::{Value, json};

use crate::support::{Provider, Reply, TestVault, named_events, strings};

async fn vault_with_models() -> TestVault {
    let vault = TestVault::with_model(Provider::OpenAi).await;
    for card in [
        json!({ "id": "openai/old", "family": "acme/owl", "version": "5.9", "input_price": "1", "output_price": "1", "quality": 0.7 }),
        json!({ "id": "openai/new", "family": "acme/owl", "version": "5.10", "input_price": "2.5", "output_price": "10", "quality": 1 }),
        json!({ "id": "bedrock/eyes", "vision": true, "sampling": false, "quality": 0, "speed": 0, "context_tokens": 9_000 }),
    ] {
        vault.ok("PUT /models/catalogue", card).await;
    }
    vault
}

async fn answered_by(vault: &TestVault, model: &str) -> Value {
    let (status, reply) =
        vault.call("POST /chat", json!({ "message": "The lease?", "model": model, "stream": false })).await;
    if status == 200 { reply["model"].clone() } else { status.into() }
}

#[tokio::test]
async fn an_alias_is_the_newest_allowed_model_of_its_family() {
    let vault = vault_with_models().await;
    assert_eq!(answered_by(&vault, "~acme/owl-latest").await, "openai/new");
    assert_eq!(vault.get("/interactions").await["items"][0]["model_cost"], 98, "11 × 2.5 + 7 × 10, rounded up");
    assert_eq!(answered_by(&vault, "~acme/lark-latest").await, 400);
    assert_eq!(answered_by(&vault, "openai/unlisted").await, 400);

    vault.ok("PUT /models/policy", json!({ "default": "~acme/owl-latest", "allowed": ["openai/old"] })).await;
    assert_eq!(answered_by(&vault, "docvault").await, "openai/old");
    assert_eq!(answered_by(&vault, "openai/new").await, 403);
    assert_eq!(
        strings(&vault.get("/v1/models").await["data"], "id"),
        ["docvault", "auto", "openai/old", "~acme/owl-latest"]
    );
    assert_eq!(vault.status("DELETE /models/catalogue?id=openai/old").await, 400, "the default would be lost");
    assert_eq!(vault.user("member@example.com", "alpha", 5).await.call("PUT /models/policy", json!({})).await.0, 403);
}

#[tokio::test]
async fn auto_filters_by_need_and_then_scores_by_the_weights() {
    let vault = vault_with_models().await;
    let allowed = json!(["~acme/owl-latest", "bedrock/eyes"]);
    for (weights, winner) in [(json!({ "cost": 0 }), "openai/new"), (json!({ "cost": 1 }), "openai/old")] {
        vault.ok("PUT /models/policy", json!({ "default": "auto", "allowed": allowed, "weights": weights })).await;
        assert_eq!(answered_by(&vault, "").await, winner);
    }
    let with_picture = |text: &str| json!({ "temperature": 0.2, "messages": [crate::openai::with_picture(text)] });
    assert_eq!(vault.ok("POST /v1/chat/completions", with_picture("Lease?")).await["model"], "bedrock/eyes");
    assert!(!vault.model.take_calls().pop().unwrap().mentions("temperature"));
    assert_eq!(vault.call("POST /v1/chat/completions", with_picture(&"lease ".repeat(9_000))).await.0, 400);
}

#[tokio::test]
async fn an_outage_before_the_first_token_falls_back_and_a_later_one_does_not() {
    let vault = vault_with_models().await;
    vault.ok("PUT /models/policy", json!({ "fallbacks": ["openai/old", "builtin"] })).await;
    vault
        .model
        .will(|call| if call.body["model"] == "old" { Reply::text("April [1].") } else { Reply::ThenThrottled("") });
    assert_eq!(answered_by(&vault, "").await, "openai/old");
    vault.model.always(Reply::Overloaded);
    let quoted = vault.ask("When does the lease end?").await;
    assert_eq!(json!([quoted["model"], quoted["answer"]]), json!(["builtin", "The lease ends on 30 April 2027. [1]"]));
    for no_outage in [Reply::ThenThrottled("It"), Reply::Refused("Too long.")] {
        vault.model.always(no_outage);
        assert_eq!(answered_by(&vault, "").await, 502);
    }
}

#[tokio::test]
async fn a_split_is_stable_in_a_conversation_and_admins_compare_its_arms() {
    let vault = vault_with_models().await;
    let split = json!([{ "model": "openai/old", "weight": 1 }, { "model": "openai/new", "weight": 1 }]);
    vault.ok("PUT /models/policy", json!({ "split": split })).await;
    for session in 0..8 {
        let mut models = HashSet::new();
        for turn in 0..2 {
            let question = json!({ "message": format!("Lease {session} {turn}?"), "session_id": session.to_string(), "stream": false });
            let reply = vault.ok("POST /chat", question).await;
            let rating = if reply["model"] == "openai/new" { "up" } else { "down" };
            vault.ok("POST /feedback", json!({ "message_id": reply["message_id"], "rating": rating })).await;
            models.insert(reply["model"].to_string());
        }
        assert_eq!(models.len(), 1);
    }
    answered_by(&vault, "openai/new").await;
    let arms = &vault.get("/interactions/arms").await["items"];
    assert_eq!(strings(arms, "arm"), ["openai/new", "openai/old"]);
    assert_eq!(
        json!([arms[0]["answers"], arms[0]["down"], arms[1]["down"]]),
        json!([arms[0]["up"], 0, arms[1]["answers"]])
    );
}

#[tokio::test]
async fn a_parameter_that_a_model_refuses_is_dropped() {
    for provider in Provider::ALL {
        let vault = TestVault::with_model(provider).await;
        vault.model.will(|call| match call.mentions("temperature") {
            true => Reply::Refused("`temperature` is deprecated for this model."),
            false => Reply::text("April [1]."),
        });
        let request =
            json!({ "messages": [{ "role": "user", "content": "Lease?" }], "temperature": 0.3, "stop": "END" });
        vault.ok("POST /v1/chat/completions", request).await;
        let calls = vault.model.take_calls();
        assert!(calls.len() == 2 && calls[1].mentions("END"), "{provider:?}");
    }
}

#[tokio::test]
async fn a_callers_own_key_is_used_and_never_kept() {
    const KEY: &str = "sk-own-key-of-a-caller";
    let vault = TestVault::with_model(Provider::OpenAi).await;
    let question = json!({ "message": "The lease?", "model": "anthropic/any" }).to_string();
    let ask =
        async || named_events(vault.send("POST /chat", &[("x-anthropic-key", KEY)], question.clone()).await).await;
    assert_eq!(ask().await.last().unwrap().1["model"], "anthropic/any");
    assert_eq!(vault.model.take_calls()[0].headers["x-api-key"], KEY);
    vault.model.always(Reply::Refused("sk-own-key-of-a-caller has no credit"));
    assert!(ask().await.last().unwrap().1["error"].as_str().unwrap().ends_with("… has no credit"));
    assert_eq!(answered_by(&vault, "anthropic/any").await, 400);
    for file in std::fs::read_dir(vault.folder.path()).unwrap() {
        assert!(!String::from_utf8_lossy(&std::fs::read(file.unwrap().path()).unwrap_or_default()).contains(KEY));
    }
}

#[tokio::test]
async fn a_model_that_has_only_thought_is_passed_over_too() {
    let vault = TestVault::with_model(Provider::Anthropic).await;
    vault.ok("PUT /models/policy", json!({ "fallbacks": ["builtin"] })).await;
    vault.model.always(Reply::ThenThrottled(""));
    assert_eq!(answered_by(&vault, "").await, "builtin");
}

#[tokio::test]
async fn a_conversation_that_the_client_keeps_stays_in_its_arm() {
    let vault = vault_with_models().await;
    let split = json!([{ "model": "openai/old", "weight": 1 }, { "model": "openai/new", "weight": 1 }]);
    vault.ok("PUT /models/policy", json!({ "split": split })).await;
    let said = |role: &str, text: &str| json!({ "role": role, "content": text });
    let model =
        async |messages| vault.ok("POST /v1/chat/completions", json!({ "messages": messages })).await["model"].take();
    for number in 0..8 {
        let first = said("user", &format!("Lease {number}?\n"));
        let later = json!([first, said("assistant", "April."), said("user", "And the rent?")]);
        assert_eq!(model(json!([first])).await, model(later).await);
    }
}

#[tokio::test]
async fn a_model_that_cannot_be_forced_to_call_a_tool_is_told_to() {
    let vault = TestVault::with_model(Provider::Bedrock).await;
    vault.model.will(|call| match call.mentions("toolChoice") {
        true => Reply::Refused("This model doesn't support the toolConfig.toolChoice.tool field."),
        false => Reply::Calls("weather", json!({})),
    });
    let tool = |name: &str| json!({ "type": "function", "function": { "name": name } });
    let messages = json!([{ "role": "user", "content": "Rain?" }]);
    let request =
        json!({ "messages": messages, "tools": [tool("weather"), tool("tides")], "tool_choice": tool("weather") });
    vault.ok("POST /v1/chat/completions", request).await;
    let second = vault.model.take_calls().pop().unwrap();
    assert!(second.mentions("only by calling a tool") && !second.mentions("tides"));
}
