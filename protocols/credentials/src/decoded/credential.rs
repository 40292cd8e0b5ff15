//! A decoded credential.

use std::borrow::Cow;
use std::sync::OnceLock;

use nuncio_did::json::{one_or_many, strings};
use nuncio_did::{PublicKey, did_of, same_did};
use serde_json::Value;

use super::format::{Format, Secured};
use super::view;
use crate::basics::model::{self, CONTEXT_V1, FormatError, id_of};
use crate::basics::time::{Clock, Timestamp, Validity};
use crate::jwt;
use crate::ld::{self, Contexts, GivenNames, Reading, Suite};

/// The members for which a JWT has claims of its own.
const FILLED_IN: [&str; 4] = ["id", "issuer", "issuanceDate", "expirationDate"];

/// A well-formed credential whose proof has not been checked.
#[derive(Clone, Debug)]
pub struct Credential {
    pub(crate) secured: Secured,
    pub(crate) validity: Validity,
    /// The credential's members, the registered claims, and the credential again under `vc`.
    view: Value,
    /// The credential with every known context that it lists, once the view has been rebuilt from
    /// its statements, and so been left with fewer.
    as_listed: Option<Value>,
    /// The suites of the issuer's embedded proofs; after verification, of those that were checked.
    suites: Vec<Suite>,
    plain_view: OnceLock<Value>,
    names: GivenNames,
    expanded_types: OnceLock<Vec<String>>,
}

impl Credential {
    /// Decodes a credential as it travels.
    pub fn decode(encoded: &Value, max_depth: usize) -> Result<Self, FormatError> {
        let (secured, data) = Secured::decode(encoded, "vc", max_depth)?;
        Self::new(secured, data)
    }

    pub(crate) fn new(secured: Secured, mut data: Value) -> Result<Self, FormatError> {
        let claims = secured.claims();
        // An SD-JWT VC is a plain set of claims, to which the data model does not apply.
        let is_flat = secured.format() == Format::SdJwt && data.get("@context").is_none();
        if let Some(members) = data.as_object_mut().filter(|_| secured.format() == Format::Jwt) {
            members.retain(|name, value| {
                !(FILLED_IN.contains(&name.as_str()) && jwt::is_blank(value))
            });
        }
        if is_flat {
            data["issuer"] = claims.get("iss").unwrap_or(&claims["issuer"]).clone();
        } else {
            jwt::reconcile(claims, "iss", &mut data["issuer"], "vc.issuer")?;
            jwt::reconcile(claims, "jti", &mut data["id"], "vc.id")?;
        }
        // What is left of a list of subjects may be any of them, so `sub` cannot stand for its id.
        if secured.format() != Format::SdJwt || !data["credentialSubject"].is_array() {
            reconcile_subject(claims, &mut data["credentialSubject"])?;
        }
        let is_text = one_or_many(&claims["aud"]).iter().all(Value::is_string);
        model::require(is_text, "aud", "a string or a list of strings")?;
        keep_did_alone(&mut data["issuer"]);
        if let Some(twin) = data.get_mut("iss") {
            keep_did_alone(twin);
        }
        let mut validity = jwt::validity(claims, &data)?;
        if let Secured::Ld(document) = &secured {
            // A date that cannot be read fails the proof.
            let end =
                |proof: &Value| Some(("expires", Timestamp::parse(proof["expires"].as_str()?)?));
            let known = one_or_many(&document["proof"]).iter().filter(|one| Suite::of(one).is_ok());
            validity.ends.extend(known.filter_map(end));
        }
        if !is_flat {
            fill_in_dates(claims, &mut data)?;
            model::check_credential(&data)?;
        }
        if claims["vc"].is_object() && !is_flat {
            take_in_neighbours(claims, &mut data, &mut validity);
        }
        if let (Secured::Ld(_), Some(members)) = (&secured, data.as_object_mut()) {
            // Anyone can add a proof of their own, so the issuer does not answer for this member.
            members.shift_remove("proof");
        }
        Ok(Self {
            suites: own_suites(&secured, id_of(&data["issuer"]).unwrap_or_default()),
            view: view::of(claims, data, is_flat),
            secured,
            validity,
            as_listed: None,
            plain_view: OnceLock::new(),
            names: GivenNames::default(),
            expanded_types: OnceLock::new(),
        })
    }

    /// The credential as it travels.
    pub fn encoded(&self) -> Value {
        match &self.secured {
            Secured::Jwt(jwt) | Secured::Jose(jwt) => jwt.text().into(),
            Secured::Ld(document) => document.clone(),
            Secured::SdJwt(token) => token.unbound_text().into(),
        }
    }

    /// How it is secured.
    pub fn format(&self) -> Format {
        self.secured.format()
    }

    /// The JWT's `alg`, or the suite of each proof by the issuer.
    pub fn algorithms(&self) -> Vec<&str> {
        match &self.secured {
            Secured::Jwt(jwt) | Secured::Jose(jwt) => strings(&jwt.header()["alg"]).collect(),
            Secured::SdJwt(token) => strings(&token.jwt().header()["alg"]).collect(),
            Secured::Ld(_) => self.suites.iter().map(|suite| suite.name()).collect(),
        }
    }

    /// The credential in the data model's terms. Its `@context` is as listed, which an RDF proof
    /// does not sign, so hold a verifier's demands against [`Self::view`].
    pub fn data(&self) -> &Value {
        self.as_listed.as_ref().unwrap_or(&self.view["vc"])
    }

    /// What field paths are evaluated on: both `$.credentialSubject` and `$.vc.credentialSubject`
    /// find the subject, and both `$.issuer` and `$.iss` the checked issuer.
    pub fn view(&self) -> &Value {
        &self.view
    }

    /// The view with `x` for each `[x]` and `{"id": x}`, and with the last part of each key or type
    /// that is an IRI, if the proof lets a holder choose between those forms.
    pub fn plain_view(&self) -> Option<&Value> {
        self.signs_rdf().then(|| self.plain_view.get_or_init(|| view::plain(&self.view)))
    }

    /// [`Self::plain_view`] as a holder could have had it named, where known contexts have several
    /// names for one claim or type. A claim takes the name that `is_wanted`.
    pub fn plain_view_named(
        &self,
        contexts: &Contexts,
        is_wanted: impl Fn(&str) -> bool,
    ) -> Option<Cow<'_, Value>> {
        let (plain, synonyms) = (self.plain_view()?, self.names.synonyms(contexts));
        Some(match synonyms.is_empty() {
            true => Cow::Borrowed(plain),
            false => Cow::Owned(view::renamed(plain, &synonyms, &is_wanted)),
        })
    }

    /// The issuer's id.
    pub fn issuer(&self) -> &str {
        id_of(&self.data()["issuer"]).unwrap_or_default()
    }

    /// The credential's types, and its `vct`.
    pub fn types(&self) -> impl Iterator<Item = &str> {
        strings(&self.data()["type"]).chain(strings(&self.data()["vct"]))
    }

    /// Its types as IRIs. There are none if its contexts are not known.
    pub fn expanded_types(&self, contexts: &Contexts) -> &[String] {
        self.expanded_types.get_or_init(|| ld::expanded_types(self.data(), contexts))
    }

    /// The ids of its subjects.
    pub fn subjects(&self) -> impl Iterator<Item = &str> {
        view::subject_ids(&self.view).into_iter().flatten()
    }

    /// The key that `cnf.jwk` binds it to.
    pub fn confirmation_key(&self) -> Option<PublicKey> {
        PublicKey::from_jwk(&self.view["cnf"]["jwk"]).ok()
    }

    /// The key id that `cnf.kid` binds it to.
    pub fn confirmation_kid(&self) -> Option<&str> {
        self.view["cnf"]["kid"].as_str()
    }

    /// Whether it came with a key binding JWT, as only a presented SD-JWT does.
    pub fn has_key_binding(&self) -> bool {
        matches!(&self.secured, Secured::SdJwt(token) if token.binding().is_some())
    }

    /// When it, or one of its proofs, stops being valid.
    pub fn expires_at(&self) -> Option<Timestamp> {
        self.validity.ends.iter().map(|(_, end)| *end).min()
    }

    /// Whether it has not become valid yet, and will.
    pub fn starts_later(&self, clock: Clock) -> bool {
        let start = self.validity.starts.iter().map(|(_, start)| *start).max();
        !self.is_current(clock)
            && start.is_some_and(|now| now > clock.now && self.is_current(Clock { now, ..clock }))
    }

    /// Whom its issuer meant it for, if a JWT's `aud` says.
    pub fn audiences(&self) -> impl Iterator<Item = &str> {
        strings(&self.view["aud"]).filter(|audience| !audience.is_empty())
    }

    /// Whether it may be only a part of what its issuer signed.
    pub fn may_be_partial(&self) -> bool {
        self.format() == Format::SdJwt
            || self.suites.iter().all(|suite| suite.is_selective()) && !self.suites.is_empty()
    }

    /// Whether its dates hold.
    pub fn is_current(&self, clock: Clock) -> bool {
        self.validity.check(clock).is_ok()
    }

    /// The credential as a verifier will see it, if its proof holds. For JSON-LD under an RDF
    /// proof, that is rebuilt from its statements. No proof is checked.
    pub fn as_signed(&self, contexts: &Contexts) -> Result<Self, FormatError> {
        match &self.secured {
            Secured::Ld(document) if self.signs_rdf() && !self.is_rebuilt() => {
                let view = ld::unverified_view(document, contexts).map_err(FormatError::other)?;
                self.as_read(Reading::Statements(view), self.suites.clone(), contexts)
            }
            _ => Ok(self.clone()),
        }
    }

    /// The credential with only what proofs of `suites` sign.
    pub(crate) fn as_read(
        &self,
        reading: Reading,
        suites: Vec<Suite>,
        contexts: &Contexts,
    ) -> Result<Self, FormatError> {
        let (mut data, in_use, types, names) = match reading {
            Reading::Json(listed) => (self.data().clone(), listed, None, GivenNames::default()),
            Reading::Statements(view) => {
                (view.json, view.meaning.contexts.into(), Some(view.meaning.types), view.names)
            }
        };
        if let Some(members) = data.as_object_mut() {
            members.shift_insert(0, "@context".into(), in_use);
        }
        let mut signed = Self { suites, names, ..Self::new(self.secured.clone(), data)? };
        if let Some(types) = types {
            let known = strings(&self.data()["@context"]).filter(|url| contexts.knows(url));
            let mut as_listed = signed.data().clone();
            as_listed["@context"] = known.collect();
            (signed.as_listed, signed.expanded_types) = (Some(as_listed), types.into());
        }
        Ok(signed)
    }

    /// Whether its view was rebuilt from statements, so that it may be laid out otherwise than the JSON.
    pub(crate) fn is_rebuilt(&self) -> bool {
        self.as_listed.is_some()
    }

    fn signs_rdf(&self) -> bool {
        self.format() == Format::Ld && !self.suites.iter().any(|suite| suite.is_jcs())
    }
}

fn own_suites(secured: &Secured, issuer: &str) -> Vec<Suite> {
    let Secured::Ld(document) = secured else { return Vec::new() };
    let is_own = |proof: &&Value| {
        same_did(did_of(proof["verificationMethod"].as_str().unwrap_or_default()), did_of(issuer))
    };
    let own = one_or_many(&document["proof"]).iter().filter(is_own);
    own.filter_map(|proof| Suite::of(proof).ok()).collect()
}

/// Some issuers write members of the credential beside `vc`. Those that limit it count all the same.
fn take_in_neighbours(payload: &Value, data: &mut Value, validity: &mut Validity) {
    for name in ["credentialStatus", "credentialSchema"] {
        let own = one_or_many(&data[name]);
        let beside = one_or_many(&payload[name]).iter().filter(|entry| !own.contains(entry));
        match &beside.cloned().collect::<Vec<_>>()[..] {
            [] => {}
            _ if own.is_empty() => data[name] = payload[name].clone(),
            others => data[name] = [own, others].concat().into(),
        }
    }
    let dates = |names: [&'static str; 2]| {
        names
            .into_iter()
            .filter_map(|name| Some((name, Timestamp::parse(payload[name].as_str()?)?)))
    };
    validity.starts.extend(dates(["issuanceDate", "validFrom"]));
    validity.ends.extend(dates(["expirationDate", "validUntil"]));
}

/// Only the DID of an issuer is checked. A path, query or fragment could spell out another.
fn keep_did_alone(issuer: &mut Value) {
    let id = if issuer.is_object() { issuer.get_mut("id") } else { Some(issuer) };
    if let Some(Value::String(id)) = id
        && id.starts_with("did:")
        && let Some(end) = id.find(['#', '?', '/'])
    {
        id.truncate(end);
    }
}

fn fill_in_dates(claims: &Value, data: &mut Value) -> Result<(), FormatError> {
    let [from, until] = if model::base_context(data) == Some(CONTEXT_V1) {
        ["issuanceDate", "expirationDate"]
    } else {
        ["validFrom", "validUntil"]
    };
    let start = jwt::time(claims, "nbf")?.or(jwt::time(claims, "iat")?);
    for (name, time) in [(from, start), (until, jwt::time(claims, "exp")?)] {
        if let (true, Some(time)) = (data[name].is_null(), time) {
            data[name] = time.to_string().into();
        }
    }
    Ok(())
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
        Value::Object(_) => jwt::reconcile(payload, "sub", subjects, NAME),
        _ => Ok(()),
    }
}
