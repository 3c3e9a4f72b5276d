//! Which model answers: the catalogue of models, a team's policy, and the choice for one request.

mod built_in;
mod card;
mod catalogue;
mod choice;
mod policy;

pub use card::ModelCard;
pub use catalogue::{Catalogue, DEFAULT_NAME, OwnKeys, add_card, remove_card, set_policy};
pub use choice::{AUTO, Needs, Route};
pub use policy::Policy;
