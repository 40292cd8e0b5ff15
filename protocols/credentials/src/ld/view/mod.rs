//! The signed view: a document as JSON again, made from its statements alone.
//!
//! An RDF proof signs statements, and many JSON texts give the same statements. So a holder can
//! rewrite a signed credential at will: add what is not signed, describe a node in another place,
//! or call a property by another name. None of that reaches the view.
//!
//! - Only statements are shown, so a null, an empty array, a repeat or an index is not.
//! - A node is shown with all that is said of it, wherever it is mentioned.
//! - Names come from the contexts that the operator knows: see [`naming`].
//!
//! The JSON decides only the order of values, and whether one value is written as `"x"`, `["x"]`
//! or `{"id": "x"}`. Issuers use all of these, and definitions are written for what they use.

mod graph;
mod literal;
mod naming;
mod render;

use std::collections::{BTreeSet, HashMap};

use serde_json::{Value, json};

use self::graph::Graphs;
use self::naming::Naming;
use self::render::{Renderer, Repeats};
use super::contexts::Contexts;
use super::error::LdError;
use super::expansion::statements::Dataset;
use super::rdf::form::Form;
use super::rdf::iri::Iri;
use super::rdf::statement::Statement;
use crate::basics::model::without;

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

/// What a document's statements say.
pub(crate) struct View {
    /// It has no `@context`.
    pub json: Value,
    pub meaning: Meaning,
    pub names: GivenNames,
    /// If they were asked for: JSON pointers into [`Self::json`], each with the index of the
    /// statement that is shown there.
    pub(super) sources: Vec<(String, usize)>,
}

/// The names in a view that come from known contexts, each with its IRI.
#[derive(Clone, Debug, Default)]
pub(crate) struct GivenNames(Vec<(String, Iri)>);

impl GivenNames {
    /// For each of them, the other names that a known context has for the same IRI.
    pub fn synonyms(&self, contexts: &Contexts) -> HashMap<&str, Vec<String>> {
        let mut synonyms = HashMap::<_, Vec<_>>::new();
        for (shown, iri) in &self.0 {
            let others: BTreeSet<_> = contexts.names_of(iri).map(|other| other.text).collect();
            for other in others.into_iter().filter(|other| other != shown) {
                synonyms.entry(shown.as_str()).or_default().push(other);
            }
        }
        synonyms
    }
}

/// Expands a document, leaving out its proofs. It is refused wherever signing it would be.
pub fn meaning(document: &Value, contexts: &Contexts) -> Result<Meaning, LdError> {
    View::of(&without(document, "proof"), Form::Standard, contexts).map(|view| view.meaning)
}

/// The types of a document as IRIs. There are none if its contexts are not known.
pub fn expanded_types(document: &Value, contexts: &Contexts) -> Vec<String> {
    let head = json!({"@context": document["@context"], "type": document["type"]});
    meaning(&head, contexts).map(|meaning| meaning.types).unwrap_or_default()
}

impl View {
    pub(super) fn of(document: &Value, form: Form, contexts: &Contexts) -> Result<Self, LdError> {
        Self::of_dataset(&*contexts.statements(document, form)?, &document["@context"], contexts)
    }

    /// `listed` is the `@context` of the document that gave `dataset`.
    pub(super) fn of_dataset(
        dataset: &Dataset,
        listed: &Value,
        contexts: &Contexts,
    ) -> Result<Self, LdError> {
        let no_node = || LdError::Syntax("the document describes nothing".into());
        let (graphs, top) = (Graphs::of(dataset), dataset.top.as_ref().ok_or_else(no_node)?);
        graphs.check_top(top)?;
        let (mut naming, mut repeats) = (Naming::new(listed, contexts)?, Repeats::Everywhere);
        let (json, sources) = loop {
            match Renderer::new(&graphs, &mut naming, top, repeats).document()? {
                None if repeats == Repeats::Everywhere => repeats = Repeats::Once,
                None => return Err(LdError::TooMany(render::MAX_DEPTH, "levels in its claims")),
                Some(_) if naming.give_up_inline_vocab() => {}
                Some(rendered) => break rendered,
            }
        };
        let own = graphs.about(None, top).map(|(_, statement)| statement);
        let types: Vec<_> = own.filter_map(Statement::type_given).collect();
        let meaning = Meaning {
            contexts: naming.contexts_in_use(&types, &dataset.statements),
            types: types.iter().map(|iri| iri.to_string()).collect(),
        };
        Ok(Self { json, meaning, names: GivenNames(naming.given.into_iter().collect()), sources })
    }
}
