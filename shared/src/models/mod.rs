//! The model ports (chat, embed, rerank) and their providers.

mod anthropic;
mod aws_config;
mod bedrock;
#[cfg(feature = "local")]
mod builtin;
mod chat;
mod endpoint;
mod error;
mod lenient;
mod moderation;
mod name;
mod openai;
mod ports;
mod vector;

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::Mutex;

pub use self::aws_config::{SdkConfig, load_aws_config};
pub use self::chat::{
    ChatEvent, ChatMessage, ChatRequest, Reply, Role, Sampling, Thinking, Tool, ToolCall, ToolChoice, ToolResult,
    Usage, estimate_tokens,
};
pub use self::error::{ModelError, ModelResult};
use self::lenient::Lenient;
pub use self::moderation::{Moderation, Moderator, moderate};
pub use self::name::{ModelName, Provider};
pub use self::ports::{ChatModel, ChatStream, DownloadObserver, Embedder, Purpose, Reranker};
pub use self::vector::Vector;
use crate::error::{Error, Result};
use crate::settings::Settings;

/// The models that the settings name. None of them is reached before it is first used.
pub struct Models {
    /// `None` stands for the built-in classifier, which needs no model.
    pub classify: Option<Arc<dyn ChatModel>>,
    pub rerank: Option<Arc<dyn Reranker>>,
    pub moderator: Option<Arc<dyn Moderator>>,
    settings: Settings,
    bedrock: Arc<bedrock::Connection>,
    embedders: Mutex<HashMap<ModelName, Arc<dyn Embedder>>>,
    is_loading: AtomicBool,
}

impl Models {
    /// Without `aws`, Bedrock is configured from the environment, as the AWS CLI would be.
    pub fn new(settings: &Settings, aws: Option<SdkConfig>) -> Result<Self> {
        let bedrock = Arc::new(bedrock::Connection::new(aws, settings.model_timeout));
        for (setting, name) in [("CHAT", &settings.chat_model), ("CLASSIFY", &settings.classify_model)] {
            if !name.is_hosted() && *name != ModelName::Builtin(None) {
                let choices = "builtin, bedrock/ID, openai/ID or anthropic/ID";
                return Err(Error::bad_request(format!("DOCVAULT_{setting}_MODEL takes {choices}")));
            }
        }
        let rerank: Option<Arc<dyn Reranker>> = match &settings.rerank_model {
            ModelName::None => None,
            ModelName::Bedrock(id) => Some(Arc::new(bedrock.model(id))),
            _ => {
                return Err(Error::bad_request(
                    "DOCVAULT_RERANK_MODEL takes none or bedrock/ID: there is no built-in reranker",
                ));
            }
        };
        let moderator: Option<Arc<dyn Moderator>> = match settings.moderation.clone() {
            Moderation::None => None,
            Moderation::OpenAi { model } => Some(Arc::new(openai::Model::new(settings, &model, None))),
            Moderation::Guardrail { id, version } => {
                Some(Arc::new(bedrock::Guardrail { connection: bedrock.clone(), id, version }))
            }
        };
        let mut models = Self {
            classify: None,
            rerank,
            moderator,
            settings: settings.clone(),
            bedrock: bedrock.clone(),
            embedders: Mutex::default(),
            is_loading: AtomicBool::new(false),
        };
        models.classify = models.chat(&settings.classify_model, None);
        models.embedder(&settings.embed_model)?;
        Ok(models)
    }

    /// A hosted chat model, reached with a caller's own key if one is given. `None` for a name that is not hosted.
    pub fn chat(&self, name: &ModelName, own_key: Option<&str>) -> Option<Arc<dyn ChatModel>> {
        Some(match name.hosted()? {
            (Provider::Bedrock, id) => Arc::new(Lenient(self.bedrock.model(id))),
            (Provider::Openai, id) => Arc::new(Lenient(openai::Model::new(&self.settings, id, own_key))),
            (Provider::Anthropic, id) => Arc::new(Lenient(anthropic::Model::new(&self.settings, id, own_key))),
        })
    }

    /// Fetches and loads the embedding model that the settings name. It counts as loading from this call on.
    pub fn load<'a>(&'a self, observer: DownloadObserver<'a>) -> impl Future<Output = Result<()>> + 'a {
        self.is_loading.store(true, Ordering::Relaxed);
        async move {
            let outcome = match self.embedder(&self.settings.embed_model) {
                Ok(Some(embedder)) => embedder.prepare(observer).await.map_err(Error::from),
                other => other.map(drop),
            };
            self.is_loading.store(false, Ordering::Relaxed);
            outcome
        }
    }

    pub fn is_loading(&self) -> bool {
        self.is_loading.load(Ordering::Relaxed)
    }

    /// The embedder of any name, since a team keeps the model that its index was made with until it is reindexed.
    pub fn embedder(&self, name: &ModelName) -> Result<Option<Arc<dyn Embedder>>> {
        let mut embedders = self.embedders.lock();
        if let Some(embedder) = embedders.get(name) {
            return Ok(Some(embedder.clone()));
        }
        let embedder: Arc<dyn Embedder> = match name {
            ModelName::None => return Ok(None),
            ModelName::Bedrock(id) => Arc::new(self.bedrock.model(id)),
            ModelName::OpenAi(id) => Arc::new(openai::Model::new(&self.settings, id, None)),
            ModelName::Anthropic(_) => return Err(Error::bad_request("Anthropic has no embedding models")),
            #[cfg(feature = "local")]
            ModelName::Builtin(id) => Arc::new(builtin::Model::new(&self.settings, id.as_deref())),
            #[cfg(not(feature = "local"))]
            ModelName::Builtin(_) => {
                return Err(Error::bad_request("the built-in embedding model is not part of the Lambda functions"));
            }
        };
        embedders.insert(name.clone(), embedder.clone());
        Ok(Some(embedder))
    }
}
