//! Writes a team's search index.

use docvault_shared::lambda;
use docvault_shared::pipeline::IndexDocument;

fn main() -> Result<(), lambda::Error> {
    lambda::run(|vault| lambda::consume(vault, IndexDocument))
}
