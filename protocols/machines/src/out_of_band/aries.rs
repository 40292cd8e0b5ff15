//! Aries invitations: out-of-band 1.0 and 1.1, and the older ones that a handshake protocol
//! defines for itself.

use nuncio_did::encoding::excerpt;
use nuncio_did::json::{one_or_many, strings};
use nuncio_did::method::{Route, key};
use nuncio_did::{Profile, PublicKey, did_of, is_did, verkey};
use nuncio_envelope::{Attachment, Layout, Message};
use serde_json::{Value, json};

use super::invitation::{Draft, Invitation, PROTOCOL_V1};
use crate::error::DecodeError;
use crate::handshake::Protocol;
use crate::message_type::message_name;

/// Where an invitation says to write.
#[derive(Clone, Debug, PartialEq)]
pub struct Service {
    /// The inviter's DID. An inline service stands under the did:key of its first key.
    pub did: String,
    /// A document with the inline service.
    pub document: Option<Value>,
}

/// What a new Aries invitation says beside its [`Draft`].
#[derive(Clone, Debug)]
pub struct Terms<'a> {
    /// How to connect.
    pub protocol: Protocol,
    /// The envelopes to use, the most preferred first.
    pub accept: &'a [Profile],
    /// The key and the route of an inline service. Without them, the draft's DID is the service.
    pub inline: Option<(&'a PublicKey, &'a Route)>,
}

impl Invitation {
    /// Makes an Aries invitation.
    pub fn aries(draft: Draft<'_>, terms: &Terms<'_>) -> Self {
        let mut body = json!({"label": draft.label.unwrap_or_default()});
        let kind = match (terms.protocol, terms.inline) {
            (Protocol::Connections10, inline) => {
                match inline {
                    Some((key, route)) => {
                        body["recipientKeys"] = json!([verkey::write(key)]);
                        body["serviceEndpoint"] = route.endpoint.as_str().into();
                        if !route.keys.is_empty() {
                            body["routingKeys"] = route.verkeys().into();
                        }
                    }
                    None => body["did"] = draft.from.into(),
                }
                terms.protocol.uri()
            }
            (protocol, inline) => {
                let service = |(key, route): (&PublicKey, &Route)| {
                    // The v1 envelope needs the signing key itself, and a JWE its X25519 form.
                    let legacy = terms.accept.contains(&Profile::Rfc19);
                    let key = if legacy {
                        format!("{}#{}", key::did_of(key), key.to_multibase())
                    } else {
                        verkey::name(key)
                    };
                    let mut service = json!({"id": "#inline", "type": "did-communication", "recipientKeys": [key], "serviceEndpoint": route.endpoint});
                    if !route.keys.is_empty() {
                        service["routingKeys"] = route.key_urls().into();
                    }
                    service
                };
                // A goal and its code come as a pair, or ACA-Py refuses the invitation.
                if draft.goal.or(draft.goal_code).is_some() {
                    body["goal_code"] = draft.goal_code.unwrap_or("aries.rel.build").into();
                    body["goal"] = draft.goal.unwrap_or("To exchange credentials").into();
                }
                body["accept"] = Profile::accept_list(terms.accept).into();
                body["handshake_protocols"] = json!([protocol.uri()]);
                body["services"] = json!([inline.map_or_else(|| draft.from.into(), service)]);
                PROTOCOL_V1
            }
        };
        let mut message = Message::v1(format!("{kind}/invitation"), body);
        message.expires_time = draft.expires_at.map(|end| end.seconds());
        if let Some(request) = draft.request {
            let request = Message { pthid: Some(message.id.clone()), ..request };
            message.body["requests~attach"] = json!([Attachment::json(request.to_json()).to_v1()]);
        }
        Self(message)
    }

    /// Whether it is an Aries invitation.
    pub fn is_aries(&self) -> bool {
        self.0.is_v1()
    }

    /// The type prefix that the inviter writes.
    pub fn layout(&self) -> Layout {
        self.0.layout
    }

    /// The handshakes that it offers and we speak, in its order. An error names any others, if
    /// there are only those. Without any, the attached request is to be answered as it is.
    pub fn handshakes(&self) -> Result<Vec<Protocol>, DecodeError> {
        if let Some((own, _)) = Protocol::of(&self.0.kind) {
            return Ok(vec![own]);
        }
        let body = &self.0.body;
        let offered: Vec<&str> =
            strings(&body["handshake_protocols"]).chain(strings(&body["protocols"])).collect();
        let known = |uri: &&str| Some(Protocol::of(&format!("{}/request", Layout::read(uri).0))?.0);
        understood(&offered, known, "handshake protocol")
    }

    /// The profiles that it accepts and we speak, in its order.
    pub fn profiles(&self) -> Result<Vec<Profile>, DecodeError> {
        let offered: Vec<&str> = strings(&self.0.body["accept"]).collect();
        understood(&offered, |name| Profile::named(name), "profile")
    }

    /// Its services, the most preferred first.
    pub fn services(&self) -> Vec<Service> {
        let body = &self.0.body;
        let listed = body
            .get("services")
            .or(body.get("service"))
            .or(body.get("did").filter(|did| *did != ""));
        let read = |service: &Value| {
            if let Some(did) = service.as_str().map(did_of) {
                return is_did(did).then(|| Service { did: did.to_owned(), document: None });
            }
            let did = key::did_of(&strings(&service["recipientKeys"]).find_map(verkey::read)?);
            let mut inline = json!({"type": "did-communication"});
            for name in ["serviceEndpoint", "recipientKeys", "routingKeys", "accept"] {
                inline[name] = service[name].clone();
            }
            let document = json!({"id": did, "service": [inline]});
            (!service["serviceEndpoint"].is_null())
                .then_some(Service { did, document: Some(document) })
        };
        one_or_many(listed.unwrap_or(body)).iter().filter_map(read).collect()
    }

    /// It as a message on `thread`, which is how an introducer passes it on.
    pub fn passed_on(&self, thread: &str) -> Message {
        Message { pthid: Some(thread.to_owned()), ..self.0.clone() }
    }

    pub(super) fn attached_v1(&self) -> impl Iterator<Item = &Value> {
        ["requests~attach", "request~attach"]
            .into_iter()
            .flat_map(|name| one_or_many(&self.0.body[name]))
    }

    pub(super) fn check_aries(self) -> Result<Self, DecodeError> {
        let own = Protocol::of(&self.0.kind).map(|(_, name)| name);
        let refusal = match own.or(message_name(&self.0.kind, PROTOCOL_V1)) {
            Some("invitation") if self.services().is_empty() => {
                "it has no service: neither a DID, nor a recipient key with an endpoint".into()
            }
            Some("invitation")
                if self.handshakes() == Ok(Vec::new()) && self.attached_v1().next().is_none() =>
            {
                "it has neither a handshake protocol nor a request".into()
            }
            Some("invitation") => return Ok(self),
            _ => format!("`{}` is not the type of an invitation", excerpt(&self.0.kind)),
        };
        Err(DecodeError::new(refusal))
    }
}

/// Asks to use this connection for `invitation`, in place of a new one.
pub fn reuse(invitation: &Invitation) -> Message {
    let mut message = Message::v1(format!("{PROTOCOL_V1}/handshake-reuse"), json!({}));
    (message.thid, message.pthid) = (Some(message.id.clone()), Some(invitation.id().to_owned()));
    message
}

/// Agrees to a `handshake-reuse`.
pub fn accept_reuse(asked: &Message) -> Message {
    Message {
        pthid: asked.pthid.clone(),
        ..asked.reply(format!("{}-accepted", asked.kind), json!({}))
    }
}

fn understood<T>(
    offered: &[&str],
    read: impl Fn(&&str) -> Option<T>,
    noun: &str,
) -> Result<Vec<T>, DecodeError> {
    let known: Vec<T> = offered.iter().filter_map(read).collect();
    match offered.first() {
        Some(first) if known.is_empty() => Err(DecodeError::new(format!(
            "the invitation's {noun} `{}` is not supported",
            excerpt(first)
        ))),
        _ => Ok(known),
    }
}
