//! Serves documents, search, clients, keys and the web app.

use docvault_shared::http::vault_router;
use docvault_shared::lambda;

fn main() -> Result<(), lambda::Error> {
    docvault_shared::sandbox::serve_if_child();
    lambda::run(async |vault| lambda::serve(vault_router(vault.clone()).merge(docvault_web::router(vault)?)).await)
}
