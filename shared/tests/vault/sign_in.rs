//! Sign-in codes, the sessions that they open, and the server's guard against other sites.

use axum::body::Body;
use axum::http::Request;
use docvault_shared::http;
use serde_json::{Value, json};
use tower::ServiceExt;

use crate::support::{TestVault, User, id_of};

const DAY: u64 = 86_400;

async fn code_from(user: &User, request: Value) -> Value {
    json!({ "code": user.ok("POST /auth/codes", request).await["code"] })
}

async fn sign_in(vault: &TestVault, user: &User) -> Value {
    vault.holder_of("").ok("POST /auth/token", code_from(user, Value::Null).await).await
}

async fn refresh(vault: &TestVault, tokens: &Value) -> (u16, Value) {
    vault.holder_of("").call("POST /auth/token", json!({ "refresh_token": tokens["refresh_token"] })).await
}

fn holder(vault: &TestVault, tokens: &Value) -> User {
    vault.holder_of(tokens["access_token"].as_str().unwrap())
}

#[tokio::test]
async fn a_code_works_once_and_not_for_long() {
    let vault = TestVault::new().await;
    let (code, late) = (code_from(&vault, Value::Null).await, code_from(&vault, Value::Null).await);
    let nobody = vault.holder_of("");
    let attempts = futures::future::join_all((0..4).map(|_| nobody.call("POST /auth/token", code.clone()))).await;
    assert_eq!(attempts.iter().filter(|(status, _)| *status == 200).count(), 1);
    vault.wait(15 * 60 + 1);
    assert_eq!(nobody.call("POST /auth/token", late).await.0, 401);
}

#[tokio::test]
async fn one_kind_of_secret_does_not_pass_for_another_and_none_is_stored() {
    let vault = TestVault::new().await;
    let (tokens, code) = (sign_in(&vault, &vault).await, code_from(&vault, Value::Null).await);
    let secrets = [&tokens["access_token"], &tokens["refresh_token"], &code["code"]].map(|text| text.as_str().unwrap());
    for secret in &secrets[1..] {
        assert_eq!(vault.holder_of(secret).status("GET /me").await, 401);
        assert_eq!(vault.holder_of(&format!("dva{}", &secret[3..])).status("GET /me").await, 401);
    }
    assert_eq!(vault.call("POST /auth/token", json!({ "refresh_token": secrets[0] })).await.0, 401);
    assert_eq!(vault.call("POST /auth/token", json!({ "code": secrets[1] })).await.0, 401);
    let stored = std::fs::read(vault.folder.path().join("table.sqlite-wal")).unwrap();
    let stored = String::from_utf8_lossy(&stored);
    assert!(
        stored.contains("#sign-ins") && secrets.iter().all(|secret| !stored.contains(&secret[secret.len() - 32..]))
    );
}

#[tokio::test]
async fn tokens_expire_and_a_refresh_token_that_returns_late_ends_the_session() {
    let vault = TestVault::with(&[("TOKEN_SECONDS", "600")]).await;
    let first = sign_in(&vault, &vault).await;
    assert_eq!(first["expires_in"], 600);
    assert_eq!(holder(&vault, &first).get("/me").await, vault.get("/me").await);
    vault.wait(601);
    assert_eq!(holder(&vault, &first).call("GET /me", Value::Null).await.1["error"], "the token has expired");

    let (one_tab, another_tab) = (refresh(&vault, &first).await.1, refresh(&vault, &first).await.1);
    vault.wait(31);
    assert_eq!(holder(&vault, &another_tab).status("GET /me").await, 200);
    let (status, newest) = refresh(&vault, &one_tab).await;
    assert_eq!(status, 200);
    assert_eq!(refresh(&vault, &first).await.0, 401);
    assert_eq!((holder(&vault, &newest).status("GET /me").await, refresh(&vault, &newest).await.0), (401, 401));
}

#[tokio::test]
async fn a_session_ends_after_seven_idle_days_or_thirty_in_all_and_cannot_renew_itself() {
    let vault = TestVault::new().await;
    let (idle, mut busy) = (sign_in(&vault, &vault).await, sign_in(&vault, &vault).await);
    for week in 1..=4 {
        vault.wait(7 * DAY - 60);
        busy = refresh(&vault, &busy).await.1;
        if week == 2 {
            assert_eq!(refresh(&vault, &idle).await.0, 401);
        }
    }
    let offspring = sign_in(&vault, &holder(&vault, &busy)).await;
    vault.wait(3 * DAY);
    assert_eq!((refresh(&vault, &busy).await.0, refresh(&vault, &offspring).await.0), (401, 401));
}

#[tokio::test]
async fn a_session_ends_when_it_or_its_key_is_revoked() {
    let vault = TestVault::new().await;
    let created = vault.ok("POST /keys", json!({ "user": "bo@example.com", "level": 3, "scopes": ["read"] })).await;
    let key = vault.holder_of(created["key"].as_str().unwrap());
    let (signed_out, kept) = (sign_in(&vault, &key).await, sign_in(&vault, &key).await);
    vault.holder_of("").ok("POST /auth/revoke", json!({ "token": signed_out["refresh_token"] })).await;
    assert_eq!(holder(&vault, &signed_out).status("GET /me").await, 401);
    let me = holder(&vault, &kept).get("/me").await;
    assert_eq!(json!([me["level"], me["scopes"]]), json!([3, ["read"]]));
    vault.ok(&format!("DELETE /keys/{}", id_of(&created)), Value::Null).await;
    assert_eq!((holder(&vault, &kept).status("GET /me").await, refresh(&vault, &kept).await.0), (401, 401));
}

#[tokio::test]
async fn only_an_admin_with_that_scope_invites_someone_else() {
    let vault = TestVault::with(&[("PUBLIC_URL", "https://docs.example/vault/")]).await;
    let (member, bo) = (vault.user("cy@example.com", "alpha", 8).await, json!({ "user": "bo@example.com" }));
    assert_eq!(vault.call("POST /auth/codes", bo.clone()).await.0, 404);
    vault.ok("POST /users", json!({ "email": "bo@example.com", "level": 2 })).await;
    let reader = vault.ok("POST /keys", json!({ "user": "admin@example.com", "scopes": ["read"] })).await;
    for refused in [member, vault.holder_of(reader["key"].as_str().unwrap())] {
        assert_eq!(refused.call("POST /auth/codes", bo.clone()).await.0, 403);
    }
    let link = vault.ok("POST /auth/codes", bo).await;
    let code = link["url"].as_str().unwrap().strip_prefix("https://docs.example/vault/app/#code=").unwrap();
    let me = holder(&vault, &vault.ok("POST /auth/token", json!({ "code": code })).await).get("/me").await;
    assert_eq!(json!([me["email"], me["level"]]), json!(["bo@example.com", 2]));
}

#[tokio::test]
async fn a_foreign_host_or_origin_is_refused() {
    let names = [("ALLOWED_HOSTS", "nas.lan, Docs.lan"), ("PUBLIC_URL", "https://vault.example")];
    let vault = TestVault::with(&names).await.vault;
    let server = http::own_origin_only(http::router(vault.clone()), &vault.settings);
    for (host, origin, status) in [
        ("127.0.0.1:8080", None, 200),
        ("[::1]:8080", Some("http://[::1]:8080"), 200),
        ("localhost:8080", Some("http://localhost:8080"), 200),
        ("docs.lan", Some("https://docs.lan"), 200),
        ("127.0.0.1:8080", Some("https://vault.example"), 200),
        ("other.example:8080", None, 403),
        ("other.example:8080", Some("http://other.example:8080"), 403),
        ("localhost.other.example", None, 403),
        ("127.0.0.1.other.example", None, 403),
        ("127.0.0.1:8080", Some("https://other.example"), 403),
        ("127.0.0.1:8080", Some("http://127.0.0.1:9000"), 403),
        ("127.0.0.1:8080", Some("null"), 403),
    ] {
        let request = Request::get("/health").header("host", host);
        let request = origin.into_iter().fold(request, |request, origin| request.header("origin", origin));
        let response = server.clone().oneshot(request.body(Body::empty()).unwrap()).await.unwrap();
        assert_eq!(response.status(), status, "{host} {origin:?}");
    }
}
