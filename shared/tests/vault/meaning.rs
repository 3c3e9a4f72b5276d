//! The built-in embedding model, for real.

use axum::Router;
use axum::http::{StatusCode, Uri};
use serde_json::json;

use crate::support::{LEASE, MENU, Reply, TestVault, model_cache, serve, strings};

const BUILTIN: (&str, &str) = ("EMBED_MODEL", "builtin");

#[tokio::test]
async fn search_answers_and_related_documents_go_by_meaning() {
    let vault = TestVault::with(&[BUILTIN]).await;
    vault.add("menu.md", MENU).await;
    vault.add("flat.md", "The landlord lets the flat for two years, and the occupant owes a deposit.").await;
    let lease = vault.add("lease.md", LEASE).await;
    assert_eq!(vault.find("something warm to eat").await[0], "menu.md");
    assert_eq!(strings(&vault.on("GET", &lease, "/related").await["items"], "path"), ["flat.md", "menu.md"]);
    assert_eq!(vault.ask("When does the lease end?").await["answer"], "The lease ends on 30 April 2027. [1]");

    vault.add("van.md", "# Van insurance\n\nThe premium is 400 euros. The insurance expires on 9 June 2026.").await;
    let ask =
        async |message| vault.ok("POST /chat", json!({ "message": message, "session_id": "s", "stream": false })).await;
    ask("What is the premium of the van insurance?").await;
    let follow_up = ask("And when does it end?").await;
    assert_eq!(
        follow_up["citations"][0]["quote"], "The insurance expires on 9 June 2026.",
        "not the lease, which \"ends\""
    );
    assert_eq!(vault.ask("Who painted the Sistine Chapel?").await["citations"], json!([]));
}

#[tokio::test]
async fn tags_merge_into_the_teams_own_and_are_found_by_related_words() {
    let vault = TestVault::with(&[BUILTIN, ("CLASSIFY_MODEL", "openai/scripted")]).await;
    vault.model.always(Reply::filed("First", &["Invoice", "car insurance", "tax 2024", "paid invoice"]));
    vault.add("a.txt", "Reference 17.").await;
    vault.model.always(Reply::filed("Second", &["invoices", "auto insurance", "tax 2025", "unpaid invoice", "dog"]));
    let second = vault.add("b.txt", "Reference 18.").await;
    assert_eq!(second["tags"], json!(["Invoice", "car insurance", "tax 2025", "unpaid invoice", "dog"]));
    assert_eq!(vault.get("/tags").await["items"][0], json!({ "name": "Invoice", "count": 2 }));
    assert_eq!(vault.find("puppy").await[0], "b.txt");

    vault.edit(&second, json!({ "tags": ["auto insurance", "INVOICES"] })).await;
    vault.settle().await;
    assert_eq!(
        vault.show(&second).await["tags"],
        json!(["auto insurance", "Invoice"]),
        "a person's words keep their meaning"
    );
}

#[tokio::test]
async fn each_tag_is_embedded_once_for_a_team() {
    let settings = [("EMBED_MODEL", "openai/vectors"), ("CLASSIFY_MODEL", "openai/scripted")];
    let vault = TestVault::with(&settings).await;
    vault.model.always(Reply::filed("Title", &["timber"]));
    vault.add("a.txt", "One.").await;
    vault.reopened(&settings).await.add("b.txt", "Two.").await;
    assert_eq!(vault.model.take_calls().iter().filter(|call| call.body["input"] == json!(["timber"])).count(), 1);
}

#[tokio::test]
async fn the_model_is_fetched_once_and_words_work_without_it() {
    let hub = Router::new().fallback(async |uri: Uri| {
        let file = uri.path().strip_prefix("/Xenova/all-MiniLM-L6-v2/resolve/main/").ok_or(StatusCode::NOT_FOUND)?;
        std::fs::read(model_cache().join("Xenova--all-MiniLM-L6-v2").join(file)).map_err(|_| StatusCode::NOT_FOUND)
    });
    let (hub, broken_hub) = (serve(hub).await, serve(Router::new().fallback(StatusCode::BAD_GATEWAY)).await);
    let cache = tempfile::tempdir().unwrap();
    let cache = ("MODEL_CACHE", cache.path().to_str().unwrap());

    let offline = TestVault::with(&[BUILTIN, cache, ("HF_ENDPOINT", &broken_hub)]).await;
    let document = offline.add("menu.md", MENU).await;
    assert!(document["state"] == "ready" && document["warnings"][0].as_str().unwrap().contains("502"), "{document}");
    assert_eq!(offline.find("soup").await, ["menu.md"]);

    let online = offline.reopened(&[BUILTIN, cache, ("HF_ENDPOINT", &hub)]).await;
    online.ok("POST /reindex", json!({})).await;
    online.settle().await;
    let offline_again = offline.reopened(&[BUILTIN, cache, ("HF_ENDPOINT", &broken_hub)]).await;
    assert_eq!(offline_again.find_with(json!({ "query": "lunch", "mode": "semantic" })).await, ["menu.md"]);
    assert_eq!(offline_again.show(&document).await["warnings"], json!([]));
}
