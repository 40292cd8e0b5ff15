//! A decoded credential.

use nuncio_did::json::{one_or_many, strings};
use nuncio_did::{Jwt, PublicKey};
use serde_json::{Map, Value};

use crate::model::{self, CONTEXT_V1, FormatError, id_of};
use crate::time::Validity;
use crate::{Timestamp, token};

/// JWT claims that a path may read beside the credential's own members.
const REGISTERED_CLAIMS: [&str; 8] = ["iss", "sub", "jti", "aud", "nbf", "iat", "exp", "cnf"];

/// How a credential is secured.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// A JWT with the credential under `vc`.
    JwtVc,
}

impl Format {
    /// The claim format designation.
    pub fn name(self) -> &'static str {
        match self {
            Self::JwtVc => "jwt_vc",
        }
    }
}

/// A well-formed credential whose proof has not been checked.
#[derive(Clone, Debug)]
pub struct Credential {
    pub(crate) jwt: Jwt,
    pub(crate) validity: Validity,
    /// The credential's members, the registered claims, and the credential again under `vc`.
    view: Value,
}

impl Credential {
    /// Decodes a credential as it travels.
    pub fn decode(encoded: &Value, max_depth: usize) -> Result<Self, FormatError> {
        let (jwt, mut data) = token::decode(encoded, "vc", max_depth)?;
        let payload = jwt.payload();
        token::reconcile(payload, "iss", &mut data["issuer"], "vc.issuer")?;
        token::reconcile(payload, "jti", &mut data["id"], "vc.id")?;
        reconcile_subject(payload, &mut data["credentialSubject"])?;
        let validity = token::validity(payload, &data)?;
        let [from, until] = if model::base_context(&data) == Some(CONTEXT_V1) {
            ["issuanceDate", "expirationDate"]
        } else {
            ["validFrom", "validUntil"]
        };
        let start = token::time(payload, "nbf")?.or(token::time(payload, "iat")?);
        for (name, time) in [(from, start), (until, token::time(payload, "exp")?)] {
            if let (true, Some(time)) = (data[name].is_null(), time) {
                data[name] = time.to_string().into();
            }
        }
        model::check_credential(&data)?;
        Ok(Self { view: view(payload, data), jwt, validity })
    }

    /// The credential as it travels.
    pub fn encoded(&self) -> Value {
        self.jwt.text().into()
    }

    /// How it is secured.
    pub fn format(&self) -> Format {
        Format::JwtVc
    }

    /// The JWT's `alg`.
    pub fn algorithm(&self) -> &str {
        self.jwt.header()["alg"].as_str().unwrap_or_default()
    }

    /// The credential in the data model's terms.
    pub fn data(&self) -> &Value {
        &self.view["vc"]
    }

    /// What field paths are evaluated on: both `$.credentialSubject` and `$.vc.credentialSubject`
    /// find the subject, and both `$.issuer` and `$.iss` the checked issuer.
    pub fn view(&self) -> &Value {
        &self.view
    }

    /// The issuer's id.
    pub fn issuer(&self) -> &str {
        id_of(&self.data()["issuer"]).unwrap_or_default()
    }

    /// The credential's types.
    pub fn types(&self) -> impl Iterator<Item = &str> {
        strings(&self.data()["type"])
    }

    /// The ids of its subjects.
    pub fn subjects(&self) -> impl Iterator<Item = &str> {
        one_or_many(&self.data()["credentialSubject"])
            .iter()
            .filter_map(|subject| subject["id"].as_str())
    }

    /// The key that `cnf.jwk` binds it to.
    pub fn confirmation_key(&self) -> Option<PublicKey> {
        PublicKey::from_jwk(&self.view["cnf"]["jwk"]).ok()
    }

    /// The key id that `cnf.kid` binds it to.
    pub fn confirmation_kid(&self) -> Option<&str> {
        self.view["cnf"]["kid"].as_str()
    }

    /// When it stops being valid.
    pub fn expires_at(&self) -> Option<Timestamp> {
        self.validity.ends.iter().map(|(_, end)| *end).min()
    }

    /// Whether its dates hold.
    pub fn is_current(&self, clock: crate::Clock) -> bool {
        self.validity.check(clock).is_ok()
    }
}

fn reconcile_subject(payload: &Value, subjects: &mut Value) -> Result<(), FormatError> {
    const NAME: &str = "vc.credentialSubject.id";
    match subjects {
        Value::Array(many) if many.len() == 1 => reconcile_subject(payload, &mut many[0]),
        Value::Array(many)
            if payload["sub"].is_null() || many.iter().any(|one| one["id"] == payload["sub"]) =>
        {
            Ok(())
        }
        Value::Array(_) => Err(FormatError::Twins("sub", NAME)),
        Value::Object(_) => token::reconcile(payload, "sub", subjects, NAME),
        _ => Ok(()),
    }
}

/// Only registered claims are taken from the payload, and never from the credential. A signer
/// could otherwise set `issuer` beside `vc`, or `iss` inside it, and pass for someone else.
fn view(payload: &Value, data: Value) -> Value {
    let Value::Object(mut data) = data else { return Value::Null };
    data.retain(|name, value| {
        !value.is_null() && name != "vc" && !REGISTERED_CLAIMS.contains(&name.as_str())
    });
    let claims = REGISTERED_CLAIMS
        .into_iter()
        .filter_map(|name| Some((name.to_owned(), payload.get(name)?.clone())));
    let mut view: Map<String, Value> = data.clone().into_iter().chain(claims).collect();
    if let Some(issuer) = data.get("issuer").and_then(id_of) {
        view.insert("iss".into(), issuer.into());
    }
    view.insert("vc".into(), data.into());
    view.into()
}
