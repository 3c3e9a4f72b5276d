//! Who is calling: teams, users, access levels, API keys and JWTs.

mod caller;
pub mod keys;
mod scopes;
pub mod teams;
mod tokens;

pub use caller::{Caller, Level};
pub use scopes::{Scope, Scopes};
pub use tokens::TokenVerifier;

use crate::error::{Error, Result};
use crate::vault::Vault;

/// The caller who holds an API key or a JWT.
pub async fn authenticate(vault: &Vault, credential: &str) -> Result<Caller> {
    match &vault.tokens {
        _ if credential.starts_with(keys::PREFIX) => keys::authenticate(vault, credential).await,
        Some(tokens) => tokens.verify(credential).await,
        None => Err(Error::Unauthorized("the API key is not valid".into())),
    }
}
