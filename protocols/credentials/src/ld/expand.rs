//! From JSON-LD to RDF statements. This is the only file that runs the JSON-LD processor.

use std::collections::{BTreeSet, HashMap};
use std::panic::{AssertUnwindSafe, RefUnwindSafe, UnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};

use nuncio_did::encoding::excerpt;
use oxjsonld::{JsonLdParser, JsonLdRemoteDocument};
use oxrdf::vocab::rdf;
use oxrdf::{Quad, Term};
use serde_json::Value;

use super::canonical::{self, Statement};
use super::proof::without;
use super::shape::{self, MERGED, RELATIVE};
use super::trace::{self, Trace};
use super::trimming::{Shape, Trimmed, lock};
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

/// The documents that one piece of work has expanded, so that it expands each once. It holds
/// their claims, so it should not outlive that work. Clones share it.
#[derive(Clone, Default)]
pub struct Expansions(Arc<Mutex<HashMap<String, Arc<Expanded>>>>);

/// Expands a document, leaving out its proofs. It is refused wherever signing it would be.
pub fn meaning(document: &Value, contexts: &Contexts) -> Result<Meaning, LdError> {
    Ok(expand(&without(document, "proof"), contexts)?.meaning.clone())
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

pub(super) fn expand(document: &Value, contexts: &Contexts) -> Result<Arc<Expanded>, LdError> {
    let Some(Expansions(earlier)) = &contexts.expansions else {
        return expand_anew(document, contexts);
    };
    let text = document.to_string();
    if let Some(expanded) = lock(earlier).get(&text) {
        return Ok(expanded.clone());
    }
    expand_anew(document, contexts).inspect(|new| drop(lock(earlier).insert(text, new.clone())))
}

fn expand_anew(document: &Value, contexts: &Contexts) -> Result<Arc<Expanded>, LdError> {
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
    Ok(Arc::new(Expanded { statements: Statement::all_of(&quads), trace, meaning }))
}

/// See [`super::trimming`] for the two ways through here.
fn to_rdf(document: &Value, contexts: &Contexts) -> Result<Vec<Quad>, LdError> {
    let (text, shape) = (document.to_string(), Shape::of(document, &contexts.terms));
    let under = |trimmed: Trimmed| {
        let missing = |url: &str| LdError::UnknownContext(excerpt(url));
        process(&text, move |url| trimmed.get(url).cloned().ok_or_else(|| missing(url)))
    };
    if let Some(trimmed) = contexts.shapes.get(&shape) {
        return under(trimmed);
    }
    let loaded = Arc::new(Mutex::new(BTreeSet::new()));
    let (known, urls) = (contexts.clone(), loaded.clone());
    let quads = process(&text, move |url| {
        lock(&urls).insert(url.to_owned());
        Ok(known.find(url)?.text.clone())
    })?;
    let whole = |url: &String| Ok((url.clone(), contexts.find(url)?.text.as_str()));
    let loaded: Vec<_> = lock(&loaded).iter().map(whole).collect::<Result<_, LdError>>()?;
    if let Some(trimmed) = shape.trim(&loaded)
        && under(trimmed.clone())
            .is_ok_and(|again| Statement::all_of(&again) == Statement::all_of(&quads))
    {
        contexts.shapes.put(&shape, trimmed);
    }
    Ok(quads)
}

fn process(
    text: &str,
    load: impl Fn(&str) -> Result<String, LdError> + Send + Sync + UnwindSafe + RefUnwindSafe + 'static,
) -> Result<Vec<Quad>, LdError> {
    let syntax = |error: &dyn std::error::Error| {
        let text = error.to_string();
        LdError::Syntax(if text.len() > 256 { excerpt(&text) } else { text })
    };
    let parser = JsonLdParser::new().with_base_iri(format!("{RELATIVE}/"));
    let quads = parser.map_err(|error| syntax(&error))?.for_slice(text);
    let quads = quads.with_load_document_callback(move |url, _| {
        Ok(JsonLdRemoteDocument { document: load(url)?.into_bytes(), document_url: url.into() })
    });
    let mut quads = quads.collect::<Result<Vec<_>, _>>().map_err(|error| syntax(&error))?;
    let is_merged =
        |object: &Term| matches!(object, Term::NamedNode(iri) if iri.as_str() == MERGED);
    quads.retain(|quad| quad.predicate != rdf::TYPE || !is_merged(&quad.object));
    Ok(quads)
}
