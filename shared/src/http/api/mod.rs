//! Routes that describe themselves. A route is added once, with the scope that it needs, and that one entry gives the
//! router its handler, the caller their check, and the OpenAPI file its operation.

mod openapi;
mod replies;
mod signatures;

use std::sync::Arc;

use axum::Router;
use axum::extract::{FromRequestParts, Request, State};
use axum::handler::Handler;
use axum::http::Method;
use axum::response::IntoResponse;
use axum::routing::{MethodFilter, on};

pub use self::openapi::Description;
pub use self::replies::{Accepted, Created, Items, Raw, media};
pub use self::signatures::{Input, Output, Signature};
use crate::auth::{Caller, Scope};
use crate::error::Result;
use crate::vault::Vault;

pub struct Api {
    tag: &'static str,
    router: Router<Arc<Vault>>,
    operations: Vec<Operation>,
}

struct Operation {
    tag: &'static str,
    method: Method,
    path: &'static str,
    summary: &'static str,
    /// `None` for a route that needs no caller.
    scope: Option<Scope>,
    describe: fn(&mut Description),
}

macro_rules! guarded_methods {
    ($($name:ident $method:ident),*) => {$(
        pub fn $name<T: 'static, A>(
            self,
            path: &'static str,
            scope: Scope,
            summary: &'static str,
            handler: impl Handler<T, Arc<Vault>> + Signature<A>,
        ) -> Self {
            self.add(Method::$method, path, Some(scope), summary, handler)
        }
    )*};
}

impl Api {
    /// `tag` heads these routes in the OpenAPI file.
    pub fn new(tag: &'static str) -> Self {
        Self { tag, router: Router::new(), operations: Vec::new() }
    }

    guarded_methods!(get GET, post POST, put PUT, patch PATCH, delete DELETE);

    /// A route that needs no caller, because it checks a signature itself or has nothing to hide.
    pub fn public<T: 'static, A>(
        self,
        method: Method,
        path: &'static str,
        summary: &'static str,
        handler: impl Handler<T, Arc<Vault>> + Signature<A>,
    ) -> Self {
        self.add(method, path, None, summary, handler)
    }

    fn add<T: 'static, A, H: Handler<T, Arc<Vault>> + Signature<A>>(
        mut self,
        method: Method,
        path: &'static str,
        scope: Option<Scope>,
        summary: &'static str,
        handler: H,
    ) -> Self {
        let guarded = move |State(vault): State<Arc<Vault>>, request: Request| async move {
            match admit(&vault, scope, request).await {
                Ok(request) => handler.call(request, vault).await,
                Err(refusal) => refusal.into_response(),
            }
        };
        let filter = MethodFilter::try_from(method.clone()).expect("a route has a standard method");
        self.router = self.router.route(path, on(filter, guarded));
        self.operations.push(Operation { tag: self.tag, method, path, summary, scope, describe: H::describe });
        self
    }

    pub fn merge(mut self, other: Self) -> Self {
        self.operations.extend(other.operations);
        Self { router: self.router.merge(other.router), ..self }
    }

    pub fn into_router(self) -> Router<Arc<Vault>> {
        self.router
    }

    pub fn openapi(&self) -> serde_json::Value {
        openapi::document(&self.operations)
    }
}

/// Finds the caller and checks their scope, before any of the body is read.
async fn admit(vault: &Arc<Vault>, scope: Option<Scope>, request: Request) -> Result<Request> {
    let Some(scope) = scope else { return Ok(request) };
    let (mut parts, body) = request.into_parts();
    let caller = Caller::from_request_parts(&mut parts, vault).await?;
    caller.scopes.require(scope)?;
    parts.extensions.insert(caller);
    Ok(Request::from_parts(parts, body))
}
