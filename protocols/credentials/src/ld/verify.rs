//! Checking the proofs of a document.

use nuncio_did::encoding::{base64url, excerpt};
use nuncio_did::json::strings;
use nuncio_did::{PublicKey, Purpose, Resolve, did_of, same_did};
use serde_json::Value;

use super::proof::{Covered, proofs};
use super::{Contexts, LdError, Suite, bbs, ecdsa_sd, plain, selective};
use crate::time::Validity;
use crate::{Clock, Timestamp};

/// Any other member could be a second name for one of these, and so hide an expiry or a domain.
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
    /// Its suite.
    pub suite: Suite,
    /// The id of the key that made it.
    pub method: String,
    /// That key.
    pub key: PublicKey,
    /// Its challenge.
    pub challenge: Option<String>,
    /// Its domains.
    pub domains: Vec<String>,
}

/// Checks every proof of `document`, and returns those of the expected controller: at least one.
/// Proofs by others must hold as well. Credentials inside a presentation are not verified.
pub async fn verify(
    document: &Value,
    expected: &Expected<'_>,
    contexts: &Contexts,
    resolver: &impl Resolve,
) -> Result<Vec<Verified>, LdError> {
    let read = |proof| Proof::read(proof, expected);
    let proofs = proofs(document)?.iter().map(read).collect::<Result<Vec<_>, _>>()?;
    let first = proofs.first().ok_or(LdError::NoProof)?;
    let is_own = |proof: &Proof<'_>| same_did(did_of(proof.method), expected.controller);
    if !proofs.iter().any(is_own) {
        return Err(LdError::ForeignKey(
            excerpt(did_of(first.method)),
            excerpt(expected.controller),
        ));
    }
    let mut verified = Vec::new();
    for proof in &proofs {
        let signer = resolver.resolve(did_of(proof.method)).await?;
        let method = signer.method(proof.method, expected.purpose)?;
        proof.check_signature(document, &method.key, expected, contexts)?;
        if is_own(proof) {
            verified.push(Verified {
                suite: proof.suite,
                method: method.id.clone(),
                key: method.key.clone(),
                challenge: proof.json["challenge"].as_str().map(Into::into),
                domains: strings(&proof.json["domain"]).map(Into::into).collect(),
            });
        }
    }
    Ok(verified)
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
        if selective::is_base(json) && !expected.base_proofs {
            return Err(LdError::BaseProof(suite));
        }
        let text = |name| json[name].as_str().ok_or(LdError::Member(name, "a string"));
        Ok(Self {
            json,
            suite,
            method: text("verificationMethod")?,
            signature: text(suite.signature_member())?,
        })
    }

    fn check_signature(
        &self,
        document: &Value,
        key: &PublicKey,
        expected: &Expected<'_>,
        contexts: &Contexts,
    ) -> Result<(), LdError> {
        self.suite.check_key(key.kind())?;
        let covered = Covered::by(self.json, document, contexts)?;
        match (self.suite, selective::is_base(self.json)) {
            (Suite::EcdsaSd2023, true) => ecdsa_sd::verify_base(&covered, self.signature, key),
            (Suite::EcdsaSd2023, false) => ecdsa_sd::verify_derived(&covered, self.signature, key),
            (Suite::Bbs2023, true) => bbs::verify_base(&covered, self.signature, key),
            (Suite::Bbs2023, false) => {
                let header = bbs::verify_derived(&covered, self.signature, key)?;
                match expected.presentation_header.filter(|wanted| *wanted != header) {
                    Some(wanted) => {
                        Err(LdError::Unexpected("presentationHeader", excerpt(&base64url(wanted))))
                    }
                    None => Ok(()),
                }
            }
            _ => plain::verify(&covered, self.signature, key),
        }
    }
}
