//! A document in expanded form, which remembers where each of its parts was written.

use std::borrow::Cow;
use std::rc::Rc;
use std::sync::Arc;

use nuncio_did::encoding::excerpt;
use serde_json::Value;

use crate::ld::error::LdError;
use crate::ld::rdf::iri::Iri;

/// A place in the document.
#[derive(Clone, Default)]
pub struct Place<'d>(Option<Rc<(Place<'d>, Step<'d>)>>);

enum Step<'d> {
    Key(&'d str),
    Index(usize),
}

pub struct Item<'d> {
    pub place: Place<'d>,
    pub kind: Kind<'d>,
}

pub enum Kind<'d> {
    Value(Scalar<'d>),
    List(Vec<Item<'d>>),
    Node(Box<NodeObject<'d>>),
}

/// A string, number, boolean or JSON literal, with its datatype or language.
pub struct Scalar<'d> {
    pub value: Cow<'d, Value>,
    /// An IRI, or `@json`.
    pub datatype: Option<Iri>,
    pub language: Option<Arc<str>>,
    pub direction: Option<&'static str>,
}

#[derive(Default)]
pub struct NodeObject<'d> {
    pub id: Option<Iri>,
    /// The string that stands for the node, if it is not written as an object.
    pub word: Option<Cow<'d, str>>,
    /// Its types are among them, as values of `rdf:type`.
    pub properties: Vec<Property<'d>>,
    pub graph: Option<Vec<Item<'d>>>,
    pub included: Vec<Item<'d>>,
}

pub struct Property<'d> {
    pub iri: Iri,
    /// The key as it is written.
    pub key: Cow<'d, str>,
    pub is_reverse: bool,
    /// Whether its values are written as an array or a map, even if there is only one.
    pub is_plural: bool,
    pub items: Vec<Item<'d>>,
}

impl<'d> Place<'d> {
    pub fn key(&self, key: &'d str) -> Self {
        Self(Some(Rc::new((self.clone(), Step::Key(key)))))
    }

    pub fn index(&self, index: usize) -> Self {
        Self(Some(Rc::new((self.clone(), Step::Index(index)))))
    }

    /// The JSON pointer to this place.
    pub fn pointer(&self) -> String {
        match self.0.as_deref() {
            None => String::new(),
            Some((outer, Step::Key(key))) => crate::basics::pointer::below(&outer.pointer(), key),
            Some((outer, Step::Index(index))) => format!("{}/{index}", outer.pointer()),
        }
    }

    pub fn refuse(&self, why: &'static str) -> LdError {
        LdError::Shape(excerpt(&self.pointer()), why)
    }

    pub fn require(&self, holds: bool, why: &'static str) -> Result<(), LdError> {
        if holds { Ok(()) } else { Err(self.refuse(why)) }
    }
}

impl<'d> Item<'d> {
    pub fn node(node: NodeObject<'d>, place: &Place<'d>) -> Self {
        Self { place: place.clone(), kind: Kind::Node(node.into()) }
    }

    /// A node that is written as the string `word`.
    pub fn reference(id: Iri, word: Cow<'d, str>, place: &Place<'d>) -> Self {
        Self::node(NodeObject { id: Some(id), word: Some(word), ..NodeObject::default() }, place)
    }

    pub fn is_graph(&self) -> bool {
        matches!(&self.kind, Kind::Node(node) if node.graph.is_some() && node.properties.is_empty())
    }

    /// A graph that holds just this item.
    pub fn into_graph(self) -> Self {
        let place = self.place.clone();
        Self::node(NodeObject { graph: Some(vec![self]), ..NodeObject::default() }, &place)
    }
}
