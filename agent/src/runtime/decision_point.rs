//! The AuthZEN decision point, asked in the profile for trust registries: is this key bound to
//! this name, for this role? A question without a key asks for the name's DID document.

use std::sync::Arc;

use hyper::{Method, StatusCode};
use nuncio_credentials::Fault;
use nuncio_did::encoding::excerpt;
use nuncio_did::{Document, PublicKey, ResolveError};
use serde_json::{Value, json};

use crate::net::{Client, Outbound, Trust};

const MAX_ANSWER: usize = 256 << 10;
const ISSUER_ROLE: &str = "credential-issuer";

#[derive(Clone)]
pub struct DecisionPoint {
    url: String,
    client: Arc<Client>,
}

impl DecisionPoint {
    pub fn new(url: String, client: Arc<Client>) -> Self {
        Self { url, client }
    }

    /// Succeeds only on a yes to `issuer` issuing credentials with `key`.
    pub async fn vouch(&self, issuer: &str, key: &PublicKey) -> Result<(), Fault> {
        let question = json!({
            "subject": {"type": "key", "id": issuer},
            "resource": {"type": "jwk", "id": issuer, "key": [key.to_jwk()]},
            "action": {"name": ISSUER_ROLE},
        });
        self.ask(&question).await.map(drop)
    }

    pub async fn resolve(&self, did: &str) -> Result<Document, ResolveError> {
        let question = json!({"subject": {"type": "key", "id": did}, "resource": {"id": did}});
        match self.ask(&question).await {
            Ok(context) => Document::parse(did, context["trust_metadata"].clone()),
            Err(fault) if fault.is_passing() => Err(ResolveError::unavailable(did, fault)),
            Err(fault) => Err(ResolveError::not_found(did, fault)),
        }
    }

    /// The context of a yes. A no is final; anything else is the decision point's own failure.
    async fn ask(&self, question: &Value) -> Result<Value, Fault> {
        let down = |why: &dyn std::fmt::Display| {
            Fault::passing(format!("the decision point gave no decision: {why}"))
        };
        let request =
            Outbound::new(Method::POST, &self.url, MAX_ANSWER).map_err(|error| down(&error))?;
        let request = Outbound { trust: Trust::Operator, ..request }
            .body("application/json", question.to_string());
        let reply = self.client.send(request).await.map_err(|error| down(&error))?;
        if reply.status != StatusCode::OK {
            return Err(down(&format!("it answered {}", reply.status)));
        }
        let answer = crate::base::text::json(&reply.body, nuncio_did::json::DEFAULT_DEPTH)
            .map_err(|error| down(&error))?;
        match (&answer["decision"], &answer["context"]["reason"]) {
            (Value::Bool(true), _) => Ok(answer["context"].clone()),
            (Value::Bool(false), Value::Null) => Err(Fault::new("the decision point said no")),
            (Value::Bool(false), reason) => Err(Fault::new(format!(
                "the decision point said no: {}",
                excerpt(&reason.to_string())
            ))),
            _ => Err(down(&"its `decision` is neither true nor false")),
        }
    }
}
