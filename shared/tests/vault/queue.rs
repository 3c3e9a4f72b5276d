//! `/manageQueue`: how items start, end and are tried again.

use axum::http::StatusCode;
use futures::future::join_all;
use serde_json::{Value, json};

use crate::support::{TestVault, with};

async fn status(vault: &TestVault, id: &str) -> Value {
    vault.item(id).await["status"].clone()
}

#[tokio::test]
async fn items_wait_until_asked_and_then_start_by_priority() {
    let (vault, site) = TestVault::with_site().await;
    let mut ids = Vec::new();
    for (path, priority) in [("/low", 0), ("/high", 90), ("/held", 100), ("/cancelled", 100), ("/later", 90)] {
        ids.push(vault.submit(site.page(path, "Words."), json!({ "priority": priority })).await);
    }
    vault.queue("bulk/hold", json!({ "itemIds": [ids[2]] })).await;
    vault.queue(&format!("cancel/{}", ids[3]), Value::Null).await;
    vault.settle().await;
    assert_eq!(site.take_visits().len(), 0);

    let (code, started) = vault.call("POST /manageQueue/process-background", json!({ "queueIds": ids })).await;
    assert_eq!((code, &started["items_queued"]), (202, &json!(3)));
    assert_eq!(started["skipped"][0], json!({ "id": ids[2], "reason": "an item that is held cannot be processed" }));
    vault.drain().await;
    assert_eq!(site.take_visits(), ["/high", "/later", "/low"]);
    let done = vault.item(&ids[0]).await;
    assert_eq!((&done["attempts"], &done["edge_function_response"]["success"]), (&json!(1), &json!(true)));
}

#[tokio::test]
async fn a_team_that_drains_its_queue_lets_an_urgent_item_pass_a_long_line() {
    let (vault, site) = TestVault::with_site().await;
    vault.ok("PATCH /manageQueue/settings", json!({ "auto_process": true })).await;
    for number in 0..20 {
        vault.submit(site.request(&format!("/{number}")), json!({})).await;
    }
    vault.submit(site.request("/urgent"), json!({ "priority": 1 })).await;
    let stats = vault.get("/manageQueue/stats").await;
    assert_eq!((&stats["processing"], &stats["pending"]), (&json!(16), &json!(5)));
    vault.drain().await;
    assert_eq!(site.take_visits()[16..], ["/urgent", "/16", "/17", "/18", "/19"]);
}

#[tokio::test]
async fn an_item_can_be_cancelled_until_it_is_being_stored() {
    let (vault, site) = TestVault::with_site().await;
    let [early, late] = [
        vault.submit(site.page("/a", "Herons."), json!({})).await,
        vault.submit(site.page("/b", "Ibises."), json!({})).await,
    ];
    vault.queue("process-background", json!({ "batchSize": 2 })).await;
    vault.queue(&format!("cancel/{early}"), Value::Null).await;
    vault.step_only(&[docvault_shared::store::QueueName::Process]).await;
    assert_eq!(vault.status(&format!("POST /manageQueue/cancel/{late}")).await, 409);
    vault.drain().await;
    assert_eq!((status(&vault, &early).await, site.take_visits()), (json!("cancelled"), vec!["/b".to_owned()]));
}

#[tokio::test(flavor = "multi_thread")]
async fn two_callers_never_claim_the_same_item() {
    let (vault, site) = TestVault::with_site().await;
    let mut submitted = Vec::new();
    for number in 0..20 {
        submitted.push(vault.submit(site.request(&format!("/{number}")), json!({})).await);
    }
    let claims = join_all((0..24).map(|_| vault.queue("process", Value::Null))).await;
    let mut claimed: Vec<_> = claims.iter().filter_map(|claim| claim["item"]["id"].as_str()).collect();
    claimed.sort();
    assert_eq!(claimed, submitted);
    assert_eq!(vault.get("/manageQueue/stats").await["processing"], 20);
}

#[tokio::test]
async fn a_client_claims_runs_and_reports() {
    let (vault, site) = TestVault::with_site().await;
    let id = vault.submit(with(site.page("/a", "Herons."), json!({ "user_jwt": vault.key })), json!({})).await;
    let item = vault.queue("process", json!({})).await["item"].clone();
    assert!(item["status"] == "processing" && !item.to_string().contains(&vault.key));
    let done = vault.source(with(item["request_body"].clone(), json!({ "queueId": id }))).await;
    vault.queue(&format!("complete/{id}"), json!({ "transactionId": "mine" })).await;
    let item = vault.item(&id).await;
    assert_eq!((&item["attempts"], &item["transaction_id"]), (&json!(1), &done["transactionId"]));
    assert_eq!(vault.get("/manageQueue/items").await["total"], 1);

    // One that the client fails, and one that it forgets, are taken up by the vault.
    let [failed, forgotten] =
        [vault.submit(site.page("/b", "B."), json!({})).await, vault.submit(site.page("/c", "C."), json!({})).await];
    join_all([(); 2].map(|()| vault.queue("process", Value::Null))).await;
    assert_eq!(vault.queue("process", Value::Null).await, json!({ "item": null, "message": "No items to process" }));
    vault.queue(&format!("fail/{failed}"), json!({ "errorMessage": "no luck" })).await;
    assert_eq!(vault.item(&failed).await["error_message"], "no luck");
    vault.wait(15 * 60);
    vault.drain().await;
    for id in [failed, forgotten] {
        let item = vault.item(&id).await;
        assert_eq!((&item["status"], &item["attempts"]), (&json!("completed"), &json!(2)));
    }
}

#[tokio::test]
async fn a_passing_failure_is_retried_until_the_item_expires_and_a_lasting_one_is_not() {
    let (vault, site) = TestVault::with_site().await;
    let busy = vault.submit(site.serves("/busy", || StatusCode::SERVICE_UNAVAILABLE), json!({})).await;
    let absent = vault.submit(site.request("/absent"), json!({})).await;
    vault.queue("process-background", json!({ "batchSize": 5 })).await;
    vault.drain().await;
    assert!(status(&vault, &busy).await == "failed" && vault.item(&busy).await["retry_at"].is_string());
    vault.settle().await;
    assert_eq!([status(&vault, &busy).await, status(&vault, &absent).await], ["expired", "failed"]);
    assert_eq!(site.take_visits(), ["/busy", "/absent", "/busy", "/busy"]);

    let refreshed = vault.queue("refresh-jwt", json!({ "statusFilter": ["expired"] })).await;
    assert_eq!((&refreshed["refreshed"], &refreshed["itemIds"]), (&json!(1), &json!([busy])));
    let item = vault.item(&busy).await;
    assert_eq!(
        (&item["status"], &item["attempts"], &item["error_message"]),
        (&json!("pending"), &json!(0), &Value::Null)
    );
    assert_eq!(vault.queue("refresh-jwt", json!({ "itemIds": [busy, absent] })).await["itemIds"], json!([absent]));
}

#[tokio::test]
async fn an_item_runs_with_the_rights_that_its_owner_has_by_then() {
    let (vault, site) = TestVault::with_site().await;
    let (ana, bo) = (vault.user("ana@example.com", "alpha", 9).await, vault.user("bo@example.com", "alpha", 3).await);
    let restricted = ana.submit(with(site.page("/a", "Herons."), json!({ "access_level": 8 })), json!({})).await;
    let ordinary = bo.submit(site.page("/b", "Ibises."), json!({})).await;
    for (user, change) in [(&ana, json!({ "level": 3 })), (&bo, json!({ "active": false }))] {
        vault.ok(&format!("PATCH /users/{}", user.get("/me").await["user_id"].as_str().unwrap()), change).await;
    }
    vault.queue("process-background", json!({ "batchSize": 2 })).await;
    vault.drain().await;
    assert_eq!(vault.item(&restricted).await["error_message"], "only an admin may set access_level");
    assert_eq!(vault.item(&ordinary).await["error_message"], "the user was deactivated");
    assert_eq!(site.take_visits().len(), 0);
}

#[tokio::test]
async fn bulk_edits_turn_completed_items_into_updates_and_deletions() {
    let (vault, site) = TestVault::with_site().await;
    let member = vault.user("ana@example.com", "alpha", 3).await;
    let request = with(site.page("/a", "Herons."), json!({ "dcCreator": "Old", "metadata": { "shelf": 4 } }));
    let added = vault.maintain(&member, request).await.1;
    let run = async |route: &str, more: Value| {
        assert_eq!(vault.queue(route, with(json!({ "itemIds": [added["queueId"]] }), more)).await["count"], 1);
        vault.queue("process-background", Value::Null).await;
        vault.drain().await;
        vault.call(&format!("GET /documents/{}", added["documentId"].as_str().unwrap()), Value::Null).await.1
    };
    let merged = run("bulk/metadata", json!({ "accessLevel": 6, "metadata": { "dc_creator": "New" } })).await;
    assert_eq!(
        (&merged["access_level"], &merged["metadata"]["dc_creator"], &merged["metadata"]["shelf"]),
        (&json!(6), &json!("New"), &json!(4))
    );
    let replaced = run("bulk/metadata", json!({ "mergeMode": "replace", "metadata": { "room": 2 } })).await;
    assert_eq!(replaced["metadata"], json!({ "room": 2, "source_url": added["sourceUrl"] }));
    assert_eq!(run("bulk/delete", json!({})).await["code"], "NOT_FOUND");
    assert_eq!(site.take_visits(), ["/a"]);
}
