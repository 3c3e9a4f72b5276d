//! Conversations that are held to some documents, and files that belong to one conversation alone.

use std::time::Duration;

use docvault_shared::pipeline::sweep;
use futures::StreamExt;
use serde_json::{Value, json};

use crate::support::{LEASE, MENU, Provider, Reply, TestVault, id_of, picture, strings};

const OFFER: &str = "The offer for the kiln is 4,200 euros.";

fn about(file: &Value, message: &str) -> Value {
    json!({ "message": message, "session_id": "s", "attachments": [file["id"]], "stream": false })
}

#[tokio::test]
async fn attachments_scope_the_rest_of_the_conversation() {
    let vault = TestVault::new().await;
    vault.add("lease.md", LEASE).await;
    let menu = vault.add("menu.md", MENU).await;
    let mut question = about(&menu, "When does the lease end?");
    assert_eq!(vault.ok("POST /chat", question.clone()).await["citations"], json!([]));
    question["attachments"] = Value::Null;
    assert_eq!(vault.ok("POST /chat", question.clone()).await["filters"]["document_ids"], json!([menu["id"]]));
    vault.on("DELETE", &menu, "").await;
    assert_eq!(vault.call("POST /chat", question.clone()).await.0, 409);
    assert_eq!(vault.call("POST /chat", about(&menu, "What is there?")).await.0, 404);
    question["attachments"] = json!([]);
    assert_eq!(vault.ok("POST /chat", question).await["answer"], "The lease ends on 30 April 2027. [1]");
}

#[tokio::test]
async fn an_answer_waits_for_its_attachment_and_says_so() {
    let vault = TestVault::new().await;
    let mut question = about(&vault.upload("offer.txt&session_id=s", OFFER).await, "What is the offer for the kiln?");
    question["stream"] = true.into();
    let chunks = vault.send("POST /chat", &[], question.to_string()).await.into_body().into_data_stream();
    let mut chunks = chunks.map(|chunk| String::from_utf8_lossy(&chunk.unwrap()).into_owned());
    while !chunks.next().await.unwrap().contains(r#""phase":"waiting","remaining":1"#) {}
    vault.step().await;
    assert!(chunks.collect::<String>().await.contains(&format!(r#""quote":"{OFFER}""#)));
}

#[tokio::test]
async fn a_conversations_own_file_is_no_part_of_the_vault_and_goes_with_it() {
    let vault = TestVault::new().await;
    let owner = vault.user("owner@example.com", "alpha", 5).await;
    vault.add("offer.txt", "Another offer.").await;
    let file = owner.upload("offer.txt&session_id=s", OFFER).await;
    vault.settle().await;
    let route = format!("GET /documents/{}", id_of(&file));
    assert_eq!((vault.status(&route).await, owner.status(&route).await), (404, 200));
    assert_eq!(strings(&owner.get("/documents").await["items"], "path"), ["offer.txt"]);
    assert!(owner.find_with(json!({ "query": "kiln", "filter": { "document_ids": [file["id"]] } })).await.is_empty());

    let mut question = about(&file, "What is the offer for the kiln?");
    assert_eq!(vault.call("POST /chat", question.clone()).await.0, 404);
    assert_eq!(owner.ok("POST /chat", question.clone()).await["citations"][0]["quote"], OFFER);
    question["session_id"] = "another".into();
    assert_eq!(owner.call("POST /chat", question).await.0, 404);
    owner.ok("DELETE /chat/s", Value::Null).await;
    assert_eq!(owner.status(&route).await, 404);
}

#[tokio::test]
async fn the_sweep_purges_a_file_whose_conversation_never_began() {
    let vault = TestVault::new().await;
    let (used, unused) = (vault.add("a.txt&session_id=s", OFFER).await, vault.add("a.txt&session_id=t", OFFER).await);
    vault.ok("POST /chat", about(&used, "What is the offer?")).await;
    vault.wait(24 * 3_600);
    sweep(&vault.vault, Duration::ZERO).await.unwrap();
    assert_eq!(vault.show(&used).await["session_id"], "s");
    assert_eq!(vault.status(&format!("GET /documents/{}", id_of(&unused))).await, 404);
}

#[tokio::test]
async fn the_direct_mode_gives_the_text_with_no_model_call() {
    let vault = TestVault::with_model(Provider::OpenAi).await;
    let mut question = about(&vault.add("offer.txt&session_id=s", OFFER).await, "");
    question["mode"] = "direct".into();
    assert_eq!(vault.ok("POST /chat", question).await["answer"], OFFER);
    assert!(vault.model.take_calls().is_empty());
    assert_eq!(vault.call("POST /chat", json!({ "mode": "direct" })).await.0, 400);
}

#[tokio::test]
async fn a_model_reads_an_attachment_that_shares_no_word_with_the_question_and_sees_a_picture() {
    for provider in Provider::ALL {
        let vault = TestVault::with_model(provider).await;
        let (offer, photo) = (vault.add("offer.txt", OFFER).await, vault.add("photo.png", picture(40, 30)).await);
        vault.model.always(Reply::text("A kiln [1]."));
        vault.stream(json!({ "message": "Summarise.", "attachments": [offer["id"], photo["id"]] })).await;
        let call = &vault.model.take_calls()[0];
        assert!(call.mentions(OFFER) && call.mentions("/9j/") && !call.mentions("tenant"), "{provider:?}");
    }
}
