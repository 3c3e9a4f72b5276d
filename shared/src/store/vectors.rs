//! The optional port that takes a large team's vectors out of its search index.

use std::collections::BTreeMap;

use async_trait::async_trait;
use serde_json::Value;

use super::StoreResult;

/// Named indexes of unit vectors, compared by cosine.
#[async_trait]
pub trait VectorStore: Send + Sync {
    /// Adds or replaces vectors, and makes the index on first use.
    async fn put(&self, index: &str, vectors: Vec<StoredVector>) -> StoreResult<()>;

    async fn delete(&self, index: &str, keys: Vec<String>) -> StoreResult<()>;

    /// The keys and cosines of the nearest vectors that meet all conditions. An index that does not exist is empty.
    async fn nearest(
        &self,
        index: &str,
        vector: Vec<f32>,
        conditions: &[Condition],
        limit: usize,
    ) -> StoreResult<Vec<(String, f32)>>;
}

#[derive(Clone, Debug)]
pub struct StoredVector {
    pub key: String,
    pub values: Vec<f32>,
    /// Integers, strings and lists of strings, 2 KB in all.
    pub attributes: BTreeMap<&'static str, Value>,
}

/// A test of one attribute. A list meets it when any of its members does.
#[derive(Clone, Debug)]
pub enum Condition {
    OneOf(&'static str, Vec<String>),
    Between(&'static str, i64, i64),
}
