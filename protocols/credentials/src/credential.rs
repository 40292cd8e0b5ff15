//! A decoded credential.

use std::sync::OnceLock;

use nuncio_did::json::{one_or_many, strings};
use nuncio_did::{PublicKey, did_of, same_did};
use serde_json::{Value, json};

use crate::format::Secured;
use crate::ld::{self, Contexts, Suite};
use crate::model::{self, CONTEXT_V1, FormatError, id_of};
use crate::time::Validity;
use crate::{Format, Timestamp, token, view};

/// A well-formed credential whose proof has not been checked.
#[derive(Clone, Debug)]
pub struct Credential {
    pub(crate) secured: Secured,
    pub(crate) validity: Validity,
    /// The credential's members, the registered claims, and the credential again under `vc`.
    view: Value,
    /// The credential with every context that it lists, once the view has been left with fewer.
    as_listed: Option<Value>,
    plain_view: OnceLock<Value>,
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
        if is_flat {
            data["issuer"] = claims.get("iss").unwrap_or(&claims["issuer"]).clone();
        } else {
            token::reconcile(claims, "iss", &mut data["issuer"], "vc.issuer")?;
            token::reconcile(claims, "jti", &mut data["id"], "vc.id")?;
        }
        // What is left of a list of subjects may be any of them, so `sub` cannot stand for its id.
        if secured.format() != Format::SdJwt || !data["credentialSubject"].is_array() {
            reconcile_subject(claims, &mut data["credentialSubject"])?;
        }
        keep_did_alone(&mut data["issuer"]);
        if let Some(twin) = data.get_mut("iss") {
            keep_did_alone(twin);
        }
        let mut validity = token::validity(claims, &data)?;
        if let Secured::Ld(document) = &secured {
            // A date that cannot be read fails the proof.
            let end =
                |proof: &Value| Some(("expires", Timestamp::parse(proof["expires"].as_str()?)?));
            validity.ends.extend(one_or_many(&document["proof"]).iter().filter_map(end));
        }
        if !is_flat {
            fill_in_dates(claims, &mut data)?;
            model::check_credential(&data)?;
        }
        if let (Secured::Ld(_), Some(members)) = (&secured, data.as_object_mut()) {
            // Anyone can add a proof of their own, so the issuer does not answer for this member.
            members.shift_remove("proof");
        }
        Ok(Self {
            view: view::of(claims, data, is_flat),
            secured,
            validity,
            as_listed: None,
            plain_view: OnceLock::new(),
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
            Secured::Ld(_) => self.suites().map(Suite::name).collect(),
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

    /// The view with `x` for each `[x]` and `{"id": x}`, if the proof lets a holder choose
    /// between those forms.
    pub fn plain_view(&self) -> Option<&Value> {
        self.signs_rdf().then(|| self.plain_view.get_or_init(|| view::plain(&self.view)))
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
        self.expanded_types.get_or_init(|| {
            let head = json!({"@context": self.data()["@context"], "type": self.data()["type"]});
            ld::meaning(&head, contexts).map(|meaning| meaning.types).unwrap_or_default()
        })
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

    /// Whether its dates hold.
    pub fn is_current(&self, clock: crate::Clock) -> bool {
        self.validity.check(clock).is_ok()
    }

    /// Hides from paths the contexts that an RDF proof does not cover.
    pub(crate) fn keep_signed_contexts(&mut self, contexts: &Contexts) -> Result<(), ld::LdError> {
        if let (true, Secured::Ld(document)) = (self.signs_rdf(), &self.secured) {
            let meaning = ld::meaning(document, contexts)?;
            self.as_listed = Some(self.data().clone());
            self.view["@context"] = meaning.contexts.clone().into();
            self.view["vc"]["@context"] = meaning.contexts.into();
            (self.expanded_types, self.plain_view) = (meaning.types.into(), OnceLock::new());
        }
        Ok(())
    }

    fn signs_rdf(&self) -> bool {
        self.format() == Format::Ld && !self.suites().any(Suite::is_jcs)
    }

    fn suites(&self) -> impl Iterator<Item = Suite> {
        let proofs = match &self.secured {
            Secured::Ld(document) => one_or_many(&document["proof"]),
            _ => &[],
        };
        let is_own = |proof: &&Value| {
            let method = proof["verificationMethod"].as_str().unwrap_or_default();
            same_did(did_of(method), did_of(self.issuer()))
        };
        proofs.iter().filter(is_own).filter_map(|proof| Suite::of(proof).ok())
    }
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
    let start = token::time(claims, "nbf")?.or(token::time(claims, "iat")?);
    for (name, time) in [(from, start), (until, token::time(claims, "exp")?)] {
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
        Value::Object(_) => token::reconcile(payload, "sub", subjects, NAME),
        _ => Ok(()),
    }
}
