//! The messages of issue-credential, in no dialect.

use nuncio_envelope::Message;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use utoipa::ToSchema;

use crate::message_type::message_name;
use crate::present_proof::{Ack, Presented};
use crate::problem::Problem;

/// The protocol's URI.
pub const PROTOCOL: &str = "https://didcomm.org/issue-credential/3.0";

/// The URI of its Aries version.
pub const PROTOCOL_V1: &str = "https://didcomm.org/issue-credential/2.0";

/// The name of a message of either version.
pub fn name_of(message: &Message) -> Option<&str> {
    message_name(&message.kind, PROTOCOL).or(message_name(&message.kind, PROTOCOL_V1))
}

/// A message of the protocol, in no dialect.
#[derive(Clone, Debug, PartialEq)]
pub enum CredentialMessage {
    /// The holder opens, or counters an offer.
    Proposal(Terms),
    /// The issuer offers.
    Offer(Terms),
    /// The holder asks for a credential that it describes.
    Request(Terms),
    /// The holder asks with a presentation: an application, or the proof that it controls a DID.
    Application(Application),
    /// The issuer issues.
    Issue(Issued),
    /// The holder confirms, or the issuer says that an application awaits review.
    Ack(Ack),
    /// Either side reports a problem.
    Problem(Problem),
}

/// What is proposed, offered or requested: a credential, a manifest, or a mere preview.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, rename_all = "camelCase")]
#[schema(as = CredentialTerms)]
pub struct Terms {
    /// The credential, without a proof.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Object>)]
    pub credential: Option<Value>,
    /// Its format, such as `ldp_vc`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub format: Option<String>,
    /// For `ldp_vc`: its proof type or cryptosuite.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub proof_type: Option<String>,
    /// The type of the status entry that it will get.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub status_type: Option<String>,
    /// For `ldp_vc`: further options for its proof, which a request must repeat.
    #[serde(skip_serializing_if = "Map::is_empty")]
    #[schema(value_type = Object)]
    pub options: Map<String, Value>,
    /// A Credential Manifest, which is answered with an application.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Object>)]
    pub manifest: Option<Value>,
    /// The claims by name, as text.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(value_type = Vec<Vec<String>>)]
    pub preview: Vec<(String, String)>,
    /// What the holder's presentation must carry as its nonce.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub challenge: Option<String>,
    /// Whom that presentation will be good for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub domain: Option<String>,
    /// The issuer's name for credentials that replace one another.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub replacement_id: Option<String>,
    /// Words for a person.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub comment: Option<String>,
}

/// A presentation that asks for a credential.
#[derive(Clone, Debug, PartialEq)]
pub struct Application {
    /// What the holder shows in order to get the credential.
    pub presented: Presented,
    /// A `credential_application` that came beside it.
    pub beside: Option<Value>,
}

/// Credentials as they travel.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Issued {
    /// At least one.
    pub credentials: Vec<Value>,
    /// For a manifest: the `credential_response` that says which is which.
    pub response: Option<Value>,
}
