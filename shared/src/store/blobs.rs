//! The port for anything unbounded: originals, text, vectors and index segments.

use std::collections::BTreeMap;
use std::time::Duration;

use async_trait::async_trait;
use bytes::Bytes;
use jiff::Timestamp;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde::{Deserialize, Serialize};

use super::{StoreError, StoreResult};

/// A write is atomic, and durable once it returns.
#[async_trait]
pub trait Blobs: Send + Sync {
    async fn get(&self, key: &str) -> StoreResult<Option<Bytes>>;

    /// As [`get`](Self::get), for a blob that is kept open: the bytes are backed by a file where there is room for
    /// one, and stay readable after the blob is deleted.
    async fn map(&self, key: &str) -> StoreResult<Option<Bytes>>;

    /// A blob, and the tag with which [`put_if`](Self::put_if) replaces exactly this content.
    async fn get_tagged(&self, key: &str) -> StoreResult<Option<(Bytes, ETag)>>;

    async fn head(&self, key: &str) -> StoreResult<Option<BlobInfo>>;

    /// The blobs below a prefix that ends in `/`.
    async fn list(&self, prefix: &str) -> StoreResult<Vec<BlobInfo>>;

    async fn put(&self, key: &str, bytes: Bytes) -> StoreResult<()>;

    /// Fails with [`StoreError::Conflict`] unless the blob has the `expected` tag or, given `None`, does not exist.
    async fn put_if(&self, key: &str, bytes: Bytes, expected: Option<&ETag>) -> StoreResult<()>;

    /// Deleting what is not there is no error.
    async fn delete(&self, key: &str) -> StoreResult<()>;

    /// Removes one blob, or all below a prefix that ends in `/`, with every old version that the store has kept.
    async fn erase(&self, key_or_prefix: &str) -> StoreResult<()>;

    /// A link that needs no credential. One that starts with `/` is a route of this server.
    async fn download_url(&self, key: &str, download: &Download, lifetime: Duration) -> StoreResult<String>;

    /// A link that takes a `PUT` of exactly `size` bytes, as often as it is used within its lifetime.
    async fn upload_url(&self, key: &str, size: u64, lifetime: Duration) -> StoreResult<SignedUpload>;

    /// A blob that a record points to, and so has to exist.
    async fn require(&self, key: &str) -> StoreResult<Bytes> {
        self.get(key).await?.ok_or_else(|| StoreError::Damaged(format!("the blob {key} is missing")))
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ETag(pub String);

#[derive(Clone, Debug, PartialEq)]
pub struct BlobInfo {
    pub key: String,
    pub size: u64,
    pub modified: Timestamp,
    /// Changes when the blob is written again.
    pub stamp: String,
}

/// How a blob is presented to a browser.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Download {
    pub file_name: String,
    pub mime_type: String,
}

impl Download {
    /// Only a PDF or a plain picture opens in the browser: markup never does.
    pub fn is_inert(&self) -> bool {
        matches!(&*self.mime_type, "application/pdf" | "image/jpeg" | "image/png")
    }

    /// The `Content-Disposition` header.
    pub fn disposition(&self) -> String {
        let name = utf8_percent_encode(&self.file_name, NON_ALPHANUMERIC).to_string().replace("%2E", ".");
        format!("{}; filename*=UTF-8''{name}", if self.is_inert() { "inline" } else { "attachment" })
    }
}

pub struct SignedUpload {
    pub url: String,
    /// Headers that the request has to carry.
    pub headers: BTreeMap<String, String>,
}
