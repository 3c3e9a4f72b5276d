//! Reads a file, converts its pictures, and cuts and embeds its passages.

use docvault_shared::lambda;
use docvault_shared::pipeline::ProcessDocument;

fn main() -> Result<(), lambda::Error> {
    docvault_shared::sandbox::serve_if_child();
    lambda::run(|vault| lambda::consume(vault, ProcessDocument))
}
