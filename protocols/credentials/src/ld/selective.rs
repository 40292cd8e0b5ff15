//! What ecdsa-sd-2023 and bbs-2023 share: a document as separately disclosable statements.

use std::collections::{BTreeSet, HashMap, HashSet};

use hmac::{Hmac, Mac};
use serde_json::Value;
use sha2::Sha256;

use super::cbor::{Label, malformed};
use super::error::LdError;
use super::proof::Covered;
use super::rdf::canonical;
use super::rdf::statement::{Blank, Statement};
use super::selection::Traced;
use super::suite::Suite;
use crate::basics::hash::Hash;

/// Each statement costs a signature or a curve point, disclosed or not.
const MAX_STATEMENTS: usize = 1024;
/// What checking a shown statement counts for against the work limit of a submission.
const STATEMENT_WORK: usize = 250;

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
