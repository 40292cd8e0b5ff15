//! Present-proof 2.0 and 3.0 on the wire.

use nuncio_did::encoding::excerpt;
use nuncio_did::json::one_or_many;
use nuncio_envelope::{Attachment, Message};
use serde_json::{Value, json};

use super::messages::{
    Ack, PROTOCOL, PROTOCOL_IDENTUS, PROTOCOL_V1, Presented, ProofMessage, Proposal, Request,
    name_of,
};
use crate::dialect::{Dialect, Kind};
use crate::error::DecodeError;
use crate::problem::Problem;

const PROPOSE: Kind = Kind { name: "propose-presentation", field: "proposals~attach" };
const REQUEST: Kind = Kind { name: "request-presentation", field: "request_presentations~attach" };
const PRESENTATION: Kind = Kind { name: "presentation", field: "presentations~attach" };

const PRISM: &str = "prism/jwt";
const DEFINITIONS: &str = "dif/presentation-exchange/definitions@";
const SUBMISSION: &str = "dif/presentation-exchange/submission@";

impl Presented {
    /// The presentation as its dialect means it. `has_own` says whether it holds a signed
    /// submission, and `derive` makes one from the definition.
    pub fn as_meant_in(
        &self,
        dialect: Dialect,
        has_own: bool,
        derive: impl FnOnce() -> Value,
    ) -> Self {
        let submission = match (dialect, self.submission.clone()) {
            // Identus's wrapper restates a submission that was signed, with paths of its own.
            (Dialect::IdentusPe, _) if has_own => None,
            // A `prism/jwt` answer has no descriptor map.
            (Dialect::Identus, None) if !has_own => Some(derive()),
            (_, beside) => beside,
        };
        Self { presentation: self.presentation.clone(), submission }
    }
}

/// Reads a message, and the dialect that it shows, if it shows one.
pub fn decode(
    message: &Message,
    max_depth: usize,
) -> Result<(ProofMessage, Option<Dialect>), DecodeError> {
    let comment = message.body["comment"].as_str().map(str::to_owned);
    let is_identus = message.kind.starts_with(PROTOCOL_IDENTUS);
    let shown =
        |kind| if is_identus { Some(Dialect::Identus) } else { Dialect::of_layout(message, kind) };
    match name_of(message).unwrap_or_default() {
        name if name == PROPOSE.name => {
            // A proposal binds nobody, so one whose attachment says nothing to us is an empty one.
            let attached = PROPOSE.content(message, &["dif/"], max_depth).ok().flatten();
            let definition = attached.and_then(|(_, payload)| definition_in(&payload));
            Ok((ProofMessage::Proposal(Proposal { definition, comment }), shown(&PROPOSE)))
        }
        name if name == REQUEST.name => {
            let (format, payload) = REQUEST.needed(message, &[DEFINITIONS, PRISM], max_depth)?;
            let option = |name: &str| {
                payload["options"][name].as_str().or(payload[name].as_str()).map(str::to_owned)
            };
            let dialect = match shown(&REQUEST) {
                Some(Dialect::Identus) if format != PRISM => Some(Dialect::IdentusPe),
                Some(Dialect::Waci) if payload["challenge"].is_string() => Some(Dialect::Afgo),
                dialect => dialect,
            };
            let missing = || DecodeError::new("the request has no presentation definition");
            let request = Request {
                definition: definition_in(&payload).ok_or_else(missing)?,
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
            let (_, payload) =
                PRESENTATION.needed(message, &[SUBMISSION, "w3c/vp@", "jwt", PRISM], max_depth)?;
            Ok((ProofMessage::Presentation(Presented::unwrap(payload)), shown(&PRESENTATION)))
        }
        "ack" => Ok((ProofMessage::Ack(Ack::parse(message)?), None)),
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
    let protocol = match dialect {
        Dialect::Aries => PROTOCOL_V1,
        Dialect::Identus | Dialect::IdentusPe => PROTOCOL_IDENTUS,
        _ => PROTOCOL,
    };
    let definition = |definition: &Value, options: Option<Value>| {
        let (payload, version) = match (dialect, options) {
            (Dialect::Sunet, _) => (definition.clone(), "v2.0"),
            (Dialect::Afgo, Some(mut options)) => {
                options["presentation_definition"] = definition.clone();
                (options, "v1.0")
            }
            (_, Some(options)) => {
                (json!({"options": options, "presentation_definition": definition}), "v1.0")
            }
            (_, None) => (json!({"presentation_definition": definition}), "v1.0"),
        };
        let format = if dialect == Dialect::Identus {
            PRISM.into()
        } else {
            format!("{DEFINITIONS}{version}")
        };
        Attachment::json(payload).with_format(&format)
    };
    let mut encoded = match message {
        ProofMessage::Proposal(proposal) => {
            let attachments =
                proposal.definition.iter().map(|json| definition(json, None)).collect();
            dialect.attach(protocol, &PROPOSE, json!({"comment": proposal.comment}), attachments)
        }
        ProofMessage::Request(request) => {
            let options = json!({"challenge": request.challenge, "domain": request.domain});
            let proof_types = dialect.is_identus().then(|| json!([]));
            let body = json!({"comment": request.comment, "will_confirm": request.will_confirm, "proof_types": proof_types});
            dialect.attach(
                protocol,
                &REQUEST,
                body,
                vec![definition(&request.definition, Some(options))],
            )
        }
        ProofMessage::Presentation(presented) => {
            let body = json!({"last_presentation": (dialect == Dialect::Sunet).then_some(true)});
            dialect.attach(protocol, &PRESENTATION, body, vec![presented.attach(dialect)])
        }
        ProofMessage::Ack(ack) => dialect.message(protocol, "ack", ack.body()),
        ProofMessage::Problem(problem) => {
            dialect.report(protocol, problem, thread.unwrap_or_default())
        }
    };
    encoded.thid = Some(thread.unwrap_or(&encoded.id).to_owned());
    encoded
}

impl Ack {
    pub(crate) fn parse(message: &Message) -> Result<Self, DecodeError> {
        match message.body["status"].as_str().unwrap_or("OK").to_ascii_uppercase().as_str() {
            "OK" => Ok(Self::Ok),
            "PENDING" => Ok(Self::Pending(message.body["operation"].clone())),
            "FAIL" => Ok(Self::Fail),
            other => {
                Err(DecodeError::new(format!("`{}` is not the status of an ack", excerpt(other))))
            }
        }
    }

    pub(crate) fn body(&self) -> Value {
        match self {
            Self::Pending(operation) => json!({"status": "PENDING", "operation": operation}),
            Self::Ok => json!({"status": "OK"}),
            Self::Fail => json!({"status": "FAIL"}),
        }
    }
}

impl Presented {
    /// A token may come wrapped in an object, with its submission beside it.
    pub(crate) fn unwrap(mut payload: Value) -> Self {
        let wrappers = ["presentationJwt", "vp_token", "presentation", "verifiablePresentation"];
        let Some(name) = wrappers.into_iter().find(|name| payload.get(name).is_some()) else {
            return Self { presentation: payload, submission: None };
        };
        let mut submission =
            payload.get("presentation_submission").filter(|one| !one.is_null()).cloned();
        // Identus's paths start at the wrapper, and ours at the list of presentations.
        let entries =
            submission.as_mut().and_then(|one| one.get_mut("descriptor_map")?.as_array_mut());
        for path in entries.into_iter().flatten().filter_map(|entry| entry.get_mut("path")) {
            if let Some(rest) =
                path.as_str().and_then(|path| path.strip_prefix("$.verifiablePresentation"))
            {
                *path = format!("${rest}").into();
            }
        }
        Self { submission, presentation: payload[name].take() }
    }

    fn attach(&self, dialect: Dialect) -> Attachment {
        let content = match (&self.submission, dialect) {
            (_, Dialect::IdentusPe) => self.identus_wrapper(),
            (Some(beside), _) => {
                json!({"presentation": self.presentation, "presentation_submission": beside})
            }
            (None, _) => self.presentation.clone(),
        };
        match (dialect, content.as_str()) {
            (Dialect::Sunet, _) => Attachment::json(content).with_format("w3c/vp@v2.0"),
            (Dialect::Identus, Some(token)) => {
                Attachment::bytes("application/jwt", token.as_bytes()).with_format(PRISM)
            }
            (_, Some(token)) => Attachment::bytes("application/jwt", token.as_bytes())
                .with_format(&format!("{SUBMISSION}v1.0")),
            (_, None) => Attachment::json(content).with_format(&format!("{SUBMISSION}v1.0")),
        }
    }

    /// Identus reads the submission beside a list of tokens, with a nested path into each.
    fn identus_wrapper(&self) -> Value {
        let decoded = nuncio_credentials::Presentation::decode(&self.presentation, usize::MAX).ok();
        let signed = decoded.as_ref().and_then(|one| one.submission());
        let Some(mut submission) = signed.cloned().filter(|_| self.presentation.is_string()) else {
            return json!({"presentation": self.presentation, "presentation_submission": self.submission});
        };
        let nest = |entry: &Value| {
            let path = entry["path"].as_str().unwrap_or_default().replacen('$', "$.vp", 1);
            let nested = json!({"id": entry["id"], "format": entry["format"], "path": path});
            json!({"id": entry["id"], "format": "jwt_vp", "path": "$.verifiablePresentation[0]", "path_nested": nested})
        };
        submission["descriptor_map"] =
            one_or_many(&submission["descriptor_map"]).iter().map(nest).collect();
        json!({"presentation_submission": submission, "verifiablePresentation": [self.presentation]})
    }
}

fn definition_in(payload: &Value) -> Option<Value> {
    [&payload["presentation_definition"], payload]
        .into_iter()
        .find(|found| found["input_descriptors"].is_array())
        .cloned()
}
