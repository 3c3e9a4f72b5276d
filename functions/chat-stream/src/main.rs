//! Streams answers, and keeps conversations.

use docvault_shared::http::chat_router;
use docvault_shared::lambda;

fn main() -> Result<(), lambda::Error> {
    lambda::run(|vault| lambda::serve(chat_router(vault)))
}
