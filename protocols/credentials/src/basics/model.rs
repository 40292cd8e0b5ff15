//! What the data model demands of a credential or presentation, whatever secures it.

use nuncio_did::JwtError;
use nuncio_did::json::{one_or_many, strings};
use serde_json::Value;

use super::time::{Timestamp, Validity};

pub(crate) const CONTEXT_V1: &str = "https://www.w3.org/2018/credentials/v1";
pub(crate) const CONTEXT_V2: &str = "https://www.w3.org/ns/credentials/v2";
pub(crate) const CONTEXT_STATUS_2021: &str = "https://w3id.org/vc/status-list/2021/v1";
pub(crate) const CONTEXT_SUBMISSION: &str =
    "https://identity.foundation/presentation-exchange/submission/v1";
pub(crate) const CONTEXT_APPLICATION: &str =
    "https://identity.foundation/credential-manifest/application/v1";

/// Why a credential or presentation cannot be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum FormatError {
    /// The token is not a JWT.
    #[error(transparent)]
    Token(#[from] JwtError),
    /// What secures it is missing, malformed or not supported.
    #[error("{0}")]
    Securing(String),
    /// A member is missing or of the wrong kind.
    #[error("`{0}` must be {1}")]
    Member(&'static str, &'static str),
    /// A JWT claim and its twin differ.
    #[error("the JWT's `{0}` differs from `{1}`")]
    Twins(&'static str, &'static str),
}

impl FormatError {
    pub(crate) fn other(why: impl ToString) -> Self {
        Self::Securing(why.to_string())
    }
}

pub(crate) fn require(
    holds: bool,
    name: &'static str,
    what: &'static str,
) -> Result<(), FormatError> {
    if holds { Ok(()) } else { Err(FormatError::Member(name, what)) }
}

/// The id of a party that is written as a string, or as an object with an `id`.
pub(crate) fn id_of(party: &Value) -> Option<&str> {
    party.as_str().or(party["id"].as_str())
}

/// A copy of an object without one member. Anything else gives an empty object.
pub(crate) fn without(object: &Value, name: &str) -> Value {
    let members = object.as_object().into_iter().flatten().filter(|(key, _)| *key != name);
    Value::Object(members.map(|(key, value)| (key.clone(), value.clone())).collect())
}

pub(crate) fn is_uri(text: &str) -> bool {
    url::Url::parse(text).is_ok()
}

pub(crate) fn base_context(document: &Value) -> Option<&str> {
    let first = one_or_many(&document["@context"]).first()?.as_str();
    first.filter(|context| [CONTEXT_V1, CONTEXT_V2].contains(context))
}

pub(crate) fn has_type(document: &Value, name: &str) -> bool {
    one_or_many(&document["type"]).iter().all(Value::is_string)
        && strings(&document["type"]).any(|found| found == name)
}

pub(crate) fn check_credential(credential: &Value) -> Result<(), FormatError> {
    let context = base_context(credential);
    require(context.is_some(), "@context", "a list that starts with the credentials context")?;
    require(
        has_type(credential, "VerifiableCredential"),
        "type",
        "a list that has VerifiableCredential",
    )?;
    require(credential["id"].is_null() || credential["id"].is_string(), "id", "a string")?;
    require(
        id_of(&credential["issuer"]).is_some_and(is_uri),
        "issuer",
        "a URI, or an object with one as its `id`",
    )?;
    let subjects = one_or_many(&credential["credentialSubject"]);
    let is_subject = |subject: &Value| {
        subject.is_object() && (subject["id"].is_null() || subject["id"].is_string())
    };
    require(
        !subjects.is_empty() && subjects.iter().all(is_subject),
        "credentialSubject",
        "one or more objects",
    )?;
    require(
        context != Some(CONTEXT_V1) || !credential["issuanceDate"].is_null(),
        "issuanceDate",
        "present",
    )?;
    let is_status = |status: &Value| {
        !status["type"].is_null() && (context != Some(CONTEXT_V1) || status["id"].is_string())
    };
    let statuses = one_or_many(&credential["credentialStatus"]);
    require(
        statuses.iter().all(is_status),
        "credentialStatus",
        "an object with an `id` and a `type`",
    )
}

/// The dates that a document states of itself.
pub(crate) fn validity(document: &Value) -> Result<Validity, FormatError> {
    let dates = |names: [&'static str; 2]| {
        let read = |name| {
            let date = document[name].as_str().and_then(Timestamp::parse);
            Ok((
                name,
                date.ok_or(FormatError::Member(
                    name,
                    "a date and time such as 2030-01-31T12:00:00Z",
                ))?,
            ))
        };
        names
            .into_iter()
            .filter(|name| !document[name].is_null())
            .map(read)
            .collect::<Result<_, FormatError>>()
    };
    Ok(Validity {
        starts: dates(["issuanceDate", "validFrom"])?,
        ends: dates(["expirationDate", "validUntil"])?,
    })
}
