//! Statements, found by the node that they are about.

use std::collections::{HashMap, HashSet};

use nuncio_did::{did_of, same_did};

use crate::ld::error::LdError;
use crate::ld::expansion::statements::Dataset;
use crate::ld::rdf::iri;
use crate::ld::rdf::statement::{Node, Object, Statement};

/// The name of a graph. The default graph has none.
pub(super) type Graph<'a> = Option<&'a Node>;
/// A statement, with its index in the dataset.
pub(super) type Numbered<'a> = (usize, &'a Statement);

pub(super) struct Graphs<'a> {
    pub dataset: &'a Dataset,
    by_subject: HashMap<(Graph<'a>, &'a Node), Vec<usize>>,
    by_object: HashMap<(Graph<'a>, &'a Node), Vec<usize>>,
    /// The nodes that each graph describes.
    subjects: HashMap<Graph<'a>, Vec<&'a Node>>,
}

impl<'a> Graphs<'a> {
    pub fn of(dataset: &'a Dataset) -> Self {
        let (by_subject, by_object, subjects) = Default::default();
        let mut graphs = Self { dataset, by_subject, by_object, subjects };
        for (index, statement) in dataset.statements.iter().enumerate() {
            let graph = statement.graph.as_ref();
            let about = graphs.by_subject.entry((graph, &statement.subject)).or_default();
            if about.is_empty() {
                graphs.subjects.entry(graph).or_default().push(&statement.subject);
            }
            about.push(index);
            if let Some(object) = statement.object.node() {
                graphs.by_object.entry((graph, object)).or_default().push(index);
            }
        }
        graphs
    }

    pub fn about(&self, graph: Graph<'a>, node: &'a Node) -> impl Iterator<Item = Numbered<'a>> {
        self.numbered(self.by_subject.get(&(graph, node)))
    }

    /// The statements that have `node` as their object.
    pub fn mentions(&self, graph: Graph<'a>, node: &'a Node) -> impl Iterator<Item = Numbered<'a>> {
        self.numbered(self.by_object.get(&(graph, node)))
    }

    pub fn is_described(&self, graph: Graph<'a>, node: &'a Node) -> bool {
        self.by_subject.contains_key(&(graph, node))
    }

    pub fn is_graph(&self, node: &'a Node) -> bool {
        self.subjects.contains_key(&Some(node))
    }

    /// The nodes of `graph`, starting with those that nothing mentions. The other graphs count as
    /// nodes of the default graph.
    pub fn nodes(&self, graph: Graph<'a>) -> Vec<&'a Node> {
        let mut nodes = self.subjects.get(&graph).cloned().unwrap_or_default();
        nodes.extend(self.subjects.keys().flatten().filter(|_| graph.is_none()));
        nodes.sort_by_cached_key(|node| (self.mentions(graph, node).next().is_some(), *node));
        nodes.dedup();
        nodes
    }

    /// The statements that give the items of the list that starts at `cell`, if one does.
    pub fn list(&self, graph: Graph<'a>, mut cell: &'a Node) -> Option<Vec<Numbered<'a>>> {
        let mut items = Vec::new();
        while cell.iri().is_none_or(|iri| **iri != *iri::NIL) {
            let mut about = self.about(graph, cell);
            let (one, other) = (about.next()?, about.next()?);
            let (first, rest) =
                if *one.1.predicate == *iri::REST { (other, one) } else { (one, other) };
            // A cell that is mentioned only once is in no circle, and in no other list.
            let is_cell = cell.iri().is_none()
                && about.next().is_none()
                && self.mentions(graph, cell).nth(1).is_none()
                && (&*first.1.predicate, &*rest.1.predicate) == (iri::FIRST, iri::REST);
            items.push(first);
            cell = rest.1.object.node().filter(|_| is_cell)?;
        }
        Some(items)
    }

    /// Statements do not say which node stood at the top. So a holder could turn a credential
    /// inside out, and pass off another of the same issuer that is merely quoted in it. The top
    /// must therefore be the one such credential that is not itself quoted.
    pub fn check_top(&self, top: &'a Node) -> Result<(), LdError> {
        let with = |node, predicate: &'static str| {
            self.about(None, node)
                .map(|(_, one)| one)
                .filter(move |one| *one.predicate == *predicate)
        };
        // An issuer is checked by its DID alone, however it is spelled.
        let issuer_in = |statement: &'a Statement| match &statement.object {
            Object::Node(node) => did_of(node.iri().map_or("", |iri| iri)),
            Object::Literal(literal) => did_of(&literal.text),
        };
        let issuer = with(top, iri::ISSUER).map(issuer_in).next();
        let mut others = (self.dataset.statements.iter())
            .filter(|one| {
                one.graph.is_none() && *one.predicate == *iri::ISSUER && one.subject != *top
            })
            .filter(|one| issuer.is_some_and(|issuer| same_did(issuer, issuer_in(one))))
            .map(|one| &one.subject)
            .peekable();
        if others.peek().is_none() {
            return Ok(());
        }
        let below =
            reach(top, |node| self.about(None, node).filter_map(|(_, one)| one.object.node()));
        let above = reach(top, |node| self.mentions(None, node).map(|(_, one)| &one.subject));
        // The proof of the top is not among the statements, while that of a quoted credential is.
        let has_proof = |node| with(node, iri::PROOF).next().is_some();
        let top_has_proof = has_proof(top);
        let is_quoted = |other| {
            below.contains(other)
                && (!above.contains(other) || (has_proof(other) && !top_has_proof))
        };
        if others.all(is_quoted) { Ok(()) } else { Err(LdError::InsideOut) }
    }

    fn numbered(&self, indexes: Option<&Vec<usize>>) -> impl Iterator<Item = Numbered<'a>> {
        let statements = &self.dataset.statements;
        indexes.into_iter().flatten().map(move |index| (*index, &statements[*index]))
    }
}

/// The nodes to which any number of `step`s lead from `start`.
fn reach<'a, I>(start: &'a Node, step: impl Fn(&'a Node) -> I) -> HashSet<&'a Node>
where
    I: Iterator<Item = &'a Node>,
{
    let (mut reached, mut open) = (HashSet::new(), vec![start]);
    while let Some(node) = open.pop() {
        open.extend(step(node).filter(|next| reached.insert(*next)));
    }
    reached
}
