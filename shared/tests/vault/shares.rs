//! Share links, and what a browser is told about any file that leaves the vault.

use serde_json::{Value, json};

use crate::support::{LEASE, TestVault, User, id_of, strings};

async fn share(user: &User, document: &Value, request: Value) -> (Value, String) {
    let share = user.ok(&format!("POST /documents/{}/share", id_of(document)), request).await;
    let request = format!("GET {}", share["path"].as_str().unwrap());
    (share, request)
}

#[tokio::test]
async fn a_link_gives_the_current_file_until_it_expires_or_is_revoked() {
    let vault = TestVault::new().await;
    let (document, nobody) = (vault.upload("lease.md", "A draft.").await, vault.holder_of(""));
    let (_, brief) = share(&vault, &document, json!({ "expires_in": 60 })).await;
    let (usual, request) = share(&vault, &document, Value::Null).await;
    vault.upload("lease.md", LEASE).await;
    assert_eq!(nobody.bytes(&brief, "").await, (200, LEASE.into()));
    assert_eq!(nobody.status(&format!("{}x", &brief[..brief.len() - 1])).await, 404);
    assert_eq!(vault.holder_of(brief.rsplit('/').next().unwrap()).status("GET /me").await, 401);

    vault.wait(61);
    assert_eq!((nobody.status(&brief).await, nobody.status(&request).await), (404, 200));
    assert_eq!(strings(&vault.on("GET", &document, "/shares").await["items"], "id"), [id_of(&usual)]);
    vault.on("DELETE", &document, &format!("/shares/{}", id_of(&usual))).await;
    assert_eq!(nobody.status(&request).await, 404);
}

#[tokio::test]
async fn a_link_follows_the_documents_state() {
    let vault = TestVault::new().await;
    let document = vault.upload("lease.md&access_level=3", LEASE).await;
    let ((_, request), nobody) = (share(&vault, &document, Value::Null).await, vault.holder_of(""));
    for (change, status) in [
        (json!({ "active": false }), 404),
        (json!({ "active": true, "access_level": 4 }), 404),
        (json!({ "access_level": 2 }), 200),
    ] {
        vault.edit(&document, change).await;
        assert_eq!(nobody.status(&request).await, status);
    }
    vault.on("DELETE", &document, "").await;
    assert_eq!(nobody.status(&request).await, 404);
}

#[tokio::test]
async fn a_link_ends_with_its_sharers_rights() {
    let vault = TestVault::new().await;
    let (document, nobody) = (vault.upload("lease.md", LEASE).await, vault.holder_of(""));
    for way in ["demoted", "deactivated", "revoked"] {
        let created = vault.ok("POST /keys", json!({ "user": format!("{way}@example.com"), "level": 9 })).await;
        let sharer = vault.holder_of(created["key"].as_str().unwrap());
        let (link, request) = share(&sharer, &document, Value::Null).await;
        assert_eq!(nobody.status(&request).await, 200);
        let user = link["created_by"].as_str().unwrap();
        match way {
            "demoted" => vault.ok(&format!("PATCH /users/{user}"), json!({ "level": 8 })).await,
            "deactivated" => vault.ok(&format!("DELETE /users/{user}"), Value::Null).await,
            _ => vault.ok(&format!("DELETE /keys/{}", id_of(&created)), Value::Null).await,
        };
        assert_eq!(nobody.status(&request).await, 404, "{way}");
    }
}

#[tokio::test]
async fn uploaded_markup_is_a_page_on_no_route() {
    let vault = TestVault::new().await;
    let svg = r#"<svg xmlns="http://www.w3.org/2000/svg"><text>The kiln is blue.</text></svg>"#;
    let html = "<!doctype html><p>The kiln is blue.</p>";
    let mut requests = Vec::new();
    for (name, markup) in [("a%22b.html", html), ("c.svg", svg), ("disguised.png", html), ("disguised.pdf", svg)] {
        let document = vault.add(name, markup).await;
        requests.push(format!("GET /documents/{}/file", id_of(&document)));
        requests.push(share(&vault, &document, Value::Null).await.1);
    }
    let sources = vault.ask("Which colour is the kiln?").await["sources"].clone();
    requests.push(format!("GET {}", strings(&sources, "document_url")[0]));
    for request in &requests {
        let response = vault.send(request, &[], "").await;
        let header = |name| response.headers()[name].to_str().unwrap();
        assert!(header("content-disposition").starts_with("attachment;"), "{request}");
        assert!(header("content-security-policy").starts_with("sandbox;"));
        assert_eq!(header("x-content-type-options"), "nosniff");
    }
    let named = vault.send(&requests[0], &[], "").await;
    assert_eq!(named.headers()["content-disposition"], "attachment; filename*=UTF-8''a%22b.html");
}
