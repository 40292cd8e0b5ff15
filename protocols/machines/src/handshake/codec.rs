//! Requests and responses on the wire.

use nuncio_credentials::Timestamp;
use nuncio_did::method::aries;
use nuncio_did::{
    CryptoError, Identity, KeyType, PublicKey, Purpose, SecretKey, json, needs_document,
};
use nuncio_envelope::Message;
use serde_json::{Value, json};

use super::protocol::Protocol;
use super::signature::{self, Signed};
use crate::error::DecodeError;

const DOCUMENT: &str = "did_doc~attach";
const ROTATION: &str = "did_rotate~attach";
const SIGNED_CONNECTION: &str = "connection~sig";
/// A handed-over document is stored with its connection, and a stranger chooses it.
const MAX_DOCUMENT: usize = 64 << 10;

/// The DID that one side gives for the connection.
#[derive(Clone, Debug, PartialEq)]
pub struct Party {
    /// The DID, which may be unqualified.
    pub did: String,
    /// The document that came with it.
    pub document: Option<Value>,
}

/// A request for a connection.
#[derive(Clone, Debug, PartialEq)]
pub struct Request {
    /// The handshake that the request opens.
    pub protocol: Protocol,
    /// The requester's DID, and its document if that came along.
    pub party: Party,
    /// What the requester calls itself.
    pub label: Option<String>,
    /// Whether it has a `connection` field, as connections 1.0 and the first DID exchange do.
    pub(super) nested: bool,
}

/// A response, with the keys that have signed for its DID.
pub(super) struct Response {
    pub party: Party,
    pub signers: Vec<PublicKey>,
}

impl Request {
    /// Reads a request.
    pub fn parse(message: &Message, max_depth: usize) -> Result<Self, DecodeError> {
        let (protocol, _) =
            Protocol::of(&message.kind).ok_or_else(|| DecodeError::new("it is no request"))?;
        let body = &message.body;
        let nested = body["did"].is_null() || protocol == Protocol::Connections10;
        let party = if nested {
            Party::nested(&body["connection"])?
        } else {
            Party::attached(body, max_depth)?.party
        };
        Ok(Self { protocol, party, label: body["label"].as_str().map(str::to_owned), nested })
    }
}

impl Party {
    fn new(did: &Value, document: Option<Value>) -> Result<Self, DecodeError> {
        let did = did.as_str().filter(|did| nuncio_did::is_did(did) || needs_document(did));
        let did = did.ok_or_else(|| DecodeError::new("it gives no DID"))?.to_owned();
        if document.as_ref().is_some_and(|document| document.to_string().len() > MAX_DOCUMENT) {
            return Err(DecodeError::new(format!("its DID document is over {MAX_DOCUMENT} bytes")));
        }
        Ok(Self { did, document })
    }

    fn nested(connection: &Value) -> Result<Self, DecodeError> {
        let member = |names: [&str; 2]| {
            names.into_iter().map(|name| &connection[name]).find(|value| !value.is_null())
        };
        Self::new(
            member(["DID", "did"]).unwrap_or(&Value::Null),
            member(["DIDDoc", "did_doc"]).cloned(),
        )
    }

    fn attached(body: &Value, max_depth: usize) -> Result<Response, DecodeError> {
        let read = |name| {
            Some(&body[name])
                .filter(|value| !value.is_null())
                .map(|value| signature::detach(name, value))
                .transpose()
        };
        let (attached, rotation) = (read(DOCUMENT)?, read(ROTATION)?);
        let document =
            attached.as_ref().map(|signed| content(signed, DOCUMENT, max_depth)).transpose()?;
        let party = Self::new(&body["did"], document)?;
        if rotation.as_ref().is_some_and(|signed| signed.content != party.did.as_bytes()) {
            return Err(DecodeError::new(format!(
                "the signature in `{ROTATION}` is for another DID"
            )));
        }
        // A DID that its document stands behind is signed for through that document alone.
        let signed = match &party.document {
            _ if needs_document(&party.did) => attached,
            Some(document) if document["id"] == *party.did => rotation.or(attached),
            _ => rotation,
        };
        Ok(Response { party, signers: signed.map(|signed| signed.signers).unwrap_or_default() })
    }
}

impl Response {
    pub fn parse(
        message: &Message,
        protocol: Protocol,
        max_depth: usize,
    ) -> Result<Self, DecodeError> {
        let body = &message.body;
        if protocol != Protocol::Connections10 && !body["did"].is_null() {
            return Party::attached(body, max_depth);
        }
        if body[SIGNED_CONNECTION].is_null() {
            return Err(DecodeError::new(format!("it has no signature (`{SIGNED_CONNECTION}`)")));
        }
        let signed = signature::read_field(SIGNED_CONNECTION, &body[SIGNED_CONNECTION])?;
        let party = Party::nested(&content(&signed, SIGNED_CONNECTION, max_depth)?)?;
        Ok(Self { party, signers: signed.signers })
    }
}

pub(super) fn request(
    protocol: Protocol,
    me: &Identity,
    label: &str,
) -> Result<Message, CryptoError> {
    let mut body = json!({"label": label});
    if protocol == Protocol::Connections10 {
        body["connection"] = connection(me, protocol);
    } else {
        body["did"] = me.did().into();
        if needs_document(me.did()) {
            body[DOCUMENT] = attach_document(me, signing_key(me))?;
        }
    }
    Ok(Message::v1(format!("{}/request", protocol.uri()), body))
}

/// A response in which `invited_with`, the identity behind the invitation, signs for `me`.
pub(super) fn response(
    protocol: Protocol,
    nested: bool,
    me: &Identity,
    invited_with: &Identity,
    now: Timestamp,
) -> Result<Message, CryptoError> {
    let (mut body, key) = (json!({}), signing_key(invited_with));
    if nested {
        let key = key.ok_or_else(|| {
            CryptoError::Unsupported(format!("`{SIGNED_CONNECTION}` without an Ed25519 key"))
        })?;
        body[SIGNED_CONNECTION] = signature::sign_field(&connection(me, protocol), key, now)?;
    } else {
        body["did"] = me.did().into();
        if needs_document(me.did()) {
            body[DOCUMENT] = attach_document(me, key)?;
        } else if key.is_some() {
            // It belongs to 1.1, but ACA-Py wants it in 1.0 as well.
            body[ROTATION] = signature::attach("text/string", me.did().as_bytes(), key)?;
        }
    }
    Ok(Message::v1(format!("{}/response", protocol.uri()), body))
}

fn connection(me: &Identity, protocol: Protocol) -> Value {
    let document = aries::handed_form(me.document());
    match protocol {
        Protocol::Connections10 => json!({"DID": me.did(), "DIDDoc": document}),
        _ => json!({"did": me.did(), "did_doc": document}),
    }
}

fn attach_document(me: &Identity, key: Option<&SecretKey>) -> Result<Value, CryptoError> {
    signature::attach(
        "application/json",
        aries::handed_form(me.document()).to_string().as_bytes(),
        key,
    )
}

fn signing_key(identity: &Identity) -> Option<&SecretKey> {
    let mut keys = identity.keys(Purpose::Authentication).map(|(_, key)| key);
    keys.find(|key| key.public().kind() == KeyType::Ed25519)
}

fn content(signed: &Signed, name: &str, max_depth: usize) -> Result<Value, DecodeError> {
    json::parse(&signed.content, max_depth)
        .map_err(|error| DecodeError::new(format!("the content of `{name}` is {error}")))
}
