//! Issue-credential on the wire.

use nuncio_credentials::Format;
use nuncio_did::encoding::excerpt;
use nuncio_did::json::one_or_many;
use nuncio_envelope::{Attachment, Message};
use serde_json::{Value, json};

use super::messages::{
    Application, CredentialMessage, Issued, PROTOCOL, PROTOCOL_V1, Terms, name_of,
};
use crate::dialect::{Dialect, Kind, is_taken};
use crate::error::DecodeError;
use crate::present_proof::{Ack, Presented};
use crate::problem::Problem;

const PROPOSE: Kind = Kind { name: "propose-credential", field: "filters~attach" };
const OFFER: Kind = Kind { name: "offer-credential", field: "offers~attach" };
const REQUEST: Kind = Kind { name: "request-credential", field: "requests~attach" };
const ISSUE: Kind = Kind { name: "issue-credential", field: "credentials~attach" };

const PRISM: &str = "prism/jwt";
const MANIFEST: &str = "dif/credential-manifest";
/// How the formats that can be read begin.
const FORMATS: [&str; 6] = ["aries/ld-proof-vc", MANIFEST, PRISM, "jwt", "dc+sd-jwt", "vc+sd-jwt"];
const MAX_CREDENTIALS: usize = 64;

/// Reads a message, and the dialect that it shows, if it shows one.
pub fn decode(
    message: &Message,
    max_depth: usize,
) -> Result<(CredentialMessage, Option<Dialect>), DecodeError> {
    let shown = |kind: &Kind, format: &str| match Dialect::of_layout(message, kind) {
        Some(Dialect::Waci) if format == PRISM => Some(Dialect::Identus),
        Some(Dialect::Waci)
            if format.contains("/response@")
                || message.body["credential_preview"]["type"]
                    == *format!("{PROTOCOL}/credential-preview") =>
        {
            Some(Dialect::Afgo)
        }
        layout => layout,
    };
    match name_of(message).unwrap_or_default() {
        name if name == PROPOSE.name => {
            // A proposal binds nobody, so one whose attachment says nothing to us is an empty one.
            let (format, payload) =
                PROPOSE.content(message, &FORMATS, max_depth).ok().flatten().unwrap_or_default();
            Ok((
                CredentialMessage::Proposal(terms(message, &format, &payload)),
                shown(&PROPOSE, &format),
            ))
        }
        name if name == OFFER.name => {
            let (format, payload) = OFFER.needed(message, &FORMATS, max_depth)?;
            let terms = terms(message, &format, &payload);
            let given =
                usize::from(terms.credential.is_some()) + usize::from(terms.manifest.is_some());
            if given != usize::from(format != PRISM) {
                return Err(DecodeError::new(
                    "an offer must have either a credential or a manifest",
                ));
            }
            Ok((CredentialMessage::Offer(terms), shown(&OFFER, &format)))
        }
        name if name == REQUEST.name => {
            let (format, payload) = REQUEST.needed(message, &FORMATS, max_depth)?;
            let request = if payload["credential"].is_object() {
                CredentialMessage::Request(terms(message, &format, &payload))
            } else {
                let beside = payload.get("credential_application").cloned();
                CredentialMessage::Application(Application {
                    presented: Presented::unwrap(payload),
                    beside,
                })
            };
            Ok((request, shown(&REQUEST, &format)))
        }
        name if name == ISSUE.name => {
            let (format, _) = ISSUE.needed(message, &FORMATS, max_depth)?;
            Ok((CredentialMessage::Issue(issued(message, max_depth)?), shown(&ISSUE, &format)))
        }
        "ack" => Ok((CredentialMessage::Ack(Ack::parse(message)?), None)),
        _ if Problem::is_report(message) => {
            Ok((CredentialMessage::Problem(Problem::parse(message)), None))
        }
        _ => Err(DecodeError::new(format!(
            "issue-credential has no message `{}`",
            excerpt(&message.kind)
        ))),
    }
}

/// Writes a message on `thread`. Without one, the message starts a thread.
pub fn encode(message: &CredentialMessage, dialect: Dialect, thread: Option<&str>) -> Message {
    let protocol = if dialect.is_version_2() { PROTOCOL_V1 } else { PROTOCOL };
    let with_terms = |kind: &Kind, terms: &Terms| {
        let previews = kind.name != REQUEST.name;
        let body = json!({
            "comment": terms.comment,
            "replacement_id": terms.replacement_id.as_ref().filter(|_| kind.name == OFFER.name),
            "credential_preview": previews.then(|| preview(terms, dialect)).flatten(),
        });
        dialect.attach(protocol, kind, body, attach_terms(terms, dialect).into_iter().collect())
    };
    let mut encoded = match message {
        CredentialMessage::Proposal(terms) => with_terms(&PROPOSE, terms),
        CredentialMessage::Offer(terms) => with_terms(&OFFER, terms),
        CredentialMessage::Request(terms) => with_terms(&REQUEST, terms),
        CredentialMessage::Application(Application { presented, beside }) => {
            let format = if dialect.is_identus() {
                PRISM.to_owned()
            } else {
                format!("{MANIFEST}/application@v1.0")
            };
            let attachment = match beside {
                Some(beside) => Attachment::json(
                    json!({"credential_application": beside, "presentation": presented.presentation, "presentation_submission": presented.submission}),
                ),
                None => carry(&presented.presentation, dialect),
            };
            dialect.attach(protocol, &REQUEST, json!({}), vec![attachment.with_format(&format)])
        }
        CredentialMessage::Issue(issued) => {
            dialect.attach(protocol, &ISSUE, json!({}), attach_issued(issued, dialect))
        }
        CredentialMessage::Ack(ack) => dialect.message(protocol, "ack", ack.body()),
        CredentialMessage::Problem(problem) => {
            dialect.report(protocol, problem, thread.unwrap_or_default())
        }
    };
    encoded.thid = Some(thread.unwrap_or(&encoded.id).to_owned());
    encoded
}

fn terms(message: &Message, format: &str, payload: &Value) -> Terms {
    let text = |value: &Value| value.as_str().map(str::to_owned);
    let (options, preview) = (&payload["options"], &message.body["credential_preview"]);
    let credential = Some(payload["credential"].clone()).filter(Value::is_object);
    let implied = match format {
        _ if format.starts_with("aries/")
            || (format.is_empty() && options["proofType"].is_string()) =>
        {
            Some(Format::Ld)
        }
        _ if format.ends_with("sd-jwt") => Some(Format::SdJwt),
        _ => (format == PRISM || credential.is_some()).then_some(Format::Jwt),
    };
    let attribute = |one: &Value| Some((text(&one["name"])?, text(&one["value"])?));
    let attributes =
        one_or_many(preview["body"].get("attributes").unwrap_or(&preview["attributes"]));
    let manifest = [&payload["credential_manifest"], payload]
        .into_iter()
        .find(|one| one["output_descriptors"].is_array());
    let is_ld = implied == Some(Format::Ld);
    let mut others = options.as_object().filter(|_| is_ld).cloned().unwrap_or_default();
    others.retain(|name, _| {
        !["proofType", "cryptosuite", "credentialStatus"].contains(&name.as_str())
    });
    Terms {
        options: others,
        format: text(&options["format"]).or(implied.map(|format| format.name().to_owned())),
        proof_type: text(&options["cryptosuite"]).or(text(&options["proofType"])).filter(|_| is_ld),
        status_type: text(&options["credentialStatus"]["type"]),
        preview: attributes.iter().filter(|_| credential.is_none()).filter_map(attribute).collect(),
        manifest: manifest.cloned(),
        challenge: text(&options["challenge"]).filter(|_| !is_ld),
        domain: text(&options["domain"]).filter(|_| !is_ld),
        replacement_id: text(&message.body["replacement_id"]),
        comment: text(&message.body["comment"]),
        credential,
    }
}

fn attach_terms(terms: &Terms, dialect: Dialect) -> Option<Attachment> {
    let mut options = json!({"challenge": terms.challenge, "domain": terms.domain});
    let version = if dialect == Dialect::Sunet { "v2.0" } else { "v1.0" };
    let format = terms.format.as_deref().unwrap_or_default();
    let (format, name, content) = match (&terms.manifest, &terms.credential) {
        (Some(manifest), _) if dialect == Dialect::Sunet => {
            (format!("{MANIFEST}@v1.0"), "credential_manifest", manifest.clone())
        }
        (Some(manifest), _) => {
            (format!("{MANIFEST}/manifest@v1.0"), "credential_manifest", manifest.clone())
        }
        _ if dialect.is_identus() => {
            let formats = json!({"jwt": {"alg": ["ES256K"], "proof_type": []}});
            (
                PRISM.into(),
                "presentation_definition",
                json!({"id": terms.challenge, "input_descriptors": [], "format": formats}),
            )
        }
        (None, None) => return None,
        (None, Some(credential)) if Format::Ld.is_named(format) => {
            options = terms.options.clone().into();
            options["proofType"] = json!(terms.proof_type);
            options["credentialStatus"] =
                terms.status_type.as_ref().map(|kind| json!({"type": kind})).into();
            (format!("aries/ld-proof-vc-detail@{version}"), "credential", credential.clone())
        }
        (None, Some(credential)) => {
            options["format"] = format.into();
            let name = if Format::SdJwt.is_named(format) {
                "dc+sd-jwt"
            } else {
                "jwt/credential-offer@v1.0"
            };
            (name.into(), "credential", credential.clone())
        }
    };
    if let Some(members) = options.as_object_mut() {
        members.retain(|_, value| !value.is_null());
    }
    Some(Attachment::json(json!({name: content, "options": options})).with_format(&format))
}

/// The 2.0 protocol has a preview only for the formats that carry no credential.
fn preview(terms: &Terms, dialect: Dialect) -> Option<Value> {
    let attributes = terms.attributes();
    let listed = |media: &str| -> Value {
        attributes
            .iter()
            .map(|(name, value)| json!({"name": name, media: "text/plain", "value": value}))
            .collect()
    };
    let name = match dialect {
        _ if attributes.is_empty() && !dialect.is_identus() => return None,
        Dialect::Aries => return None,
        Dialect::Sunet => {
            return Some(
                json!({"@type": format!("{PROTOCOL}/credential-preview"), "attributes": listed("mime-type")}),
            );
        }
        Dialect::Afgo => "credential-preview",
        _ => "credential-credential",
    };
    Some(
        json!({"type": format!("{PROTOCOL}/{name}"), "body": {"attributes": listed("media_type")}}),
    )
}

fn issued(message: &Message, max_depth: usize) -> Result<Issued, DecodeError> {
    let mut issued = Issued::default();
    for attachment in ISSUE.attachments(message)?.iter().filter(|one| is_taken(one, &FORMATS)) {
        let content = attachment.content(max_depth)?;
        match content.get("credential_response").or(content.get("credential_fulfillment")) {
            Some(response) => {
                issued.credentials.extend_from_slice(one_or_many(&content["verifiableCredential"]));
                issued.response = Some(response.clone());
            }
            None => issued.credentials.push(content),
        }
    }
    let denial = issued.response.as_ref().is_some_and(|response| response["denial"].is_object());
    if issued.credentials.len() > MAX_CREDENTIALS || (issued.credentials.is_empty() && !denial) {
        return Err(DecodeError::new(format!("it must have 1 to {MAX_CREDENTIALS} credentials")));
    }
    Ok(issued)
}

fn attach_issued(issued: &Issued, dialect: Dialect) -> Vec<Attachment> {
    let Some(response) = &issued.response else {
        let format = |credential: &Value| match (credential.as_str(), dialect) {
            (Some(_), _) if dialect.is_identus() => PRISM,
            (Some(token), _) if token.contains('~') => "dc+sd-jwt",
            (Some(_), _) => "jwt/vc@v1.0",
            (None, Dialect::Sunet) => "aries/ld-proof-vc@v2.0",
            (None, _) => "aries/ld-proof-vc@v1.0",
        };
        return issued
            .credentials
            .iter()
            .map(|one| carry(one, dialect).with_format(format(one)))
            .collect();
    };
    // WACI has the response's older name, under which the map stands at the top.
    let mut older = response.clone();
    older["descriptor_map"] = response["fulfillment"]["descriptor_map"].clone();
    let (name, kind, member, response) = match dialect {
        Dialect::Waci => ("fulfillment", "CredentialFulfillment", "credential_fulfillment", &older),
        _ => ("response", "CredentialResponse", "credential_response", response),
    };
    let presentation = json!({
        "@context": ["https://www.w3.org/2018/credentials/v1", format!("https://identity.foundation/credential-manifest/{name}/v1")],
        "type": ["VerifiablePresentation", kind],
        member: response,
        "verifiableCredential": issued.credentials,
    });
    vec![Attachment::json(presentation).with_format(&format!("{MANIFEST}/{name}@v1.0"))]
}

/// A token goes in `base64`, except to SUNET, which reads only `json`.
fn carry(document: &Value, dialect: Dialect) -> Attachment {
    match document.as_str() {
        Some(token) if dialect != Dialect::Sunet => {
            Attachment::bytes("application/jwt", token.as_bytes())
        }
        _ => Attachment::json(document.clone()),
    }
}
