//! What ecdsa-sd-2023 and bbs-2023 share: a document as separately disclosable statements.

use std::collections::{BTreeSet, HashMap, HashSet};

use hmac::{Hmac, Mac};
use nuncio_did::encoding::base64url;
use serde_json::Value;
use sha2::Sha256;

use super::cbor::{self, malformed};
use super::proof::{Covered, proofs};
use super::rdf::canonical;
use super::rdf::statement::{Blank, Statement};
use super::selection::Traced;
use super::{Contexts, LdError, Suite, bbs, ecdsa_sd};
use crate::hash::Hash;

/// Each statement costs a signature or a curve point, disclosed or not.
const MAX_STATEMENTS: usize = 1024;
/// What checking a shown statement counts for against the work limit of a submission.
const STATEMENT_WORK: usize = 250;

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

pub(super) fn check_count(statements: usize) -> Result<(), LdError> {
    if statements > MAX_STATEMENTS {
        return Err(LdError::TooMany(
            MAX_STATEMENTS,
            "statements under a selective disclosure proof",
        ));
    }
    Ok(())
}

pub(super) fn new_hmac_key() -> Result<Vec<u8>, LdError> {
    let mut key = vec![0; 32];
    getrandom::getrandom(&mut key).map_err(|_| LdError::Randomness)?;
    Ok(key)
}

/// The name under which a blank node is signed. Canonical names would leak what is withheld.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Label {
    /// In ecdsa-sd-2023, the HMAC of the canonical name.
    Digest(Vec<u8>),
    /// In bbs-2023, that HMAC's place among them all.
    Place(usize),
}

impl Label {
    fn text(&self) -> String {
        match self {
            Self::Digest(digest) => format!("u{}", base64url(digest)),
            Self::Place(place) => format!("b{place}"),
        }
    }
}

/// Statements as they are signed: the mandatory ones together, the others one by one.
pub(super) struct Split {
    pub mandatory_hash: Vec<u8>,
    pub optional: Vec<Vec<u8>>,
}

impl Split {
    /// What a verifier makes of a derived document. `labels` is in canonical order, and
    /// `mandatory` counts in the sorted statements.
    pub fn of_derived(
        covered: &Covered<'_>,
        labels: &[Label],
        mandatory: &[usize],
    ) -> Result<Self, LdError> {
        let statements = &covered.statements()?.statements;
        check_count(statements.len())?;
        covered.contexts.budget().spend_of_total(statements.len() * STATEMENT_WORK)?;
        let ranks = canonical::ranks(statements, Hash::Sha256, covered.contexts.budget())?;
        // Two nodes under one label would show one signed object twice.
        if labels.iter().collect::<HashSet<_>>().len() != labels.len() {
            return Err(malformed());
        }
        if labels.len() != ranks.len() || mandatory.iter().any(|index| *index >= statements.len()) {
            return Err(LdError::Signature);
        }
        let lines = sorted_lines(statements, |node| labels[ranks[&node]].text());
        Ok(Self::new(
            lines.iter().enumerate().map(|(index, (line, _))| (line, mandatory.contains(&index))),
        ))
    }

    fn new<'a>(lines: impl Iterator<Item = (&'a String, bool)>) -> Self {
        let (mut mandatory, mut optional) = (String::new(), Vec::new());
        for (line, is_mandatory) in lines {
            if is_mandatory { mandatory += line } else { optional.push(line.clone().into_bytes()) }
        }
        Self { mandatory_hash: Hash::Sha256.of(mandatory), optional }
    }
}

/// A whole document, as its issuer and its holder see it.
pub(super) struct Whole<'a> {
    covered: &'a Covered<'a>,
    traced: Traced<'a>,
    labels: HashMap<Blank, Label>,
    /// In signing order, each with its index in the expansion.
    lines: Vec<(String, usize)>,
    mandatory_pointers: &'a [String],
    mandatory: BTreeSet<usize>,
}

/// A part of a document, and what a verifier needs to line it up with what was signed.
pub(super) struct Disclosure {
    pub document: Value,
    /// In the order of the part's own canonical labels.
    pub labels: Vec<Label>,
    /// Which of the shown statements are mandatory.
    pub mandatory: Vec<usize>,
    /// Which of the optional statements are shown.
    pub chosen: Vec<usize>,
}

impl<'a> Whole<'a> {
    pub fn new(
        covered: &'a Covered<'a>,
        hmac_key: &[u8],
        mandatory_pointers: &'a [String],
    ) -> Result<Self, LdError> {
        let traced = Traced::new(&covered.document, covered.form, covered.contexts)?;
        let statements = &traced.dataset.statements;
        check_count(statements.len())?;
        let ranks = canonical::ranks(statements, Hash::Sha256, covered.contexts.budget())?;
        let hmac = Hmac::<Sha256>::new_from_slice(hmac_key).map_err(|_| malformed())?;
        let digest =
            |rank| hmac.clone().chain_update(format!("c14n{rank}")).finalize().into_bytes();
        let mut labels: Vec<_> = ranks
            .into_iter()
            .map(|(node, rank)| (node, Label::Digest(digest(rank).to_vec())))
            .collect();
        if covered.suite == Suite::Bbs2023 {
            labels.sort_by_cached_key(|(_, label)| label.text());
            labels
                .iter_mut()
                .enumerate()
                .for_each(|(place, (_, label))| *label = Label::Place(place));
        }
        let labels: HashMap<_, _> = labels.into_iter().collect();
        let lines = sorted_lines(statements, |node| labels[&node].text());
        let mut whole =
            Self { covered, traced, labels, lines, mandatory_pointers, mandatory: BTreeSet::new() };
        if !mandatory_pointers.is_empty() {
            whole.mandatory = whole.traced.select(mandatory_pointers)?.1;
        }
        Ok(whole)
    }

    pub fn split(&self) -> Split {
        Split::new(self.lines.iter().map(|(line, index)| (line, self.mandatory.contains(index))))
    }

    pub fn disclose(&self, pointers: &[String]) -> Result<Disclosure, LdError> {
        let (document, shown) =
            self.traced.select(&[self.mandatory_pointers, pointers].concat())?;
        let statements = shown.iter().map(|index| &self.traced.dataset.statements[*index]);
        let ranks = canonical::ranks(statements, Hash::Sha256, self.covered.contexts.budget())?;
        let mut nodes: Vec<_> = ranks.into_iter().collect();
        nodes.sort_unstable_by_key(|(_, rank)| *rank);
        let places = |among: &dyn Fn(&usize) -> bool, wanted: &BTreeSet<usize>| {
            let order = self.lines.iter().map(|(_, index)| *index).filter(among).enumerate();
            order.filter(|(_, index)| wanted.contains(index)).map(|(place, _)| place).collect()
        };
        Ok(Disclosure {
            document,
            labels: nodes.iter().map(|(node, _)| self.labels[node].clone()).collect(),
            mandatory: places(&|index| shown.contains(index), &self.mandatory),
            chosen: places(&|index| !self.mandatory.contains(index), &shown),
        })
    }
}

fn sorted_lines(statements: &[Statement], label: impl Fn(Blank) -> String) -> Vec<(String, usize)> {
    let mut lines: Vec<_> =
        statements.iter().map(|statement| statement.line(&label)).zip(0..).collect();
    lines.sort_unstable();
    lines
}
