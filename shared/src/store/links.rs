//! Signed links for a blob store that has none of its own: the server's `/signed/…` route honours them.

use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use jiff::Timestamp;
use ring::hmac;
use serde::{Deserialize, Serialize};

use super::Download;
use crate::clock::Clock;

/// What the holder of a link may do.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub enum Grant {
    Get { key: String, download: Download },
    Put { key: String, size: u64 },
}

#[derive(Clone)]
pub struct LinkSigner {
    key: hmac::Key,
    clock: Clock,
}

impl LinkSigner {
    pub fn new(secret: &[u8], clock: Clock) -> Self {
        Self { key: hmac::Key::new(hmac::HMAC_SHA256, secret), clock }
    }

    /// The link's path.
    pub fn sign(&self, grant: &Grant, lifetime: Duration) -> String {
        let claim = serde_json::json!([grant, self.clock.now() + lifetime]).to_string();
        let signature = hmac::sign(&self.key, claim.as_bytes());
        format!("/signed/{}.{}", URL_SAFE_NO_PAD.encode(claim), URL_SAFE_NO_PAD.encode(signature))
    }

    /// `None` for a token that was altered or has expired.
    pub fn verify(&self, token: &str) -> Option<Grant> {
        let (claim, signature) = token.split_once('.')?;
        let claim = URL_SAFE_NO_PAD.decode(claim).ok()?;
        hmac::verify(&self.key, &claim, &URL_SAFE_NO_PAD.decode(signature).ok()?).ok()?;
        let (grant, expires_at): (Grant, Timestamp) = serde_json::from_slice(&claim).ok()?;
        (self.clock.now() < expires_at).then_some(grant)
    }
}
