//! Serves documents, search, clients and keys.

use docvault_shared::http::vault_router;
use docvault_shared::lambda;

fn main() -> Result<(), lambda::Error> {
    docvault_shared::sandbox::serve_if_child();
    lambda::run(|vault| lambda::serve(vault_router(vault)))
}
