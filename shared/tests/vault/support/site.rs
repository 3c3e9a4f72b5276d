//! A web site on loopback, and the calls by which a test makes sources of its pages.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use axum::Router;
use axum::http::{StatusCode, Uri};
use axum::response::{Html, IntoResponse, Response};
use parking_lot::Mutex;
use serde_json::{Value, json};

use super::{TestVault, User, serve};

type Page = Arc<dyn Fn() -> Response + Send + Sync>;

pub struct Site {
    pub url: String,
    pages: Arc<Mutex<HashMap<String, Page>>>,
    visits: Arc<Mutex<Vec<String>>>,
}

impl Site {
    pub async fn start() -> Self {
        let (pages, visits) = (Arc::<Mutex<HashMap<String, Page>>>::default(), Arc::<Mutex<Vec<String>>>::default());
        let shared = (pages.clone(), visits.clone());
        let handler = async move |uri: Uri| {
            shared.1.lock().push(uri.to_string());
            let page = shared.0.lock().get(&uri.to_string()).cloned();
            page.map_or_else(|| StatusCode::NOT_FOUND.into_response(), |page| page())
        };
        Self { url: serve(Router::new().fallback(handler)).await, pages, visits }
    }

    /// Serves what `page` makes at `path`, and returns a request to add it.
    pub fn serves<R: IntoResponse>(&self, path: &str, page: impl Fn() -> R + Send + Sync + 'static) -> Value {
        self.pages.lock().insert(path.into(), Arc::new(move || page().into_response()));
        self.request(path)
    }

    pub fn page(&self, path: &str, text: &str) -> Value {
        let html = format!("<html><head><title>Policy</title></head><body><main><p>{text}</p></main></body></html>");
        self.serves(path, move || Html(html.clone()))
    }

    pub fn request(&self, path: &str) -> Value {
        json!({ "sourceUrl": format!("{}{path}", self.url), "sourceDate": "2025-01-01", "addDocs": true })
    }

    /// The paths that were asked for since this was last called.
    pub fn take_visits(&self) -> Vec<String> {
        std::mem::take(&mut self.visits.lock())
    }
}

/// `object` with `more` fields.
pub fn with(mut object: Value, more: Value) -> Value {
    object.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    object
}

impl TestVault {
    /// A vault that may fetch from loopback, and a site there.
    pub async fn with_site() -> (Self, Site) {
        (Self::with(&[("FETCH_ALLOW", "127.0.0.1")]).await, Site::start().await)
    }

    /// Calls `/maintainSource` as `user`, and runs the jobs while the call waits for them.
    pub async fn maintain(&self, user: &User, request: Value) -> (u16, Value) {
        let is_answered = AtomicBool::new(false);
        let call = async {
            let reply = user.call("POST /maintainSource", request).await;
            is_answered.store(true, Ordering::Relaxed);
            reply
        };
        let work = async {
            while !is_answered.load(Ordering::Relaxed) {
                self.step().await;
                tokio::time::sleep(Duration::from_millis(10)).await;
            }
        };
        tokio::join!(call, work).0
    }

    /// As [`maintain`](Self::maintain), by the admin, for a request that has to succeed.
    pub async fn source(&self, request: Value) -> Value {
        let (status, reply) = self.maintain(self, request).await;
        assert_eq!(status, 200, "{reply}");
        reply
    }

    /// Runs the jobs until no item is under way. Too little time passes for one that failed to be tried again.
    pub async fn drain(&self) {
        for _ in 0..12 {
            self.step().await;
            let stats = self.get("/manageQueue/stats").await;
            if stats["submitted"] == 0 && stats["processing"] == 0 {
                return;
            }
            self.wait(2);
        }
        panic!("items are still under way");
    }
}

impl User {
    /// Returns the item's id.
    pub async fn submit(&self, request: Value, more: Value) -> String {
        let reply = self.ok("POST /manageQueue/submit", with(json!({ "requestBody": request }), more)).await;
        reply["id"].as_str().unwrap().into()
    }

    pub async fn item(&self, id: &str) -> Value {
        self.get(&format!("/manageQueue/items/{id}")).await
    }

    /// A `POST` to one of the queue's routes that has to succeed.
    pub async fn queue(&self, route: &str, body: Value) -> Value {
        self.ok(&format!("POST /manageQueue/{route}"), body).await
    }
}
