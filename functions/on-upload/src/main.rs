//! Turns an object in the bucket's inbox into a document and a job.

use docvault_shared::lambda;
use docvault_shared::pipeline::OnUpload;

fn main() -> Result<(), lambda::Error> {
    lambda::run(|vault| lambda::consume(vault, OnUpload))
}
