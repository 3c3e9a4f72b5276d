//! The configuration that all AWS clients share.

use std::time::Duration;

pub use ::aws_config::SdkConfig;
use ::aws_config::{BehaviorVersion, timeout::TimeoutConfig};
use aws_smithy_http_client::tls::Provider;
use aws_smithy_http_client::tls::rustls_provider::CryptoMode;

/// Reads region, credentials and endpoints as the AWS CLI does.
pub async fn load_aws_config() -> SdkConfig {
    // ring, which the other HTTP client uses too, builds and starts much faster than the SDK's default.
    let http = aws_smithy_http_client::Builder::new().tls_provider(Provider::Rustls(CryptoMode::Ring)).build_https();
    let timeouts = TimeoutConfig::builder().connect_timeout(Duration::from_secs(5)).build();
    ::aws_config::defaults(BehaviorVersion::latest()).http_client(http).timeout_config(timeouts).load().await
}
