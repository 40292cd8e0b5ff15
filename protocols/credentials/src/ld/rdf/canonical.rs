//! RDF Dataset Canonicalization (RDFC-1.0), with a work limit.
//!
//! `oxrdf` has this algorithm too, but it cannot be stopped, and it counts a related blank node
//! once however many statements relate it. Other implementations count each statement, so they
//! label the same presentation differently when its credentials have look-alike parts. The tests
//! pin that difference, and hold this module against `oxrdf` elsewhere.

use std::collections::{BTreeMap, HashMap};

use super::statement::{Blank, Statement};
use crate::basics::hash::Hash;
use crate::ld::budget::Budget;
use crate::ld::error::LdError;

/// The longest chain of look-alike blank nodes that is followed, which bounds the stack.
const MAX_DEPTH: usize = 128;

/// The statements as canonical N-Quads.
pub fn text(statements: &[Statement], hash: Hash, budget: Budget) -> Result<String, LdError> {
    let ranks = ranks(statements, hash, budget)?;
    let line = |statement: &Statement| statement.line(|node| format!("c14n{}", ranks[&node]));
    let mut lines: Vec<_> = statements.iter().map(line).collect();
    lines.sort_unstable();
    Ok(lines.concat())
}

/// The number in the canonical label of every blank node of `statements`.
pub fn ranks<'a>(
    statements: impl IntoIterator<Item = &'a Statement>,
    hash: Hash,
    budget: Budget,
) -> Result<HashMap<Blank, usize>, LdError> {
    let mut mentions = BTreeMap::<Blank, Vec<&Statement>>::new();
    for statement in statements {
        for (_, node) in statement.blanks() {
            let list = mentions.entry(node).or_default();
            if list.last().is_none_or(|last| !std::ptr::eq(*last, statement)) {
                list.push(statement);
            }
        }
    }
    let mut first_degree = HashMap::new();
    let mut alike = BTreeMap::<String, Vec<Blank>>::new();
    for (&node, statements) in &mentions {
        let label = |other| if other == node { "a" } else { "z" }.to_owned();
        let mut lines: Vec<_> = statements.iter().map(|statement| statement.line(label)).collect();
        lines.sort_unstable();
        let digest = hash.hex(lines.concat());
        alike.entry(digest.clone()).or_default().push(node);
        first_degree.insert(node, digest);
    }

    let (unique, shared): (Vec<_>, Vec<_>) =
        alike.into_values().partition(|nodes| nodes.len() == 1);
    let ranks = unique.into_iter().flatten().zip(0..).collect();
    let mut search = Search { mentions: &mentions, first_degree, ranks, hash, budget };
    for nodes in shared {
        search.tell_apart(nodes)?;
    }
    Ok(search.ranks)
}

/// Tells blank nodes apart by their surroundings.
struct Search<'a> {
    mentions: &'a BTreeMap<Blank, Vec<&'a Statement>>,
    first_degree: HashMap<Blank, String>,
    ranks: HashMap<Blank, usize>,
    hash: Hash,
    budget: Budget,
}

/// The nodes that one line of search has met. A node's index is its temporary label.
type Visited = Vec<Blank>;

impl Search<'_> {
    fn tell_apart(&mut self, nodes: Vec<Blank>) -> Result<(), LdError> {
        let mut results = Vec::new();
        for node in nodes {
            if !self.ranks.contains_key(&node) {
                results.push(self.surroundings(node, vec![node], 0)?);
            }
        }
        results.sort_by(|a, b| a.0.cmp(&b.0));
        for node in results.into_iter().flat_map(|(_, visited)| visited) {
            let next = self.ranks.len();
            self.ranks.entry(node).or_insert(next);
        }
        Ok(())
    }

    /// The specification's "Hash N-Degree Quads".
    fn surroundings(
        &mut self,
        node: Blank,
        mut visited: Visited,
        depth: usize,
    ) -> Result<(String, Visited), LdError> {
        if depth > MAX_DEPTH {
            return Err(self.budget.exhausted());
        }
        let mut input = String::new();
        for (digest, mut group) in self.neighbours(node, &visited)? {
            group.sort_unstable();
            let mut best = self.path(&group, &visited, depth)?;
            while next_permutation(&mut group) {
                let other = self.path(&group, &visited, depth)?;
                if other.0 < best.0 {
                    best = other;
                }
            }
            input.extend([digest, best.0]);
            visited = best.1;
        }
        Ok((self.hash.hex(input), visited))
    }

    /// The blank nodes that share a statement with `node`, grouped by how they look from it.
    fn neighbours(
        &mut self,
        node: Blank,
        visited: &Visited,
    ) -> Result<BTreeMap<String, Vec<Blank>>, LdError> {
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for statement in &self.mentions[&node] {
            self.budget.spend(1)?;
            for (position, other) in statement.blanks().filter(|(_, other)| *other != node) {
                let role = match position {
                    'g' => "g".into(),
                    _ => format!("{position}<{}>", statement.predicate),
                };
                self.budget.spend(1 + (role.len() + visited.len()) / 64)?;
                let name =
                    self.label(other, visited).unwrap_or_else(|| self.first_degree[&other].clone());
                groups.entry(self.hash.hex(role + &name)).or_default().push(other);
            }
        }
        Ok(groups)
    }

    /// What the search finds if it takes `group` in this order.
    fn path(
        &mut self,
        group: &[Blank],
        visited: &Visited,
        depth: usize,
    ) -> Result<(String, Visited), LdError> {
        self.budget.spend(group.len() * (1 + (visited.len() + group.len()) / 64))?;
        let (mut path, mut extended) = (String::new(), visited.clone());
        for &node in group {
            if self.label(node, &extended).is_none() {
                extended.push(node);
            }
            path.extend(self.label(node, &extended));
        }
        for index in visited.len()..extended.len() {
            let (digest, further) = self.surroundings(extended[index], extended, depth + 1)?;
            path += &format!("_:b{index}<{digest}>");
            extended = further;
        }
        Ok((path, extended))
    }

    fn label(&self, node: Blank, visited: &Visited) -> Option<String> {
        match self.ranks.get(&node) {
            Some(rank) => Some(format!("_:c14n{rank}")),
            None => visited.iter().position(|met| *met == node).map(|index| format!("_:b{index}")),
        }
    }
}

/// Steps to the next distinct order, if there is one.
fn next_permutation(items: &mut [Blank]) -> bool {
    let Some(pivot) = items.windows(2).rposition(|pair| pair[0] < pair[1]) else { return false };
    let successor = items.iter().rposition(|item| *item > items[pivot]).unwrap_or(pivot);
    items.swap(pivot, successor);
    items[pivot + 1..].reverse();
    true
}

#[cfg(test)]
mod tests {
    use oxrdf::dataset::{CanonicalizationAlgorithm, CanonicalizationHashAlgorithm};
    use oxrdf::{BlankNode, Dataset, GraphName, NamedNode, NamedOrBlankNode, Quad, Term};
    use proptest::prelude::*;

    use super::*;
    use crate::fixtures::seeded;
    use crate::ld::rdf::form::Form;
    use crate::ld::rdf::iri::STRING;
    use crate::ld::rdf::statement::{Literal, Node, Object};

    fn ours(statements: &[Statement]) -> Result<String, LdError> {
        text(statements, Hash::Sha256, Budget::new(20_000, None))
    }

    fn theirs(statements: &[Statement]) -> String {
        let node = |node: &Node| match node {
            Node::Named(iri) => NamedOrBlankNode::from(NamedNode::new_unchecked(&**iri)),
            Node::Blank(number) => BlankNode::new_unchecked(format!("n{number}")).into(),
        };
        let quad = |statement: &Statement| {
            let object = match &statement.object {
                Object::Node(object) => Term::from(node(object)),
                Object::Literal(literal) => oxrdf::Literal::from(literal.text.as_str()).into(),
            };
            let graph =
                statement.graph.as_ref().map_or(GraphName::DefaultGraph, |g| node(g).into());
            let predicate = NamedNode::new_unchecked(&*statement.predicate);
            Quad::new(node(&statement.subject), predicate, object, graph)
        };
        let mut dataset = Dataset::from_iter(statements.iter().map(quad));
        let hash_algorithm = CanonicalizationHashAlgorithm::Sha256;
        dataset.canonicalize(CanonicalizationAlgorithm::Rdfc10 { hash_algorithm });
        let mut lines: Vec<_> = dataset.iter().map(|quad| format!("{quad} .\n")).collect();
        lines.sort();
        lines.concat()
    }

    fn said(subject: Node, by: impl std::fmt::Display, object: Object) -> Statement {
        Statement { subject, predicate: format!("urn:{by}").into(), object, graph: None }
    }

    fn edge((from, by, to): (usize, usize, usize)) -> Statement {
        said(Node::Blank(from), by, Object::Node(Node::Blank(to)))
    }

    fn words(text: String) -> Object {
        let (datatype, form) = (STRING.into(), Form::Standard);
        Object::Literal(Literal { text, datatype, language: None, form })
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn one_graph_is_labelled_as_oxrdf_labels_it(edges in prop::collection::btree_set((0..7_usize, 0..2_usize, 0..7_usize), 1..10)) {
            let quads: Vec<_> = edges.into_iter().map(edge).collect();
            prop_assert_eq!(ours(&quads).unwrap(), theirs(&quads));
        }
    }

    #[test]
    fn look_alike_nodes_in_two_graphs_are_labelled_as_rdf_canonize_does_and_oxrdf_does_not() {
        let graph = |number| {
            let (top, address) = (Node::Named("urn:s".into()), Node::Blank(number + 2));
            [
                said(top.clone(), "address0", Object::Node(address.clone())),
                said(address, "country", words("US0".into())),
                said(top, "n", words(format!("0-{number}"))),
            ]
            .map(|statement| Statement { graph: Some(Node::Blank(number)), ..statement })
        };
        let quads = [graph(0), graph(1)].concat();
        let expected = "<urn:s> <urn:address0> _:c14n2 _:c14n0 .\n";
        assert!(ours(&quads).unwrap().starts_with(expected));
        assert!(!theirs(&quads).starts_with(expected));
    }

    #[test]
    fn poison_graphs_meet_the_work_limit() {
        let clique = (0..10).flat_map(|from| (0..10).map(move |to| edge((from, 0, to))));
        let chain = (0..5000).map(|from| edge((from, 0, from + 1)));
        for quads in [clique.collect::<Vec<_>>(), chain.collect()] {
            assert_eq!(ours(&quads), Err(LdError::TooMuchWork(20_000)));
        }
    }
}
