//! Streams answers, and keeps conversations.

use docvault_shared::lambda;

fn main() -> Result<(), lambda::Error> {
    lambda::run(lambda::serve_answers)
}
