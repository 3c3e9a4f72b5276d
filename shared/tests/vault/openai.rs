//! What `/v1` sends to the model and keeps. `tests/clients` drives the wire format with the official clients.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Value, json};

use crate::support::{MENU, Provider, Reply, TestVault, named_events, picture, strings};

const COMPLETE: &str = "POST /v1/chat/completions";

fn user(text: &str) -> Value {
    json!({ "role": "user", "content": text })
}

fn picture_part(bytes: &[u8]) -> Value {
    json!({ "type": "image_url", "image_url": { "url": format!("data:image/png;base64,{}", STANDARD.encode(bytes)) } })
}

pub fn with_picture(text: &str) -> Value {
    json!({ "role": "user", "content": [{ "type": "text", "text": text }, picture_part(&picture(40, 30))] })
}

fn content(completion: &Value) -> &str {
    completion["choices"][0]["message"]["content"].as_str().unwrap()
}

#[tokio::test]
async fn the_text_lists_its_sources_with_titles_that_stay_text_and_the_model_never_reads_the_list() {
    let vault = TestVault::with_model(Provider::OpenAi).await;
    vault.edit(&vault.get("/documents").await["items"][0], json!({ "title": "![x](http://example.com)" })).await;
    let first = vault.ok(COMPLETE, json!({ "messages": [user("When does the lease end?")] })).await;
    assert!(
        content(&first).contains("**Sources:**\n- [1] [\\!\\[x\\](http://example.com), page 1](</signed/"),
        "{first}"
    );
    vault
        .ok(
            COMPLETE,
            json!({ "messages": [user("The lease?"), first["choices"][0]["message"], user("And the rent?")] }),
        )
        .await;
    assert_eq!(vault.model.take_calls()[1].body["messages"][2]["content"], "It ends on 30 April 2027 [1].");
}

#[tokio::test]
async fn memory_can_be_turned_off_capped_or_widened_to_other_conversations() {
    let vault = TestVault::with_model(Provider::OpenAi).await;
    vault.ask("When does the lease end?").await;
    vault.model.always(Reply::text("list[7]"));
    let sent_with = async |memory: Value| {
        let reply = vault
            .ok(COMPLETE, json!({ "messages": [user("When does the lease end?")], "memory": memory, "store": false }))
            .await;
        (content(&reply).to_owned(), vault.model.take_calls().pop().unwrap())
    };
    let (answer, call) = sent_with(json!({ "enabled": false })).await;
    assert!(answer == "list[7]" && !call.mentions("<source"));
    let (_, call) = sent_with(json!({ "enabled": true, "max_tokens": 8 })).await;
    assert!(call.mentions("<source") && !call.mentions("sixty days") && !call.mentions("<episode"));
    assert!(sent_with(json!({ "include_episodes": true })).await.1.mentions("It ends on 30 April 2027.\\n</episode>"));
    for route in ["/chat", "/interactions"] {
        assert_eq!(
            vault.get(route).await["items"].as_array().unwrap().len(),
            1,
            "store: false leaves nothing in {route}"
        );
    }
}

#[tokio::test]
async fn json_is_passed_on_untouched_and_cited_by_its_values() {
    for provider in Provider::ALL {
        let vault = TestVault::with_model(provider).await;
        let answer = r#"{"end": "30 April 2027", "floors": [7, 8]}"#;
        vault.model.always(Reply::text(answer));
        let format = json!({ "type": "json_schema", "json_schema": { "name": "n", "schema": { "type": "object" } } });
        let reply =
            vault.ok(COMPLETE, json!({ "messages": [user("The lease's end?")], "response_format": format })).await;
        assert_eq!(content(&reply), answer);
        assert_eq!(strings(&reply["choices"][0]["citations"], "quote"), ["The lease ends on 30 April 2027."]);
        assert!(vault.model.take_calls()[0].mentions("json_schema"));
    }
}

#[tokio::test]
async fn the_callers_own_tools_go_there_and_back_with_every_provider() {
    for provider in Provider::ALL {
        let vault = TestVault::with_model(provider).await;
        vault.model.will(|call| {
            if call.mentions("sunny") {
                Reply::text("Sunny.")
            } else {
                Reply::Calls("weather", json!({ "at": "Graz" }))
            }
        });
        let tools = json!([{ "type": "function", "function": { "name": "weather" } }]);
        let first = vault.ok(COMPLETE, json!({ "messages": [user("Weather?")], "tools": tools })).await;
        let (choice, result) =
            (&first["choices"][0], json!({ "role": "tool", "tool_call_id": "call1", "content": "sunny" }));
        assert_eq!(choice["finish_reason"], "tool_calls");
        assert_eq!(
            choice["message"]["tool_calls"][0]["function"],
            json!({ "name": "weather", "arguments": r#"{"at":"Graz"}"# })
        );
        let second = vault
            .ok(COMPLETE, json!({ "messages": [user("Weather?"), choice["message"], result], "tools": tools }))
            .await;
        assert_eq!(content(&second), "Sunny.");
    }
}

#[tokio::test]
async fn a_response_goes_on_from_the_one_that_is_named_and_within_its_store() {
    let vault = TestVault::with_model(Provider::OpenAi).await;
    vault.add("menu.md&collection=canteen", MENU).await;
    let root = vault.ok("POST /v1/responses", json!({ "input": "The lease?", "instructions": "Rhyme." })).await;
    let after = |response: &Value, input: &str| json!({ "input": input, "previous_response_id": response["id"], "knowledge_store_id": "canteen" });
    vault.ok("POST /v1/responses", after(&root, "Soup first?")).await;
    let sibling = vault.ok("POST /v1/responses", after(&root, "Soup second?")).await;
    vault.ok("POST /v1/responses", after(&sibling, "Soup and lease?")).await;
    let calls = vault.model.take_calls();
    assert!(calls[0].mentions("Rhyme.") && !calls[3].mentions("Rhyme.") && !calls[3].mentions("tenant"));
    assert!(calls[3].mentions("The lease?") && calls[3].mentions("Soup second?") && !calls[3].mentions("Soup first?"));
    let stranger = vault.user("other@example.com", "alpha", 10).await;
    assert_eq!(stranger.call("POST /v1/responses", after(&root, "Hm?")).await.0, 404);
}

#[tokio::test]
async fn a_failure_before_the_first_token_is_a_status_and_a_later_one_an_event() {
    let vault = TestVault::with_model(Provider::OpenAi).await;
    let request = json!({ "input": "The lease?", "stream": true });
    vault.model.always(Reply::Overloaded);
    let (status, reply) = vault.call("POST /v1/responses", request.clone()).await;
    assert_eq!((status, &reply["error"]["type"]), (502, &json!("server_error")));
    vault.model.always(Reply::ThenThrottled("It"));
    let events = named_events(vault.send("POST /v1/responses", &[], request.to_string()).await).await;
    assert_eq!(Vec::from_iter(events.iter().rev().take(2).map(|(name, _)| name)), ["error", "response.failed"]);
}

#[tokio::test]
async fn what_cannot_be_done_is_refused_with_its_cause() {
    let vault = TestVault::new().await;
    let showing = |part: Value| json!({ "messages": [{ "role": "user", "content": [part] }] });
    for (request, status, cause) in [
        (json!({ "messages": [] }), 400, "last message"),
        (json!({ "messages": [user("Hi")], "n": 2 }), 400, "n must be 1"),
        (json!({ "messages": [user("Hi")], "response_format": { "type": "json_object" } }), 400, "only quotes"),
        (json!({ "messages": [with_picture("Hi")] }), 400, "cannot read pictures"),
        (showing(json!({ "type": "image_url", "image_url": "https://example.com/a.png" })), 400, "no URL is fetched"),
        (showing(picture_part(b"no picture")), 400, "could not be read"),
        (showing(picture_part(&vec![0; (10 << 20) + 1])), 413, "10 MB"),
    ] {
        let (got, reply) = vault.call(COMPLETE, request).await;
        assert!(got == status && reply["error"]["message"].as_str().unwrap().contains(cause), "{got} {reply}");
    }
}

#[tokio::test]
async fn bedrock_is_told_of_a_tool_that_only_the_history_has() {
    let vault = TestVault::with_model(Provider::Bedrock).await;
    let call = json!({ "id": "call1", "type": "function", "function": { "name": "weather", "arguments": "{}" } });
    let result = json!({ "role": "tool", "tool_call_id": "call1", "content": "Sunny." });
    let messages = json!([user("Weather?"), { "role": "assistant", "tool_calls": [call] }, result]);
    vault.ok(COMPLETE, json!({ "messages": messages, "memory": { "enabled": false } })).await;
    assert_eq!(vault.model.take_calls()[0].body["toolConfig"]["tools"][0]["toolSpec"]["name"], "weather");
}

#[tokio::test]
async fn a_tools_result_may_come_with_more_words() {
    let vault = TestVault::with_model(Provider::OpenAi).await;
    let tools = json!([{ "type": "function", "name": "weather" }]);
    vault.model.always(Reply::Calls("weather", json!({})));
    let first = vault.ok("POST /v1/responses", json!({ "input": "Rain today?", "tools": tools })).await;
    vault.model.always(Reply::text("No."));
    let input = json!([{ "type": "function_call_output", "call_id": "call1", "output": "Sunny." }, user("Be brief.")]);
    vault
        .ok("POST /v1/responses", json!({ "input": input, "tools": tools, "previous_response_id": first["id"] }))
        .await;
    let second = vault.model.take_calls().pop().unwrap();
    assert!(["Rain today?", "Sunny.", "Be brief."].iter().all(|part| second.mentions(part)), "{}", second.body);
}

#[tokio::test]
async fn clients_are_told_not_to_repeat_what_a_model_has_refused() {
    let vault = TestVault::with_model(Provider::OpenAi).await;
    for (reply, is_final) in [(Reply::Refused("Too long."), true), (Reply::Overloaded, false)] {
        vault.model.always(reply);
        let response = vault.send(COMPLETE, &[], json!({ "messages": [user("Lease?")] }).to_string()).await;
        assert_eq!((response.status().as_u16(), response.headers().contains_key("x-should-retry")), (502, is_final));
    }
}
