//! The messages of present-proof, in no dialect.

use nuncio_envelope::Message;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use crate::message_type::message_name;
use crate::problem::Problem;

/// The protocol's URI.
pub const PROTOCOL: &str = "https://didcomm.org/present-proof/3.0";

/// The URI of its Aries version.
pub const PROTOCOL_V1: &str = "https://didcomm.org/present-proof/2.0";

/// The URI under which Identus writes 3.0.
pub(super) const PROTOCOL_IDENTUS: &str = "https://didcomm.atalaprism.io/present-proof/3.0";

/// The name of a message of either version.
pub fn name_of(message: &Message) -> Option<&str> {
    [PROTOCOL, PROTOCOL_V1, PROTOCOL_IDENTUS]
        .iter()
        .find_map(|uri| message_name(&message.kind, uri))
}

/// A message of the protocol, in no dialect.
#[derive(Clone, Debug, PartialEq)]
pub enum ProofMessage {
    /// The holder opens, or counters a request.
    Proposal(Proposal),
    /// The verifier asks.
    Request(Request),
    /// The holder answers.
    Presentation(Presented),
    /// The verifier confirms.
    Ack(Ack),
    /// Either side reports a problem.
    Problem(Problem),
}

/// What a holder offers to present.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Proposal {
    /// The definition that it could meet.
    #[serde(rename = "presentation_definition", skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Object>)]
    pub definition: Option<Value>,
    /// Words for a person.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub comment: Option<String>,
}

/// What a verifier asks for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = ProofRequest)]
pub struct Request {
    /// The definition to meet.
    #[serde(rename = "presentation_definition")]
    #[schema(value_type = Object)]
    pub definition: Value,
    /// What the presentation must carry as its nonce.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub challenge: Option<String>,
    /// Whom the presentation will be good for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub domain: Option<String>,
    /// Words for a person.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub comment: Option<String>,
    /// Whether the verifier will tell the result.
    pub will_confirm: bool,
}

/// A presentation as it travels.
#[derive(Clone, Debug, PartialEq)]
pub struct Presented {
    /// A token or a JSON-LD document, or a list of them. Nothing in it has been checked.
    pub presentation: Value,
    /// A submission that came beside it.
    pub submission: Option<Value>,
}

/// A verifier's confirmation.
#[derive(Clone, Debug, PartialEq)]
pub enum Ack {
    /// The presentation awaits review, under this operation.
    Pending(Value),
    /// The presentation is accepted.
    Ok,
    /// The presentation is not accepted.
    Fail,
}
