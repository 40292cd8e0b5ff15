//! "Deserialize JSON-LD to RDF" of the JSON-LD 1.1 API.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use serde_json::Value;

use super::tree::{Item, Kind, NodeObject, Place, Property, Scalar};
use crate::ld::budget::Budget;
use crate::ld::error::LdError;
use crate::ld::jcs;
use crate::ld::rdf::form::Form;
use crate::ld::rdf::iri::{self, Iri};
use crate::ld::rdf::statement::{Literal, Node, Object, Statement};

/// The statements of a document, each once, in the order in which they are written.
#[derive(Default)]
pub struct Dataset {
    pub statements: Vec<Statement>,
    /// One for each statement.
    pub spellings: Vec<Spelling>,
    /// The node of the first object at the top.
    pub top: Option<Node>,
    /// The forms in which the document has other statements than in the standard one.
    pub other_forms: Vec<Form>,
    /// Empty unless it was asked for.
    pub trace: Trace,
}

/// How a statement was written. None of this is signed.
#[derive(Clone, Default)]
pub struct Spelling {
    pub key: Option<Arc<str>>,
    /// The string that stands for its object, if that is a node and not written as an object.
    pub word: Option<Box<str>>,
    pub is_plural: bool,
}

/// Where things stand in the JSON, as pointers. Selective disclosure goes by them.
#[derive(Default)]
pub struct Trace {
    /// For each statement, what must be shown of the JSON for it to be made.
    pub statements: Vec<String>,
    /// For each blank node, a name that it keeps when other parts of the document are left out.
    pub blanks: Vec<String>,
    /// The lists and values that say something else unless they are shown whole.
    pub wholes: HashSet<String>,
}

impl Dataset {
    pub fn of(
        items: &[Item<'_>],
        form: Form,
        traces: bool,
        budget: &mut Budget,
    ) -> Result<Self, LdError> {
        let (dataset, labels) = Default::default();
        let mut writer = Writer { dataset, labels, blanks: 0, form, traces, budget };
        writer.dataset.top = writer.nodes(items, None)?.into_iter().next();
        let mut dataset = writer.dataset;
        let mut seen = HashSet::new();
        let is_new: Vec<bool> = dataset.statements.iter().map(|one| seen.insert(one)).collect();
        keep(&mut dataset.statements, &is_new);
        keep(&mut dataset.spellings, &is_new);
        keep(&mut dataset.trace.statements, &is_new);
        Ok(dataset)
    }
}

fn keep<T>(items: &mut Vec<T>, kept: &[bool]) {
    let mut kept = kept.iter();
    items.retain(|_| kept.next() == Some(&true));
}

struct Writer<'b> {
    dataset: Dataset,
    /// The blank nodes that the document gives an id.
    labels: HashMap<Iri, Node>,
    blanks: usize,
    form: Form,
    traces: bool,
    budget: &'b mut Budget,
}

impl Writer<'_> {
    /// Writes the nodes among `items`. A value outside any node says nothing.
    fn nodes(&mut self, items: &[Item<'_>], graph: Option<&Node>) -> Result<Vec<Node>, LdError> {
        let mut nodes = Vec::new();
        for item in items {
            let Kind::Node(object) = &item.kind else { continue };
            let node = self.node_of(object, &item.place)?;
            self.describe(&node, object, graph)?;
            nodes.push(node);
        }
        Ok(nodes)
    }

    fn describe(
        &mut self,
        node: &Node,
        object: &NodeObject<'_>,
        graph: Option<&Node>,
    ) -> Result<(), LdError> {
        for property in &object.properties {
            let key: Arc<str> = (*property.key).into();
            for item in &property.items {
                let spelling =
                    Spelling { key: Some(key.clone()), word: None, is_plural: property.is_plural };
                check_envelope(property, item)?;
                self.link((node, &property.iri, property.is_reverse), item, spelling, graph)?;
            }
        }
        self.nodes(object.graph.as_deref().unwrap_or_default(), Some(node))?;
        self.nodes(&object.included, graph).map(drop)
    }

    /// Writes that `item` is a value of a node's property, and then what is said of `item`.
    fn link(
        &mut self,
        (node, predicate, is_reverse): (&Node, &Iri, bool),
        item: &Item<'_>,
        mut spelling: Spelling,
        graph: Option<&Node>,
    ) -> Result<(), LdError> {
        let place = &item.place;
        let value = match &item.kind {
            Kind::Value(scalar) => Object::Literal(self.literal(scalar, place)?),
            Kind::List(items) => Object::Node(self.cell(items.len(), place)),
            Kind::Node(object) => {
                spelling.word = object.word.as_deref().map(Into::into);
                Object::Node(self.node_of(object, place)?)
            }
        };
        let (subject, object) = match (&item.kind, &value) {
            (Kind::Node(_), Object::Node(other)) if is_reverse => {
                spelling = Spelling { is_plural: spelling.is_plural, ..Spelling::default() };
                (other.clone(), Object::Node(node.clone()))
            }
            _ if is_reverse => return Err(place.refuse("a reverse property can hold only nodes")),
            _ => (node.clone(), value.clone()),
        };
        if self.traces {
            let is_object = matches!(&item.kind, Kind::Node(object) if object.word.is_none());
            let pointer = place.pointer();
            self.dataset.trace.wholes.extend((!is_object).then(|| pointer.clone()));
            // An object's id comes with any part of it, so this shows it without its claims.
            self.dataset.trace.statements.push(pointer + if is_object { "/id" } else { "" });
        }
        let (predicate, graph_name) = (predicate.clone(), graph.cloned());
        self.write(Statement { subject, predicate, object, graph: graph_name }, spelling)?;
        match (&item.kind, value) {
            (Kind::Node(object), Object::Node(node)) => self.describe(&node, object, graph),
            (Kind::List(items), Object::Node(head)) => self.list(head, items, place, graph),
            _ => Ok(()),
        }
    }

    fn list(
        &mut self,
        mut cell: Node,
        items: &[Item<'_>],
        place: &Place<'_>,
        graph: Option<&Node>,
    ) -> Result<(), LdError> {
        let (first, rest): (Iri, Iri) = (iri::FIRST.into(), iri::REST.into());
        for (index, item) in items.iter().enumerate() {
            self.link((&cell, &first, false), item, Spelling::default(), graph)?;
            let next = self.cell(items.len() - index - 1, place);
            self.dataset.trace.statements.extend(self.traces.then(|| place.pointer()));
            let (predicate, object) = (rest.clone(), Object::Node(next.clone()));
            let statement = Statement { subject: cell, predicate, object, graph: graph.cloned() };
            self.write(statement, Spelling::default())?;
            cell = next;
        }
        Ok(())
    }

    fn write(&mut self, statement: Statement, spelling: Spelling) -> Result<(), LdError> {
        // Every line repeats its subject, its predicate and its graph.
        let nodes = [Some(&statement.subject), statement.graph.as_ref()].into_iter().flatten();
        for iri in nodes.filter_map(Node::iri).chain([&statement.predicate]) {
            self.budget.spend_on(iri)?;
        }
        self.dataset.statements.push(statement);
        self.dataset.spellings.push(spelling);
        Ok(())
    }

    fn node_of(&mut self, object: &NodeObject<'_>, place: &Place<'_>) -> Result<Node, LdError> {
        match &object.id {
            None => {
                // A graph container makes a graph and a node of one object.
                let role = if object.graph.is_some() { " graph" } else { "" };
                Ok(self.blank(|| place.pointer() + role))
            }
            Some(id) if iri::is_absolute(id) => Ok(Node::Named(id.clone())),
            Some(id) if iri::is_blank(id) => {
                let node = self.labels.get(id).cloned().unwrap_or_else(|| self.blank(|| id.to_string()));
                self.labels.insert(id.clone(), node.clone());
                Ok(node)
            }
            Some(_) => Err(place.refuse(
                "it must be, or have as its id, an absolute IRI without spaces; otherwise it is left unsigned",
            )),
        }
    }

    /// The cell of the list at `place` from which `left` items remain.
    fn cell(&mut self, left: usize, place: &Place<'_>) -> Node {
        match left {
            0 => Node::Named(iri::NIL.into()),
            _ => self.blank(|| format!("{} cell {left}", place.pointer())),
        }
    }

    fn blank(&mut self, name: impl FnOnce() -> String) -> Node {
        self.dataset.trace.blanks.extend(self.traces.then(name));
        self.blanks += 1;
        Node::Blank(self.blanks - 1)
    }

    fn literal(&mut self, scalar: &Scalar<'_>, place: &Place<'_>) -> Result<Literal, LdError> {
        let is_tag = scalar.language.as_deref().is_none_or(is_language_tag);
        place.require(is_tag, "its language must be a tag such as en-GB")?;
        let literal = literal_in(self.form, scalar)?;
        self.budget.spend_on(&literal.datatype)?;
        self.budget.spend_on(scalar.language.as_deref().unwrap_or_default())?;
        for form in Form::ALL.into_iter().filter(|form| *form != Form::Standard) {
            if !self.dataset.other_forms.contains(&form) && differs_in(form, scalar, &literal)? {
                self.dataset.other_forms.push(form);
            }
        }
        Ok(literal)
    }
}

fn literal_in(form: Form, scalar: &Scalar<'_>) -> Result<Literal, LdError> {
    let given = scalar.datatype.as_deref();
    let (text, implied): (String, Iri) = match &*scalar.value {
        json if given == Some("@json") => (jcs::exact(json)?, iri::JSON.into()),
        Value::Number(number) => match form.number(number, given == Some(iri::DOUBLE)) {
            (text, true) => (text, iri::DOUBLE.into()),
            (text, false) => (text, iri::INTEGER.into()),
        },
        Value::String(text) => {
            let number = (given == Some(iri::DOUBLE)).then(|| form.double_in_text(text)).flatten();
            let datatype =
                match (scalar.direction.filter(|_| form != Form::Older), &scalar.language) {
                    (Some(direction), language) => {
                        let language = language.as_deref().unwrap_or_default();
                        format!("{}{language}_{direction}", iri::DIRECTED).into()
                    }
                    (None, Some(_)) => iri::LANGUAGE_STRING.into(),
                    (None, None) => iri::STRING.into(),
                };
            (number.unwrap_or_else(|| text.clone()), datatype)
        }
        flag => (flag.to_string(), iri::BOOLEAN.into()),
    };
    let language = scalar.language.as_deref().filter(|_| *implied == *iri::LANGUAGE_STRING);
    let datatype = scalar.datatype.clone().filter(|given| **given != *"@json").unwrap_or(implied);
    Ok(Literal { text, datatype, language: language.map(Into::into), form })
}

/// Whether `scalar`, which gave `literal`, is signed as other text in `form`.
fn differs_in(form: Form, scalar: &Scalar<'_>, literal: &Literal) -> Result<bool, LdError> {
    let is_plain = |byte: u8| (b' '..=b'~').contains(&byte);
    let differs = |char| form.escapes(char) != literal.form.escapes(char);
    if !literal.text.bytes().all(is_plain) && literal.text.chars().any(differs) {
        return Ok(true);
    }
    let may_differ =
        scalar.value.is_number() || scalar.direction.is_some() || *literal.datatype == *iri::DOUBLE;
    Ok(may_differ && Literal { form: literal.form, ..literal_in(form, scalar)? } != *literal)
}

fn is_language_tag(tag: &str) -> bool {
    let is_part = |part: &str| {
        (1..=8).contains(&part.len()) && part.bytes().all(|byte| byte.is_ascii_alphanumeric())
    };
    tag.starts_with(|first: char| first.is_ascii_alphabetic()) && tag.split('-').all(is_part)
}

/// A bare token in a presentation is read as a value outside any node, which is never signed.
fn check_envelope(property: &Property<'_>, item: &Item<'_>) -> Result<(), LdError> {
    let Kind::Node(outer) = &item.kind else { return Ok(()) };
    let is_word = |item: &Item<'_>| !matches!(&item.kind, Kind::Node(node) if node.word.is_none());
    let is_bare = *property.iri == *iri::CREDENTIAL && outer.graph.iter().flatten().any(is_word);
    item.place.require(!is_bare, "it must be an object; a token must be enveloped to be signed")
}
