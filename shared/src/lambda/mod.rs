//! Runs the library's handlers as Lambda functions.

mod environment;
mod manage;
mod queue;

use std::sync::Arc;

pub use lambda_runtime::Error;
use lambda_runtime::layers::TracingLayer;
use tower::util::ThenLayer;

pub use self::manage::manage;
pub use self::queue::consume;
use crate::http;
use crate::telemetry::{self, LogFormat};
use crate::vault::Vault;

/// Builds the vault once for this instance, and hands it to the function's loop.
pub fn run<F: Future<Output = Result<(), Error>>>(function: impl FnOnce(Arc<Vault>) -> F) -> Result<(), Error> {
    crate::memory::share_heaps();
    telemetry::start_logging("info", LogFormat::Json);
    tokio::runtime::Runtime::new()?.block_on(async { function(environment::vault().await?).await })
}

/// Serves API Gateway and Function URL requests, streaming each response.
pub async fn serve(router: axum::Router) -> Result<(), Error> {
    lambda_http::run_with_streaming_response(router).await
}

/// As [`serve`], for the routes that answer. An answer whose client has left is stored before the instance is frozen.
pub async fn serve_answers(vault: Arc<Vault>) -> Result<(), Error> {
    let runtime = lambda_http::streaming_runtime(http::chat_router(vault.clone()));
    let wait_for_answers = ThenLayer::new(move |outcome: Result<(), Error>| {
        let vault = vault.clone();
        async move {
            vault.answers.finished().await;
            outcome
        }
    });
    runtime.layer(wait_for_answers).layer(TracingLayer::new()).run().await
}
