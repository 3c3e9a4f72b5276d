//! Keeps web pages of other sites away from a server on someone's own machine.
//!
//! A page can point a name of its own at 127.0.0.1, and the browser then takes this server for part of that site. Such
//! a request carries the foreign name as its `Host`. An address or `localhost` cannot be borrowed in that way.

use std::net::IpAddr;
use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, Uri, header};
use axum::middleware::{self, Next};
use axum::response::Response;

use crate::error::{Error, Result};
use crate::settings::Settings;

/// Refuses requests under a foreign `Host` or `Origin`, before any route sees them.
pub fn own_origin_only(router: Router, settings: &Settings) -> Router {
    let public = settings.public_url.as_ref().and_then(|url| url.host_str()).map(String::from);
    let names: Arc<[String]> = settings.allowed_hosts.iter().cloned().chain(public).collect();
    router.layer(middleware::from_fn_with_state(names, guard))
}

async fn guard(State(names): State<Arc<[String]>>, request: Request, next: Next) -> Result<Response> {
    check(request.headers(), &names)?;
    Ok(next.run(request).await)
}

fn check(headers: &HeaderMap, names: &[String]) -> Result<()> {
    let is_named = |authority: &Authority| names.iter().any(|name| name.eq_ignore_ascii_case(authority.host()));
    // Only a client that is not a browser leaves it out.
    let Some(host) = headers.get(header::HOST) else { return Ok(()) };
    let host = Authority::try_from(host.as_bytes()).ok().filter(|host| is_named(host) || cannot_be_borrowed(host));
    let host = host.ok_or_else(|| refused("Host"))?;
    let Some(origin) = headers.get(header::ORIGIN) else { return Ok(()) };
    let origin = Uri::try_from(origin.as_bytes()).ok().filter(|origin| origin.scheme().is_some());
    let is_ours = origin.as_ref().and_then(Uri::authority).is_some_and(|origin| *origin == host || is_named(origin));
    is_ours.then_some(()).ok_or_else(|| refused("Origin"))
}

fn cannot_be_borrowed(authority: &Authority) -> bool {
    let host = authority.host();
    host.eq_ignore_ascii_case("localhost") || host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
}

fn refused(header: &str) -> Error {
    Error::Forbidden(format!("the request's {header} is not this server: name it in DOCVAULT_ALLOWED_HOSTS if it is"))
}
