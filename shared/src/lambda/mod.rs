//! Runs the library's handlers as Lambda functions.

mod environment;
mod queue;
mod schedule;

use std::sync::Arc;

pub use lambda_runtime::Error;

pub use self::queue::consume;
pub use self::schedule::manage;
use crate::telemetry::{self, LogFormat};
use crate::vault::Vault;

/// Builds the vault once for this instance, and hands it to the function's loop.
pub fn run<F: Future<Output = Result<(), Error>>>(function: impl FnOnce(Arc<Vault>) -> F) -> Result<(), Error> {
    telemetry::start_logging("info", LogFormat::Json);
    tokio::runtime::Runtime::new()?.block_on(async { function(environment::vault().await?).await })
}

/// Serves API Gateway and Function URL requests, streaming each response.
pub async fn serve(router: axum::Router) -> Result<(), Error> {
    lambda_http::run_with_streaming_response(router).await
}
