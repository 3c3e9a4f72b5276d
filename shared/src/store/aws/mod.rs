//! The AWS adapters: S3, DynamoDB, SQS, S3 Vectors and Secrets Manager.

mod dynamodb;
mod s3;
mod s3_vectors;
mod scratch;
mod secrets;
mod sqs;

pub use dynamodb::DynamoTable;
pub use s3::S3Blobs;
pub use s3_vectors::S3Vectors;
pub use secrets::read_secret_settings;
pub use sqs::SqsQueue;

use aws_smithy_types::error::metadata::ProvideErrorMetadata;

use super::StoreError;

/// An SDK error in one line: the service's code and message where it sent them.
fn fault(error: impl ProvideErrorMetadata + std::error::Error) -> StoreError {
    match error.code() {
        Some(code) => StoreError::Fault(format!("{code}: {}", error.message().unwrap_or_default())),
        None => StoreError::fault(error),
    }
}
