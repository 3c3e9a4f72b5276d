//! Who is calling: teams, users, access levels, API keys, sessions and JWTs.

mod caller;
mod delegation;
mod issuer;
pub mod keys;
pub mod roster;
mod scopes;
pub(crate) mod secret;
pub mod sessions;
pub mod teams;
mod tokens;
pub mod users;

pub use caller::{Caller, Credential, Level};
pub use delegation::Delegation;
pub use issuer::{OidcClient, SignInConfig, sign_in_config};
pub use scopes::{Scope, Scopes};
pub use tokens::TokenVerifier;

use self::secret::{Presented, SecretKind};
use crate::error::Result;
use crate::vault::Vault;

/// The caller who holds an API key, an access token or a JWT.
pub async fn authenticate(vault: &Vault, credential: &str) -> Result<Caller> {
    match (Presented::parse(credential), &vault.tokens) {
        (Some(token), _) if token.kind == SecretKind::AccessToken => sessions::authenticate(vault, &token).await,
        (Some(key), _) => keys::authenticate(vault, &key).await,
        (None, Some(tokens)) => {
            let (claimed, issued_at) = tokens.verify(credential).await?;
            users::admit(vault, claimed, issued_at.unwrap_or(vault.clock.now())).await
        }
        (None, None) => Err(keys::invalid()),
    }
}
