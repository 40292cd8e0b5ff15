//! Deriving a proof for part of a document, under either selective suite.

use serde_json::Value;

use super::contexts::Contexts;
use super::error::LdError;
use super::proof::{Covered, proofs};
use super::selection::Traced;
use super::suite::Suite;
use super::{bbs, cbor, ecdsa_sd};

/// JSON pointers to what a verifier needs to judge any credential: those of its issuer, dates,
/// status and schema that `document` has. [`super::sign()`] always makes them mandatory; other
/// issuers may not, so a holder should add them to what it derives.
pub fn essential_pointers(document: &Value) -> Vec<String> {
    let names = [
        "issuer",
        "issuanceDate",
        "validFrom",
        "expirationDate",
        "validUntil",
        "credentialStatus",
        "credentialSchema",
    ];
    let present = names.into_iter().filter(|name| document.get(name).is_some());
    present.map(|name| format!("/{name}")).collect()
}

/// Whether `document` has a base proof, so that it must go through [`derive()`] to be presented.
pub fn is_derivable(document: &Value) -> bool {
    proofs(document).is_ok_and(|proofs| proofs.iter().any(is_base))
}

/// Makes a document that shows only what the issuer made mandatory and what `pointers` name,
/// with a proof derived from the first base proof. Other proofs are left out.
///
/// A pointer to the `id` of an object that has none shows the object without its claims.
/// The `id` and `type` of each object on a pointer's way come along. Arrays close up around
/// withheld items, and ordered lists and JSON literals are shown whole. Only bbs-2023 uses
/// `presentation_header`, to bind the proof to one occasion.
pub fn derive(
    document: &Value,
    pointers: &[impl AsRef<str>],
    presentation_header: &[u8],
    contexts: &Contexts,
) -> Result<Value, LdError> {
    let pointers: Vec<String> = pointers.iter().map(|pointer| pointer.as_ref().into()).collect();
    derive_by(document, |_| Ok(pointers), presentation_header, contexts)
}

/// As [`derive()`], with pointers into the document's signed view.
pub(crate) fn derive_from_view(
    document: &Value,
    pointers: &[String],
    presentation_header: &[u8],
    contexts: &Contexts,
) -> Result<Value, LdError> {
    let in_document = |covered: &Covered<'_>| {
        Traced::new(&covered.document, covered.form, contexts)?.pointers_for(pointers)
    };
    derive_by(document, in_document, presentation_header, contexts)
}

fn derive_by(
    document: &Value,
    pointers: impl FnOnce(&Covered<'_>) -> Result<Vec<String>, LdError>,
    presentation_header: &[u8],
    contexts: &Contexts,
) -> Result<Value, LdError> {
    let base =
        proofs(document)?.iter().find(|proof| is_base(proof)).ok_or(LdError::NotDerivable)?;
    let mut covered = Covered::by(base, document, contexts)?;
    let value = base["proofValue"].as_str().unwrap_or_default();
    if !covered.other_forms()?.is_empty() {
        covered.in_any_form(|covered| match covered.suite {
            Suite::Bbs2023 => bbs::check_whole(covered, value),
            _ => ecdsa_sd::check_whole(covered, value),
        })?;
    }
    let pointers = pointers(&covered)?;
    let (mut shown, derived) = match covered.suite {
        Suite::Bbs2023 => bbs::derive(&covered, value, &pointers, presentation_header)?,
        _ => ecdsa_sd::derive(&covered, value, &pointers)?,
    };
    shown["proof"] = base.clone();
    shown["proof"]["proofValue"] = derived.into();
    Ok(shown)
}

pub(super) fn is_base(proof: &Value) -> bool {
    let kind = proof["proofValue"].as_str().and_then(cbor::kind);
    matches!(
        (Suite::of(proof), kind),
        (Ok(Suite::EcdsaSd2023), Some(ecdsa_sd::BASE)) | (Ok(Suite::Bbs2023), Some(bbs::BASE))
    )
}
