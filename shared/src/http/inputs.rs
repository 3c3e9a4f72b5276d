//! What handlers take from a request. Each refuses with the API's own error, which names the field at fault.

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::body::{Body, HttpBody};
use axum::extract::{FromRequest, FromRequestParts, Request};
use axum::http::request::Parts;
use axum::http::{HeaderMap, header};
use bytes::Bytes;
use futures::{Stream, TryStreamExt};
use serde::de::DeserializeOwned;

use crate::auth::{self, Caller};
use crate::error::{Error, Result};
use crate::vault::Vault;

/// Joins the values of a query parameter that is given several times.
pub const REPEATED: char = '\n';

impl FromRequestParts<Arc<Vault>> for Caller {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, vault: &Arc<Vault>) -> Result<Self> {
        // Only code in this process can put one there: the command line does, for whoever has the data folder.
        let caller = match (parts.extensions.get::<Self>(), credential(&parts.headers)) {
            (Some(caller), _) => caller.clone(),
            (None, Some(credential)) => auth::authenticate(vault, credential).await?,
            (None, None) => {
                return Err(Error::Unauthorized("send an API key or a token as Authorization: Bearer".into()));
            }
        };
        tracing::Span::current().record("team", caller.team.as_str());
        Ok(caller)
    }
}

fn credential(headers: &HeaderMap) -> Option<&str> {
    let authorization = header_text(headers, header::AUTHORIZATION.as_str()).and_then(|value| value.split_once(' '));
    let bearer = authorization.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer")).map(|(_, token)| token);
    bearer.into_iter().chain(header_text(headers, "x-api-key")).map(str::trim).find(|credential| !credential.is_empty())
}

pub fn header_text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name)?.to_str().ok()
}

/// A JSON body, whatever its content type says. No body counts as `{}`.
pub struct JsonBody<T, const MEGABYTES: u64 = 1>(pub T);

impl<T: DeserializeOwned, S: Sync, const MEGABYTES: u64> FromRequest<S> for JsonBody<T, MEGABYTES> {
    type Rejection = Error;

    async fn from_request(request: Request, _: &S) -> Result<Self> {
        let check = |size| match size <= MEGABYTES << 20 {
            true => Ok(()),
            false => Err(Error::TooLarge(format!("the request is over the limit of {MEGABYTES} MB of JSON"))),
        };
        let bytes = read_body(request.into_body(), check).await?;
        let json = bytes.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(&bytes);
        let mut json = serde_json::Deserializer::from_slice(if json.is_empty() { b"{}" } else { json });
        let value = serde_path_to_error::deserialize(&mut json).map_err(|error| invalid("body", error))?;
        json.end().map(|()| Self(value)).map_err(|error| invalid("body", error))
    }
}

/// A whole body. One that declares a size that `check_size` refuses is not read at all.
pub async fn read_body(body: Body, check_size: impl Fn(u64) -> Result<()>) -> Result<Bytes> {
    check_size(body.size_hint().lower())?;
    read_chunks(body.into_data_stream(), check_size).await
}

pub async fn read_chunks<E: std::fmt::Display>(
    chunks: impl Stream<Item = Result<Bytes, E>>,
    check_size: impl Fn(u64) -> Result<()>,
) -> Result<Bytes> {
    let (mut chunks, mut bytes) = (std::pin::pin!(chunks), Vec::new());
    while let Some(chunk) = chunks.try_next().await.map_err(|error| invalid("body", error))? {
        check_size((bytes.len() + chunk.len()) as u64)?;
        bytes.extend_from_slice(&chunk);
    }
    Ok(bytes.into())
}

/// The query string. A parameter with no value counts as left out.
pub struct Params<T>(pub T);

impl<T: DeserializeOwned, S: Sync> FromRequestParts<S> for Params<T> {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        from_pairs(query_pairs(parts.uri.query())).map(Self)
    }
}

pub fn query_pairs(query: Option<&str>) -> BTreeMap<String, String> {
    let mut pairs = BTreeMap::<String, String>::new();
    for (name, value) in form_urlencoded::parse(query.unwrap_or_default().as_bytes()).filter(|(_, v)| !v.is_empty()) {
        pairs.entry(name.into()).and_modify(|all| *all += &format!("{REPEATED}{value}")).or_insert(value.into());
    }
    pairs
}

pub fn from_pairs<T: DeserializeOwned>(pairs: BTreeMap<String, String>) -> Result<T> {
    let query = form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish();
    let pairs = serde_urlencoded::Deserializer::new(form_urlencoded::parse(query.as_bytes()));
    serde_path_to_error::deserialize(pairs).map_err(|error| invalid("query", error))
}

/// Parts of the path. What cannot be an id names nothing.
pub struct Ids<T>(pub T);

impl<T: DeserializeOwned + Send, S: Send + Sync> FromRequestParts<S> for Ids<T> {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self> {
        let path = axum::extract::Path::from_request_parts(parts, state).await;
        path.map(|path| Self(path.0)).map_err(|_| Error::NotFound("id"))
    }
}

/// Where the client reached this server, for the links that point back at it.
#[derive(Clone)]
pub struct OwnAddress(Option<String>);

impl OwnAddress {
    pub fn complete(&self, link: &mut String) {
        if let Some(address) = self.0.as_ref().filter(|_| link.starts_with('/')) {
            link.insert_str(0, address);
        }
    }
}

impl FromRequestParts<Arc<Vault>> for OwnAddress {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, vault: &Arc<Vault>) -> Result<Self> {
        if let Some(url) = &vault.settings.public_url {
            return Ok(Self(Some(url.as_str().trim_end_matches('/').into())));
        }
        let scheme = if header_text(&parts.headers, "x-forwarded-proto") == Some("https") { "https" } else { "http" };
        Ok(Self(header_text(&parts.headers, header::HOST.as_str()).map(|host| format!("{scheme}://{host}"))))
    }
}

pub fn invalid(part: &str, error: impl std::fmt::Display) -> Error {
    Error::bad_request(format!("the request's {part} is not valid: {error}"))
}
