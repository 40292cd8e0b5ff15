//! Checking the proofs of a document.

use std::sync::Arc;

use nuncio_did::encoding::{base64url, excerpt};
use nuncio_did::json::strings;
use nuncio_did::{
    At, Document, KeyType, PublicKey, Purpose, Resolve, ResolveError, did_of, same_did,
    with_document,
};
use serde_json::Value;

use super::contexts::Contexts;
use super::error::LdError;
use super::proof::{Covered, proofs};
use super::suite::Suite;
use super::view::View;
use super::{bbs, derive, ecdsa_sd, options, plain};
use crate::basics::time::{Clock, Timestamp, Validity};

/// Any other member could be a condition that its signer counts on, and that would go unchecked.
const MEMBERS: [&str; 12] = [
    "@context",
    "id",
    "type",
    "cryptosuite",
    "created",
    "expires",
    "verificationMethod",
    "proofPurpose",
    "challenge",
    "domain",
    "nonce",
    "previousProof",
];

/// What the proofs of a document must say.
#[derive(Clone, Copy, Debug)]
pub struct Expected<'a> {
    /// The DID that must have made at least one proof: the issuer or the holder.
    pub controller: &'a str,
    /// The purpose of every proof, which its key must be listed for.
    pub purpose: Purpose,
    /// What `created` and `expires` are judged by.
    pub clock: Clock,
    /// If set, the challenge of every proof.
    pub challenge: Option<&'a str>,
    /// If set, a domain of every proof.
    pub domain: Option<&'a str>,
    /// If set, the presentation header of every derived bbs-2023 proof.
    pub presentation_header: Option<&'a [u8]>,
    /// Whether base proofs are taken. A holder takes them, a verifier does not.
    pub base_proofs: bool,
}

impl<'a> Expected<'a> {
    /// A current proof by `controller`, as a verifier takes it.
    pub fn new(controller: &'a str, purpose: Purpose, clock: Clock) -> Self {
        Self {
            controller,
            purpose,
            clock,
            challenge: None,
            domain: None,
            presentation_header: None,
            base_proofs: false,
        }
    }
}

/// A proof that the expected controller made, and that holds.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Verified {
    /// The suite that the proof was made with.
    pub suite: Suite,
    /// The id of the key that made it.
    pub method: String,
    /// That key.
    pub key: PublicKey,
    /// The verifier's challenge that the proof answers, if any.
    pub challenge: Option<String>,
    /// The verifiers that the proof is meant for.
    pub domains: Vec<String>,
}

/// What the expected controller signed.
pub(crate) enum Reading {
    /// The JSON as it is written, under this `@context`.
    Json(Value),
    /// Statements.
    Statements(View),
}

/// Checks the proofs of `document`, and returns those of the expected controller: at least one.
///
/// Proofs by others must hold as well. Beside a proof that holds, one that cannot be checked here
/// is passed over, since whoever presents the document could as well have taken it off: a proof
/// of an unknown suite or DID method, or a base proof. Credentials inside a presentation are not
/// verified.
pub async fn verify(
    document: &Value,
    expected: &Expected<'_>,
    contexts: &Contexts,
    resolver: &impl Resolve,
) -> Result<Vec<Verified>, LdError> {
    verify_and_read(document, expected, contexts, resolver).await.map(|(proofs, _)| proofs)
}

/// As [`verify()`], and also returns what the controller signed.
pub(crate) async fn verify_and_read(
    document: &Value,
    expected: &Expected<'_>,
    contexts: &Contexts,
    resolver: &impl Resolve,
) -> Result<(Vec<Verified>, Reading), LdError> {
    let contexts = &contexts.remembering_at_least_now();
    let resolver = At { resolver, now: expected.clock.now.millis() };
    let (mut verified, mut signed) = (Vec::new(), None::<Covered<'_>>);
    for proof in checkable(document, expected)? {
        let mut covered = Covered::by(proof.json, document, contexts)?;
        let check = |signer: &Arc<Document>| {
            let method = signer.signing_method(proof.method, expected.purpose)?;
            let checked = proof.check_key(&method.key).and_then(|()| {
                covered.in_any_form(|covered| proof.check_signature(covered, &method.key, expected))
            });
            if matches!(checked, Err(LdError::Signature | LdError::WrongKey(..))) {
                // If the key was only a guess, the true cause is that the named one is missing.
                signer.method(proof.method, expected.purpose)?;
            }
            checked.map(|()| method.clone())
        };
        let may_be_stale = |error: &LdError| {
            matches!(error, LdError::Key(_) | LdError::WrongKey(..) | LdError::Signature)
        };
        let method = match with_document(&resolver, did_of(proof.method), check, may_be_stale).await
        {
            Err(ResolveError::Unsupported(_)) if !proof.is_by(expected) => continue,
            checked => checked??,
        };
        if !proof.suite.is_jcs() {
            options::check(&covered)?;
        }
        if proof.is_by(expected) {
            verified.push(Verified {
                suite: proof.suite,
                method: method.id,
                key: method.key,
                challenge: proof.json["challenge"].as_str().map(Into::into),
                domains: strings(&proof.json["domain"]).map(Into::into).collect(),
            });
            signed = signed.filter(|_| !proof.suite.is_jcs()).or(Some(covered));
        }
    }
    let Covered { suite, mut document, form, .. } = signed.ok_or(LdError::NoProof)?;
    let reading = match suite.is_jcs() {
        true => Reading::Json(document["@context"].take()),
        false => Reading::Statements(View::of(&document, form, contexts)?),
    };
    Ok((verified, reading))
}

/// The proofs that can be checked here. At least one of them is by the expected controller.
fn checkable<'a>(document: &'a Value, expected: &Expected<'_>) -> Result<Vec<Proof<'a>>, LdError> {
    let (mut checkable, mut passed_over) = (Vec::new(), None);
    for proof in proofs(document)? {
        match Proof::read(proof, expected) {
            Err(
                why @ (LdError::Unsupported(_) | LdError::Superseded(_) | LdError::BaseProof(_)),
            ) => {
                passed_over.get_or_insert(why);
            }
            proof => checkable.push(proof?),
        }
    }
    if checkable.iter().any(|proof| proof.is_by(expected)) {
        return Ok(checkable);
    }
    let foreign = |first: &Proof<'_>| {
        LdError::ForeignKey(excerpt(did_of(first.method)), excerpt(expected.controller))
    };
    Err(passed_over.or(checkable.first().map(foreign)).unwrap_or(LdError::NoProof))
}

/// A proof that says what is expected. Its signature has not been checked.
struct Proof<'a> {
    json: &'a Value,
    suite: Suite,
    method: &'a str,
    signature: &'a str,
}

impl<'a> Proof<'a> {
    fn read(json: &'a Value, expected: &Expected<'_>) -> Result<Self, LdError> {
        let suite = Suite::of(json)?;
        if derive::is_base(json) && !expected.base_proofs {
            return Err(LdError::BaseProof(suite));
        }
        let is_unknown =
            |name: &&String| !MEMBERS.contains(&name.as_str()) && *name != suite.signature_member();
        if let Some(name) = json.as_object().and_then(|members| members.keys().find(is_unknown)) {
            return Err(LdError::UnknownMember(excerpt(name)));
        }
        let wanted =
            [("proofPurpose", Some(expected.purpose.name())), ("challenge", expected.challenge)];
        for (name, value) in wanted.into_iter().filter_map(|(name, value)| Some((name, value?))) {
            if json[name] != value {
                return Err(LdError::Unexpected(name, excerpt(value)));
            }
        }
        if let Some(domain) = expected.domain
            && !strings(&json["domain"]).any(|own| own == domain)
        {
            return Err(LdError::Unexpected("domain", excerpt(domain)));
        }
        let date = |name| {
            let read = |date: &Value| Some((name, Timestamp::parse(date.as_str()?)?));
            let dates = json.get(name).into_iter().map(read).collect::<Option<Vec<_>>>();
            dates.ok_or(LdError::Member(name, "a date and time"))
        };
        let validity = Validity { starts: date("created")?, ends: date("expires")? };
        validity.check(expected.clock).map_err(LdError::NotCurrent)?;
        let text = |name| json[name].as_str().ok_or(LdError::Member(name, "a string"));
        Ok(Self {
            json,
            suite,
            method: text("verificationMethod")?,
            signature: text(suite.signature_member())?,
        })
    }

    fn is_by(&self, expected: &Expected<'_>) -> bool {
        same_did(did_of(self.method), expected.controller)
    }

    fn check_key(&self, key: &PublicKey) -> Result<(), LdError> {
        // Nuncio signs with neither of these, but a JWS by one can be verified.
        let only_verifies = matches!(key.kind(), KeyType::P521 | KeyType::Rsa);
        match self.suite {
            Suite::JsonWebSignature2020 if only_verifies => Ok(()),
            suite => suite.check_key(key.kind()),
        }
    }

    fn check_signature(
        &self,
        covered: &Covered<'_>,
        key: &PublicKey,
        expected: &Expected<'_>,
    ) -> Result<(), LdError> {
        match (self.suite, derive::is_base(self.json)) {
            (Suite::EcdsaSd2023, true) => ecdsa_sd::verify_base(covered, self.signature, key),
            (Suite::EcdsaSd2023, false) => ecdsa_sd::verify_derived(covered, self.signature, key),
            (Suite::Bbs2023, true) => bbs::verify_base(covered, self.signature, key),
            (Suite::Bbs2023, false) => {
                let header = bbs::verify_derived(covered, self.signature, key)?;
                match expected.presentation_header.filter(|wanted| *wanted != header) {
                    Some(wanted) => {
                        Err(LdError::Unexpected("presentationHeader", excerpt(&base64url(wanted))))
                    }
                    None => Ok(()),
                }
            }
            _ => plain::verify(covered, self.signature, key),
        }
    }
}
