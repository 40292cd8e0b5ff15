//! The terms and defaults that are in force at one place in a document.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use serde_json::Value;

use crate::ld::rdf::iri::{self, Iri};

const KEYWORDS: [&str; 23] = [
    "@base",
    "@container",
    "@context",
    "@direction",
    "@graph",
    "@id",
    "@import",
    "@included",
    "@index",
    "@json",
    "@language",
    "@list",
    "@nest",
    "@none",
    "@prefix",
    "@propagate",
    "@protected",
    "@reverse",
    "@set",
    "@type",
    "@value",
    "@version",
    "@vocab",
];

/// An active context. It holds only the terms that it adds to its parent, so applying a small
/// scoped context on top of a large one copies nothing.
#[derive(Default)]
pub struct Active {
    /// Tells it from every other, so that what is derived from it can be cached.
    pub serial: u64,
    pub parent: Option<Arc<Active>>,
    /// How many parents a look-up may have to pass.
    pub depth: usize,
    /// `None` hides a parent's term.
    pub own: HashMap<String, Option<Term>>,
    pub defaults: Defaults,
    /// What holds again in nested objects, if this context does not propagate to them.
    pub previous: Option<Arc<Active>>,
    /// False only if no term in force is a `@reverse` one.
    pub has_reverse_terms: bool,
    /// The work that processing it took.
    pub cost: usize,
    by_iri: OnceLock<HashMap<Iri, Vec<String>>>,
}

#[derive(Clone, Default)]
pub struct Defaults {
    pub base: Option<oxiri::Iri<String>>,
    pub vocab: Option<Iri>,
    pub language: Option<Arc<str>>,
    pub direction: Option<&'static str>,
}

/// What a context says that one key means.
#[derive(Clone, Default, PartialEq)]
pub struct Term {
    /// An IRI or a keyword. `None` if the term is defined to mean nothing.
    pub iri: Option<Iri>,
    pub is_prefix: bool,
    pub is_protected: bool,
    pub is_reverse: bool,
    /// The `@type` that its values get: a datatype, `@id`, `@vocab`, `@json` or `@none`.
    pub coercion: Option<Iri>,
    pub container: Vec<&'static str>,
    /// `Some(None)` switches the default off, here and for the direction.
    pub language: Option<Option<Arc<str>>>,
    pub direction: Option<Option<&'static str>>,
    /// The property that the keys of an index map are values of.
    pub index: Option<String>,
    pub nest: Option<String>,
    pub scoped: Option<Arc<Scoped>>,
}

/// The context that a term brings with it.
pub struct Scoped {
    pub serial: u64,
    pub context: Value,
    /// The URL of the document that has it.
    pub base_url: Option<Iri>,
}

/// What a relative reference is resolved against.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Against {
    /// Terms and `@vocab`, as for a key.
    Vocab,
    /// `@base`, as for an id.
    Base,
    /// Terms and `@vocab`, or else `@base`, as for a type.
    Both,
}

impl Active {
    /// A context that so far says what `parent` says.
    pub fn over(parent: &Arc<Self>) -> Self {
        Self {
            serial: new_serial(),
            parent: Some(parent.clone()),
            depth: parent.depth + 1,
            defaults: parent.defaults.clone(),
            previous: parent.previous.clone(),
            has_reverse_terms: parent.has_reverse_terms,
            ..Self::default()
        }
    }

    pub fn term(&self, name: &str) -> Option<&Term> {
        self.layers().find_map(|layer| layer.own.get(name))?.as_ref()
    }

    pub fn has_protected_terms(&self) -> bool {
        let mut names = self.layers().flat_map(|layer| layer.own.keys());
        names.any(|name| self.term(name).is_some_and(|term| term.is_protected))
    }

    /// Each term in force that stands for `iri`.
    pub fn terms_for<'a>(&'a self, iri: &str) -> Vec<(&'a str, &'a Term)> {
        let names = self.layers().filter_map(|layer| layer.by_iri().get(iri)).flatten();
        let terms = names.filter_map(|name| Some((name.as_str(), self.term(name)?)));
        terms.filter(|(_, term)| term.iri.as_deref() == Some(iri)).collect()
    }

    /// The specification's "IRI Expansion". What it gives may be a keyword, or still be relative.
    pub fn expand(&self, text: &str, against: Against) -> Option<Iri> {
        if looks_like_keyword(text) {
            return is_keyword(text).then(|| text.into());
        }
        if let Some(term) = self.term(text)
            && (against != Against::Base || term.iri.as_deref().is_some_and(is_keyword))
        {
            return term.iri.clone();
        }
        if let Some((prefix, suffix)) = split_prefix(text) {
            let term = self.term(prefix).filter(|term| term.is_prefix);
            if let Some(start) = term.and_then(|term| term.iri.as_ref()) {
                return Some(format!("{start}{suffix}").into());
            }
        }
        let is_whole = |(scheme, rest): (&str, &str)| {
            scheme == "_" || rest.starts_with("//") || iri::is_absolute(text)
        };
        Some(match &self.defaults {
            _ if text.split_once(':').is_some_and(is_whole) => text.into(),
            Defaults { vocab: Some(vocab), .. } if against != Against::Base => {
                format!("{vocab}{text}").into()
            }
            Defaults { base: Some(base), .. } if against != Against::Vocab => {
                base.resolve(text).map_or_else(|_| text.into(), |whole| whole.as_str().into())
            }
            _ => text.into(),
        })
    }

    /// The language and the direction that a plain string gets under `term`.
    pub fn text_settings(&self, term: Option<&Term>) -> (Option<Arc<str>>, Option<&'static str>) {
        let language = term.and_then(|term| term.language.clone());
        let direction = term.and_then(|term| term.direction);
        (
            language.unwrap_or_else(|| self.defaults.language.clone()),
            direction.unwrap_or(self.defaults.direction),
        )
    }

    fn layers(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |layer| layer.parent.as_deref())
    }

    fn by_iri(&self) -> &HashMap<Iri, Vec<String>> {
        self.by_iri.get_or_init(|| {
            let mut by_iri = HashMap::<_, Vec<_>>::new();
            for (name, term) in &self.own {
                if let Some(iri) = term.as_ref().and_then(|term| term.iri.clone()) {
                    by_iri.entry(iri).or_default().push(name.clone());
                }
            }
            by_iri
        })
    }
}

impl Term {
    pub fn has(&self, container: &str) -> bool {
        self.container.contains(&container)
    }

    pub fn coerces_to(&self, kind: &str) -> bool {
        self.coercion.as_deref() == Some(kind)
    }
}

impl PartialEq for Scoped {
    fn eq(&self, other: &Self) -> bool {
        self.context == other.context
    }
}

/// A number that no other context has. The empty context has zero.
pub fn new_serial() -> u64 {
    static LAST: AtomicU64 = AtomicU64::new(0);
    LAST.fetch_add(1, Ordering::Relaxed) + 1
}

pub fn is_keyword(text: &str) -> bool {
    text.starts_with('@') && KEYWORDS.contains(&text)
}

/// Whether `text` has the form that JSON-LD keeps for its keywords, present and future.
pub fn looks_like_keyword(text: &str) -> bool {
    text.strip_prefix('@')
        .is_some_and(|rest| !rest.is_empty() && rest.bytes().all(|byte| byte.is_ascii_alphabetic()))
}

/// The two parts of what may be a compact IRI.
pub fn split_prefix(text: &str) -> Option<(&str, &str)> {
    let (prefix, suffix) = text.split_once(':')?;
    (!prefix.is_empty() && prefix != "_" && !suffix.starts_with("//")).then_some((prefix, suffix))
}

/// Reads a base direction. The outer `None` is for a value that is none.
pub fn direction_of(value: &Value) -> Option<Option<&'static str>> {
    match value {
        Value::Null => Some(None),
        _ => ["ltr", "rtl"].into_iter().find(|direction| value == direction).map(Some),
    }
}
