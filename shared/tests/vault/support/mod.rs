//! A vault to test, a scripted model behind it, and files to put in it.

mod fixtures;
mod scripted;
mod site;
mod test_vault;
mod wire;

pub use fixtures::{LEASE, MENU, invoice, pdf, picture};
pub use scripted::{Call, Provider, Reply, Scripted, serve};
pub use site::{Site, with};
pub use test_vault::{TestVault, User, id_of, model_cache, named_events, strings};
