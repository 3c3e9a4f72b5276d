//! What to change, for each way in which a probe fails.

use super::Probe;
use crate::error::{Category, Error};
use crate::models::{ModelName, Provider};
use crate::store::StoreError;

pub const FOR_INDEX: &str = "Rebuild the index from the stored text with `docvault doctor --repair`.";

pub fn for_storage(error: &Error) -> String {
    let advice = match error {
        Error::Store(StoreError::NewerFormat(_)) => "Upgrade Docvault: a newer release wrote this data.",
        _ => "Check that the data folder is writable and its disk has room. On AWS, deploy again to restore the roles.",
    };
    advice.into()
}

pub fn for_model(model: &ModelName, probe: Probe, error: &Error) -> String {
    let Some(provider) = model.provider() else {
        return "Let this machine reach huggingface.co once, or set DOCVAULT_EMBED_MODEL to a folder that holds a model.".into();
    };
    let (address, key) = match provider {
        Provider::Bedrock => (
            "AWS_REGION and the AWS credentials",
            "the AWS credentials, that they may invoke this model, and that the account has access to it",
        ),
        Provider::Openai => ("OPENAI_BASE_URL, which usually ends in /v1", "OPENAI_API_KEY"),
        Provider::Anthropic => ("ANTHROPIC_BASE_URL, which does not end in /v1", "ANTHROPIC_API_KEY"),
    };
    let status = if let Error::Model(error) = error { error.status } else { None };
    match (status, error.category(), probe) {
        (Some(401 | 403), ..) => format!("Check {key}."),
        (Some(404), ..) => format!("Check the model's id, and {address}."),
        (Some(429), ..) => {
            "Wait, or have the provider raise the quota. Fallbacks in the team's policy bridge such times.".into()
        }
        (_, Category::Timeout, _) => "Raise DOCVAULT_MODEL_TIMEOUT, or use a faster model.".into(),
        (Some(500..), ..) => {
            "The provider or a gateway before it has failed. Check that the model is loaded, and try again.".into()
        }
        (_, Category::Network, _) => format!("Check {address}, and that the server is running."),
        (.., Probe::Stream) => "Whole replies work, so check that no proxy buffers or cuts server-sent events.".into(),
        (.., Probe::Vision) => {
            "Use a model that reads pictures, or enter this one in the catalogue with \"vision\": false.".into()
        }
        (.., Probe::Tools) => {
            "Check that any gateway passes tools on, or enter the model in the catalogue with \"tools\": false.".into()
        }
        (_, Category::AiMalformedReply, _) => {
            format!("Something else than the model may be answering: check {address}.")
        }
        _ => "Check the model's id, and that it is a model for this kind of work.".into(),
    }
}
