//! Contexts cut down to the terms that one shape of document can reach.
//!
//! The processor defines and copies every term of every context for each document, which is most
//! of the cost of a proof. What it does with contexts depends only on a document's shape: its
//! keys, and those of its strings that are terms or start with a prefix. So the first document of
//! a shape is processed under the whole contexts, with every error that those can give, and later
//! ones under the trimmed copies, provided that these gave the first the same statements.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde_json::{Map, Value};
use sha2::{Digest, Sha256};

/// The cache starts afresh at so many shapes.
const MAX_SHAPES: usize = 128;
/// The most text that is kept for one shape.
const MAX_TEXT: usize = 32 << 10;

/// The text of each context, by its URL.
pub(super) type Trimmed = Arc<HashMap<String, String>>;

/// All of a document that its contexts can react to.
pub(super) struct Shape<'a> {
    digest: Sha256,
    words: HashSet<&'a str>,
}

/// The trimmed contexts of the shapes seen so far.
#[derive(Default)]
pub(super) struct Shapes(Mutex<HashMap<[u8; 32], Trimmed>>);

impl<'a> Shape<'a> {
    /// `terms` has every term of every known context.
    pub fn of(document: &'a Value, terms: &HashSet<String>) -> Self {
        let mut shape = Self { digest: Sha256::new(), words: HashSet::new() };
        shape.add(document, false, terms);
        shape
    }

    /// Cuts down `contexts`, which are those that the processor loads for this shape.
    pub fn trim(&self, contexts: &[(String, &str)]) -> Option<Trimmed> {
        let read = |(_, text): &(String, &str)| serde_json::from_str::<Value>(text).ok();
        let documents: Vec<Value> = contexts.iter().map(read).collect::<Option<_>>()?;
        let mut needed = self.words.clone();
        // Definitions refer to one another, within a context and across them.
        let kept = loop {
            let before = needed.len();
            let kept: Vec<_> =
                documents.iter().map(|one| keep(&one["@context"], &mut needed)).collect();
            if needed.len() == before {
                break kept;
            }
        };
        let texts = kept.iter().map(|context| format!(r#"{{"@context":{context}}}"#));
        let trimmed: HashMap<_, _> =
            contexts.iter().map(|(url, _)| url.clone()).zip(texts).collect();
        (trimmed.values().map(String::len).sum::<usize>() <= MAX_TEXT).then(|| Arc::new(trimmed))
    }

    fn add(&mut self, value: &'a Value, is_context: bool, terms: &HashSet<String>) {
        match value {
            Value::Object(members) => {
                self.digest.update(b"{");
                for (key, member) in members {
                    self.add_word(b"k", key);
                    self.add(member, is_context || key == "@context", terms);
                }
                self.digest.update(b"}");
            }
            Value::Array(items) => {
                self.digest.update(b"[");
                items.iter().for_each(|item| self.add(item, is_context, terms));
                self.digest.update(b"]");
            }
            Value::String(text) if is_context || terms.contains(text) => self.add_word(b"t", text),
            Value::String(text) => match text.split_once(':') {
                Some((prefix, _)) if terms.contains(prefix) => self.add_word(b"p", prefix),
                _ => self.digest.update(b"s"),
            },
            Value::Null => self.digest.update(b"0"),
            Value::Bool(_) | Value::Number(_) => self.digest.update(b"n"),
        }
    }

    fn add_word(&mut self, mark: &[u8], word: &'a str) {
        self.digest.update(mark);
        self.digest.update(word.len().to_be_bytes());
        self.digest.update(word);
        need(word, &mut self.words);
    }

    fn key(&self) -> [u8; 32] {
        self.digest.clone().finalize().into()
    }
}

impl Shapes {
    pub fn get(&self, shape: &Shape<'_>) -> Option<Trimmed> {
        lock(&self.0).get(&shape.key()).cloned()
    }

    pub fn put(&self, shape: &Shape<'_>, trimmed: Trimmed) {
        let mut shapes = lock(&self.0);
        if shapes.len() == MAX_SHAPES {
            shapes.clear();
        }
        shapes.insert(shape.key(), trimmed);
    }
}

/// A context with only its keywords and the `needed` terms. What those refer to becomes needed.
fn keep<'a>(context: &'a Value, needed: &mut HashSet<&'a str>) -> Value {
    let terms = match context {
        Value::Array(parts) => return parts.iter().map(|part| keep(part, needed)).collect(),
        Value::Object(terms) => terms,
        other => return other.clone(),
    };
    let mut kept = Map::new();
    for (term, definition) in terms {
        if term.starts_with('@') || needed.contains(term.as_str()) {
            kept.insert(term.clone(), keep_definition(definition, needed));
        }
    }
    kept.into()
}

fn keep_definition<'a>(definition: &'a Value, needed: &mut HashSet<&'a str>) -> Value {
    match definition {
        Value::Object(members) => {
            let member = |(key, value): (&'a String, &'a Value)| match key.as_str() {
                "@context" => (key.clone(), keep(value, needed)),
                _ => (key.clone(), keep_definition(value, needed)),
            };
            Value::Object(members.iter().map(member).collect())
        }
        other => {
            other.as_str().into_iter().for_each(|word| need(word, needed));
            other.clone()
        }
    }
}

fn need<'a>(word: &'a str, needed: &mut HashSet<&'a str>) {
    needed.insert(word);
    needed.extend(word.split_once(':').map(|(prefix, _)| prefix));
}

/// Locks a mutex whose contents stay sound if the processor panicked.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
