//! A vault on AWS, from the environment that the template gives a function.

use std::collections::HashMap;
use std::sync::Arc;

use crate::clock::Clock;
use crate::error::Result;
use crate::models::{Models, SdkConfig, load_aws_config};
use crate::sandbox::{Limits, Sandbox};
use crate::settings::{Settings, Source};
use crate::store::aws::{DynamoTable, S3Blobs, S3Vectors, SqsQueue, read_secret_settings};
use crate::store::{QueueName, StoreError};
use crate::telemetry;
use crate::vault::{Stores, Vault};

const DEFAULT_MODELS: [(&str, &str); 3] = [
    ("DOCVAULT_CHAT_MODEL", "bedrock/us.anthropic.claude-sonnet-5-5"),
    ("DOCVAULT_CLASSIFY_MODEL", "bedrock/us.anthropic.claude-haiku-5-5"),
    ("DOCVAULT_EMBED_MODEL", "bedrock/amazon.titan-embed-text-v2:0"),
];

const MEGABYTE: u64 = 1024 * 1024;

pub async fn vault() -> Result<Arc<Vault>> {
    let (aws, environment) = (load_aws_config().await, Source(&|name| std::env::var(name).ok()));
    let secrets = match environment.text("DOCVAULT_SECRET_ID") {
        Some(id) => read_secret_settings(&aws, &id).await?,
        None => HashMap::new(),
    };
    let defaults = HashMap::from(DEFAULT_MODELS);
    let settings = Settings::read(&Source(&|name| {
        environment
            .text(name)
            .or_else(|| secrets.get(name).cloned())
            .or_else(|| defaults.get(name).map(|&id| id.into()))
    }))?;
    telemetry::start_metrics(environment.parsed("DOCVAULT_STACK", "docvault")?);

    // The parser has to reach its limit before the function reaches its own, or the two die together.
    let memory_bytes = environment.parsed::<u64>("AWS_LAMBDA_FUNCTION_MEMORY_SIZE", "3008")? * MEGABYTE / 8 * 7;
    let sandbox = Sandbox::of_this_program(Limits { memory_bytes, ..Limits::default() }).map_err(StoreError::from)?;
    let (stores, models) = (stores(&aws, &environment)?, Models::new(&settings, Some(aws))?);
    Ok(Vault::new(settings, stores, models, sandbox))
}

fn stores(aws: &SdkConfig, environment: &Source) -> Result<Stores> {
    let url = |queue: QueueName| {
        Some((queue, environment.text(&format!("DOCVAULT_QUEUE_{}", queue.as_str().to_uppercase()))?))
    };
    let scratch_bytes = environment.parsed::<u64>("DOCVAULT_SCRATCH_MB", "512")? * MEGABYTE / 8 * 7;
    Ok(Stores {
        table: Arc::new(DynamoTable::new(aws, environment.required("DOCVAULT_TABLE")?)),
        blobs: Arc::new(S3Blobs::new(aws, environment.required("DOCVAULT_BUCKET")?, scratch_bytes)),
        queue: Arc::new(SqsQueue::new(aws, QueueName::ALL.into_iter().filter_map(url).collect())),
        vectors: environment.text("DOCVAULT_VECTOR_BUCKET").map(|bucket| Arc::new(S3Vectors::new(aws, bucket)) as _),
        links: None,
        clock: Clock::default(),
    })
}
