//! From JSON-LD to RDF statements. This is the only file that runs the JSON-LD processor.

use std::panic::{AssertUnwindSafe, catch_unwind};

use nuncio_did::encoding::excerpt;
use oxjsonld::{JsonLdParser, JsonLdRemoteDocument};
use oxrdf::vocab::rdf;
use oxrdf::{Quad, Term};
use serde_json::Value;

use super::canonical::{self, Statement};
use super::proof::without;
use super::shape::{self, MERGED, RELATIVE};
use super::trace::{self, Trace};
use super::{Contexts, LdError};
use crate::hash::Hash;

/// What the contexts of a document make of it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Meaning {
    /// The document's types, as IRIs.
    pub types: Vec<String>,
    /// The credentials context, and those that define one of the document's types, or a term in
    /// use whose IRI no other known context has.
    /// A holder can add any other known context without breaking an RDF proof, so match a
    /// verifier's demands against these and not against `@context`.
    pub contexts: Vec<String>,
}

/// Expands a document, leaving out its proofs. It is refused wherever signing it would be.
pub fn meaning(document: &Value, contexts: &Contexts) -> Result<Meaning, LdError> {
    Ok(expand(&without(document, "proof"), contexts)?.meaning)
}

/// The document as canonical N-Quads (RDFC-1.0 with SHA-256).
pub fn canonicalize(document: &Value, contexts: &Contexts) -> Result<String, LdError> {
    canonical_text(document, Hash::Sha256, contexts)
}

pub(super) fn canonical_text(
    document: &Value,
    hash: Hash,
    contexts: &Contexts,
) -> Result<String, LdError> {
    canonical::text(&expand(document, contexts)?.statements, hash, contexts.budget())
}

/// A document whose every value is accounted for by its statements.
pub(super) struct Expanded {
    pub statements: Vec<Statement>,
    pub trace: Trace,
    meaning: Meaning,
}

pub(super) fn expand(document: &Value, contexts: &Contexts) -> Result<Expanded, LdError> {
    let prepared = shape::prepare(document, contexts)?;
    // The processor asserts much about its own state, and its input comes from peers.
    let quads = catch_unwind(AssertUnwindSafe(|| to_rdf(&prepared.document, contexts)))
        .unwrap_or_else(|_| Err(LdError::Syntax("the processor failed on it".into())))?;
    let trace = trace::trace(document, &quads)?;
    let iri = |quad: &Quad| match &quad.object {
        Term::NamedNode(iri) => Some(iri.as_str().to_owned()),
        _ => None,
    };
    let types = quads[trace.own.clone()].iter().filter_map(iri).collect();
    let meaning = Meaning { types, contexts: prepared.contexts_in_use };
    Ok(Expanded { statements: Statement::all_of(&quads), trace, meaning })
}

fn to_rdf(document: &Value, contexts: &Contexts) -> Result<Vec<Quad>, LdError> {
    let syntax = |error: &dyn std::error::Error| {
        let text = error.to_string();
        LdError::Syntax(if text.len() > 256 { excerpt(&text) } else { text })
    };
    let (text, contexts) = (document.to_string(), contexts.clone());
    let parser = JsonLdParser::new().with_base_iri(format!("{RELATIVE}/"));
    let quads = parser.map_err(|error| syntax(&error))?.for_slice(&text);
    let quads = quads.with_load_document_callback(move |url, _| {
        let document = contexts.find(url)?.text.clone().into_bytes();
        Ok(JsonLdRemoteDocument { document, document_url: url.into() })
    });
    let mut quads = quads.collect::<Result<Vec<_>, _>>().map_err(|error| syntax(&error))?;
    let is_merged =
        |object: &Term| matches!(object, Term::NamedNode(iri) if iri.as_str() == MERGED);
    quads.retain(|quad| quad.predicate != rdf::TYPE || !is_merged(&quad.object));
    Ok(quads)
}
