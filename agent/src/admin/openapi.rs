//! What the generated OpenAPI document needs beyond the handlers' own declarations.

use serde_json::{Map, Value, json};
use utoipa::PartialSchema;
use utoipa::openapi::OpenApi;

use super::extract::needs_token;
use super::vcwallet::{self, WalletError};
use crate::base::error::Error;

/// Second spellings of routes, each with the route that it stands for.
pub const VERIFY: (&str, &str) =
    ("/v1/presentations/submissions/{id}/verify", "/v1/presentations/submissions/{id}/review");
pub const OPERATIONS: (&str, &str) = ("/v1/presentations/submissions/operations", "/v1/operations");
pub const OPERATION: (&str, &str) =
    ("/v1/presentations/submissions/operations/{*id}", "/v1/operations/{*id}");
pub const CANCELS: [(&str, &str); 2] = [
    ("/v1/operation/cancel/{*id}", "/v1/operations/cancel/{*id}"),
    ("/v1/presentations/submissions/operations/cancel/{*id}", "/v1/operations/cancel/{*id}"),
];

/// The ends of the paths that take an empty body as `{}`, which has a meaning there.
const BODY_OPTIONAL: [&str; 5] = ["/accept", "/counter", "/decline", "/invitations", "/rotate"];

const ERRORS: [(&str, &str); 8] = [
    ("400", "The input is wrong, or did not verify."),
    ("401", "There is no valid token."),
    ("403", "The token's role does not allow this."),
    ("404", "There is no such thing."),
    ("409", "It is a duplicate, or the state does not allow it."),
    ("413", "The body is too large."),
    ("429", "There have been too many requests; try again later."),
    ("503", "It cannot be done just now; try again."),
];

pub fn finish(generated: &OpenApi) -> Value {
    let mut document = json!(generated);
    let mut paths: Map<String, Value> = document["paths"].as_object().cloned().unwrap_or_default();
    for (index, (alias, original)) in
        [VERIFY, OPERATIONS, OPERATION].into_iter().chain(CANCELS).enumerate()
    {
        let mut item = paths.get(original).cloned().unwrap_or_default();
        for operation in operations(&mut item) {
            operation["operationId"] =
                format!("{}_alias_{index}", operation["operationId"].as_str().unwrap_or_default())
                    .into();
            operation["description"] =
                format!("Another spelling of `{}`.", original.replace('*', "")).into();
        }
        paths.insert(alias.to_owned(), item);
    }
    let served = json!({"description": "The document.", "content": {"application/json": {"schema": {"type": "object"}}}});
    paths.insert("/openapi.json".into(), json!({"get": {"tags": ["status"], "summary": "This document", "operationId": "openapi", "responses": {"200": served}}}));
    for (path, item) in &mut paths {
        operations(item).for_each(|operation| complete(path, operation));
        if path
            .strip_prefix(vcwallet::PREFIX)
            .is_some_and(|name| !vcwallet::OUTSIDE.contains(&name))
        {
            let body = &item["post"]["requestBody"]["content"]["application/json"]["schema"];
            let pointer = body["$ref"].as_str().unwrap_or("#/none").trim_start_matches('#');
            document.pointer_mut(pointer).into_iter().for_each(require_wallet);
        }
    }
    document["paths"] =
        paths.into_iter().map(|(path, item)| (path.replace("{*", "{"), item)).collect();
    document["info"] = json!({"title": "Nuncio admin API", "version": env!("CARGO_PKG_VERSION")});
    document["components"]["securitySchemes"] =
        json!({"token": {"type": "http", "scheme": "bearer"}});
    document["components"]["schemas"]["Error"] = json!(Error::schema());
    document["components"]["schemas"]["WalletError"] = json!(WalletError::schema());
    document
}

/// Adds the two members that are taken out of a body before its handler sees it.
fn require_wallet(schema: &mut Value) {
    if schema["properties"]["auth"].is_null() {
        schema["properties"]["userID"] = json!({"type": "string"});
        schema["properties"]["auth"] =
            json!({"type": "string", "description": "The token that `open` gave."});
        let others = nuncio_did::json::one_or_many(&schema["required"]);
        schema["required"] = [&["userID".into(), "auth".into()], others].concat().into();
    }
}

fn operations(item: &mut Value) -> impl Iterator<Item = &mut Value> {
    item.as_object_mut().into_iter().flat_map(Map::values_mut)
}

/// Adds the path's parameter, the token, and the errors that every guarded route shares.
fn complete(path: &str, operation: &mut Value) {
    if let Some((name, _)) =
        path.split_once('{').and_then(|(_, rest)| rest.trim_start_matches('*').split_once('}'))
    {
        let parameter = json!({"name": name, "in": "path", "required": true, "schema": {"type": "string", "minLength": 1}});
        let others = nuncio_did::json::one_or_many(&operation["parameters"]).to_vec();
        operation["parameters"] = [parameter].into_iter().chain(others).collect();
    }
    for response in operation["responses"].as_object_mut().into_iter().flat_map(Map::values_mut) {
        if response["description"].as_str().is_none_or(str::is_empty) {
            response["description"] = "Done.".into();
        }
    }
    if let Some(body) = operation.get_mut("requestBody")
        && BODY_OPTIONAL.iter().any(|end| path.ends_with(end))
    {
        body["required"] = false.into();
    }
    if needs_token(path) {
        operation["security"] = json!([{"token": []}]);
        for (status, description) in ERRORS {
            let name = if path.starts_with(vcwallet::PREFIX) { "WalletError" } else { "Error" };
            let content = json!({"application/json": {"schema": {"$ref": format!("#/components/schemas/{name}")}}});
            operation["responses"][status] =
                json!({"description": description, "content": content});
        }
    }
}
