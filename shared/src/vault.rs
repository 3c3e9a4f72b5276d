//! Everything that a handler needs, built once for each process.

use std::sync::Arc;

use tokio::sync::Semaphore;

use crate::auth::TokenVerifier;
use crate::chat::UnderWay;
use crate::classify::Vocabularies;
use crate::clock::Clock;
use crate::jobs::pace::MODEL_JOBS_AT_ONCE;
use crate::models::Models;
use crate::sandbox::Sandbox;
use crate::search::OpenIndexes;
use crate::settings::Settings;
use crate::sources::Fetcher;
use crate::store::{Blobs, LinkSigner, Queue, Records, Table, VectorStore};

/// The adapters behind the storage ports: the only thing in which AWS and a laptop differ.
#[derive(Clone)]
pub struct Stores {
    pub table: Arc<dyn Table>,
    pub blobs: Arc<dyn Blobs>,
    pub queue: Arc<dyn Queue>,
    /// Takes the vectors out of the search index.
    pub vectors: Option<Arc<dyn VectorStore>>,
    /// Checks the links of a blob store that leaves serving them to us.
    pub links: Option<LinkSigner>,
    pub clock: Clock,
}

pub struct Vault {
    pub settings: Settings,
    pub records: Records,
    pub blobs: Arc<dyn Blobs>,
    pub queue: Arc<dyn Queue>,
    pub vectors: Option<Arc<dyn VectorStore>>,
    pub links: Option<LinkSigner>,
    pub clock: Clock,
    pub models: Models,
    pub sandbox: Sandbox,
    pub answers: UnderWay,
    pub(crate) fetcher: Fetcher,
    pub(crate) model_jobs: Semaphore,
    pub(crate) tokens: Option<TokenVerifier>,
    pub(crate) indexes: OpenIndexes,
    pub(crate) vocabularies: Vocabularies,
}

impl Vault {
    pub fn new(settings: Settings, stores: Stores, models: Models, sandbox: Sandbox) -> Arc<Self> {
        Arc::new(Self {
            records: Records::new(stores.table),
            blobs: stores.blobs,
            queue: stores.queue,
            vectors: stores.vectors,
            links: stores.links,
            clock: stores.clock,
            models,
            sandbox,
            answers: UnderWay::default(),
            fetcher: Fetcher::new(&settings),
            model_jobs: Semaphore::new(MODEL_JOBS_AT_ONCE),
            tokens: settings.jwt.clone().map(TokenVerifier::new),
            indexes: OpenIndexes::default(),
            vocabularies: Vocabularies::default(),
            settings,
        })
    }
}
