//! The ways in which a credential or a presentation is secured.

use nuncio_did::Jwt;
use nuncio_did::json::one_or_many;
use serde_json::{Value, json};

use crate::basics::model::{self, CONTEXT_V2, FormatError, require};
use crate::ld::Suite;
use crate::sd_jwt::SdJwt;

/// How a credential or a presentation is secured.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// A JWT with the document under `vc` or `vp`.
    Jwt,
    /// A JWT whose payload is the document.
    Jose,
    /// JSON-LD with an embedded proof.
    Ld,
    /// An SD-JWT. With a key binding JWT it is its own presentation.
    SdJwt,
}

impl Format {
    /// Every format.
    pub const ALL: [Self; 4] = [Self::Jwt, Self::Jose, Self::Ld, Self::SdJwt];

    /// The designations of a credential in this format, the usual one first.
    pub fn credential_names(self) -> &'static [&'static str] {
        match self {
            Self::Jwt => &["jwt_vc", "jwt_vc_json", "jwt_vc_json-ld", "jwt"],
            Self::Jose => &["vc+jwt", "jwt"],
            Self::Ld => &["ldp_vc", "ldp", "di_vc", "di"],
            Self::SdJwt => &["vc+sd-jwt", "dc+sd-jwt", "sd_jwt"],
        }
    }

    /// The designations of a presentation in this format, the usual one first.
    pub fn presentation_names(self) -> &'static [&'static str] {
        match self {
            Self::Jwt => &["jwt_vp", "jwt_vp_json", "jwt_vp_json-ld", "jwt"],
            Self::Jose => &["vp+jwt", "jwt", "vp+sd-jwt"],
            Self::Ld => &["ldp_vp", "ldp", "di_vp", "di"],
            Self::SdJwt => self.credential_names(),
        }
    }

    /// The usual designation of a credential in this format.
    pub fn name(self) -> &'static str {
        self.credential_names()[0]
    }

    /// Whether `name` designates this format, for a credential or for a presentation.
    pub fn is_named(self, name: &str) -> bool {
        self.credential_names().contains(&name) || self.presentation_names().contains(&name)
    }
}

/// A credential or presentation with what secures it.
#[derive(Clone, Debug)]
pub(crate) enum Secured {
    Jwt(Jwt),
    Jose(Jwt),
    Ld(Value),
    SdJwt(Box<SdJwt>),
}

impl Secured {
    /// Decodes any format, and takes out the document. `claim` is `vc` or `vp`.
    pub fn decode(
        encoded: &Value,
        claim: &'static str,
        max_depth: usize,
    ) -> Result<(Self, Value), FormatError> {
        match token_in(encoded) {
            Some(text) if text.contains('~') => {
                let token = SdJwt::parse(text, max_depth).map_err(FormatError::other)?;
                let document = token.document().clone();
                Ok((Self::SdJwt(token.into()), document))
            }
            Some(text) => decode_jwt(text, claim, max_depth),
            None => {
                let mut suites = one_or_many(&encoded["proof"]).iter().map(Suite::of);
                let first = suites.next();
                let first =
                    first.ok_or(FormatError::other("a document without a proof is not taken"))?;
                // One proof that can be checked is enough.
                suites.fold(first, Result::or).map_err(FormatError::other)?;
                Ok((Self::Ld(encoded.clone()), encoded.clone()))
            }
        }
    }

    pub fn format(&self) -> Format {
        match self {
            Self::Jwt(_) => Format::Jwt,
            Self::Jose(_) => Format::Jose,
            Self::Ld(_) => Format::Ld,
            Self::SdJwt(_) => Format::SdJwt,
        }
    }

    /// Where the JWT claims stand. JSON-LD has none.
    pub fn claims(&self) -> &Value {
        match self {
            Self::Jwt(jwt) | Self::Jose(jwt) => jwt.payload(),
            Self::Ld(_) => &Value::Null,
            Self::SdJwt(token) => token.claims(),
        }
    }
}

/// A credential as a presentation of data model 2.0 lists it: a token goes into a `data:` URL.
pub(crate) fn enveloped(credential: &Value) -> Value {
    let Some(token) = credential.as_str() else { return credential.clone() };
    let media_type = if token.contains('~') { "vc+sd-jwt" } else { "vc+jwt" };
    let id = format!("data:application/{media_type},{token}");
    json!({"@context": CONTEXT_V2, "id": id, "type": "EnvelopedVerifiableCredential"})
}

/// The token that `document` is, or stands for. The JSON around a token counts for nothing.
fn token_in(document: &Value) -> Option<&str> {
    if let [proof] = one_or_many(&document["proof"])
        && proof["type"] == "JwtProof2020"
    {
        return proof["jwt"].as_str();
    }
    document.as_str().or_else(|| enveloped_token(document))
}

fn enveloped_token(document: &Value) -> Option<&str> {
    let types = ["EnvelopedVerifiableCredential", "EnvelopedVerifiablePresentation"];
    types.iter().find(|name| model::has_type(document, name))?;
    document["id"].as_str()?.strip_prefix("data:")?.split_once(',').map(|(_, token)| token)
}

/// Decodes a JWT and takes out its document: the object under `claim`, or in a `vc+jwt` or
/// `vp+jwt` the payload itself.
pub(crate) fn decode_jwt(
    text: &str,
    claim: &'static str,
    max_depth: usize,
) -> Result<(Secured, Value), FormatError> {
    let jwt = Jwt::parse(text, max_depth)?;
    let typ =
        jwt.header().get("typ").map(|typ| typ.as_str().unwrap_or_default().to_ascii_lowercase());
    let typ = typ.as_deref().unwrap_or("jwt").trim_start_matches("application/");
    require(typ == "jwt" || typ.ends_with("+jwt"), "typ", "JWT")?;
    let document = jwt.payload()[claim].clone();
    // A `typ` that names the document is only recommended.
    let is_unlabelled = typ == "jwt" && model::base_context(jwt.payload()).is_some();
    if document.is_null() && (is_unlabelled || typ.split('+').next() == Some(claim)) {
        let payload = jwt.payload().clone();
        return Ok((Secured::Jose(jwt), payload));
    }
    require(document.is_object(), claim, "an object in the JWT's payload")?;
    Ok((Secured::Jwt(jwt), document))
}
