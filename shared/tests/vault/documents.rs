//! A document's life: upload, versions, edits, lists and the trash.

use serde_json::{Value, json};

use crate::support::{LEASE, MENU, TestVault, id_of, invoice, strings};

#[tokio::test]
async fn an_upload_is_pending_and_then_filed_and_searchable() {
    let vault = TestVault::new().await;
    let bill = invoice("Hale Timber Ltd", 1001, "2025-03-04", "120.00 EUR");
    let uploaded = vault.upload("2025/M%C3%A4rz+1.txt&collection=bills", bill.clone()).await;
    assert_eq!(
        json!([uploaded["state"], uploaded["searchable"], uploaded["title"]]),
        json!(["processing", false, null])
    );
    assert_eq!(vault.status(&format!("GET /documents/{}/text", id_of(&uploaded))).await, 409);

    vault.settle().await;
    let filed = vault.show(&uploaded).await;
    let seen =
        ["name", "state", "searchable", "kind", "date", "classified_by", "page_count"].map(|field| &filed[field]);
    assert_eq!(json!(seen), json!(["März 1.txt", "ready", true, "invoice", "2025-03-04", "builtin", 1]));
    assert_eq!(
        filed["fields"],
        json!({ "issuer": "Hale Timber Ltd", "total": "120.00", "currency": "EUR", "due_date": null })
    );
    assert_eq!(vault.bytes(&format!("GET /documents/{}/file", id_of(&filed)), "").await, (200, bill.into_bytes()));
    assert_eq!(vault.get("/collections").await["items"], json!([{ "name": "bills", "count": 1 }]));
}

#[tokio::test]
async fn the_same_bytes_change_nothing_and_others_make_a_version() {
    let vault = TestVault::new().await;
    let first = vault.add("rent.txt", "The rent is paid in acorns.").await;
    assert_eq!(vault.upload("rent.txt", "The rent is paid in acorns.").await, first);

    let restricted = vault.upload("rent.txt&access_level=4", "The rent is paid in acorns.").await;
    assert_eq!(json!([restricted["version"], restricted["access_level"]]), json!([1, 4]));

    let second = vault.upload("rent.txt", "The rent is paid in pebbles.").await;
    assert_eq!(json!([second["id"], second["version"], second["searchable"]]), json!([first["id"], 2, false]));
    assert_eq!(vault.find("acorns").await, ["rent.txt"], "the old version stays until the new one is there");
    vault.settle().await;
    assert_eq!((vault.find("acorns").await.len(), vault.find("pebbles").await.len()), (0, 1));
    assert_eq!(vault.on("GET", &first, "/versions").await["items"].as_array().unwrap().len(), 2);
    let old = vault.bytes(&format!("GET /documents/{}/file?version=1", id_of(&first)), "").await;
    assert_eq!(old.1, b"The rent is paid in acorns.");
    assert_ne!(vault.upload("rent.txt&collection=other", "The rent is paid in pebbles.").await["id"], first["id"]);
}

#[tokio::test]
async fn a_persons_edits_outlast_reprocessing_and_new_versions() {
    let vault = TestVault::new().await;
    let document = vault.add("a.txt", invoice("Hale Timber Ltd", 1, "2025-03-04", "10.00 EUR")).await;
    vault
        .edit(&document, json!({ "title": "Shelves", "date": null, "tags": ["Mine"], "fields": { "total": 12 } }))
        .await;
    vault.on("POST", &document, "/reprocess").await;
    let document = vault.add("a.txt", invoice("Moss Glass Ltd", 2, "2025-04-04", "20.00 EUR")).await;
    let seen = json!([document["title"], document["date"], document["tags"], document["fields"]["total"]]);
    assert_eq!(seen, json!(["Shelves", null, ["Mine"], "12.00"]));
    assert_eq!(document["fields"]["issuer"], "Moss Glass Ltd", "what nobody edited is filed afresh");
}

#[tokio::test]
async fn bad_requests_name_their_cause() {
    let vault = TestVault::new().await;
    let patch = format!("PATCH /documents/{}", id_of(&vault.add("a.txt", LEASE).await));
    for (request, body, status, cause) in [
        ("POST /documents", json!("x"), 400, "path"),
        ("POST /documents?path=../a.txt", json!("x"), 400, ".."),
        ("GET /documents?limit=201", Value::Null, 400, "200"),
        ("GET /documents?from=yesterday", Value::Null, 400, "from"),
        (&patch, json!({ "date": "2025-02-30" }), 400, "date"),
        (&patch, json!({ "access_level": 11 }), 400, "0 to 10"),
        (&patch, json!({ "titel": "x" }), 400, "titel"),
        (&patch, json!({ "fields": { "currency": "pounds" } }), 400, "three letters"),
        ("POST /uploads", json!({ "path": "big.pdf", "size": 262_144_001 }), 413, "250 MB"),
        ("POST /search", json!({ "query": " " }), 400, "empty"),
        ("POST /chat", json!({ "message": "x".repeat(5_001) }), 400, "5000"),
        ("PUT /search", Value::Null, 405, "method"),
        ("GET /nowhere", Value::Null, 404, "route"),
    ] {
        let (answered, error) = vault.call(request, body).await;
        assert!(
            answered == status && error["error"].as_str().unwrap().contains(cause),
            "{request}: {answered} {error}"
        );
        assert!(error["code"].is_string() && error["request_id"].is_string(), "{error}");
    }
}

#[tokio::test]
async fn lists_are_newest_first_filtered_and_paged() {
    let vault = TestVault::new().await;
    for (path, text) in
        [("lease.md", LEASE), ("menu.md", MENU), ("bill.txt", &invoice("Hale Ltd", 1, "2025-03-04", "1.00"))]
    {
        vault.add(path, text).await;
    }
    let paths = async |query: &str| strings(&vault.get(&format!("/documents?{query}")).await["items"], "path");
    let first = vault.get("/documents?limit=2&q=&tag=").await;
    assert_eq!(strings(&first["items"], "path"), ["bill.txt", "menu.md"]);
    let rest = vault.get(&format!("/documents?limit=1&cursor={}", first["next_cursor"].as_str().unwrap())).await;
    assert_eq!((strings(&rest["items"], "path"), &rest["next_cursor"]), (vec!["lease.md".into()], &Value::Null));
    for query in [
        "kind=invoice",
        "tag=Invoices",
        "tags=invoice",
        "from=2025-01-01&to=2025-03-04",
        "q=planks",
        "q=BILL.T",
        "path=bill.txt",
    ] {
        assert_eq!(paths(query).await, ["bill.txt"], "{query}");
    }
    assert!(paths("state=failed").await.is_empty());
}

#[tokio::test]
async fn the_trash_hides_at_once_and_gives_back_at_once() {
    let vault = TestVault::new().await;
    let document = vault.add("lease.md", LEASE).await;
    vault.on("DELETE", &document, "").await;
    assert!(vault.find("tenant").await.is_empty());
    assert_eq!(vault.status(&format!("GET /documents/{}/file", id_of(&document))).await, 404);
    assert_eq!((&vault.get("/documents").await["items"], &vault.get("/tags").await["items"]), (&json!([]), &json!([])));
    assert_eq!(strings(&vault.get("/documents?trashed=true").await["items"], "path"), ["lease.md"]);
    vault.settle().await;
    vault.on("POST", &document, "/restore").await;
    assert_eq!(vault.find("tenant").await, ["lease.md"]);
}

#[tokio::test]
async fn a_document_that_was_trashed_unread_is_read_when_restored() {
    let vault = TestVault::new().await;
    let document = vault.upload("lease.md", LEASE).await;
    vault.on("DELETE", &document, "").await;
    vault.settle().await;
    vault.on("POST", &document, "/restore").await;
    vault.settle().await;
    assert_eq!(vault.show(&document).await["state"], "ready");
}

#[tokio::test]
async fn the_same_bytes_under_another_path_are_a_duplicate() {
    let vault = TestVault::new().await;
    let (original, copy) = (vault.add("a.md", LEASE).await, vault.add("b.md", LEASE).await);
    assert_eq!((&vault.show(&original).await["duplicate_of"], &copy["duplicate_of"]), (&Value::Null, &original["id"]));
    assert_eq!(vault.find("tenant").await.len(), 1);
    vault.on("DELETE", &original, "").await;
    assert_eq!(vault.show(&copy).await["duplicate_of"], Value::Null);
    assert_eq!(vault.find("tenant").await, ["b.md"]);
}

#[tokio::test]
async fn a_form_carries_a_file_too() {
    let vault = TestVault::new().await;
    let form = "--b\r\nContent-Disposition: form-data; name=\"file\"; filename=\"note.txt\"\r\n\r\nBring the ladder.\r\n\
        --b\r\nContent-Disposition: form-data; name=\"collection\"\r\n\r\nyard\r\n--b--\r\n";
    let response = vault.send("POST /documents", &[("content-type", "multipart/form-data; boundary=b")], form).await;
    assert_eq!(response.status(), 202);
    let listed = &vault.get("/documents").await["items"][0];
    assert_eq!(json!([listed["path"], listed["collection"], listed["size"]]), json!(["note.txt", "yard", 17]));
}

#[tokio::test]
async fn a_signed_upload_takes_its_size_once_and_in_time() {
    let vault = TestVault::new().await;
    let sign = async || vault.ok("POST /uploads", json!({ "path": "note.txt", "size": 11 })).await;
    let (ticket, late, nobody) = (sign().await, sign().await, vault.holder_of(""));
    let put = format!("PUT {}", ticket["url"].as_str().unwrap());
    assert_eq!(nobody.bytes(&put, "too short").await.0, 403);
    assert_eq!(nobody.bytes(&put.replace("/signed/W", "/signed/X"), "first bytes").await.0, 403);
    assert_eq!(nobody.bytes(&put, "first bytes").await.0, 200);
    assert_eq!(nobody.bytes(&put, "other bytes").await.0, 409);
    vault.wait(3_601);
    assert_eq!(nobody.bytes(&format!("PUT {}", late["url"].as_str().unwrap()), "later bytes").await.0, 403);
    let file = format!("GET /documents/{}/file", ticket["document_id"].as_str().unwrap());
    assert_eq!(vault.bytes(&file, "").await.1, b"first bytes");
}
