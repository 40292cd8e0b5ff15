//! What one proof covers: its own options, and the document with the proofs before it.

use std::sync::Arc;

use nuncio_did::json::one_or_many;
use serde_json::Value;

use super::contexts::Contexts;
use super::error::LdError;
use super::expansion::statements::Dataset;
use super::jcs;
use super::rdf::canonical;
use super::rdf::form::Form;
use super::suite::Suite;
use super::view::View;
use crate::basics::hash::Hash;
use crate::basics::model::without;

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
    /// The form in which the document's values are written into statements.
    pub form: Form,
}

impl<'a> Covered<'a> {
    pub fn by(proof: &Value, secured: &Value, contexts: &'a Contexts) -> Result<Self, LdError> {
        let suite = Suite::of(proof)?;
        let (mut options, mut document) =
            (without(proof, suite.signature_member()), without(secured, "proof"));
        let (listed, own) = (one_or_many(&secured["@context"]), one_or_many(&proof["@context"]));
        if !suite.is_jcs() {
            let added = own.iter().filter(|context| !listed.contains(context));
            options["@context"] = listed.iter().chain(added).cloned().collect();
        } else if !listed.starts_with(own) {
            return Err(LdError::Member("@context", "the start of that of the document"));
        } else if !own.is_empty() {
            // A later proof may have added contexts of its own.
            document["@context"] = proof["@context"].clone();
        }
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
        Ok(Self { suite, options, document, contexts, form: Form::Standard })
    }

    /// The statements of the document.
    pub fn statements(&self) -> Result<Arc<Dataset>, LdError> {
        self.contexts.statements(&self.document, self.form)
    }

    /// The options in the canonical form of the suite.
    pub fn options_text(&self, hash: Hash) -> Result<String, LdError> {
        self.text(&self.options, hash)
    }

    /// The document in the canonical form of the suite.
    pub fn document_text(&self, hash: Hash) -> Result<String, LdError> {
        self.text(&self.document, hash)
    }

    /// Runs `attempt` in each form that the signer may have used, until it fails for another
    /// reason than a wrong signature. It leaves [`Self::form`] at the last one tried.
    pub fn in_any_form<T>(
        &mut self,
        attempt: impl Fn(&Self) -> Result<T, LdError>,
    ) -> Result<T, LdError> {
        self.form = Form::Standard;
        let mut result = attempt(self);
        if matches!(result, Err(LdError::Signature)) {
            for form in self.other_forms()? {
                self.form = form;
                result = attempt(self);
                if !matches!(result, Err(LdError::Signature)) {
                    break;
                }
            }
        }
        result
    }

    /// The forms that give other statements than the standard one.
    pub fn other_forms(&self) -> Result<Vec<Form>, LdError> {
        if self.suite.is_jcs() {
            return Ok(Vec::new());
        }
        Ok(self.contexts.statements(&self.document, Form::Standard)?.other_forms.clone())
    }

    fn text(&self, part: &Value, hash: Hash) -> Result<String, LdError> {
        if self.suite.is_jcs() {
            return jcs::exact(part);
        }
        let dataset = self.contexts.statements(part, self.form)?;
        canonical::text(&dataset.statements, hash, self.contexts.budget())
    }
}

/// The document as canonical N-Quads (RDFC-1.0 with SHA-256).
pub fn canonicalize(document: &Value, contexts: &Contexts) -> Result<String, LdError> {
    let dataset = contexts.statements(document, Form::Standard)?;
    canonical::text(&dataset.statements, Hash::Sha256, contexts.budget())
}

/// What `proof` covers, in the canonical form of its suite: in the standard form first, and then
/// in each other one that it may have been signed in.
pub(crate) fn signed_texts(
    document: &Value,
    proof: &Value,
    contexts: &Contexts,
) -> Result<Vec<String>, LdError> {
    let mut covered = Covered::by(proof, document, contexts)?;
    let forms = [vec![Form::Standard], covered.other_forms()?].concat();
    let text = |form| {
        covered.form = form;
        Ok(covered.options_text(Hash::Sha256)? + &covered.document_text(Hash::Sha256)?)
    };
    forms.into_iter().map(text).collect()
}

/// The view that a verifier will have of `document`, if its proof holds.
pub(crate) fn unverified_view(document: &Value, contexts: &Contexts) -> Result<View, LdError> {
    View::of(&without(document, "proof"), Form::Standard, contexts)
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
