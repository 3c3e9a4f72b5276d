//! Answers that end before the model does: cancelled, left, or out of time.

use std::time::{Duration, Instant};

use axum::body::Body;
use axum::http::Response;
use futures::StreamExt;
use serde_json::{Value, json};

use crate::support::{Provider, Reply, TestVault, named_events, with};

const PARTIAL: &str = "It ends on 30 April 2027 [1]. Ω";

/// A stream that has been read up to where the model falls silent.
async fn stalled(vault: &TestVault) -> Response<Body> {
    vault.model.always(Reply::ThenSilence(PARTIAL));
    let question = json!({ "message": "When does the lease end?", "session_id": "s" });
    let (head, body) = vault.send("POST /chat", &[], question.to_string()).await.into_parts();
    let mut chunks = body.into_data_stream();
    while !String::from_utf8_lossy(&chunks.next().await.unwrap().unwrap()).contains('Ω') {}
    Response::from_parts(head, Body::from_stream(chunks))
}

async fn kept(vault: &TestVault) -> Value {
    vault.model.left_alone().await;
    vault.vault.answers.finished().await;
    let message = &vault.get("/chat/s").await["messages"][1];
    json!([message["content"], message["finish_reason"], message["citations"][0]["quote"]])
}

#[tokio::test]
async fn another_process_can_cancel_by_session_or_by_generation_id() {
    for (provider, header) in [(Provider::OpenAi, "x-session-id"), (Provider::Bedrock, "x-generation-id")] {
        let vault = TestVault::with_model(provider).await;
        let stream = stalled(&vault).await;
        let cancel = format!("POST /chat/{}/cancel", stream.headers()[header].to_str().unwrap());
        assert_eq!(vault.user("other@example.com", "alpha", 10).await.status(&cancel).await, 404);
        assert_eq!(vault.reopened(&[]).await.ok(&cancel, Value::Null).await["cancelled"], true);

        let (_, done) = named_events(stream).await.pop().unwrap();
        assert_eq!(done["finish_reason"], "cancelled");
        assert!(done["usage"]["output_tokens"].as_u64().unwrap() > 0, "what was used is estimated");
        assert_eq!(kept(&vault).await, json!([PARTIAL, "cancelled", "The lease ends on 30 April 2027."]));
        assert_eq!(vault.ok(&cancel, Value::Null).await["cancelled"], false);
        assert_eq!(vault.get("/transactions").await["items"][0]["outcome"], "cancelled");
    }
}

#[tokio::test]
async fn hanging_up_stops_the_model_and_keeps_the_partial_answer() {
    for provider in Provider::ALL {
        let vault = TestVault::with_model(provider).await;
        drop(stalled(&vault).await);
        assert_eq!(kept(&vault).await, json!([PARTIAL, "cancelled", "The lease ends on 30 April 2027."]));
    }
}

#[tokio::test]
async fn an_answer_ends_after_five_minutes() {
    let vault = TestVault::with_model(Provider::OpenAi).await;
    let stream = stalled(&vault).await;
    vault.wait(300);
    let (_, done) = named_events(stream).await.pop().unwrap();
    assert_eq!(done["warnings"], json!(["the answer was stopped after 5 minutes"]));
    assert_eq!(kept(&vault).await[1], "length");
}

#[tokio::test]
async fn a_silent_stream_is_kept_alive_with_comments() {
    let vault = TestVault::with_model(Provider::OpenAi).await;
    let mut rest = stalled(&vault).await.into_body().into_data_stream();
    assert_eq!(rest.next().await.unwrap().unwrap(), ": keep-alive\n\n");
}

#[tokio::test]
async fn a_conversation_that_is_deleted_during_an_answer_stays_deleted() {
    let vault = TestVault::with_model(Provider::OpenAi).await;
    vault.stream(json!({ "message": "The lease?", "session_id": "s" })).await;
    let stream = stalled(&vault).await;
    vault.ok("DELETE /chat/s", Value::Null).await;
    drop(stream);
    vault.model.left_alone().await;
    vault.vault.answers.finished().await;
    assert_eq!(vault.status("GET /chat/s").await, 404);
}

#[tokio::test]
async fn a_retry_does_not_pay_for_waiting_on_a_first_attempt() {
    let vault = TestVault::with_model(Provider::OpenAi).await;
    let question = json!({ "message": "The lease?", "entry_id": "e1", "stream": false });
    let unstored = with(question.clone(), json!({ "store": false }));
    assert_eq!(vault.call("POST /chat", unstored).await.0, 400, "a retry could not be told");

    vault.model.always(Reply::Silence);
    let first = vault.send("POST /chat", &[], with(question.clone(), json!({ "stream": true })).to_string()).await;
    while vault.model.take_calls().is_empty() {
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
    vault.model.always(Reply::text("April [1]."));
    let hang_up = async {
        tokio::time::sleep(Duration::from_secs(1)).await;
        drop(first);
        Instant::now()
    };
    let (hung_up, _) = tokio::join!(hang_up, vault.ok("POST /chat", question));
    let (since, ledger) = (hung_up.elapsed().as_millis() as u64, vault.get("/transactions").await);
    assert!(ledger["items"][0]["duration_ms"].as_u64().unwrap() < since + 900, "{ledger}");
}
