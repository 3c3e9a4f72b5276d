//! Reads what a route takes and returns from the types of its handler.

use std::sync::Arc;

use axum::Json;
use axum::body::Body;
use axum::extract::{Request, State};
use axum::http::{HeaderMap, StatusCode};
use schemars::JsonSchema;

use super::{Accepted, Created, Description, Raw, media};
use crate::auth::Caller;
use crate::error::Result;
use crate::http::inputs::{Ids, JsonBody, OwnAddress, Params};
use crate::vault::Vault;

/// A handler's argument.
pub trait Input {
    fn describe(_: &mut Description) {}
}

impl Input for State<Arc<Vault>> {}
impl Input for Caller {}
impl Input for HeaderMap {}
impl Input for OwnAddress {}

impl<T: JsonSchema> Input for Ids<T> {
    fn describe(operation: &mut Description) {
        operation.path_parameters::<T>();
    }
}

impl<T: JsonSchema> Input for Params<T> {
    fn describe(operation: &mut Description) {
        operation.query_parameters::<T>();
    }
}

impl<T: JsonSchema, const MEGABYTES: u64> Input for JsonBody<T, MEGABYTES> {
    fn describe(operation: &mut Description) {
        operation.json_body::<T>();
    }
}

impl Input for Body {
    fn describe(operation: &mut Description) {
        operation.binary_body();
    }
}

impl Input for Request {
    fn describe(operation: &mut Description) {
        operation.binary_body();
    }
}

/// What a handler returns.
pub trait Output {
    fn describe(operation: &mut Description);
}

impl<T: Output> Output for Result<T> {
    fn describe(operation: &mut Description) {
        T::describe(operation);
    }
}

impl<T: JsonSchema> Output for Json<T> {
    fn describe(operation: &mut Description) {
        operation.reply::<T>(StatusCode::OK, "application/json");
    }
}

impl<T: JsonSchema> Output for Created<T> {
    fn describe(operation: &mut Description) {
        operation.reply::<T>(StatusCode::CREATED, "application/json");
    }
}

impl<T: JsonSchema> Output for Accepted<T> {
    fn describe(operation: &mut Description) {
        operation.reply::<T>(StatusCode::ACCEPTED, "application/json");
    }
}

impl<T: Content> Output for Raw<T> {
    fn describe(operation: &mut Description) {
        T::describe(operation);
    }
}

/// What a [`Raw`] response holds.
pub trait Content {
    fn describe(operation: &mut Description);
}

impl<T: JsonSchema> Content for T {
    fn describe(operation: &mut Description) {
        <Json<T> as Output>::describe(operation);
    }
}

impl Content for media::Binary {
    fn describe(operation: &mut Description) {
        operation.reply::<String>(StatusCode::OK, "*/*");
    }
}

impl Content for media::Jpeg {
    fn describe(operation: &mut Description) {
        operation.reply::<String>(StatusCode::OK, "image/jpeg");
    }
}

impl Content for media::Csv {
    fn describe(operation: &mut Description) {
        operation.reply::<String>(StatusCode::OK, "text/csv");
    }
}

impl<T: JsonSchema> Content for media::Events<T> {
    fn describe(operation: &mut Description) {
        operation.reply::<T>(StatusCode::OK, "text/event-stream");
    }
}

impl<A: Content, B: Content> Content for media::Either<A, B> {
    fn describe(operation: &mut Description) {
        A::describe(operation);
        B::describe(operation);
    }
}

/// A handler whose arguments and result can all describe themselves.
pub trait Signature<Arguments> {
    fn describe(operation: &mut Description);
}

macro_rules! signature {
    ($($argument:ident)*) => {
        impl<F, R, $($argument: Input),*> Signature<($($argument,)*)> for F
        where
            F: FnOnce($($argument),*) -> R,
            R: Future<Output: Output>,
        {
            fn describe(operation: &mut Description) {
                $($argument::describe(operation);)*
                R::Output::describe(operation);
            }
        }
    };
}

signature!();
signature!(A);
signature!(A B);
signature!(A B C);
signature!(A B C D);
signature!(A B C D E);
signature!(A B C D E G);
