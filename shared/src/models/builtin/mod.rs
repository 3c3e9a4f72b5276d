//! Sentence embeddings on this machine's processor, from an ONNX model that is fetched once.

mod download;
mod encoder;
mod network;

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use async_trait::async_trait;
use futures::future::try_join_all;
use tokio::sync::{Mutex, Semaphore};

use self::encoder::Encoder;
use super::{DownloadObserver, Embedder, ModelError, ModelName, ModelResult, Purpose, Vector};
use crate::error::Category;
use crate::settings::Settings;

/// all-MiniLM-L6-v2, converted to ONNX.
const DEFAULT_MODEL: &str = "Xenova/all-MiniLM-L6-v2";
/// Without a network, a thousand documents should not each wait to find that out.
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(300);

pub struct Model {
    id: Option<String>,
    cache: PathBuf,
    hub: String,
    encoder: OnceLock<Arc<Encoder>>,
    /// Held while loading.
    last_failure: Mutex<Option<(Instant, ModelError)>>,
    /// One text to a core is faster than all cores on each text. Questions do not wait in this line.
    cores: Semaphore,
}

impl Model {
    pub fn new(settings: &Settings, id: Option<&str>) -> Self {
        Self {
            id: id.map(String::from),
            cache: settings.model_cache.clone(),
            hub: settings.model_hub.clone(),
            encoder: OnceLock::new(),
            last_failure: Mutex::default(),
            cores: Semaphore::new(std::thread::available_parallelism().map_or(1, usize::from)),
        }
    }

    fn id(&self) -> &str {
        self.id.as_deref().unwrap_or(DEFAULT_MODEL)
    }

    async fn encoder(&self, observer: DownloadObserver<'_>) -> ModelResult<Arc<Encoder>> {
        let mut last_failure = self.last_failure.lock().await;
        if let Some(encoder) = self.encoder.get() {
            return Ok(encoder.clone());
        }
        if let Some((_, error)) = last_failure.as_ref().filter(|(at, _)| at.elapsed() < PAUSE_AFTER_FAILURE) {
            return Err(error.clone());
        }
        match self.load(observer).await {
            Ok(encoder) => Ok(self.encoder.get_or_init(|| Arc::new(encoder)).clone()),
            Err(cause) => {
                let message = format!("the embedding model {} is not available: {cause}", self.id());
                let error = ModelError::new(Category::Validation, message);
                *last_failure = Some((Instant::now(), error.clone()));
                Err(error)
            }
        }
    }

    async fn load(&self, observer: DownloadObserver<'_>) -> Result<Encoder, String> {
        let files = download::find_or_fetch(self.id(), &self.cache, &self.hub, observer).await?;
        tokio::task::spawn_blocking(move || Encoder::load(&files)).await.map_err(|_| "loading it panicked")?
    }

    /// The E5 family was trained with a word in front of each text.
    fn prefix(&self, purpose: Purpose) -> &'static str {
        match purpose {
            _ if !self.id().split(['/', '-']).any(|part| part == "e5") => "",
            Purpose::Query => "query: ",
            Purpose::Passage => "passage: ",
        }
    }
}

#[async_trait]
impl Embedder for Model {
    fn name(&self) -> ModelName {
        ModelName::Builtin(self.id.clone())
    }

    async fn embed(&self, texts: &[String], purpose: Purpose) -> ModelResult<Vec<Vector>> {
        let encoder = &self.encoder(&|_, _, _| {}).await?;
        let failed = |cause: String| ModelError::new(Category::Internal, format!("embedding failed: {cause}"));
        try_join_all(texts.iter().map(|text| async move {
            let _core = if purpose == Purpose::Passage { Some(self.cores.acquire().await) } else { None };
            let (encoder, text) = (encoder.clone(), format!("{}{text}", self.prefix(purpose)));
            let encoded = tokio::task::spawn_blocking(move || encoder.encode(&text, purpose)).await;
            Vector::new(&encoded.unwrap_or_else(|_| Err("it panicked".into())).map_err(failed)?)
        }))
        .await
    }

    async fn prepare(&self, observer: DownloadObserver<'_>) -> ModelResult<()> {
        self.encoder(observer).await.map(drop)
    }

    fn knows_only_english(&self) -> bool {
        self.encoder.get().is_none_or(|encoder| encoder.knows_only_english())
    }
}
