//! Search by word and by meaning. `docs/search.md` explains the ranking.

mod external;
mod find;
mod index;
mod lexical;
mod originals;
mod period;
mod rank;
mod related;
mod request;
mod semantic;
mod terms;
mod top;
mod understand;

pub use find::{Found, Hit, Meaning, Mode, Query, find};
pub use index::{Audit, Entry, Indexable, OpenIndexes, Writer, delete_abandoned_packs};
pub use period::{Period, find_period};
pub use related::{Related, related};
pub use request::{Group, Passage, SearchReply, SearchRequest, documents_with_words, search};
pub use terms::{Prepared, Terms};
pub use understand::{Understanding, find_with_inference, is_plural_kind, kind_named, understand};
