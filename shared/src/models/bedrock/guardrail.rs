//! Moderation through Bedrock Guardrails.

use std::sync::Arc;

use async_trait::async_trait;
use aws_sdk_bedrockruntime::types::{
    GuardrailAction, GuardrailAssessment, GuardrailContentBlock, GuardrailContentSource, GuardrailTextBlock,
};

use super::{Connection, failure};
use crate::models::error::within;
use crate::models::moderation::{Moderator, or_unnamed};
use crate::models::{ModelError, ModelResult};

pub struct Guardrail {
    pub connection: Arc<Connection>,
    pub id: String,
    pub version: String,
}

#[async_trait]
impl Moderator for Guardrail {
    async fn objections(&self, text: &str) -> ModelResult<Vec<String>> {
        let block = GuardrailTextBlock::builder().text(text).build().map_err(|_| ModelError::malformed("no text"))?;
        let request = self.connection.client().await.apply_guardrail();
        let request = request.guardrail_identifier(&self.id).guardrail_version(&self.version);
        let request = request.source(GuardrailContentSource::Input).content(GuardrailContentBlock::Text(block));
        let reply = within(self.connection.timeout, async { request.send().await.map_err(failure) }).await?;
        match reply.action {
            GuardrailAction::None => Ok(Vec::new()),
            GuardrailAction::GuardrailIntervened => {
                Ok(or_unnamed(reply.assessments.iter().flat_map(reasons).collect()))
            }
            _ => Err(ModelError::malformed("it holds no verdict")),
        }
    }
}

/// Only the kinds of what was found: the matches themselves are the document's text. What the guardrail would mask
/// counts too, since a document is stored as it is.
fn reasons(assessment: &GuardrailAssessment) -> Vec<String> {
    let mut found = Vec::new();
    for filter in assessment.content_policy.iter().flat_map(|policy| &policy.filters) {
        found.push((filter.r#type.as_str(), filter.action.as_str()));
    }
    for topic in assessment.topic_policy.iter().flat_map(|policy| &policy.topics) {
        found.push((&topic.name, topic.action.as_str()));
    }
    if let Some(policy) = &assessment.word_policy {
        found.extend(policy.custom_words.iter().map(|word| ("custom_word", word.action.as_str())));
        found.extend(policy.managed_word_lists.iter().map(|word| (word.r#type.as_str(), word.action.as_str())));
    }
    if let Some(policy) = &assessment.sensitive_information_policy {
        found.extend(policy.pii_entities.iter().map(|entity| (entity.r#type.as_str(), entity.action.as_str())));
        found.extend(policy.regexes.iter().map(|rule| (rule.name().unwrap_or("pattern"), rule.action.as_str())));
    }
    found.into_iter().filter(|(_, action)| *action != "NONE").map(|(kind, _)| kind.to_lowercase()).collect()
}
