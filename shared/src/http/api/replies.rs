//! What handlers return, besides plain `Json`.

use std::marker::PhantomData;

use axum::Json;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use schemars::JsonSchema;
use serde::Serialize;

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "{T}List")]
pub struct Items<T> {
    pub items: Vec<T>,
}

impl<T> Items<T> {
    pub fn json(items: Vec<T>) -> Json<Self> {
        Json(Self { items })
    }
}

/// JSON with status 201.
pub struct Created<T>(pub T);

impl<T: Serialize> IntoResponse for Created<T> {
    fn into_response(self) -> Response {
        (StatusCode::CREATED, Json(self.0)).into_response()
    }
}

/// JSON with status 202.
pub struct Accepted<T>(pub T);

impl<T: Serialize> IntoResponse for Accepted<T> {
    fn into_response(self) -> Response {
        (StatusCode::ACCEPTED, Json(self.0)).into_response()
    }
}

/// Any response. `T` only describes it: a type that is sent as JSON, or one of [`media`].
pub struct Raw<T>(Response, PhantomData<fn() -> T>);

impl<T> Raw<T> {
    pub fn new(response: impl IntoResponse) -> Self {
        Self(response.into_response(), PhantomData)
    }
}

impl<T> IntoResponse for Raw<T> {
    fn into_response(self) -> Response {
        self.0
    }
}

/// Bodies that are not JSON.
pub mod media {
    use std::marker::PhantomData;

    pub struct Binary;
    pub struct Jpeg;
    pub struct Csv;
    /// Server-sent events, each of which is a `T`.
    pub struct Events<T = serde_json::Value>(PhantomData<T>);
    /// One of two, as the request decides.
    pub struct Either<A, B>(PhantomData<(A, B)>);
}
