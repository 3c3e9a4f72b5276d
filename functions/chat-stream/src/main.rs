//! Streams answers, and keeps conversations.

use docvault_shared::lambda;

fn main() -> Result<(), lambda::Error> {
    docvault_shared::sandbox::serve_if_child();
    lambda::run(lambda::serve_answers)
}
