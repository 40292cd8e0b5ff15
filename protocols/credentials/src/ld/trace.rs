//! Pairs each JSON value with the statements that it became, and refuses any value that became
//! none, or that says them in a roundabout way.
//!
//! The processor emits statements in document order: the link to a node, its types, then its
//! members. The walk follows both sides in step, so a change in that order refuses documents
//! rather than admitting them.

use std::collections::HashSet;
use std::ops::Range;

use nuncio_did::encoding::excerpt;
use nuncio_did::json::one_or_many;
use oxrdf::vocab::rdf;
use oxrdf::{GraphNameRef, Literal, NamedOrBlankNodeRef, Quad, Term};
use serde_json::Value;

use super::LdError;
use super::plain::jcs;
use super::shape::{Place, RELATIVE, UNDEFINED};
use crate::model::id_of;

const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
/// Verification itself reads these vocabularies by key, so their properties have one name each.
const FIXED_NAMES: [&str; 3] = [
    "https://www.w3.org/2018/credentials#",
    "https://www.w3.org/ns/credentials/status#",
    "https://w3id.org/vc/status-list#",
];
/// The nodes under these members of the top node must be described there.
const PINNED: [&str; 2] = ["credentialSubject", "credentialStatus"];
/// The members that say what a node is. They come with any part of it.
pub(super) const HEAD: [&str; 3] = ["@context", "id", "type"];

const UNSIGNED: &str =
    "JSON-LD drops or rewrites this value, so it would not be signed as it stands";

/// The statements of one JSON value.
#[derive(Debug, Default)]
pub(super) struct Trace {
    /// The statements that come with any part of the value: the link to it and its types, or all
    /// of them if it cannot be split.
    pub own: Range<usize>,
    /// One for each member or item. Empty if the value cannot be split.
    pub parts: Vec<Trace>,
}

pub(super) fn trace(document: &Value, quads: &[Quad]) -> Result<Trace, LdError> {
    let mut tracer = Tracer { quads, next: 0, seen: HashSet::new(), place: Place::default() };
    let trace = tracer.graph(document, GraphNameRef::DefaultGraph, 0)?;
    tracer.place.require(tracer.next == quads.len(), UNSIGNED)?;
    Ok(trace)
}

struct Tracer<'a> {
    quads: &'a [Quad],
    next: usize,
    seen: HashSet<&'a Quad>,
    place: Place,
}

/// The document, or one credential or proof embedded in it. Ids join nodes only within a graph.
struct Graph<'a> {
    name: GraphNameRef<'a>,
    top: NamedOrBlankNodeRef<'a>,
    pinned: HashSet<&'a str>,
    described: HashSet<&'a str>,
}

impl<'a> Tracer<'a> {
    fn graph(
        &mut self,
        top: &'a Value,
        name: GraphNameRef<'a>,
        start: usize,
    ) -> Result<Trace, LdError> {
        let subject = self.peek()?.subject.as_ref();
        let pinned =
            PINNED.iter().flat_map(|key| one_or_many(&top[key])).filter_map(id_of).collect();
        let mut graph = Graph { name, top: subject, pinned, described: HashSet::new() };
        self.node(top, subject, start, true, &mut graph)
    }

    fn node(
        &mut self,
        node: &'a Value,
        subject: NamedOrBlankNodeRef<'a>,
        start: usize,
        is_home: bool,
        graph: &mut Graph<'a>,
    ) -> Result<Trace, LdError> {
        self.identity(node, subject, is_home, graph)?;
        if let Some(types) = node.get("type") {
            self.place.enter("type");
            self.types(types, subject, graph)?;
            self.place.leave();
        }
        let mut trace = Trace { own: start..self.next, parts: Vec::new() };
        let mut predicates = HashSet::new();
        for (key, value) in node.as_object().into_iter().flatten() {
            let is_top = subject == graph.top;
            // A presentation that only authenticates its holder is often written this way.
            let is_void = is_top
                && key == "verifiableCredential"
                && value.as_array().is_some_and(Vec::is_empty);
            if is_void || HEAD.contains(&key.as_str()) {
                trace.parts.push(Trace::default());
                continue;
            }
            self.place.enter(key);
            let predicate = self.predicate(key, value)?;
            self.place.require(
                predicates.insert(predicate),
                "it is unsigned, or a second name for one property",
            )?;
            let is_home = is_top && PINNED.contains(&key.as_str());
            trace.parts.push(self.member(value, subject, predicate, is_home, graph)?);
            self.place.leave();
        }
        Ok(trace)
    }

    fn identity(
        &self,
        node: &'a Value,
        subject: NamedOrBlankNodeRef<'a>,
        is_home: bool,
        graph: &mut Graph<'a>,
    ) -> Result<(), LdError> {
        let Some(id) = node.get("id") else {
            return self.place.require(subject.is_blank_node(), UNSIGNED);
        };
        let (Some(id), NamedOrBlankNodeRef::NamedNode(iri)) = (id.as_str(), subject) else {
            return Err(self.place.refuse("its `id` must be an absolute IRI"));
        };
        self.place
            .require(id == iri.as_str(), "its `id` must be an absolute IRI, written in full")?;
        if node.as_object().is_some_and(|members| members.len() > 1) {
            let is_movable = !graph.described.insert(id) || (!is_home && graph.pinned.contains(id));
            self.place.require(
                !is_movable,
                "its `id` is that of a node elsewhere, so claims could be moved between the two",
            )?;
        }
        Ok(())
    }

    fn types(
        &mut self,
        types: &Value,
        subject: NamedOrBlankNodeRef<'a>,
        graph: &Graph<'a>,
    ) -> Result<(), LdError> {
        self.place.require(!one_or_many(types).is_empty(), UNSIGNED)?;
        for name in one_or_many(types) {
            self.place.require(
                name.as_str().is_some_and(is_term),
                "a type must be a term; an IRI could hide one",
            )?;
            let Term::NamedNode(iri) = self.take(subject, rdf::TYPE.as_str(), graph)? else {
                return Err(self.place.refuse(UNSIGNED));
            };
            defined(iri.as_str())?;
        }
        Ok(())
    }

    /// The property that the member `key` became.
    fn predicate(&self, key: &str, value: &Value) -> Result<&'a str, LdError> {
        self.place.require(is_term(key), "a key must be a term; an IRI could hide a claim")?;
        let is_literal = |quad: &Quad| is_json(&quad.object) || is_nil(&quad.object);
        let is_empty = one_or_many(value).is_empty() && !self.peek().is_ok_and(is_literal);
        self.place.require(!is_empty, "null and empty arrays are not signed")?;
        let predicate = self.peek()?.predicate.as_str();
        defined(predicate)?;
        let fixed = FIXED_NAMES.iter().find_map(|vocabulary| predicate.strip_prefix(vocabulary));
        let is_alias = predicate.starts_with(RDF) || fixed.is_some_and(|name| name != key);
        self.place
            .require(!is_alias, "it is unsigned, or another name for a term of the data model")?;
        Ok(predicate)
    }

    fn member(
        &mut self,
        value: &'a Value,
        subject: NamedOrBlankNodeRef<'a>,
        predicate: &str,
        is_home: bool,
        graph: &mut Graph<'a>,
    ) -> Result<Trace, LdError> {
        let start = self.next;
        let first = &self.peek()?.object;
        let starts_list = |quad: &Quad| quad.predicate == rdf::FIRST;
        if is_json(first) {
            let text = jcs(value)?;
            let object = self.take(subject, predicate, graph)?;
            self.place.require(
                matches!(object, Term::Literal(literal) if literal.value() == text),
                UNSIGNED,
            )?;
        } else if is_nil(first) || self.quads.get(start + 1).is_some_and(starts_list) {
            let head = self.take(subject, predicate, graph)?;
            self.list(value, head, graph)?;
        } else if let Value::Array(items) = value {
            let mut parts = Vec::new();
            for (index, item) in items.iter().enumerate() {
                self.place.enter(index);
                parts.push(self.item(item, subject, predicate, is_home, graph)?);
                self.place.leave();
            }
            return Ok(Trace { own: start..start, parts });
        } else {
            return self.item(value, subject, predicate, is_home, graph);
        }
        Ok(Trace { own: start..self.next, parts: Vec::new() })
    }

    fn list(
        &mut self,
        list: &'a Value,
        mut rest: &'a Term,
        graph: &mut Graph<'a>,
    ) -> Result<(), LdError> {
        self.place.require(!list.is_null(), UNSIGNED)?;
        for item in one_or_many(list) {
            let Term::BlankNode(cell) = rest else { return Err(self.place.refuse(UNSIGNED)) };
            self.item(item, cell.into(), rdf::FIRST.as_str(), false, graph)?;
            rest = self.take(cell.into(), rdf::REST.as_str(), graph)?;
        }
        self.place.require(is_nil(rest), UNSIGNED)
    }

    fn item(
        &mut self,
        value: &'a Value,
        subject: NamedOrBlankNodeRef<'a>,
        predicate: &str,
        is_home: bool,
        graph: &mut Graph<'a>,
    ) -> Result<Trace, LdError> {
        let start = self.next;
        self.place.require(
            !value.is_null() && !value.is_array(),
            "null and nested arrays are not signed",
        )?;
        let node = match self.take(subject, predicate, graph)? {
            Term::NamedNode(iri) => NamedOrBlankNodeRef::from(iri),
            Term::BlankNode(blank) => blank.into(),
            Term::Literal(literal) => {
                self.literal(value, literal)?;
                return Ok(Trace { own: start..self.next, parts: Vec::new() });
            }
        };
        self.place.require(
            node != graph.top,
            "it refers to the top node, so the document could be turned inside out",
        )?;
        match (value, node) {
            (Value::String(text), NamedOrBlankNodeRef::NamedNode(iri)) => {
                defined(iri.as_str())?;
                let is_whole =
                    !iri.as_str().starts_with(RELATIVE) && (text == iri.as_str() || is_term(text));
                self.place.require(is_whole, "it must be an absolute IRI, written in full")?;
                Ok(Trace { own: start..self.next, parts: Vec::new() })
            }
            (Value::Object(_), _)
                if self.peek().is_ok_and(|quad| quad.graph_name.as_ref() == node.into()) =>
            {
                self.graph(value, node.into(), start)
            }
            (Value::Object(_), _) => self.node(value, node, start, is_home, graph),
            _ => Err(self.place.refuse(UNSIGNED)),
        }
    }

    fn literal(&self, value: &Value, literal: &Literal) -> Result<(), LdError> {
        let text = literal.value();
        // The 2.0 context spells this namespace with `https` in places.
        let datatype = literal.datatype().as_str().split_once("://www.w3.org/2001/XMLSchema#");
        let datatype = datatype.map(|(_, name)| name.to_ascii_lowercase()).unwrap_or_default();
        let numeric = ["integer", "int", "long", "short", "byte", "decimal", "double", "float"];
        let is_numeric = numeric.iter().any(|name| datatype.ends_with(name));
        let (is_same, is_plain) = match value {
            Value::Bool(flag) => (text == flag.to_string(), datatype == "boolean"),
            Value::Number(number) => (text.parse().ok() == number.as_f64(), is_numeric),
            Value::String(string) => {
                let was_number = text.parse::<f64>().is_ok_and(f64::is_finite)
                    && (text.contains('E') || !text.contains('.'));
                let was_flag = datatype == "boolean" && text.parse::<bool>().is_ok();
                (text == string, !(was_flag || (is_numeric && was_number)))
            }
            _ => {
                let languages = literal.language().zip(value["@language"].as_str());
                let is_tagged =
                    languages.is_some_and(|(signed, shown)| signed.eq_ignore_ascii_case(shown));
                let is_pair = value.as_object().is_some_and(|members| members.len() == 2);
                self.place.require(
                    is_tagged && is_pair,
                    "an object that stands for one value must be a `@value` with a `@language`",
                )?;
                (value["@value"] == text, true)
            }
        };
        self.place.require(is_same, UNSIGNED)?;
        self.place.require(
            is_plain,
            "its JSON type is not signed, and must be the one that its term's datatype implies",
        )
    }

    fn peek(&self) -> Result<&'a Quad, LdError> {
        self.quads.get(self.next).ok_or_else(|| self.place.refuse(UNSIGNED))
    }

    /// Passes the next statement, which must be the expected one, and returns its object.
    fn take(
        &mut self,
        subject: NamedOrBlankNodeRef<'a>,
        predicate: &str,
        graph: &Graph<'a>,
    ) -> Result<&'a Term, LdError> {
        let quad = self.peek()?;
        let found = (quad.subject.as_ref(), quad.predicate.as_str(), quad.graph_name.as_ref());
        self.place.require(found == (subject, predicate, graph.name), UNSIGNED)?;
        self.place.require(self.seen.insert(quad), "a repeated value is signed only once")?;
        self.next += 1;
        Ok(&quad.object)
    }
}

fn is_term(name: &str) -> bool {
    !name.is_empty() && !name.starts_with('@') && !name.contains([':', '/', '#'])
}

fn is_json(term: &Term) -> bool {
    matches!(term, Term::Literal(literal) if literal.datatype().as_str().strip_prefix(RDF) == Some("JSON"))
}

fn is_nil(term: &Term) -> bool {
    matches!(term, Term::NamedNode(iri) if *iri == rdf::NIL)
}

fn defined(iri: &str) -> Result<(), LdError> {
    iri.strip_prefix(UNDEFINED).map_or(Ok(()), |term| Err(LdError::UndefinedTerm(excerpt(term))))
}
