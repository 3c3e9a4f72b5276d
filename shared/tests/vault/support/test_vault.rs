//! A vault in a temporary folder, called through its router.

use std::ops::Deref;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use aws_sdk_bedrockruntime::config::{Credentials, Region};
use axum::Router;
use axum::body::{Body, to_bytes};
use axum::http::{Request, Response};
use docvault_shared::auth::Caller;
use docvault_shared::auth::keys::{self, NewKey};
use docvault_shared::clock::Clock;
use docvault_shared::jobs::{IndexChange, JobRecord};
use docvault_shared::local::{DataFolder, work_off};
use docvault_shared::models::{Models, SdkConfig};
use docvault_shared::sandbox::Sandbox;
use docvault_shared::settings::{Settings, Source};
use docvault_shared::store::{QueueName, Range, keys as storage_keys};
use docvault_shared::{Vault, http};
use serde_json::{Value, json};
use tower::ServiceExt;

use super::{LEASE, Provider, Reply, Scripted};

/// It dereferences to the admin of the team `alpha`.
pub struct TestVault {
    pub vault: Arc<Vault>,
    pub model: Scripted,
    pub folder: Arc<tempfile::TempDir>,
    admin: User,
}

pub struct User {
    router: Router,
    pub key: String,
}

/// Where `tests/run` has put the built-in model.
pub fn model_cache() -> PathBuf {
    let cache = PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../target/models");
    assert!(cache.is_dir(), "the built-in model is missing: tests/run fetches it");
    cache
}

pub fn id_of(document: &Value) -> &str {
    document["id"].as_str().unwrap()
}

/// One field of each item of a list.
pub fn strings(items: &Value, field: &str) -> Vec<String> {
    items.as_array().unwrap().iter().map(|item| item[field].as_str().unwrap().to_owned()).collect()
}

/// The rest of a stream of server-sent events.
pub async fn named_events(response: Response<Body>) -> Vec<(String, Value)> {
    let body = String::from_utf8(to_bytes(response.into_body(), usize::MAX).await.unwrap().into()).unwrap();
    let frames = body.split("\n\n").filter_map(|frame| frame.strip_prefix("event: ")?.split_once("\ndata: "));
    frames.map(|(name, data)| (name.into(), serde_json::from_str(data).unwrap())).collect()
}

impl TestVault {
    /// Holding the lease, with a scripted model to answer.
    pub async fn with_model(provider: Provider) -> Self {
        let vault = Self::with(&[("CHAT_MODEL", provider.chat_model())]).await;
        vault.add("lease.md", LEASE).await;
        vault.model.always(Reply::text("It ends on 30 April 2027 [1]."));
        vault
    }

    /// With the built-in classifier and answers, and no embeddings.
    pub async fn new() -> Self {
        Self::with(&[]).await
    }

    /// `settings` are named without `DOCVAULT_`.
    pub async fn with(settings: &[(&str, &str)]) -> Self {
        Self::open(Arc::new(tempfile::tempdir().unwrap()), Scripted::start().await, Clock::default(), settings).await
    }

    /// Another process on the same folder.
    pub async fn reopened(&self, settings: &[(&str, &str)]) -> Self {
        Self::open(self.folder.clone(), self.model.clone(), self.vault.clock.clone(), settings).await
    }

    /// A vault in a folder that holds one already.
    pub async fn in_folder(folder: tempfile::TempDir, settings: &[(&str, &str)]) -> Self {
        Self::open(Arc::new(folder), Scripted::start().await, Clock::default(), settings).await
    }

    async fn open(folder: Arc<tempfile::TempDir>, model: Scripted, clock: Clock, given: &[(&str, &str)]) -> Self {
        let usual = [
            ("EMBED_MODEL", "none"),
            ("RATE_LIMIT", "off"),
            ("OPENAI_BASE_URL", &model.url),
            ("ANTHROPIC_BASE_URL", &model.url),
            ("HF_ENDPOINT", &model.url),
        ];
        let find =
            |name: &str| given.iter().chain(&usual).find(|(short, _)| *short == name.trim_start_matches("DOCVAULT_"));
        let mut settings = Settings::read(&Source(&|name| find(name).map(|(_, value)| value.to_string()))).unwrap();
        if find("MODEL_CACHE").is_none() && settings.embed_model.to_string() == "builtin" {
            settings.model_cache = model_cache();
        }
        let models =
            Models::new(&settings, Some(bedrock_at(find("BEDROCK_URL").map_or(&model.url, |(_, url)| url)))).unwrap();
        let stores = DataFolder::new(folder.path().into()).stores(clock).unwrap();
        let vault = Vault::new(settings, stores, models, Sandbox::in_process());
        let admin = User::create(&vault, "admin@example.com", "alpha", 10).await;
        Self { vault, model, folder, admin }
    }

    pub async fn user(&self, email: &str, team: &str, level: i64) -> User {
        User::create(&self.vault, email, team, level).await
    }

    pub fn holder_of(&self, key: &str) -> User {
        User { router: self.router.clone(), key: key.into() }
    }

    /// Runs the jobs that are due now.
    pub async fn step(&self) {
        self.step_only(&QueueName::ALL).await;
    }

    pub async fn step_only(&self, queues: &[QueueName]) {
        work_off(&self.vault, queues).await.unwrap();
    }

    pub fn wait(&self, seconds: u64) {
        self.vault.clock.advance(Duration::from_secs(seconds));
    }

    /// Runs every job through all of its retries, and fails if one is left alive.
    pub async fn settle(&self) {
        for _ in 0..4 {
            self.step().await;
            self.wait(80);
        }
        let team = "alpha".parse().unwrap();
        let changes = self.vault.records.list::<IndexChange>(Range::all(storage_keys::index_changes(&team))).await;
        assert!(changes.unwrap().is_empty(), "the index is behind");
        assert!(self.jobs().await.iter().all(|job| job["state"] == "dead"), "a job is left");
    }

    pub async fn jobs(&self) -> Vec<Value> {
        let jobs =
            self.vault.records.list::<JobRecord>(Range::all(storage_keys::jobs(&"alpha".parse().unwrap()))).await;
        jobs.unwrap().iter().map(|job| json!(job)).collect()
    }

    /// Uploads a file, runs the pipeline, and returns the document as it ends up.
    pub async fn add(&self, path: &str, bytes: impl Into<Vec<u8>>) -> Value {
        let uploaded = self.upload(path, bytes).await;
        self.settle().await;
        self.show(&uploaded).await
    }
}

impl Deref for TestVault {
    type Target = User;

    fn deref(&self) -> &User {
        &self.admin
    }
}

fn bedrock_at(url: &str) -> SdkConfig {
    let credentials =
        aws_sdk_bedrockruntime::config::SharedCredentialsProvider::new(Credentials::new("a", "b", None, None, "test"));
    SdkConfig::builder()
        .behavior_version(aws_config::BehaviorVersion::latest())
        .region(Region::new("us-east-1"))
        .endpoint_url(url)
        .credentials_provider(credentials)
        .http_client(aws_smithy_http_client::Builder::new().build_http())
        .build()
}

impl User {
    /// The same person, calling another process.
    pub fn calling(&self, vault: &Arc<Vault>) -> Self {
        Self { router: http::router(vault.clone()), key: self.key.clone() }
    }

    async fn create(vault: &Arc<Vault>, email: &str, team: &str, level: i64) -> Self {
        let request = NewKey { user: email.into(), level: Some(level.try_into().unwrap()), ..NewKey::default() };
        let created = keys::create(vault, &Caller::operator(team.parse().unwrap()), request).await.unwrap();
        Self { router: http::router(vault.clone()), key: created.key }
    }

    /// `request` is a method and a route, such as `GET /me`.
    pub async fn send(&self, request: &str, headers: &[(&str, &str)], body: impl Into<Body>) -> Response<Body> {
        let (method, route) = request.split_once(' ').unwrap();
        let request =
            Request::builder().method(method).uri(route).header("authorization", format!("Bearer {}", self.key));
        let request = headers.iter().fold(request, |request, (name, value)| request.header(*name, *value));
        self.router.clone().oneshot(request.body(body.into()).unwrap()).await.unwrap()
    }

    pub async fn bytes(&self, request: &str, body: impl Into<Body>) -> (u16, Vec<u8>) {
        let response = self.send(request, &[], body).await;
        (response.status().as_u16(), to_bytes(response.into_body(), usize::MAX).await.unwrap().into())
    }

    pub async fn call(&self, request: &str, body: Value) -> (u16, Value) {
        let (status, reply) = self.bytes(request, if body.is_null() { String::new() } else { body.to_string() }).await;
        (status, serde_json::from_slice(&reply).unwrap_or_default())
    }

    pub async fn status(&self, request: &str) -> u16 {
        self.call(request, Value::Null).await.0
    }

    pub async fn ok(&self, request: &str, body: Value) -> Value {
        let (status, reply) = self.call(request, body).await;
        assert!((200..300).contains(&status), "{request}: {status} {reply}");
        reply
    }

    pub async fn get(&self, route: &str) -> Value {
        self.ok(&format!("GET {route}"), Value::Null).await
    }

    /// A request to one of a document's routes, such as `POST` and `/restore`.
    pub async fn on(&self, method: &str, document: &Value, rest: &str) -> Value {
        self.ok(&format!("{method} /documents/{}{rest}", id_of(document)), Value::Null).await
    }

    pub async fn show(&self, document: &Value) -> Value {
        self.on("GET", document, "").await
    }

    pub async fn edit(&self, document: &Value, changes: Value) -> Value {
        self.ok(&format!("PATCH /documents/{}", id_of(document)), changes).await
    }

    /// `path` goes into the query as it is, so more parameters may follow it.
    pub async fn upload(&self, path: &str, bytes: impl Into<Vec<u8>>) -> Value {
        let (status, reply) = self.bytes(&format!("POST /documents?path={path}"), bytes.into()).await;
        assert_eq!(status, 202, "{}", String::from_utf8_lossy(&reply));
        serde_json::from_slice(&reply).unwrap()
    }

    /// The paths of the results.
    pub async fn find(&self, query: &str) -> Vec<String> {
        self.find_with(json!({ "query": query })).await
    }

    pub async fn find_with(&self, request: Value) -> Vec<String> {
        strings(&self.ok("POST /search", request).await["results"], "path")
    }

    pub async fn ask(&self, message: &str) -> Value {
        self.ok(
            "POST /chat",
            json!({ "message": message, "stream": false, "session_id": docvault_shared::ids::random_id() }),
        )
        .await
    }

    /// The events of a streamed answer, by name.
    pub async fn stream(&self, question: Value) -> Vec<(String, Value)> {
        named_events(self.send("POST /chat", &[], question.to_string()).await).await
    }
}
