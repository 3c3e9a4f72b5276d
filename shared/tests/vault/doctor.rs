//! The doctor's probes, and its advice.

use serde_json::{Value, json};

use crate::support::{Provider, Reply, TestVault, strings};

/// The probes that failed, each with its advice.
async fn failures(vault: &TestVault) -> Vec<String> {
    let findings = vault.ok("POST /doctor", Value::Null).await;
    let failed = findings["items"].as_array().unwrap().iter().filter(|finding| !finding["problem"].is_null());
    failed
        .map(|finding| format!("{}: {}", finding["probe"].as_str().unwrap(), finding["advice"].as_str().unwrap()))
        .collect()
}

#[tokio::test]
async fn every_probe_passes_on_a_model_that_can_do_everything() {
    for provider in Provider::ALL {
        let vault = TestVault::with(&[("CHAT_MODEL", provider.chat_model()), ("EMBED_MODEL", "openai/vectors")]).await;
        vault.model.will(|call| {
            if call.mentions("get_time") { Reply::Calls("get_time", json!({})) } else { Reply::text("Hi") }
        });
        let findings = &vault.ok("POST /doctor", Value::Null).await["items"];
        assert_eq!(
            strings(findings, "probe"),
            ["table", "blobs", "index", "chat", "stream", "vision", "tools", "embedding"]
        );
        assert_eq!(failures(&vault).await, [""; 0]);
    }
}

#[tokio::test]
async fn each_failure_comes_with_what_to_change() {
    let vault = TestVault::with_model(Provider::OpenAi).await;
    vault.model.will(|call| if call.mentions("image_url") { Reply::Refused("No images.") } else { Reply::text("Hi") });
    let failed = failures(&vault).await;
    assert!(
        failed.len() == 2 && failed[0].contains("\"vision\": false") && failed[1].contains("\"tools\": false"),
        "{failed:?}"
    );
    vault.ok("PUT /models/catalogue", json!({ "id": "openai/scripted" })).await;
    assert_eq!(failures(&vault).await, [""; 0]);
    vault.model.always(Reply::Rubbish);
    let failed = failures(&vault).await;
    assert!(failed.len() == 1 && failed[0].starts_with("chat:") && failed[0].contains("OPENAI_BASE_URL"), "{failed:?}");
    assert_eq!(vault.user("member@example.com", "alpha", 5).await.status("POST /doctor").await, 403);
}
