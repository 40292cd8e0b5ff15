//! Present-proof 2.0 and 3.0 on the wire.

use nuncio_did::encoding::excerpt;
use nuncio_did::json::one_or_many;
use nuncio_envelope::{Attachment, Message};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{Ack, PROTOCOL, PROTOCOL_V1, Presented, ProofMessage, Proposal, Request, name_of};
use crate::DecodeError;
use crate::problem::Problem;

const PROPOSE: Kind = Kind { name: "propose-presentation", body_key: "proposals~attach" };
const REQUEST: Kind =
    Kind { name: "request-presentation", body_key: "request_presentations~attach" };
const PRESENTATION: Kind = Kind { name: "presentation", body_key: "presentations~attach" };

const MAX_FORMATS: usize = 16;

/// A message that has attachments, with the body member under which SUNET and 2.0 keep them.
struct Kind {
    name: &'static str,
    body_key: &'static str,
}

/// The ways in which agents write present-proof.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Dialect {
    /// The WACI profile: attachments at the top level, and a challenge beside the definition.
    #[default]
    Waci,
    /// SUNET's: attachments in the body, and a bare definition.
    Sunet,
    /// Present-proof 2.0 (Aries RFC 0454): the WACI payloads in a v1 message.
    Aries,
}

impl Dialect {
    /// Whether a request can carry a challenge.
    pub fn carries_challenge(self) -> bool {
        self != Self::Sunet
    }

    /// The name of its protocol in the API.
    pub fn protocol(self) -> &'static str {
        if self == Self::Aries { "present-proof/2.0" } else { "present-proof/3.0" }
    }

    fn message(self, name: &str, body: Value) -> Message {
        match self {
            Self::Aries => Message::v1(format!("{PROTOCOL_V1}/{name}"), body),
            _ => Message::new(format!("{PROTOCOL}/{name}"), body),
        }
    }

    /// Whether an answer takes the request's id as its thread, even in mid-thread.
    pub fn threads_on_request(self) -> bool {
        self == Self::Sunet
    }

    fn definition_format(self) -> &'static str {
        match self {
            Self::Waci | Self::Aries => "dif/presentation-exchange/definitions@v1.0",
            Self::Sunet => "dif/presentation-exchange/definitions@v2.0",
        }
    }
}

/// Reads a message, and the dialect that it shows, if it shows one.
pub fn decode(
    message: &Message,
    max_depth: usize,
) -> Result<(ProofMessage, Option<Dialect>), DecodeError> {
    let comment = message.body["comment"].as_str().map(str::to_owned);
    let content = |kind: &Kind, takes: &[&str]| content(message, kind, takes, max_depth);
    let needed = |kind: &Kind, found: Option<Value>| {
        found.ok_or_else(|| DecodeError::new(format!("a {} needs an attachment", kind.name)))
    };
    match name_of(message).unwrap_or_default() {
        name if name == PROPOSE.name => {
            // A proposal binds nobody, so one whose attachment says nothing to us is an empty one.
            let dialect = dialect_of(message, &PROPOSE);
            let definition = content(&PROPOSE, &["dif/"])
                .ok()
                .flatten()
                .and_then(|payload| definition_in(&payload));
            Ok((ProofMessage::Proposal(Proposal { definition, comment }), dialect))
        }
        name if name == REQUEST.name => {
            let payload =
                needed(&REQUEST, content(&REQUEST, &["dif/presentation-exchange/definitions@"])?)?;
            let option = |name: &str| {
                payload["options"][name].as_str().or(payload[name].as_str()).map(str::to_owned)
            };
            let dialect = dialect_of(message, &REQUEST);
            let request = Request {
                definition: definition_in(&payload).ok_or_else(|| {
                    DecodeError::new("the request has no presentation definition")
                })?,
                challenge: option("challenge"),
                domain: option("domain"),
                // WACI verifiers confirm without saying that they will.
                will_confirm: message.body["will_confirm"]
                    .as_bool()
                    .unwrap_or(dialect == Some(Dialect::Waci)),
                comment,
            };
            Ok((ProofMessage::Request(request), dialect))
        }
        name if name == PRESENTATION.name => {
            let payload = needed(
                &PRESENTATION,
                content(
                    &PRESENTATION,
                    &["dif/presentation-exchange/submission@", "w3c/vp@", "jwt"],
                )?,
            )?;
            Ok((
                ProofMessage::Presentation(presented_in(payload)),
                dialect_of(message, &PRESENTATION),
            ))
        }
        "ack" => {
            match message.body["status"].as_str().unwrap_or("OK").to_ascii_uppercase().as_str() {
                "OK" => Ok((ProofMessage::Ack(Ack::Ok), None)),
                "PENDING" => {
                    Ok((ProofMessage::Ack(Ack::Pending(message.body["operation"].clone())), None))
                }
                "FAIL" => Ok((ProofMessage::Ack(Ack::Fail), None)),
                other => Err(DecodeError::new(format!(
                    "`{}` is not the status of an ack",
                    excerpt(other)
                ))),
            }
        }
        _ if Problem::is_report(message) => {
            Ok((ProofMessage::Problem(Problem::parse(message)), None))
        }
        _ => Err(DecodeError::new(format!(
            "present-proof has no message `{}`",
            excerpt(&message.kind)
        ))),
    }
}

/// Writes a message on `thread`. Without one, the message starts a thread.
pub fn encode(message: &ProofMessage, dialect: Dialect, thread: Option<&str>) -> Message {
    let definition = |definition: &Value, options: Option<Value>| {
        let payload = match (dialect, options) {
            (Dialect::Sunet, _) => definition.clone(),
            (_, Some(options)) => {
                json!({"options": options, "presentation_definition": definition})
            }
            (_, None) => json!({"presentation_definition": definition}),
        };
        Attachment::json(payload).with_format(dialect.definition_format())
    };
    let mut encoded = match message {
        ProofMessage::Proposal(proposal) => {
            let attachment = proposal.definition.as_ref().map(|json| definition(json, None));
            attach(&PROPOSE, json!({"comment": proposal.comment}), attachment, dialect)
        }
        ProofMessage::Request(request) => {
            let options = json!({"challenge": request.challenge, "domain": request.domain});
            let body = json!({"comment": request.comment, "will_confirm": request.will_confirm});
            attach(&REQUEST, body, Some(definition(&request.definition, Some(options))), dialect)
        }
        ProofMessage::Presentation(Presented { presentation, submission }) => {
            let wrap =
                |beside| json!({"presentation": presentation, "presentation_submission": beside});
            let presentation = &submission.as_ref().map_or_else(|| presentation.clone(), wrap);
            let (body, attachment) = match (dialect, presentation.as_str()) {
                (Dialect::Sunet, _) => {
                    (json!({"last_presentation": true}), Attachment::json(presentation.clone()))
                }
                (_, Some(token)) => {
                    (json!({}), Attachment::bytes("application/jwt", token.as_bytes()))
                }
                (_, None) => (json!({}), Attachment::json(presentation.clone())),
            };
            let format = if dialect == Dialect::Sunet {
                "w3c/vp@v2.0"
            } else {
                "dif/presentation-exchange/submission@v1.0"
            };
            attach(&PRESENTATION, body, Some(attachment.with_format(format)), dialect)
        }
        ProofMessage::Ack(ack) => {
            let body = match ack {
                Ack::Pending(operation) => json!({"status": "PENDING", "operation": operation}),
                Ack::Ok => json!({"status": "OK"}),
                Ack::Fail => json!({"status": "FAIL"}),
            };
            dialect.message("ack", body)
        }
        ProofMessage::Problem(problem) => {
            let report = problem.on(thread.unwrap_or_default());
            match dialect {
                Dialect::Waci => report,
                Dialect::Sunet => Message { kind: format!("{PROTOCOL}/problem-report"), ..report },
                Dialect::Aries => problem.in_v1(PROTOCOL_V1),
            }
        }
    };
    encoded.thid = Some(thread.unwrap_or(&encoded.id).to_owned());
    encoded
}

fn attach(
    kind: &Kind,
    mut body: Value,
    attachment: Option<Attachment>,
    dialect: Dialect,
) -> Message {
    if let Some(members) = body.as_object_mut() {
        members.retain(|_, value| !value.is_null());
    }
    let mut message = dialect.message(kind.name, body);
    match dialect {
        Dialect::Waci => message.attachments.extend(attachment),
        Dialect::Aries => {
            let format = |one: &Attachment| json!({"attach_id": one.id, "format": one.format});
            message.body["formats"] = attachment.iter().map(format).collect();
            message.body[kind.body_key] = attachment.iter().map(Attachment::to_v1).collect();
        }
        Dialect::Sunet => {
            let entry = |one: Attachment| json!({"@id": one.id, "media_type": one.media_type, "format": one.format, "data": one.data});
            message.body[kind.body_key] = attachment.into_iter().map(entry).collect();
        }
    }
    message
}

fn dialect_of(message: &Message, kind: &Kind) -> Option<Dialect> {
    if message.is_v1() {
        return Some(Dialect::Aries);
    }
    if message.body.get(kind.body_key).is_some() {
        return Some(Dialect::Sunet);
    }
    (!message.attachments.is_empty()).then_some(Dialect::Waci)
}

/// The content of the first attachment that has no format, or one that starts as in `takes`.
fn content(
    message: &Message,
    kind: &Kind,
    takes: &[&str],
    max_depth: usize,
) -> Result<Option<Value>, DecodeError> {
    let mut in_body = one_or_many(&message.body[kind.body_key])
        .iter()
        .map(Attachment::parse)
        .collect::<Result<Vec<_>, _>>()?;
    // 2.0 lists the formats beside the attachments.
    for one in in_body.iter_mut().take(MAX_FORMATS).filter(|one| one.format.is_none()) {
        let listed = one_or_many(&message.body["formats"])
            .iter()
            .find(|entry| entry["attach_id"].as_str() == one.id.as_deref());
        one.format = listed.and_then(|entry| entry["format"].as_str()).map(str::to_owned);
    }
    let all = || in_body.iter().chain(&message.attachments);
    let taken = |one: &&Attachment| {
        one.format.as_ref().is_none_or(|format| takes.iter().any(|start| format.starts_with(start)))
    };
    match (all().find(taken), all().find_map(|one| one.format.as_deref())) {
        (Some(attachment), _) => Ok(Some(attachment.content(max_depth)?)),
        (None, Some(format)) => Err(DecodeError::new(format!(
            "the attachment format `{}` is not supported",
            excerpt(format)
        ))),
        (None, None) => Ok(None),
    }
}

fn definition_in(payload: &Value) -> Option<Value> {
    [&payload["presentation_definition"], payload]
        .into_iter()
        .find(|found| found["input_descriptors"].is_array())
        .cloned()
}

/// A token may come wrapped in an object, with its submission beside it.
fn presented_in(mut payload: Value) -> Presented {
    match ["presentationJwt", "vp_token", "presentation"]
        .into_iter()
        .find(|name| payload.get(name).is_some())
    {
        Some(name) => Presented {
            submission: payload.get("presentation_submission").cloned(),
            presentation: payload[name].take(),
        },
        None => Presented { presentation: payload, submission: None },
    }
}
