//! Adding a proof.

use nuncio_did::json::one_or_many;
use nuncio_did::{Purpose, Signer};
use serde_json::{Map, Value};

use super::context::bundled::{DATA_INTEGRITY_V2, ED25519_2020, JWS_2020, SECURITY_V2};
use super::contexts::Contexts;
use super::derive::essential_pointers;
use super::error::LdError;
use super::proof::{Covered, proofs};
use super::suite::Suite;
use super::view::View;
use super::{bbs, ecdsa_sd, plain};
use crate::basics::model::base_context;
use crate::basics::time::Timestamp;

/// No crate ships this context. It is used if the operator added it.
const ED25519_2018: &str = "https://w3id.org/security/suites/ed25519-2018/v1";

/// What a new proof says.
#[derive(Clone, Debug)]
pub struct ProofOptions<'a> {
    /// How the document is canonicalised and signed.
    pub suite: Suite,
    /// `Assertion` for a credential, `Authentication` for a presentation.
    pub purpose: Purpose,
    /// When it is made. Every derived proof shows this, so leave it out where presentations must
    /// not be linkable.
    pub created: Option<Timestamp>,
    /// When it ceases to hold.
    pub expires: Option<Timestamp>,
    /// The verifier's challenge.
    pub challenge: Option<&'a str>,
    /// The verifier's domain.
    pub domain: Option<&'a str>,
    /// An IRI by which a later proof can name this one.
    pub id: Option<&'a str>,
    /// The ids of the proofs that this one also signs.
    pub previous: &'a [&'a str],
    /// For the selective suites, JSON pointers to what a holder cannot withhold, beyond
    /// [`essential_pointers`].
    pub mandatory: &'a [&'a str],
}

impl ProofOptions<'_> {
    /// The options of a proof with a date and nothing more.
    pub fn new(suite: Suite, purpose: Purpose, created: Timestamp) -> Self {
        Self {
            suite,
            purpose,
            created: Some(created),
            expires: None,
            challenge: None,
            domain: None,
            id: None,
            previous: &[],
            mandatory: &[],
        }
    }

    /// The options of an issuer's proof.
    pub fn of_issuer(suite: Suite, now: Timestamp) -> Self {
        // Every derived proof would show the date, by which presentations could be linked.
        let created = (suite != Suite::Bbs2023).then_some(now);
        Self { created, ..Self::new(suite, Purpose::Assertion, now) }
    }

    fn to_proof(&self, method: &str) -> Value {
        let time = |time: Timestamp| Value::from(time.whole_seconds().to_string());
        let previous = match self.previous {
            [] => None,
            [one] => Some(Value::from(*one)),
            several => Some(several.into()),
        };
        let members = [
            ("id", self.id.map(Value::from)),
            ("type", Some(self.suite.proof_type().into())),
            ("cryptosuite", self.suite.cryptosuite().map(Value::from)),
            ("created", self.created.map(time)),
            ("expires", self.expires.map(time)),
            ("verificationMethod", Some(method.into())),
            ("proofPurpose", Some(self.purpose.name().into())),
            ("challenge", self.challenge.map(Value::from)),
            ("domain", self.domain.map(Value::from)),
            ("previousProof", previous),
        ];
        let present = members.into_iter().filter_map(|(name, value)| Some((name.into(), value?)));
        present.collect::<Map<_, _>>().into()
    }
}

/// Returns `document` with one more proof, and with the suite's context if it lacked one. The
/// selective suites make a base proof, which is for the holder alone.
pub fn sign(
    document: &Value,
    options: &ProofOptions<'_>,
    signer: &Signer<'_>,
    contexts: &Contexts,
) -> Result<Value, LdError> {
    let suite = options.suite;
    suite.check_key(signer.key.public().kind())?;
    let mut secured = with_context(document, suite, contexts)?;
    let mut proof = options.to_proof(&signer.kid);
    if suite.is_jcs() {
        proof["@context"] = secured["@context"].clone();
    }
    let covered = Covered::by(&proof, &secured, contexts)?;
    if !suite.is_jcs() && options.purpose == Purpose::Assertion {
        // What no verifier could read is not signed.
        View::of(&covered.document, covered.form, contexts)?;
    }
    let mut mandatory = essential_pointers(document);
    mandatory.extend(options.mandatory.iter().map(|pointer| pointer.to_string()));
    let signature = match suite {
        Suite::EcdsaSd2023 => ecdsa_sd::sign(&covered, mandatory, signer.key)?,
        Suite::Bbs2023 => bbs::sign(&covered, mandatory, signer.key)?,
        _ => plain::sign(&covered, signer.key)?,
    };
    proof[suite.signature_member()] = signature.into();
    secured["proof"] = match proofs(document)? {
        [] => proof,
        earlier => [earlier, &[proof]].concat().into(),
    };
    proofs(&secured)?;
    Ok(secured)
}

fn with_context(document: &Value, suite: Suite, contexts: &Contexts) -> Result<Value, LdError> {
    let refuse = |why| Err(LdError::Shape("/@context".into(), why));
    if base_context(document).is_none() {
        return refuse("it must start with the credentials context");
    }
    let mut document = document.clone();
    let (mut processor, mut active) = (contexts.processor(), Default::default());
    for context in one_or_many(&document["@context"]) {
        // A JCS suite can sign under contexts that are not known here.
        active = processor.embedded(&active, context).unwrap_or(active);
    }
    if active.term(suite.proof_type()).is_some() {
        return Ok(document);
    }
    let needs_the_same =
        |proof: &Value| Suite::of(proof).is_ok_and(Suite::is_jcs) && proof["@context"].is_null();
    if proofs(&document)?.iter().any(needs_the_same) {
        return refuse(
            "it lacks the suite's context, and adding that would break an earlier proof",
        );
    }
    let added = match suite {
        Suite::Ed25519Signature2018 if contexts.knows(ED25519_2018) => ED25519_2018,
        Suite::Ed25519Signature2018 => SECURITY_V2,
        Suite::Ed25519Signature2020 => ED25519_2020,
        Suite::JsonWebSignature2020 => JWS_2020,
        _ => DATA_INTEGRITY_V2,
    };
    document["@context"] = [one_or_many(&document["@context"]), &[added.into()]].concat().into();
    Ok(document)
}
