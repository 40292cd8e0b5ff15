//! What one proof covers: its own options, and the document with the proofs before it.

use nuncio_did::json::one_or_many;
use serde_json::Value;

use super::expand::canonical_text;
use super::{Contexts, LdError, Suite};
use crate::hash::Hash;

/// The most proofs that a document may have. Each takes a canonicalisation and a DID resolution.
const MAX_PROOFS: usize = 8;

/// The two things that a suite signs.
pub(super) struct Covered<'a> {
    pub suite: Suite,
    /// The proof without its signature, under the document's contexts.
    pub options: Value,
    /// The document with only the proofs that `previousProof` names.
    pub document: Value,
    pub contexts: &'a Contexts,
}

impl<'a> Covered<'a> {
    pub fn by(proof: &Value, secured: &Value, contexts: &'a Contexts) -> Result<Self, LdError> {
        let suite = Suite::of(proof)?;
        let context = &secured["@context"];
        if proof.get("@context").is_some_and(|own| own != context) {
            return Err(LdError::Member("@context", "that of the document"));
        }
        let mut options = without(proof, suite.signature_member());
        if !suite.is_jcs() {
            options["@context"] = context.clone();
        }
        let mut document = without(secured, "proof");
        let previous = one_or_many(&proof["previousProof"]);
        if !previous.is_empty() {
            if suite.is_selective() {
                return Err(LdError::Member(
                    "previousProof",
                    "absent from a selective disclosure proof",
                ));
            }
            let is_named =
                |other: &&Value| other["id"].is_string() && previous.contains(&other["id"]);
            let found: Vec<_> = proofs(secured)?.iter().filter(is_named).cloned().collect();
            let is_found = |id: &Value| found.iter().any(|other| other["id"] == *id);
            if found.len() != previous.len() || !previous.iter().all(is_found) {
                return Err(LdError::Member(
                    "previousProof",
                    "the ids of other proofs of the document",
                ));
            }
            document["proof"] = found.into();
        }
        Ok(Self { suite, options, document, contexts })
    }

    /// The hash of the options as canonical RDF.
    pub fn options_hash(&self, hash: Hash) -> Result<Vec<u8>, LdError> {
        Ok(hash.of(canonical_text(&self.options, hash, self.contexts)?))
    }
}

/// What `proof` covers, in the canonical form of its suite.
pub(crate) fn signed_text(
    document: &Value,
    proof: &Value,
    contexts: &Contexts,
) -> Result<String, LdError> {
    let covered = Covered::by(proof, document, contexts)?;
    let canonical = |part: &Value| {
        if !covered.suite.is_jcs() {
            return canonical_text(part, Hash::Sha256, contexts);
        }
        serde_json_canonicalizer::to_string(part)
            .map_err(|error| LdError::Syntax(error.to_string()))
    };
    Ok(canonical(&covered.options)? + &canonical(&covered.document)?)
}

/// The proofs of a document, which may be none.
pub(super) fn proofs(document: &Value) -> Result<&[Value], LdError> {
    let proofs = one_or_many(&document["proof"]);
    if proofs.len() > MAX_PROOFS {
        return Err(LdError::TooMany(MAX_PROOFS, "proofs"));
    }
    let signatures: Vec<_> =
        proofs.iter().filter_map(|proof| proof.get("proofValue").or(proof.get("jws"))).collect();
    let repeats = (1..signatures.len()).any(|at| signatures[..at].contains(&signatures[at]));
    if repeats { Err(LdError::RepeatedProof) } else { Ok(proofs) }
}

/// A copy of an object without one member. Anything else gives an empty object.
pub(super) fn without(object: &Value, name: &str) -> Value {
    let members = object.as_object().into_iter().flatten().filter(|(key, _)| *key != name);
    Value::Object(members.map(|(key, value)| (key.clone(), value.clone())).collect())
}
