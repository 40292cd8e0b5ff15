//! One statement, and its line of N-Quads.

use super::form::Form;
use super::iri::{self, Iri};

/// A blank node's number within one expansion of a document.
pub type Blank = usize;

/// What a statement can be about.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Node {
    Named(Iri),
    Blank(Blank),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Literal {
    pub text: String,
    pub datatype: Iri,
    /// In lower case.
    pub language: Option<String>,
    /// Decides which of its characters are escaped.
    pub form: Form,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Object {
    Node(Node),
    Literal(Literal),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Statement {
    pub subject: Node,
    pub predicate: Iri,
    pub object: Object,
    /// Absent for the default graph.
    pub graph: Option<Node>,
}

impl Node {
    pub fn iri(&self) -> Option<&Iri> {
        match self {
            Self::Named(iri) => Some(iri),
            Self::Blank(_) => None,
        }
    }
}

impl Object {
    pub fn node(&self) -> Option<&Node> {
        match self {
            Self::Node(node) => Some(node),
            Self::Literal(_) => None,
        }
    }

    pub fn literal(&self) -> Option<&Literal> {
        match self {
            Self::Literal(literal) => Some(literal),
            Self::Node(_) => None,
        }
    }
}

impl Statement {
    /// The type that it gives its subject, if it gives one.
    pub fn type_given(&self) -> Option<&Iri> {
        self.object.node().filter(|_| *self.predicate == *iri::TYPE)?.iri()
    }

    /// The statement as a line of N-Quads, with each blank node under its `label`.
    pub fn line(&self, label: impl Fn(Blank) -> String) -> String {
        let mut line = String::new();
        let write = |node: &Node, line: &mut String| match node {
            Node::Named(iri) => write_iri(iri, line),
            Node::Blank(blank) => line.extend(["_:", &label(*blank), " "]),
        };
        write(&self.subject, &mut line);
        write_iri(&self.predicate, &mut line);
        match &self.object {
            Object::Node(node) => write(node, &mut line),
            Object::Literal(literal) => write_literal(literal, &mut line),
        }
        self.graph.iter().for_each(|graph| write(graph, &mut line));
        line + ".\n"
    }

    /// Its blank nodes, each with `s`, `o` or `g` for its position.
    pub fn blanks(&self) -> impl Iterator<Item = (char, Blank)> {
        let nodes =
            [('s', Some(&self.subject)), ('o', self.object.node()), ('g', self.graph.as_ref())];
        nodes.into_iter().filter_map(|(position, node)| match node {
            Some(Node::Blank(blank)) => Some((position, *blank)),
            _ => None,
        })
    }
}

fn write_iri(iri: &str, line: &mut String) {
    line.push('<');
    let is_special =
        |char| matches!(char, '\0'..=' ' | '<' | '>' | '"' | '{'..='}' | '^' | '`' | '\\');
    write_escaped(iri, is_special, by_number, line);
    line.push_str("> ");
}

fn write_literal(literal: &Literal, line: &mut String) {
    let escape = |char| match char {
        '\u{8}' => "\\b".into(),
        '\t' => "\\t".into(),
        '\n' => "\\n".into(),
        '\u{c}' => "\\f".into(),
        '\r' => "\\r".into(),
        '"' | '\\' => format!("\\{char}"),
        _ => by_number(char),
    };
    line.push('"');
    write_escaped(&literal.text, |char| literal.form.escapes(char), escape, line);
    line.push('"');
    match &literal.language {
        Some(language) => line.extend(["@", language, " "]),
        None if *literal.datatype == *iri::STRING => line.push(' '),
        None => {
            line.push_str("^^");
            write_iri(&literal.datatype, line);
        }
    }
}

fn write_escaped(
    text: &str,
    is_special: impl Fn(char) -> bool,
    escape: impl Fn(char) -> String,
    line: &mut String,
) {
    let mut written = 0;
    for (at, char) in text.char_indices().filter(|(_, char)| is_special(*char)) {
        line.extend([&text[written..at], &escape(char)]);
        written = at + char.len_utf8();
    }
    line.push_str(&text[written..]);
}

fn by_number(char: char) -> String {
    format!("\\u{:04X}", u32::from(char))
}
