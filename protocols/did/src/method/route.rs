//! Where an Aries agent is told to write.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::key;
use crate::key::PublicKey;
use crate::service::Endpoint;
use crate::verkey;

/// An endpoint, and the keys of the mediators behind it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "Written", from = "Written")]
pub struct Route {
    /// The URL that envelopes are sent to.
    pub endpoint: String,
    /// The keys to wrap forwards for, the outermost last.
    pub keys: Vec<PublicKey>,
}

#[derive(Serialize, Deserialize)]
struct Written(String, Vec<String>);

impl Route {
    /// A route with no mediator.
    pub fn direct(endpoint: &str) -> Self {
        Self { endpoint: endpoint.to_owned(), keys: Vec::new() }
    }

    /// The keys as did:key URLs, which is how a service lists them.
    pub fn key_urls(&self) -> Vec<String> {
        self.keys.iter().map(|one| format!("{}#{}", key::did_of(one), one.to_multibase())).collect()
    }

    /// The keys in base58, as the older protocols list them.
    pub fn verkeys(&self) -> Vec<String> {
        self.keys.iter().map(verkey::write).collect()
    }
}

impl From<&Endpoint> for Route {
    fn from(endpoint: &Endpoint) -> Self {
        Written(endpoint.uri.clone(), endpoint.routing_keys.clone()).into()
    }
}

impl From<Route> for Written {
    fn from(route: Route) -> Self {
        Self(route.endpoint.clone(), route.verkeys())
    }
}

impl From<Written> for Route {
    fn from(Written(endpoint, keys): Written) -> Self {
        Self { endpoint, keys: keys.iter().filter_map(|key| verkey::read(key)).collect() }
    }
}

/// A service that takes the v1 envelope.
pub fn legacy_service(id: &str, recipient_key: &str, route: &Route, accept: &[&str]) -> Value {
    json!({
        "id": id,
        "type": "did-communication",
        "priority": 0,
        "recipientKeys": [recipient_key],
        "routingKeys": route.key_urls(),
        "serviceEndpoint": route.endpoint,
        "accept": accept,
    })
}
