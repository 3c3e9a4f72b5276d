//! Files a document from its text, or a picture in one vision call.

use docvault_shared::lambda;
use docvault_shared::pipeline::Classify;

fn main() -> Result<(), lambda::Error> {
    lambda::run(|vault| lambda::consume(vault, Classify))
}
