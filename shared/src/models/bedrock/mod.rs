//! Amazon Bedrock: chat through Converse, and embeddings and reranking through InvokeModel.

mod converse;
mod guardrail;
mod invoke;
mod request;

use std::sync::Arc;
use std::time::Duration;

use aws_sdk_bedrockruntime::Client;
use aws_sdk_bedrockruntime::config::retry::RetryConfig;
use aws_sdk_bedrockruntime::config::{Builder, StalledStreamProtectionConfig};
use aws_sdk_bedrockruntime::error::{ProvideErrorMetadata, SdkError};
use tokio::sync::OnceCell;

pub use self::guardrail::Guardrail;
use super::{ModelError, SdkConfig, load_aws_config};

/// One client for all of a process's Bedrock models, made when it is first needed.
pub struct Connection {
    config: Option<SdkConfig>,
    client: OnceCell<Client>,
    timeout: Duration,
}

pub struct Model {
    connection: Arc<Connection>,
    id: String,
}

impl Connection {
    pub fn new(config: Option<SdkConfig>, timeout: Duration) -> Self {
        Self { config, client: OnceCell::new(), timeout }
    }

    pub fn model(self: &Arc<Self>, id: &str) -> Model {
        Model { connection: self.clone(), id: id.into() }
    }

    async fn client(&self) -> &Client {
        self.client
            .get_or_init(|| async {
                let shared = match &self.config {
                    Some(config) => config.clone(),
                    None => load_aws_config().await,
                };
                // Jobs retry by themselves, after a pause that suits a quota. A model that thinks is not stalled.
                let config = Builder::from(&shared)
                    .retry_config(RetryConfig::disabled())
                    .stalled_stream_protection(StalledStreamProtectionConfig::disabled());
                Client::from_conf(config.build())
            })
            .await
    }
}

/// Goes by the error's name, because an error inside a stream has no HTTP status of its own.
fn failure<E: ProvideErrorMetadata + std::error::Error + 'static, R: std::fmt::Debug>(
    error: SdkError<E, R>,
) -> ModelError {
    let not_bedrocks = || ModelError::malformed("it is not in Bedrock's format");
    let refusal = match &error {
        SdkError::ServiceError(refusal) => refusal.err(),
        SdkError::ResponseError(_) => return not_bedrocks(),
        _ => return ModelError::unreachable(&error, "the AWS region and credentials"),
    };
    // Errors in a stream carry no code, but their text starts with it.
    let text = refusal.to_string();
    let name = refusal.code().unwrap_or_else(|| text.split(':').next().unwrap_or_default());
    let status = match name.to_lowercase().trim_end_matches("exception") {
        "throttling" | "modelnotready" | "servicequotaexceeded" => 429,
        "validation" => 400,
        "accessdenied" | "unrecognizedclient" | "invalidsignature" => 403,
        "resourcenotfound" => 404,
        "modeltimeout" => 408,
        "serviceunavailable" => 503,
        _ if refusal.code().is_none() && !name.ends_with("Exception") => return not_bedrocks(),
        _ => 500,
    };
    let detail = refusal.message().map_or(text.clone(), |message| format!("{name}: {message}"));
    ModelError::refused(status, &detail)
}
