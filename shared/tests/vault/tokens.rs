//! JWTs from an OpenID issuer on loopback.

use axum::routing::get;
use axum::{Json, Router};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use jsonwebtoken::{Algorithm, EncodingKey, Header};
use ring::signature::{ECDSA_P256_SHA256_FIXED_SIGNING as CURVE, EcdsaKeyPair, KeyPair};
use serde_json::{Value, json};

use crate::support::{TestVault, id_of, serve};

fn key_pair() -> (EncodingKey, Value) {
    let random = ring::rand::SystemRandom::new();
    let private = EcdsaKeyPair::generate_pkcs8(&CURVE, &random).unwrap();
    let public = EcdsaKeyPair::from_pkcs8(&CURVE, private.as_ref(), &random).unwrap().public_key().as_ref().to_vec();
    let [x, y] = [&public[1..33], &public[33..]].map(|part| URL_SAFE_NO_PAD.encode(part));
    (EncodingKey::from_ec_der(private.as_ref()), json!({ "kty": "EC", "crv": "P-256", "kid": "one", "x": x, "y": y }))
}

/// A vault that trusts an issuer, the issuer's address, and its signing key.
async fn vault_with_issuer() -> (TestVault, String, EncodingKey) {
    let (key, public) = key_pair();
    let keys = serve(Router::new().route("/", get(Json(json!({ "keys": [{ "kty": "unknown" }, public] }))))).await;
    let discovery = json!({
        "jwks_uri": keys,
        "authorization_endpoint": "https://id.example/authorize",
        "token_endpoint": "https://id.example/token",
    });
    let issuer = serve(Router::new().route("/.well-known/openid-configuration", get(Json(discovery)))).await;
    let vault = TestVault::with(&[("JWT_ISSUER", &issuer), ("JWT_AUDIENCE", "app")]).await;
    (vault, issuer, key)
}

#[tokio::test]
async fn a_browser_is_told_where_to_sign_in() {
    assert_eq!(TestVault::new().await.holder_of("").get("/auth/config").await["mode"], "vault");
    let (vault, issuer, _) = vault_with_issuer().await;
    let found = vault.holder_of("").get("/auth/config").await;
    assert_eq!(
        json!([found["mode"], found["oidc"]["client_id"], found["oidc"]["token_endpoint"]]),
        json!(["oidc", "app", "https://id.example/token"])
    );
    let cognito = [("JWT_ISSUER", &*issuer), ("JWT_AUDIENCE", "app"), ("SIGN_IN_URL", "https://pool.example/")];
    let given = vault.reopened(&cognito).await.get("/auth/config").await;
    assert_eq!(given["oidc"]["authorization_endpoint"], "https://pool.example/oauth2/authorize");
}

#[tokio::test]
async fn a_tokens_user_is_recorded_and_follows_the_issuer_until_an_admin_steps_in() {
    let (vault, issuer, key) = vault_with_issuer().await;
    let now = jiff::Timestamp::now().as_second();
    let holder = |level: u8, age: i64| {
        let claims = json!({
            "iss": issuer, "aud": "app", "sub": "8", "iat": now - age, "exp": now + 600,
            "email": "zoe@example.com", "custom:team": "alpha", "custom:level": level,
        });
        vault.holder_of(&jsonwebtoken::encode(&Header::new(Algorithm::ES256), &claims, &key).unwrap())
    };
    for (claimed, age, given) in [(4, 30, 4), (9, 20, 9), (3, 10, 3), (9, 20, 3)] {
        assert_eq!(holder(claimed, age).get("/me").await["level"], given);
    }
    let user = vault.get("/users").await["items"][1].clone();
    assert_eq!(json!([user["email"], user["level"], user["level_from"]]), json!(["zoe@example.com", 3, "issuer"]));
    assert_eq!(holder(3, 0).status("POST /auth/codes").await, 400);

    let route = format!("/users/{}", id_of(&user));
    vault.ok(&format!("PATCH {route}"), json!({ "level": 2 })).await;
    assert_eq!(holder(9, -1).get("/me").await["level"], 2);
    vault.ok(&format!("DELETE {route}"), Value::Null).await;
    assert_eq!(holder(9, -2).status("GET /me").await, 401);
}

#[tokio::test]
async fn a_token_is_checked_for_signature_issuer_audience_expiry_and_use() {
    let (vault, issuer, key) = vault_with_issuer().await;
    let now = jiff::Timestamp::now().as_second();
    let me = async |algorithm, key: &EncodingKey, changes: Value| {
        let mut claims = json!({
            "iss": issuer, "aud": "app", "sub": "7", "exp": now + 600, "token_use": "id",
            "email": "admin@example.com", "custom:team": "alpha", "custom:level": "4",
        });
        claims.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
        let header = Header { kid: Some("one".into()), ..Header::new(algorithm) };
        vault.holder_of(&jsonwebtoken::encode(&header, &claims, key).unwrap()).call("GET /me", Value::Null).await
    };

    let (by_token, by_key) = (me(Algorithm::ES256, &key, json!({})).await.1, vault.get("/me").await);
    assert_eq!(
        json!([by_token["user_id"], by_token["team"], by_token["level"]]),
        json!([by_key["user_id"], "alpha", 4])
    );
    assert_ne!(me(Algorithm::ES256, &key, json!({ "email_verified": false })).await.1["user_id"], by_key["user_id"]);
    assert_eq!(
        me(Algorithm::ES256, &key, json!({ "token_use": "access", "aud": null, "client_id": "app" })).await.0,
        200
    );
    for (changes, cause) in [
        (json!({ "exp": now - 60 }), "expired"),
        (json!({ "iss": "https://example.com" }), "issuer"),
        (json!({ "aud": ["other"] }), "audience"),
        (json!({ "token_use": "refresh" }), "neither"),
        (json!({ "custom:team": null }), "team"),
        (json!({ "custom:level": "11" }), "level"),
    ] {
        let (status, error) = me(Algorithm::ES256, &key, changes).await;
        assert!(status == 401 && error["error"].as_str().unwrap().contains(cause), "{cause}: {error}");
    }
    assert_eq!(me(Algorithm::ES256, &key_pair().0, json!({})).await.0, 401);
    assert_eq!(me(Algorithm::HS256, &EncodingKey::from_secret(b"guess"), json!({})).await.0, 401);
}
