//! Writes the OpenAPI 3.1 file.

use axum::http::StatusCode;
use schemars::generate::SchemaSettings;
use schemars::{JsonSchema, SchemaGenerator};
use serde_json::{Value, json};

use super::Operation;
use crate::http::errors::{ErrorBody, OPENAI_ROUTES, OpenAiError};

/// One operation, while its handler's types fill it in.
pub struct Description<'a> {
    operation: Value,
    parameters: Vec<Value>,
    /// A type may allow more in a request than it promises in a reply, so only replies get named schemas.
    requests: &'a mut SchemaGenerator,
    replies: &'a mut SchemaGenerator,
}

impl Description<'_> {
    /// `T` is one part of the path, or a tuple of them.
    pub fn path_parameters<T: JsonSchema>(&mut self) {
        let schema = self.requests.subschema_for::<T>().to_value();
        let parts = schema["prefixItems"].as_array().map_or(std::slice::from_ref(&schema), Vec::as_slice);
        for (parameter, part) in self.parameters.iter_mut().zip(parts) {
            parameter["schema"] = part.clone();
        }
    }

    pub fn query_parameters<T: JsonSchema>(&mut self) {
        let schema = self.requests.subschema_for::<T>().to_value();
        for (name, property) in schema["properties"].as_object().into_iter().flatten() {
            let required = schema["required"].as_array().is_some_and(|names| names.iter().any(|listed| listed == name));
            self.parameters.push(json!({ "name": name, "in": "query", "required": required, "schema": property }));
        }
    }

    pub fn json_body<T: JsonSchema>(&mut self) {
        let schema = self.requests.subschema_for::<T>().to_value();
        let required = schema.get("required").is_some();
        self.operation["requestBody"] =
            json!({ "required": required, "content": { "application/json": { "schema": schema } } });
    }

    pub fn binary_body(&mut self) {
        let schema = json!({ "type": "string", "format": "binary" });
        self.operation["requestBody"] = json!({ "content": { "application/octet-stream": { "schema": schema } } });
    }

    pub fn reply<T: JsonSchema>(&mut self, status: StatusCode, media_type: &str) {
        self.response::<T>(status.as_str(), status.canonical_reason().unwrap_or_default(), media_type);
    }

    fn response<T: JsonSchema>(&mut self, status: &str, description: &str, media_type: &str) {
        let response = &mut self.operation["responses"][status];
        response["description"] = description.into();
        response["content"][media_type]["schema"] = self.replies.subschema_for::<T>().to_value();
    }
}

pub(super) fn document(operations: &[Operation]) -> Value {
    let settings =
        SchemaSettings::draft2020_12().with(|settings| settings.definitions_path = "/components/schemas".into());
    let mut requests = settings.clone().with(|settings| settings.inline_subschemas = true).into_generator();
    let mut replies = settings.for_serialize().into_generator();
    let mut paths = json!({});
    for route in operations {
        paths[route.path][route.method.as_str().to_lowercase()] = describe(route, &mut requests, &mut replies);
    }
    let bearer = json!({ "type": "http", "scheme": "bearer", "description": "An API key or a token." });
    json!({
        "openapi": "3.1.0",
        "info": { "title": "Docvault", "version": env!("CARGO_PKG_VERSION") },
        "paths": paths,
        "components": { "schemas": replies.take_definitions(true), "securitySchemes": { "bearer": bearer } },
    })
}

fn describe(route: &Operation, requests: &mut SchemaGenerator, replies: &mut SchemaGenerator) -> Value {
    let names = route.path.split('/').filter_map(|part| part.strip_prefix('{')?.strip_suffix('}'));
    let parameters = names.map(|name| json!({ "name": name, "in": "path", "required": true, "schema": {} })).collect();
    let words = route.path.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let operation = json!({
        "operationId": words.fold(route.method.as_str().to_lowercase(), |id, word| id + "_" + word),
        "summary": route.summary,
        "tags": [route.tag],
        "security": Vec::from_iter(route.scope.map(|scope| json!({ "bearer": [scope] }))),
    });
    let mut description = Description { operation, parameters, requests, replies };
    (route.describe)(&mut description);
    if route.path.starts_with(OPENAI_ROUTES) {
        description.response::<OpenAiError>("default", "An error", "application/json");
    } else {
        description.response::<ErrorBody>("default", "An error", "application/json");
    }
    let Description { mut operation, parameters, .. } = description;
    if !parameters.is_empty() {
        operation["parameters"] = parameters.into();
    }
    operation
}
