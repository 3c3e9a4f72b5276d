//! Serves the web app that `build.rs` made: its one page at `/` and under `/app/`, and its assets.
//!
//! Every response has a body, because a streamed one without a body hangs on Lambda. So there is no redirect and no 304.

mod page;
mod policy;

use std::sync::Arc;

use axum::Router;
use axum::extract::{Path, State};
use axum::http::{HeaderMap, HeaderValue, StatusCode, Uri, header};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::get;
use docvault_shared::{Vault, auth};

pub use self::policy::InvalidOrigin;
use self::policy::Origins;

struct Bundle {
    page: &'static str,
    /// Each name holds a hash of its file. A name that ends in `.gz` is another's compressed twin.
    assets: &'static [(&'static str, &'static [u8])],
}

/// The app, or the reason why it was not built.
static BUNDLE: Result<Bundle, &str> = include!(concat!(env!("OUT_DIR"), "/bundle.rs"));

/// The app's routes, to be merged with the API's. `DOCVAULT_WEB_CONNECT` lists the other origins that it may call.
pub fn router(vault: Arc<Vault>) -> Result<Router, InvalidOrigin> {
    let origins: Origins = std::env::var("DOCVAULT_WEB_CONNECT").unwrap_or_default().parse()?;
    Ok(Router::new()
        .route("/", get(page))
        .route("/app", get(page))
        .route("/app/", get(page))
        .route("/app/{*page}", get(page))
        .route("/app/assets/{name}", get(asset))
        .method_not_allowed_fallback(async || (StatusCode::METHOD_NOT_ALLOWED, "The web app's pages take only GET."))
        .with_state((vault, origins)))
}

async fn page(State((vault, mut origins)): State<(Arc<Vault>, Origins)>, uri: Uri) -> Response {
    // If the issuer cannot be reached, the page learns that from `/auth/config` and says so.
    if let Some(provider) = auth::sign_in_config(&vault).await.ok().and_then(|config| config.oidc) {
        origins.admit(&provider.token_endpoint);
        provider.revocation_endpoint.iter().for_each(|endpoint| origins.admit(endpoint));
    }
    let headers = [
        (header::CONTENT_SECURITY_POLICY, origins.policy()),
        (header::CACHE_CONTROL, "no-cache".into()),
        (header::REFERRER_POLICY, "no-referrer".into()),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff".into()),
    ];
    match &BUNDLE {
        Ok(bundle) => (headers, Html(page::at(uri.path(), bundle.page))).into_response(),
        Err(reason) => (headers, Html(page::without_app(reason))).into_response(),
    }
}

async fn asset(Path(name): Path<String>, request: HeaderMap) -> Response {
    let find = |name: &str| BUNDLE.as_ref().ok()?.assets.iter().find(|asset| asset.0 == name).map(|asset| asset.1);
    let Some(plain) = find(&name) else {
        return (StatusCode::NOT_FOUND, "The web app has no such file. Reload the page.").into_response();
    };
    let media_type = match name.rsplit('.').next() {
        Some("js") => "text/javascript; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        Some("woff2") => "font/woff2",
        _ => "application/octet-stream",
    };
    let headers = [
        (header::CONTENT_TYPE, media_type),
        (header::CACHE_CONTROL, "public, max-age=31536000, immutable"),
        (header::VARY, "Accept-Encoding"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ];
    let encodings = request.get(header::ACCEPT_ENCODING).map(HeaderValue::to_str).and_then(Result::ok);
    let takes_gzip = encodings.is_some_and(|list| list.split(',').any(|encoding| encoding.trim() == "gzip"));
    match find(&format!("{name}.gz")).filter(|_| takes_gzip) {
        Some(gzipped) => (headers, [(header::CONTENT_ENCODING, "gzip")], gzipped).into_response(),
        None => (headers, plain).into_response(),
    }
}
