//! The vector port on an S3 Vectors bucket.

use async_trait::async_trait;
use aws_config::SdkConfig;
use aws_sdk_s3vectors::Client;
use aws_sdk_s3vectors::error::ProvideErrorMetadata;
use aws_sdk_s3vectors::types::{DataType, DistanceMetric, PutInputVector, VectorData};
use aws_smithy_types::{Document, Number};
use serde_json::{Value, json};

use super::fault;
use crate::store::{Condition, StoreError, StoreResult, StoredVector, VectorStore};

/// The service takes 500, but as JSON that many long vectors can pass its 20 MiB for a request.
const PUT_BATCH: usize = 200;
const DELETE_BATCH: usize = 500;
/// The most that one reply holds.
const MAX_RESULTS: usize = 100;
/// Of the 100 constraints that a filter may have, each listed value is one.
const MAX_LISTED_VALUES: usize = 80;

pub struct S3Vectors {
    client: Client,
    bucket: String,
}

impl S3Vectors {
    pub fn new(config: &SdkConfig, bucket: String) -> Self {
        Self { client: Client::new(config), bucket }
    }

    async fn create_index(&self, index: &str, dimensions: usize) -> StoreResult<()> {
        let request = self.client.create_index().vector_bucket_name(&self.bucket).index_name(index);
        let request = request.data_type(DataType::Float32).distance_metric(DistanceMetric::Cosine);
        match request.dimension(dimensions as i32).send().await {
            Err(error) if error.code() != Some("ConflictException") => Err(fault(error)),
            _ => Ok(()),
        }
    }
}

#[async_trait]
impl VectorStore for S3Vectors {
    async fn put(&self, index: &str, vectors: Vec<StoredVector>) -> StoreResult<()> {
        for batch in vectors.chunks(PUT_BATCH) {
            let inputs = batch.iter().map(|vector| {
                let input = PutInputVector::builder().key(&vector.key).data(VectorData::Float32(vector.values.clone()));
                input.metadata(document(json!(vector.attributes))).build().map_err(StoreError::fault)
            });
            let request = self.client.put_vectors().vector_bucket_name(&self.bucket).index_name(index);
            let request = request.set_vectors(Some(inputs.collect::<StoreResult<_>>()?));
            let mut outcome = request.clone().send().await;
            if outcome.as_ref().is_err_and(is_missing) {
                self.create_index(index, batch[0].values.len()).await?;
                outcome = request.send().await;
            }
            outcome.map_err(fault)?;
        }
        Ok(())
    }

    async fn delete(&self, index: &str, keys: Vec<String>) -> StoreResult<()> {
        for batch in keys.chunks(DELETE_BATCH) {
            let request = self.client.delete_vectors().vector_bucket_name(&self.bucket).index_name(index);
            match request.set_keys(Some(batch.to_vec())).send().await {
                Err(error) if !is_missing(&error) => return Err(fault(error)),
                _ => {}
            }
        }
        Ok(())
    }

    async fn nearest(
        &self,
        index: &str,
        vector: Vec<f32>,
        conditions: &[Condition],
        limit: usize,
    ) -> StoreResult<Vec<(String, f32)>> {
        let request = self.client.query_vectors().vector_bucket_name(&self.bucket).index_name(index);
        let request = request.query_vector(VectorData::Float32(vector)).set_filter(filter(conditions).map(document));
        let found = match request.top_k(limit.min(MAX_RESULTS) as i32).return_distance(true).send().await {
            Err(error) if is_missing(&error) => return Ok(Vec::new()),
            outcome => outcome.map_err(fault)?.vectors,
        };
        Ok(found.into_iter().map(|vector| (vector.key, 1.0 - vector.distance.unwrap_or(1.0))).collect())
    }
}

fn is_missing(error: &impl ProvideErrorMetadata) -> bool {
    error.code() == Some("NotFoundException")
}

/// A list that would break the service's limit is left out: the caller checks each result again.
fn filter(conditions: &[Condition]) -> Option<Value> {
    let mut room = MAX_LISTED_VALUES;
    let mut tests = Vec::new();
    for condition in conditions {
        match condition {
            Condition::Between(name, low, high) => {
                tests.extend([json!({ *name: { "$gte": low } }), json!({ *name: { "$lte": high } })]);
            }
            Condition::OneOf(name, values) if (1..=room).contains(&values.len()) => {
                room -= values.len();
                tests.push(json!({ *name: { "$in": values } }));
            }
            Condition::OneOf(..) => {}
        }
    }
    (!tests.is_empty()).then(|| json!({ "$and": tests }))
}

fn document(value: Value) -> Document {
    match value {
        Value::Null => Document::Null,
        Value::Bool(truth) => Document::Bool(truth),
        Value::Number(number) => Document::Number(Number::Float(number.as_f64().unwrap_or_default())),
        Value::String(text) => Document::String(text),
        Value::Array(items) => Document::Array(items.into_iter().map(document).collect()),
        Value::Object(fields) => Document::Object(fields.into_iter().map(|(k, v)| (k, document(v))).collect()),
    }
}
