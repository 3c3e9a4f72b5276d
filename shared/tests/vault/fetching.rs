//! The limits on a fetch, and moderation of what it brings. The guard is tested on lists of addresses, and with no
//! other server than the test's own.

use std::net::IpAddr;

use axum::body::Body;
use axum::http::{StatusCode, header};
use axum::response::Redirect;
use axum::routing::post;
use axum::{Json, Router};
use docvault_shared::sources::SourceUrl;
use docvault_shared::url_guard::Guard;
use futures::stream;
use serde_json::{Value, json};

use crate::support::{Site, TestVault, serve, with};

fn permitted(allowed: &str, host: &str, resolved: &str) -> Option<Vec<String>> {
    let addresses = resolved.split(' ').map(|address| address.parse::<IpAddr>().unwrap());
    let permitted = allowed.parse::<Guard>().unwrap().permitted(host, addresses).ok()?;
    Some(permitted.iter().map(IpAddr::to_string).collect())
}

#[test]
fn the_guard_permits_only_public_addresses() {
    let special = "0.0.0.0 10.1.2.3 100.64.0.1 127.0.0.2 169.254.7.7 172.31.0.1 192.168.1.1 198.18.0.1 224.0.0.1 \
                   255.255.255.255 :: ::1 ::ffff:10.0.0.1 ::10.0.0.1 64:ff9b::7f00:1 2002:a00:1:: fd00::1 fe80::1 ff02::1";
    assert_eq!(permitted("", "a.test", special), None);
    let public = "172.32.0.1 2600::1 ::ffff:11.0.0.1 64:ff9b::b00:1";
    assert_eq!(permitted("", "a.test", &format!("10.0.0.1 {public}")).unwrap().join(" "), public);
}

#[test]
fn the_setting_admits_hosts_and_networks() {
    let allowed = "Wiki.test, 10.2.0.0/16 [::1]";
    assert_eq!(permitted(allowed, "wiki.test.", "192.168.0.9").unwrap(), ["192.168.0.9"]);
    assert_eq!(permitted(allowed, "a.test", "10.3.0.1 10.2.9.9 ::1").unwrap(), ["10.2.9.9", "::1"]);
    assert_eq!(permitted(allowed, "not.wiki.test", "192.168.0.9"), None);
    assert!("wiki.test:8080".parse::<Guard>().is_err());
}

#[test]
fn a_google_link_is_exported_and_is_one_source_in_any_view() {
    let url = |path: &str| SourceUrl::try_from(format!("https://docs.google.com/{path}")).unwrap();
    let (edit, view) = (url("document/d/abc123/edit?usp=sharing"), url("document/u/1/d/abc123/view"));
    assert_eq!(edit.identity(), view.identity());
    assert_eq!(edit.download(false).as_str(), "https://docs.google.com/document/d/abc123/export?format=docx");
    assert!(edit.download(true).as_str().ends_with("format=html"));
    assert!(url("spreadsheets/d/abc123/edit#gid=0").download(false).as_str().ends_with("/abc123/export?format=xlsx"));
    assert!(url("document/d/e/published/pub").download(false).as_str().ends_with("/published/pub"));
}

async fn failure(vault: &TestVault, request: Value) -> String {
    let (status, reply) = vault.maintain(vault, request).await;
    assert_eq!((&reply["success"], &reply["statusCode"]), (&json!(false), &json!(status)));
    format!("{status} {}", reply["error"].as_str().unwrap())
}

#[tokio::test]
async fn loopback_is_refused_by_address_by_name_and_after_a_redirect() {
    let (vault, site) = (TestVault::new().await, Site::start().await);
    let by_name = |path: &str| json!({ "sourceUrl": site.url.replace("127.0.0.1", "localhost") + path });
    let page = site.page("/a", "Private.");
    for request in [page.clone(), with(page.clone(), by_name("/a"))] {
        assert!(failure(&vault, request).await.ends_with("DOCVAULT_FETCH_ALLOW does not name it"));
    }
    assert_eq!(site.take_visits().len(), 0);

    let vault = vault.reopened(&[("FETCH_ALLOW", "localhost")]).await;
    let target = format!("{}/a", site.url);
    site.serves("/moved", move || Redirect::temporary(&target));
    assert!(failure(&vault, with(page, by_name("/moved"))).await.starts_with("400 127.0.0.1 is a private"));
    assert_eq!(site.take_visits(), ["/moved"]);
}

#[tokio::test]
async fn a_failure_names_its_status_or_its_limit() {
    let (vault, site) =
        (TestVault::with(&[("FETCH_ALLOW", "127.0.0.1"), ("FETCH_TIMEOUT", "1")]).await, Site::start().await);
    let endless = || Body::from_stream(stream::pending::<Result<String, std::io::Error>>());
    let cases = [
        (site.request("/absent"), "502 the site answered 404 Not Found"),
        (site.serves("/round", || Redirect::to("/round")), "502 the site redirects more than the limit of 5 times"),
        (
            site.serves("/away", || Redirect::to("mailto:a@example.com")),
            "502 the site redirects to something that is not http or https",
        ),
        (
            site.serves("/huge", move || ([(header::CONTENT_LENGTH, "999999999")], endless())),
            "413 the file is over the size limit of 250 MB",
        ),
        (site.serves("/slow", endless), "502 the download took longer than the limit of 1 s"),
    ];
    for (request, expected) in cases {
        assert_eq!(failure(&vault, request).await, expected);
    }
    site.page("/new", "Moved here.");
    vault.source(site.serves("/old", || Redirect::permanent("new"))).await;
}

/// Both providers, objecting to one word.
async fn moderators() -> String {
    let openai = async |Json(body): Json<Value>| {
        let flagged = body["input"].as_str().unwrap().contains("cudgel");
        Json(
            json!({ "results": [{ "flagged": flagged, "categories": { "violence": flagged, "hate": false, "illicit": null } }] }),
        )
    };
    let bedrock = async |Json(body): Json<Value>| {
        let flagged = body["content"][0]["text"]["text"].as_str().unwrap().contains("cudgel");
        let filter = |kind, action| json!({ "type": kind, "confidence": "HIGH", "action": action });
        let assessment =
            json!({ "contentPolicy": { "filters": [filter("VIOLENCE", "BLOCKED"), filter("HATE", "NONE")] } });
        Json(
            json!({ "action": if flagged { "GUARDRAIL_INTERVENED" } else { "NONE" }, "outputs": [], "assessments": [assessment] }),
        )
    };
    let router =
        Router::new().route("/moderations", post(openai)).route("/guardrail/g1/version/2/apply", post(bedrock));
    serve(router.fallback(async || StatusCode::INTERNAL_SERVER_ERROR)).await
}

#[tokio::test]
async fn moderation_reads_all_of_a_source_and_names_its_objections() {
    let (site, url) = (Site::start().await, moderators().await);
    for provider in ["openai/omni", "bedrock/g1:2"] {
        let settings =
            [("FETCH_ALLOW", "127.0.0.1"), ("MODERATION", provider), ("OPENAI_BASE_URL", &url), ("BEDROCK_URL", &url)];
        let vault = TestVault::with(&settings).await;
        let rough = site.page("/rough", &format!("{} Bring a cudgel.", "Sé gentil. ".repeat(4_000)));
        let (status, reply) = vault.maintain(&vault, rough).await;
        assert_eq!((status, &reply["categories"]), (400, &json!(["violence"])), "{reply}");
        assert_eq!(vault.get("/documents").await["items"], json!([]));
        vault.source(site.page("/kind", "Bring a cake.")).await;
    }
}

#[tokio::test]
async fn nothing_passes_while_moderation_is_down_unless_the_team_lets_it_be_skipped() {
    let (site, url) = (Site::start().await, format!("{}/down", moderators().await));
    let vault =
        TestVault::with(&[("FETCH_ALLOW", "127.0.0.1"), ("MODERATION", "openai/omni"), ("OPENAI_BASE_URL", &url)])
            .await;
    let member = vault.user("ana@example.com", "alpha", 3).await;
    let skipping = |path| with(site.page(path, "Bring a cake."), json!({ "skipModeration": true }));
    assert!(failure(&vault, site.page("/a", "Bring a cake.")).await.starts_with("502 the model answered 500"));
    assert_eq!(vault.maintain(&member, skipping("/b")).await.0, 200);

    let early = member.submit(skipping("/c"), json!({})).await;
    vault
        .ok("PATCH /manageQueue/settings", json!({ "members_may_skip_moderation": false, "auto_process": true }))
        .await;
    assert_eq!(vault.maintain(&member, skipping("/d")).await.0, 403);
    vault.source(skipping("/e")).await;
    assert_eq!(member.item(&early).await["error_message"], "only an admin may set skipModeration");
}
