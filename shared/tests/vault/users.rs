//! Users, and the keys whose ceiling they are.

use serde_json::{Value, json};

use crate::support::{TestVault, User, id_of, strings};

async fn route_of(user: &User) -> String {
    format!("/users/{}", user.get("/me").await["user_id"].as_str().unwrap())
}

async fn key_from(vault: &TestVault, maker: &User, request: Value) -> User {
    vault.holder_of(maker.ok("POST /keys", request).await["key"].as_str().unwrap())
}

#[tokio::test]
async fn a_users_level_and_state_hold_for_their_keys_at_once() {
    let vault = TestVault::new().await;
    let new = json!({ "email": " Bo@Example.com", "name": "Bo\n Berg", "level": 7 });
    let bo = vault.ok("POST /users", new.clone()).await;
    assert_eq!(json!([bo["email"], bo["name"], bo["active"]]), json!(["bo@example.com", "Bo Berg", true]));
    assert_eq!(vault.call("POST /users", new).await.0, 409);
    assert_eq!(strings(&vault.get("/users").await["items"], "email"), ["admin@example.com", "bo@example.com"]);

    let low = key_from(&vault, &vault, json!({ "user": "bo@example.com", "level": 1 })).await;
    let usual = key_from(&vault, &vault, json!({ "user": "bo@example.com" })).await;
    assert_eq!(vault.call("POST /keys", json!({ "user": "bo@example.com", "level": 8 })).await.0, 409);
    let change = format!("PATCH /users/{}", id_of(&bo));
    for (level, levels) in [(3, [1, 3]), (10, [1, 7])] {
        vault.ok(&change, json!({ "level": level })).await;
        assert_eq!(json!([low.get("/me").await["level"], usual.get("/me").await["level"]]), json!(levels));
    }

    vault.ok(&format!("DELETE /users/{}", id_of(&bo)), Value::Null).await;
    assert_eq!(usual.call("GET /me", Value::Null).await.1["error"], "the user was deactivated");
    assert_eq!(vault.call("POST /keys", json!({ "user": "bo@example.com" })).await.0, 409);
    assert_eq!(vault.ok(&change, json!({ "active": true, "name": "" })).await["name"], Value::Null);
    assert_eq!(usual.status("GET /me").await, 200);
}

#[tokio::test]
async fn an_admin_reaches_no_higher_than_their_own_level() {
    let vault = TestVault::new().await;
    let nine = vault.user("nine@example.com", "alpha", 9).await;
    for (request, body) in [
        (format!("PATCH {}", route_of(&nine).await), json!({ "level": 10 })),
        (format!("DELETE {}", route_of(&vault).await), Value::Null),
        ("POST /users".into(), json!({ "email": "x@example.com", "level": 10 })),
        ("POST /keys".into(), json!({ "user": "admin@example.com", "level": 1 })),
        ("POST /auth/codes".into(), json!({ "user": "admin@example.com" })),
    ] {
        assert_eq!(nine.call(&request, body).await.0, 403, "{request}");
    }
}

#[tokio::test]
async fn a_team_keeps_an_admin_even_when_two_leave_at_once() {
    let vault = TestVault::new().await;
    let own = route_of(&vault).await;
    for change in [json!({ "level": 8 }), json!({ "active": false })] {
        assert_eq!(vault.call(&format!("PATCH {own}"), change).await.0, 409);
    }
    for round in 0..10 {
        let team = format!("team{round}");
        let admins = [vault.user("a@example.com", &team, 10).await, vault.user("b@example.com", &team, 10).await];
        let leave = async |admin: &User| admin.status(&format!("DELETE {}", route_of(admin).await)).await;
        let mut statuses = futures::future::join_all(admins.iter().map(leave)).await;
        statuses.sort_unstable();
        assert_eq!(statuses, [200, 409]);
    }
}

#[tokio::test]
async fn a_key_hands_on_no_more_scopes_or_time_than_it_has() {
    let vault = TestVault::new().await;
    let in_seconds = |seconds| vault.vault.clock.now() + jiff::SignedDuration::from_secs(seconds);
    let (user, end) = ("admin@example.com", in_seconds(600));
    let request = json!({ "user": user, "name": "backup", "scopes": ["read", "admin"], "expires_at": end });
    let narrow = key_from(&vault, &vault, request).await;
    assert_eq!(narrow.bytes("POST /documents?path=a.txt", "Words.").await.0, 403);
    assert_eq!(vault.get("/keys").await["items"][1]["name"], "backup");

    for (request, status) in [
        (json!({ "user": user, "scopes": ["write"] }), 403),
        (json!({ "user": user, "expires_at": in_seconds(700) }), 403),
        (json!({ "user": user, "expires_at": in_seconds(-1) }), 400),
        (json!({ "user": user, "scopes": [] }), 400),
    ] {
        assert_eq!(narrow.call("POST /keys", request.clone()).await.0, status, "{request}");
    }
    // Nor by way of a session.
    let tokens =
        narrow.ok("POST /auth/token", json!({ "code": narrow.ok("POST /auth/codes", Value::Null).await["code"] }));
    let session = vault.holder_of(tokens.await["access_token"].as_str().unwrap());
    for maker in [&narrow, &session] {
        let child = maker.ok("POST /keys", json!({ "user": user })).await;
        assert_eq!(json!([child["scopes"], child["expires_at"]]), json!([["read", "admin"], end]));
    }
    vault.wait(601);
    for holder in [narrow, session] {
        assert_eq!(holder.call("GET /me", Value::Null).await.1["error"], "the API key has expired");
    }
}
