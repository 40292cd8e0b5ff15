//! The part of a document that JSON pointers select, and the statements that it makes.

use std::collections::{BTreeSet, HashMap};

use serde_json::{Map, Value};

use super::contexts::Contexts;
use super::error::LdError;
use super::expansion::statements::Dataset;
use super::rdf::form::Form;
use super::rdf::statement::{Node, Object, Statement};
use super::view::View;
use crate::basics::pointer::{self, Selection};

/// The members that say what a node is. They come with any part of it.
const HEAD: [&str; 5] = ["@context", "id", "type", "@id", "@type"];

/// A document with its traced statements.
pub(super) struct Traced<'a> {
    document: &'a Value,
    pub dataset: Dataset,
    form: Form,
    contexts: &'a Contexts,
}

impl<'a> Traced<'a> {
    pub fn new(document: &'a Value, form: Form, contexts: &'a Contexts) -> Result<Self, LdError> {
        Ok(Self { dataset: contexts.traced(document, form)?, document, form, contexts })
    }

    /// The part that `pointers` name, and the indexes of its statements. A pointer to the `id` of
    /// an object that has none selects the object without its claims.
    pub fn select(&self, pointers: &[String]) -> Result<(Value, BTreeSet<usize>), LdError> {
        let mut selection = Selection::default();
        for given in pointers {
            let object = given.strip_suffix("/id").and_then(|at| self.document.pointer(at));
            if self.document.pointer(given).is_none() && !object.is_some_and(Value::is_object) {
                return Err(LdError::Pointer(nuncio_did::encoding::excerpt(given)));
            }
            let whole = pointer::above(given).find(|at| self.dataset.trace.wholes.contains(*at));
            selection.add(whole.unwrap_or(given));
        }
        // JSON-LD ignores a null, so with nulls for withheld items each node keeps its pointer.
        let part = self.contexts.traced(&select(self.document, &selection, true), self.form)?;
        let blanks: HashMap<_, _> = self.dataset.trace.blanks.iter().zip(0..).collect();
        let in_whole = |node: &Node| match node {
            Node::Blank(blank) => blanks.get(&part.trace.blanks[*blank]).copied().map(Node::Blank),
            named => Some(named.clone()),
        };
        let indexes: HashMap<_, _> = self.dataset.statements.iter().zip(0..).collect();
        let index = |statement: &Statement| {
            let object = match &statement.object {
                Object::Node(node) => Object::Node(in_whole(node)?),
                literal => literal.clone(),
            };
            let graph =
                statement.graph.as_ref().map_or(Some(None), |name| in_whole(name).map(Some))?;
            let (subject, predicate) = (in_whole(&statement.subject)?, statement.predicate.clone());
            indexes.get(&Statement { subject, predicate, object, graph }).copied()
        };
        let shown: Option<_> = part.statements.iter().map(index).collect();
        let why = "the selected part says something else than the whole";
        let shown = shown.ok_or(LdError::Shape(String::new(), why))?;
        Ok((select(self.document, &selection, false), shown))
    }

    /// Pointers into the document that show what `in_view` name in its signed view.
    pub fn pointers_for(&self, in_view: &[String]) -> Result<Vec<String>, LdError> {
        let view = View::of_dataset(&self.dataset, &self.document["@context"], self.contexts)?;
        let asked: BTreeSet<&str> = in_view.iter().map(String::as_str).collect();
        let on_the_way: BTreeSet<&str> = asked.iter().flat_map(|one| pointer::above(one)).collect();
        let is_needed = |at: &str| {
            on_the_way.contains(at) || pointer::above(at).any(|outer| asked.contains(outer))
        };
        let needed = view.sources.iter().filter(|(at, _)| is_needed(at));
        Ok(needed.map(|(_, index)| self.dataset.trace.statements[*index].clone()).collect())
    }
}

/// The selected part of `value`. Arrays close up around withheld items, unless it `keeps_places`.
fn select(value: &Value, selection: &Selection, keeps_places: bool) -> Value {
    match value {
        Value::Object(members) => {
            let part = |(key, member): (&String, &Value)| match selection.part(key) {
                _ if HEAD.contains(&key.as_str()) => Some((key.clone(), member.clone())),
                inner => Some((key.clone(), select(member, inner?, keeps_places))),
            };
            members.iter().filter_map(part).collect::<Map<_, _>>().into()
        }
        Value::Array(items) => {
            let part = |(index, item): (usize, &Value)| match selection.part(&index.to_string()) {
                Some(inner) => Some(select(item, inner, keeps_places)),
                None => keeps_places.then_some(Value::Null),
            };
            items.iter().enumerate().filter_map(part).collect()
        }
        _ => value.clone(),
    }
}
