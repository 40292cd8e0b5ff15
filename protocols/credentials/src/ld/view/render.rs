//! Writing nodes out as nested JSON objects.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use serde_json::{Map, Value, json};

use super::graph::{Graph, Graphs, Numbered};
use super::literal::{self, conventional_case, settings_of};
use super::naming::{Name, Naming, Place};
use crate::basics::pointer;
use crate::ld::context::active::{Active, Term};
use crate::ld::context::processor::Scope;
use crate::ld::error::LdError;
use crate::ld::expansion::statements::Spelling;
use crate::ld::rdf::iri::{self, Iri};
use crate::ld::rdf::statement::{Node, Object, Statement};

/// The deepest nesting of a view, which leaves room for the records that it is stored in.
pub(super) const MAX_DEPTH: usize = 100;
/// Repeating shared nodes may make a view this many times as large as its statements.
const MAX_GROWTH: usize = 4;
/// A view may always have this many bytes.
const MIN_ALLOWANCE: usize = 1 << 20;

/// Where a node is described that several statements mention.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Repeats {
    /// At each mention.
    Everywhere,
    /// Where the top node mentions it, or else under `@included`. This is for the few documents
    /// whose view would otherwise be too large.
    Once,
}

/// A view, and which statement is shown where in it.
pub(super) type Rendered = (Value, Vec<(String, usize)>);

pub(super) struct Renderer<'r, 'a, 'n> {
    graphs: &'r Graphs<'a>,
    naming: &'r mut Naming<'n>,
    top: &'a Node,
    repeats: Repeats,
    /// How many more bytes the view may have.
    allowance: usize,
    /// The nodes that are being written, the outermost first.
    open: Vec<(Graph<'a>, &'a Node)>,
    shown: HashSet<(Graph<'a>, &'a Node)>,
    sources: Vec<(String, usize)>,
}

enum Stop {
    TooLarge,
    Failed(LdError),
}

impl From<LdError> for Stop {
    fn from(error: LdError) -> Self {
        Self::Failed(error)
    }
}

/// Where in the view a value goes.
#[derive(Clone, Copy)]
struct At<'p, 'a> {
    graph: Graph<'a>,
    active: &'p Arc<Active>,
    /// The properties on the way here.
    scopes: &'p [Iri],
    /// The term of the innermost of them.
    term: Option<&'p Term>,
    /// The statement that leads here. Under a reverse term it is about this very node.
    via: Option<usize>,
    pointer: &'p str,
    depth: usize,
}

/// The statements that one member of an object shows.
struct Member<'a> {
    name: Name,
    statements: Vec<Numbered<'a>>,
}

impl<'r, 'a, 'n> Renderer<'r, 'a, 'n> {
    pub fn new(
        graphs: &'r Graphs<'a>,
        naming: &'r mut Naming<'n>,
        top: &'a Node,
        repeats: Repeats,
    ) -> Self {
        let size: usize = graphs.dataset.statements.iter().map(size_of).sum();
        let (open, shown, sources) = Default::default();
        let allowance = MIN_ALLOWANCE.max(size * MAX_GROWTH);
        Self { graphs, naming, top, repeats, allowance, open, shown, sources }
    }

    /// The view, unless it would be too large or too deep.
    pub fn document(mut self) -> Result<Option<Rendered>, LdError> {
        let active = self.naming.top.clone();
        let at = At {
            graph: None,
            active: &active,
            scopes: &[],
            term: None,
            via: None,
            pointer: "",
            depth: 1,
        };
        let whole = self.node(self.top, at).and_then(|mut json| {
            let others = self.unshown(At { pointer: "/@included", depth: 3, ..at })?;
            if !others.is_empty() {
                json["@included"] = others.into();
            }
            Ok(json)
        });
        match whole {
            Ok(json) => Ok(Some((json, self.sources))),
            Err(Stop::TooLarge) => Ok(None),
            Err(Stop::Failed(error)) => Err(error),
        }
    }

    /// The nodes of a graph that are not shown anywhere yet.
    fn unshown(&mut self, at: At<'_, 'a>) -> Result<Vec<Value>, Stop> {
        let mut nodes = Vec::new();
        for node in self.graphs.nodes(at.graph) {
            if !self.shown.contains(&(at.graph, node)) {
                let pointer = self.below(at.pointer, &nodes.len().to_string());
                nodes.push(self.node(node, At { pointer: &pointer, ..at })?);
            }
        }
        Ok(nodes)
    }

    fn node(&mut self, node: &'a Node, at: At<'_, 'a>) -> Result<Value, Stop> {
        let outer = at.active.previous.as_ref().unwrap_or(at.active);
        let untyped = self.naming.scoped(outer, at.term, Scope::Property)?;
        let (types, mut others): (Vec<_>, Vec<_>) =
            self.graphs.about(at.graph, node).partition(|(_, one)| one.type_given().is_some());
        let mut object = Map::new();
        // A blank node needs an id only if it is referred to from elsewhere.
        let is_referred_to = self.repeats == Repeats::Once && self.is_shared(at.graph, node);
        if node.iri().is_some() || is_referred_to {
            object.insert("id".into(), id_of(node).into());
        }
        let active = self.types(&types, At { active: &untyped, ..at }, &mut object)?;
        let type_iris = types.iter().filter_map(|(_, one)| one.type_given().cloned());
        let scopes: Vec<Iri> = at.scopes.iter().cloned().chain(type_iris).collect();
        self.naming.spend(1 + scopes.len() / 8)?;

        self.open.push((at.graph, node));
        self.shown.insert((at.graph, node));
        // The top's own proof is no part of what it signs.
        others.retain(|(_, one)| at.depth > 1 || *one.predicate != *iri::PROOF);
        others.retain(|(index, _)| at.via != Some(*index));
        let at = At { active: &active, ..at };
        let mut members = self.members(&others, Place { active: &active, scopes: &scopes })?;
        members.extend(self.reverse_members(node, at)?);
        for member in members {
            if !object.contains_key(&member.name.text) {
                let value = self.member(&member, at)?;
                object.insert(member.name.text, value);
            }
        }
        if self.graphs.is_graph(node) && !self.open.iter().any(|(graph, _)| *graph == Some(node)) {
            let pointer = self.below(at.pointer, "@graph");
            object
                .insert("@graph".into(), self.graph(node, At { pointer: &pointer, ..at })?.into());
        }
        self.open.pop();
        Ok(object.into())
    }

    /// The nodes of the graph `name`. A credential or a proof in one starts its contexts afresh.
    fn graph(&mut self, name: &'a Node, at: At<'_, 'a>) -> Result<Vec<Value>, Stop> {
        let (graph, active) = (Some(name), self.naming.top.clone());
        let nodes = self.graphs.nodes(graph);
        self.naming.spend(nodes.len())?;
        if self.repeats == Repeats::Everywhere {
            for node in nodes {
                self.shown.remove(&(graph, node));
            }
        }
        self.unshown(At { graph, active: &active, term: None, depth: at.depth + 2, ..at })
    }

    /// Writes `type`, and returns the context that holds for the node's other members.
    fn types(
        &mut self,
        types: &[Numbered<'a>],
        at: At<'_, 'a>,
        object: &mut Map<String, Value>,
    ) -> Result<Arc<Active>, Stop> {
        let (pointer, mut names) = (self.below(at.pointer, "type"), Vec::new());
        for (index, statement) in types {
            self.show((*index, statement), At { pointer: &pointer, ..at })?;
            let written = Vec::from_iter(self.spelling(*index).word.as_deref());
            let place = Place { active: at.active, scopes: at.scopes };
            names.extend(statement.type_given().map(|iri| self.naming.word(iri, &written, place)));
        }
        let values = names.iter().map(|name| name.text.as_str().into()).collect();
        if let Some((first, _)) = types.first() {
            object.insert("type".into(), one_or_array(values, self.spelling(*first).is_plural));
        }
        names.sort_by(|one, other| one.text.cmp(&other.text));
        let mut active = at.active.clone();
        for name in &names {
            active = self.naming.scoped(&active, name.term.as_ref(), Scope::Type)?;
        }
        Ok(active)
    }

    /// Sorts a node's statements by the name that each is shown under.
    fn members(&mut self, all: &[Numbered<'a>], at: Place<'_>) -> Result<Vec<Member<'a>>, Stop> {
        let mut written = HashMap::<&Iri, Vec<&str>>::new();
        for (index, statement) in all {
            let keys = written.entry(&statement.predicate).or_default();
            let key = self.spelling(*index).key.as_deref();
            // No context has more names than this for one property.
            keys.extend(key.filter(|key| keys.len() < 16 && !keys.contains(key)));
        }
        let mut names = Vec::new();
        for (_, Statement { predicate, object, .. }) in all {
            self.naming.spend(1 + (at.active.depth + at.scopes.len()) / 8)?;
            names.push((
                self.naming.property(predicate, object, &written[predicate], at),
                predicate,
            ));
        }
        self.naming.settle_clashes(&mut names);
        Ok(by_name(names.into_iter().map(|(name, _)| name).zip(all.iter().copied())))
    }

    /// The statements that mention `node`, where a term reads them from this side.
    fn reverse_members(&mut self, node: &'a Node, at: At<'_, 'a>) -> Result<Vec<Member<'a>>, Stop> {
        if !at.active.has_reverse_terms {
            return Ok(Vec::new());
        }
        let mut named = Vec::new();
        for (index, statement) in self.graphs.mentions(at.graph, node) {
            self.naming.spend(1)?;
            if !self.open.contains(&(at.graph, &statement.subject)) {
                let name = self.naming.reverse(&statement.predicate, at.active);
                named.extend(name.map(|name| (name, (index, statement))));
            }
        }
        Ok(by_name(named))
    }

    fn member(&mut self, member: &Member<'a>, at: At<'_, 'a>) -> Result<Value, Stop> {
        let (Member { name, statements }, term) = (member, member.name.term.as_ref());
        let Some(&(first, Statement { predicate, object, .. })) = statements.first() else {
            return Ok(Value::Null);
        };
        let (pointer, scopes) = (
            self.below(at.pointer, &name.text),
            [at.scopes, std::slice::from_ref(predicate)].concat(),
        );
        let at = At { scopes: &scopes, term, pointer: &pointer, depth: at.depth + 1, ..at };
        if term.is_some_and(|term| term.has("@language"))
            && let Some(map) = self.language_map(statements, at)?
        {
            return Ok(map);
        }
        let is_plural = self.spelling(first).is_plural && !iri::is_single(predicate);
        match statements[..] {
            // A list or a JSON literal would be another one if it were put into an array.
            [only] if !is_plural || self.keyword_of(object, at).is_some() => self.value(only, at),
            _ => self.set(statements, at),
        }
    }

    /// The keyword that JSON-LD writes a list or a JSON literal under.
    fn keyword_of(&self, object: &'a Object, at: At<'_, 'a>) -> Option<&'static str> {
        match object {
            Object::Literal(literal) => (*literal.datatype == *iri::JSON).then_some("@value"),
            Object::Node(node) => self.graphs.list(at.graph, node).map(|_| "@list"),
        }
    }

    /// Values whose order is not signed. A list or a JSON literal among them keeps its keyword, so
    /// that they do not read as one list, whose order would be.
    fn set(&mut self, statements: &[Numbered<'a>], at: At<'_, 'a>) -> Result<Value, Stop> {
        let item = |(index, statement): (usize, &Numbered<'a>)| {
            let pointer = self.below(at.pointer, &index.to_string());
            let Some(keyword) = self.keyword_of(&statement.1.object, at) else {
                return self.value(*statement, At { pointer: &pointer, depth: at.depth + 1, ..at });
            };
            let pointer = self.below(&pointer, keyword);
            let value = self.value(*statement, At { pointer: &pointer, depth: at.depth + 2, ..at });
            value.map(|value| json!({keyword: value}))
        };
        statements.iter().enumerate().map(item).collect()
    }

    fn list(&mut self, statements: &[Numbered<'a>], at: At<'_, 'a>) -> Result<Value, Stop> {
        let item = |(index, statement): (usize, &Numbered<'a>)| {
            let pointer = self.below(at.pointer, &index.to_string());
            self.value(*statement, At { pointer: &pointer, depth: at.depth + 1, ..at })
        };
        statements.iter().enumerate().map(item).collect()
    }

    fn language_map(
        &mut self,
        all: &[Numbered<'a>],
        at: At<'_, 'a>,
    ) -> Result<Option<Value>, Stop> {
        let direction = at.active.text_settings(at.term).1;
        let entry = |&(index, statement): &Numbered<'a>| {
            let literal = statement.object.literal()?;
            let (language, _) = settings_of(literal).filter(|(_, own)| *own == direction)?;
            Some((language.map_or("@none".into(), conventional_case), index, statement, literal))
        };
        let Some(entries) = all.iter().map(entry).collect::<Option<Vec<_>>>() else {
            return Ok(None);
        };
        let mut map = Map::new();
        for (language, index, statement, literal) in entries {
            let pointer = self.below(at.pointer, &language);
            self.show((index, statement), At { pointer: &pointer, ..at })?;
            match map.entry(language).or_insert(Value::Null) {
                none @ Value::Null => *none = literal.text.as_str().into(),
                Value::Array(several) => several.push(literal.text.as_str().into()),
                one => *one = json!([one.take(), literal.text]),
            }
        }
        Ok(Some(map.into()))
    }

    fn value(&mut self, (index, statement): Numbered<'a>, at: At<'_, 'a>) -> Result<Value, Stop> {
        self.show((index, statement), at)?;
        let at = At { via: Some(index), ..at };
        let is_reverse = at.term.is_some_and(|term| term.is_reverse);
        let node = match &statement.object {
            _ if is_reverse => &statement.subject,
            Object::Node(node) => node,
            Object::Literal(value) => {
                let (language, direction) = at.active.text_settings(at.term);
                let coercion = at.term.and_then(|term| term.coercion.as_deref());
                let value = literal::value(value, coercion, (language.as_deref(), direction));
                let fits = at.depth + depth_of(&value) <= MAX_DEPTH;
                return if fits { Ok(value) } else { Err(Stop::TooLarge) };
            }
        };
        if let Some(items) = self.graphs.list(at.graph, node) {
            self.shown.extend(items.iter().map(|(_, item)| (at.graph, &item.subject)));
            return self.list(&items, at);
        }
        let is_described = self.graphs.is_described(at.graph, node);
        if !(is_described || self.graphs.is_graph(node)) || self.is_elsewhere(statement, node, at) {
            return self.reference(index, node, at);
        }
        if is_described || node.iri().is_some() {
            return self.node(node, at);
        }
        // A graph without a name or a description is only a way to keep its one node apart.
        let mark = self.sources.len();
        let mut object = self.node(node, at)?;
        let Some([only]) = object["@graph"].as_array_mut().map(Vec::as_mut_slice) else {
            return Ok(object);
        };
        let inner = format!("{}/@graph/0", at.pointer);
        for (pointer, _) in &mut self.sources[mark..] {
            *pointer = pointer.replacen(&inner, at.pointer, 1);
        }
        Ok(only.take())
    }

    /// Whether `node`, which `statement` mentions, is described in another place than this.
    fn is_elsewhere(&self, statement: &Statement, node: &'a Node, at: At<'_, 'a>) -> bool {
        let is_subject = || {
            let mut mentions = self.graphs.mentions(at.graph, node).map(|(_, one)| one);
            mentions.any(|one| one.subject == statement.subject && *one.predicate == *iri::SUBJECT)
        };
        let is_below_top = self.open[..] != [(None, self.top)];
        self.open.iter().any(|open| *open == (at.graph, node) || open.0 == Some(node))
            // What an issuer says of itself as the subject stands under the subject.
            || (*statement.predicate == *iri::ISSUER && is_subject())
            || (self.repeats == Repeats::Once && is_below_top && self.is_shared(at.graph, node))
    }

    fn reference(&mut self, index: usize, node: &'a Node, at: At<'_, 'a>) -> Result<Value, Stop> {
        let word = self.spelling(index).word.as_deref();
        let coerces = |kind| word.is_some() && at.term.is_some_and(|term| term.coerces_to(kind));
        Ok(match node {
            Node::Named(iri) if coerces("@vocab") => {
                let active = self.naming.scoped(at.active, at.term, Scope::Property)?;
                let place = Place { active: &active, scopes: at.scopes };
                self.naming.value(iri, &Vec::from_iter(word), place).into()
            }
            Node::Named(iri) if coerces("@id") || (word.is_some() && at.term.is_none()) => {
                iri.to_string().into()
            }
            Node::Blank(_) if !self.graphs.is_described(at.graph, node) => json!({}),
            _ => json!({"id": id_of(node)}),
        })
    }

    /// Counts a statement that is about to be shown.
    fn show(&mut self, (index, statement): Numbered<'a>, at: At<'_, 'a>) -> Result<(), Stop> {
        let left = self.allowance.checked_sub(size_of(statement)).filter(|_| at.depth < MAX_DEPTH);
        self.allowance = left.ok_or(Stop::TooLarge)?;
        self.sources.extend(self.traces().then(|| (at.pointer.to_owned(), index)));
        Ok(())
    }

    fn is_shared(&self, graph: Graph<'a>, node: &'a Node) -> bool {
        self.graphs.mentions(graph, node).nth(1).is_some()
    }

    fn spelling(&self, index: usize) -> &'a Spelling {
        &self.graphs.dataset.spellings[index]
    }

    fn traces(&self) -> bool {
        !self.graphs.dataset.trace.statements.is_empty()
    }

    /// The pointer one step below `pointer`, if pointers are kept.
    fn below(&self, pointer: &str, step: &str) -> String {
        if self.traces() { pointer::below(pointer, step) } else { String::new() }
    }
}

fn by_name<'a>(named: impl IntoIterator<Item = (Name, Numbered<'a>)>) -> Vec<Member<'a>> {
    let (mut members, mut places) = (Vec::<Member<'a>>::new(), HashMap::new());
    for (name, statement) in named {
        let place = *places.entry(name.text.clone()).or_insert(members.len());
        if place == members.len() {
            members.push(Member { name, statements: Vec::new() });
        }
        members[place].statements.push(statement);
    }
    members
}

fn one_or_array(mut values: Vec<Value>, is_plural: bool) -> Value {
    if values.len() == 1 && !is_plural { values.remove(0) } else { values.into() }
}

fn id_of(node: &Node) -> String {
    match node {
        Node::Named(iri) => iri.to_string(),
        Node::Blank(number) => format!("_:b{number}"),
    }
}

/// About the bytes that showing a statement takes.
fn size_of(statement: &Statement) -> usize {
    let value = match &statement.object {
        Object::Literal(literal) => literal.text.len(),
        Object::Node(node) => node.iri().map_or(0, |iri| iri.len()),
    };
    statement.predicate.len() + value + 32
}

fn depth_of(value: &Value) -> usize {
    match value {
        Value::Array(items) => 1 + items.iter().map(depth_of).max().unwrap_or(0),
        Value::Object(members) => 1 + members.values().map(depth_of).max().unwrap_or(0),
        _ => 0,
    }
}
