//! `/maintainSource`.

use axum::http::header::CONTENT_TYPE;
use axum::response::Html;
use docvault_shared::store::QueueName;
use serde_json::{Value, json};

use crate::support::{Reply, TestVault, pdf, strings, with};

const NOTHING: [&str; 0] = [];

async fn document_of(vault: &TestVault, reply: &Value) -> Value {
    vault.show(&json!({ "id": reply["documentId"] })).await
}

#[tokio::test]
async fn a_source_is_added_described_replaced_and_deleted_by_its_url() {
    let (vault, site) = TestVault::with_site().await;
    let described =
        json!({ "sourceTitle": "Travel", "dcCreator": "Finance", "dcRights": "CC BY 4.0", "isIprOwner": true });
    let added = vault.source(with(site.page("/travel/", "Travel by walrus is refunded."), described)).await;
    assert_eq!(added["processingStats"]["vectorDocs"], json!({ "added": 1, "deleted": 0 }));
    assert_eq!(
        (&added["processingStats"]["fileType"], &added["processingStats"]["loadMode"]),
        (&json!("html"), &json!("remote"))
    );
    assert!(added["disputeMailto"].as_str().unwrap().starts_with("mailto:?subject="));
    assert_eq!(vault.find("walrus").await, ["127.0.0.1/travel/index.html"]);
    let document = document_of(&vault, &added).await;
    assert_eq!((&document["title"], &document["date"]), (&json!("Travel"), &json!("2025-01-01")));
    let cited = &vault.ask("Is travel by walrus refunded?").await["citations"][0];
    assert_eq!(cited["document_id"], document["id"]);

    let respelled = json!({ "sourceUrl": format!("{}/travel/#top", site.url.to_uppercase()) });
    let check = vault.queue("check-source", respelled.clone()).await;
    assert_eq!(
        (&check["exists"], &check["count"], &check["metadata"]["type"]),
        (&json!(true), &json!(1), &json!("HTML"))
    );
    assert_eq!(vault.maintain(&vault, with(site.request("/"), respelled)).await.0, 409);

    site.take_visits();
    let update = json!({ "addDocs": false, "updDocs": true, "metadata": { "region": "north", "dc_rights": null } });
    vault.source(with(site.request("/travel/"), update)).await;
    assert_eq!(site.take_visits(), NOTHING);
    let in_the_north = json!({ "query": "walrus", "filter": { "metadata": { "region": "north" } } });
    assert_eq!(vault.find_with(in_the_north).await.len(), 1);
    let metadata =
        json!({ "dc_creator": "Finance", "is_ipr_owner": true, "region": "north", "source_url": added["sourceUrl"] });
    assert_eq!(vault.show(&document).await["metadata"], metadata);

    let replaced = vault.source(with(site.page("/travel/", "Travel by narwhal."), json!({ "delDocs": true }))).await;
    assert_eq!(replaced["processingStats"]["vectorDocs"], json!({ "added": 1, "deleted": 1 }));
    assert_eq!((vault.find("narwhal").await.len(), vault.find("walrus").await.len()), (1, 0));
    assert_eq!(replaced["documentId"], document["id"]);

    vault.source(with(site.request("/travel/"), json!({ "addDocs": false, "delDocs": true }))).await;
    assert_eq!(vault.find("narwhal").await, NOTHING);
    assert_eq!(vault.queue("check-source", site.request("/travel/")).await["exists"], false);

    let items = &vault.get("/manageQueue/items-summary").await["items"];
    assert_eq!(strings(items, "action_type"), ["delete", "replace", "update", "add", "add"]);
    let ledger = &vault.get("/transactions?kind=source").await["items"];
    assert_eq!(strings(ledger, "transaction_id"), strings(items, "transaction_id"));
    assert_eq!(strings(ledger, "outcome"), ["completed", "completed", "completed", "failed", "completed"]);
}

#[tokio::test]
async fn the_old_version_is_found_until_the_new_one_is() {
    let (vault, site) = TestVault::with_site().await;
    vault.source(site.page("/a", "Travel by walrus.")).await;
    let replace = with(site.page("/a", "Travel by narwhal."), json!({ "delDocs": true, "async": true }));
    let (status, accepted) = vault.call("POST /maintainSource", replace).await;
    assert_eq!((status, &accepted["orgId"]), (202, &json!("alpha")));

    vault.step_only(&[QueueName::Process, QueueName::Classify]).await;
    assert_eq!((vault.find("walrus").await.len(), vault.find("narwhal").await.len()), (1, 0));
    assert_eq!(vault.item(accepted["queueId"].as_str().unwrap()).await["status"], "processing");
    vault.drain().await;
    assert_eq!((vault.find("walrus").await.len(), vault.find("narwhal").await.len()), (0, 1));
}

#[tokio::test]
async fn a_failed_replace_loses_nothing() {
    let (vault, site) = TestVault::with_site().await;
    let added = vault
        .source(with(
            site.serves("/a.pdf", || pdf(&["Travel by walrus is refunded."])),
            json!({ "sourceTitle": "Old" }),
        ))
        .await;
    let replacements: [(fn() -> _, _); 4] = [
        (Vec::new, "empty"),
        (|| b"%PDF-1.4\nand no more".to_vec(), "damaged"),
        (|| b"<html><script>draw()</script></html>".to_vec(), "no text"),
        (|| pdf(&[""]), "could not be read"),
    ];
    for (bytes, cause) in replacements {
        let replace = with(site.serves("/a.pdf", bytes), json!({ "delDocs": true, "sourceTitle": "New" }));
        let (status, reply) = vault.maintain(&vault, replace).await;
        assert!(status == 400 && reply["error"].as_str().unwrap().contains(cause), "{cause}: {reply}");
        vault.settle().await;
        assert_eq!(vault.find("walrus").await.len(), 1, "{cause}");
        assert_eq!(document_of(&vault, &added).await["title"], "Old");
    }
}

#[tokio::test]
async fn a_call_that_would_outlast_the_gateway_is_accepted_and_goes_on() {
    let (vault, site) = TestVault::with_site().await;
    let pass_time = async {
        while vault.get("/manageQueue/stats").await["processing"] == 0 {}
        vault.wait(23);
    };
    let ((status, reply), ()) = tokio::join!(vault.call("POST /maintainSource", site.page("/a", "Badges.")), pass_time);
    assert_eq!((status, &reply["statusCode"]), (202, &json!(202)));
    vault.drain().await;
    assert_eq!(vault.item(reply["queueId"].as_str().unwrap()).await["edge_function_response"]["statusCode"], 200);
}

#[tokio::test]
async fn content_stands_in_for_a_fetch_and_is_kept_only_until_it_is_a_document() {
    let (vault, site) = TestVault::with_site().await;
    let content = "Otters hold hands. ".repeat(25_000);
    let id = vault.submit(with(site.request("/notes"), json!({ "content": content })), json!({})).await;
    assert_eq!(vault.item(&id).await["request_body"]["content"], content);
    assert_eq!(vault.get("/manageQueue/items").await["items"][0]["request_body"].get("content"), None);

    vault
        .ok(
            &format!("PATCH /manageQueue/items/{id}"),
            json!({ "requestBody": with(site.request("/notes"), json!({ "content": "Otters float." })) }),
        )
        .await;
    vault.queue("process-background", json!({})).await;
    vault.drain().await;
    assert_eq!(vault.item(&id).await["edge_function_response"]["processingStats"]["loadMode"], "local");
    assert_eq!(vault.vault.blobs.list("queue/").await.unwrap(), []);

    vault.queue("bulk/replace", json!({ "itemIds": [id] })).await;
    vault.queue("process-background", json!({})).await;
    vault.drain().await;
    assert_eq!(vault.item(&id).await["status"], "completed");
    assert_eq!((vault.find("otters float").await.len(), site.take_visits().len()), (1, 0));
}

#[tokio::test]
async fn a_selector_keeps_what_it_matches() {
    let (vault, site) = TestVault::with_site().await;
    let html = "<html><title>Terms</title><p>Advert</p><div class=t><p class=t>Pay in ten days.</div><table><tr class=t><td>Tea<td>3</table>";
    let request = site.serves("/terms", move || Html(html));
    let (status, reply) = vault.maintain(&vault, with(request.clone(), json!({ "selector": "#none" }))).await;
    assert_eq!((status, &reply["error"]), (400, &json!("the selector matches nothing on the page")));

    let added = vault.source(with(request, json!({ "selector": ".t" }))).await;
    let document = document_of(&vault, &added).await;
    let text = vault.on("GET", &document, "/text").await["pages"][0]["text"].as_str().unwrap().to_owned();
    assert!(
        text.matches("Pay in ten days.").count() == 1 && text.contains("Tea") && !text.contains("Advert"),
        "{text}"
    );
    assert_eq!(document["title"], "Terms");
}

#[tokio::test]
async fn without_its_original_a_file_keeps_its_pages() {
    let (vault, site) = TestVault::with_site().await;
    let request =
        site.serves("/a.pdf", || pdf(&["The first page is about herons.", "The second page is about ibises."]));
    let added = vault.source(with(request, json!({ "skipParentStorage": true }))).await;
    assert_eq!(added["processingStats"]["parentDocs"], json!({ "added": 0, "deleted": 0 }));
    assert_eq!(vault.ok("POST /search", json!({ "query": "ibises" })).await["results"][0]["page"], 2);
    assert_eq!(document_of(&vault, &added).await["mime_type"], "text/plain");
}

#[tokio::test]
async fn sources_with_one_path_stay_apart_and_a_header_gives_the_encoding() {
    let (vault, site) = TestVault::with_site().await;
    vault.add("127.0.0.1/a.html", "<p>Uploaded by hand.</p>").await;
    for path in ["/a", "/a.html", "/a?page=2"] {
        vault.source(site.page(path, &format!("Fetched from afar, at {path}."))).await;
    }
    assert_eq!((vault.find("uploaded").await.len(), vault.find("afar").await.len()), (1, 3));

    let greek =
        site.serves("/el", || ([(CONTENT_TYPE, "text/plain; charset=ISO-8859-7")], &b"Tea: \xf4\xf3\xdc\xe9"[..]));
    let document = document_of(&vault, &vault.source(greek).await).await;
    assert_eq!(vault.on("GET", &document, "/text").await["pages"][0]["text"], "Tea: τσάι");
}

#[tokio::test]
async fn only_an_admin_overrides_an_owner_or_sets_who_sees() {
    let (vault, site) = TestVault::with_site().await;
    let (ana, bo) = (vault.user("ana@example.com", "alpha", 3).await, vault.user("bo@example.com", "alpha", 3).await);
    let bos_id = bo.get("/me").await["user_id"].clone();
    let request = site.page("/a", "Travel by walrus.");
    for option in [
        json!({ "access_level": 1 }),
        json!({ "active": false }),
        json!({ "adminOverride": true }),
        json!({ "onBehalfOfUserId": bos_id }),
    ] {
        assert_eq!(vault.maintain(&ana, with(request.clone(), option)).await.0, 403);
    }
    let added = vault.maintain(&ana, request.clone()).await.1;
    let replace = with(request.clone(), json!({ "delDocs": true }));
    assert_eq!(
        (vault.maintain(&bo, replace.clone()).await.0, vault.maintain(&vault, replace.clone()).await.0),
        (403, 403)
    );

    vault.source(with(replace, json!({ "adminOverride": true, "onBehalfOfUserId": bos_id, "access_level": 7 }))).await;
    let document = document_of(&vault, &added).await;
    assert_eq!((&document["owner_id"], &document["access_level"]), (&bos_id, &json!(7)));
    assert_eq!(ana.queue("check-source", request.clone()).await["exists"], false);
    let stranger = vault.user("cy@example.com", "beta", 10).await;
    assert_eq!(stranger.queue("check-source", with(request, json!({ "orgId": "alpha" }))).await["exists"], false);
}

#[tokio::test]
async fn a_bad_request_names_its_field_and_leaves_no_item() {
    let (vault, site) = TestVault::with_site().await;
    let cases = [
        (json!({ "sourceUrl": null }), "sourceUrl"),
        (json!({ "sourceUrl": "file:///notes.txt" }), "http"),
        (json!({ "sourceUrl": site.url.replace("//", "//me:secret@") }), "password"),
        (json!({ "sourceDate": "soon" }), "sourceDate"),
        (json!({ "addDocs": false }), "addDocs"),
        (json!({ "priority": 101 }), "priority"),
        (json!({ "access_level": 11 }), "access_level"),
        (json!({ "selector": "p[" }), "selector"),
        (json!({ "metadata": { "long": "x".repeat(20_000) } }), "metadata"),
    ];
    for (fault, word) in cases {
        let (status, reply) = vault.call("POST /maintainSource", with(site.request("/a"), fault)).await;
        assert!(status == 400 && reply["error"].as_str().unwrap().contains(word), "{word}: {reply}");
    }
    assert_eq!(vault.get("/manageQueue/items").await["total"], 0);
}

#[tokio::test]
async fn without_credit_nothing_is_added_but_a_source_can_be_deleted() {
    let (vault, site) = TestVault::with_site().await;
    vault.source(site.page("/a", "Travel by walrus.")).await;
    vault.ok("PUT /credits/settings", json!({ "hourly_rate": 3_600_000 })).await;
    let (status, reply) = vault.maintain(&vault, site.page("/b", "Badges.")).await;
    assert_eq!((status, &reply["code"]), (402, &json!("PAYMENT_REQUIRED")));

    let deleted = vault.source(with(site.request("/a"), json!({ "addDocs": false, "delDocs": true }))).await;
    let fee = deleted["transactionResult"]["platformFee"].as_i64().unwrap();
    assert!(fee > 0 && vault.get("/credits").await["balance"] == -fee);
}

#[tokio::test]
async fn a_source_is_charged_for_its_work_and_its_tokens_but_not_for_waiting() {
    let vault = TestVault::with(&[("CLASSIFY_MODEL", "openai/filer")]).await;
    vault.model.always(Reply::filed("Herons", &[]));
    vault.ok("PUT /models/catalogue", json!({ "id": "openai/filer", "input_price": 1, "output_price": 1 })).await;
    let request = json!({ "sourceUrl": "https://example.com/a", "sourceDate": "auto", "content": "Herons wade." });
    let id = vault.submit(request.clone(), json!({})).await;
    vault.queue("process-background", json!({ "queueId": id })).await;
    vault.wait(3_600);
    vault.drain().await;
    vault.source(with(request, json!({ "addDocs": true, "delDocs": true }))).await;

    let ledger = vault.get("/transactions").await;
    let (again, first) = (&ledger["items"][0], &ledger["items"][1]);
    assert!(first["duration_ms"].as_u64().unwrap() < 600_000, "{first}");
    assert!(first["model"] == "openai/filer" && first["model_cost"].as_u64().unwrap() > 0, "{first}");
    assert_eq!(again["model_cost"], 0, "the same bytes are not filed again");
}
