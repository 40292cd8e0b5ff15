//! What the known contexts call each IRI, whether or not a document lists them.
//!
//! A holder can drop a context and write its IRIs out in full. The signed view looks such IRIs up
//! here, so that a claim keeps its name.

use std::collections::HashMap;
use std::sync::Arc;

use serde_json::{Value, json};

use super::active::{Active, Term};
use super::library::Library;
use super::processor::{Cache, Processor, Scope};
use crate::basics::model::{CONTEXT_V1, CONTEXT_V2};
use crate::ld::budget::Budget;
use crate::ld::error::LdError;
use crate::ld::rdf::iri::{self, Iri};

/// The work that reading all of one context may take.
const WORK_LIMIT: usize = 4_000_000;
/// How deeply scoped contexts are followed. One may bring the context that it stands in.
const MAX_NESTING: usize = 6;

#[derive(Default)]
pub struct Names {
    terms: HashMap<Iri, Vec<Name>>,
    /// Each `@vocab`, as a name without a term.
    vocabs: Vec<(Iri, Name)>,
}

/// One context's name for an IRI.
#[derive(Clone)]
pub struct Name {
    pub text: String,
    pub term: Option<Term>,
    /// The type or property under which alone the name holds.
    pub scope: Option<Iri>,
    /// The context that gives it.
    pub url: Arc<str>,
}

impl Names {
    /// The names that the contexts at `urls` give. What is invalid in one is passed over.
    pub fn of<'u>(urls: impl IntoIterator<Item = &'u str>, library: &Library) -> Self {
        let mut names = Self::default();
        urls.into_iter().for_each(|url| drop(names.add(url, library)));
        names
    }

    /// Processes every part of the context at `url`, and returns the first fault that it has.
    pub fn add(&mut self, url: &str, library: &Library) -> Result<(), LdError> {
        let cache = Cache::default();
        let mut processor = Processor::new(library, &cache, Budget::new(WORK_LIMIT, None));
        let mut under = |before: Value| {
            let before = processor.embedded(&Arc::default(), &before)?;
            Ok((processor.embedded(&before, &url.into())?, before))
        };
        // A context may count on the data model's prefixes, or on a vocabulary before it.
        let (active, before) = under(json!([])).or_else(|fault: LdError| {
            under(CONTEXT_V1.into()).or_else(|_| under(CONTEXT_V2.into())).map_err(|_| fault)
        })?;
        let mut reader = Reader { names: self, processor, url: url.into(), fault: None };
        reader.read(&active, &before, None, &mut Vec::new());
        reader.fault.map_or(Ok(()), Err)
    }

    /// Every name for `iri`.
    pub fn of_iri(&self, iri: &str) -> impl Iterator<Item = Name> {
        let by_vocab = self.vocabs.iter().filter_map(move |(vocab, name)| {
            Some(Name { text: iri::under(vocab, iri)?.into(), ..name.clone() })
        });
        self.terms.get(iri).into_iter().flatten().cloned().chain(by_vocab)
    }
}

struct Reader<'a> {
    names: &'a mut Names,
    processor: Processor<'a>,
    url: Arc<str>,
    fault: Option<LdError>,
}

impl Reader<'_> {
    /// Notes what `active` adds to `before`. `within` has the scoped contexts on the way to it.
    fn read(
        &mut self,
        active: &Arc<Active>,
        before: &Active,
        scope: Option<&Iri>,
        within: &mut Vec<Value>,
    ) {
        let (url, vocab) = (self.url.clone(), &active.defaults.vocab);
        let name = |text: &str, term| Name {
            text: text.into(),
            term,
            scope: scope.cloned(),
            url: url.clone(),
        };
        if let Some(vocab) = vocab.clone().filter(|_| *vocab != before.defaults.vocab) {
            self.names.vocabs.push((vocab, name("", None)));
        }
        for (text, term) in &active.own {
            let Some(term @ Term { iri: Some(iri), .. }) = term else { continue };
            if iri::is_absolute(iri) {
                let (language, direction) = active.text_settings(Some(term));
                let (language, direction) = (Some(language), Some(direction));
                let alone = Term { scoped: None, language, direction, ..term.clone() };
                self.names.terms.entry(iri.clone()).or_default().push(name(text, Some(alone)));
            }
            let Some(scoped) = &term.scoped else { continue };
            // A context that is named by its URL is read under that URL.
            let is_read = scoped.context.is_string() || within.contains(&scoped.context);
            if is_read || within.len() == MAX_NESTING {
                continue;
            }
            match self.processor.scoped(active, Some(term), Scope::Property) {
                Ok(inner) => {
                    within.push(scoped.context.clone());
                    self.read(&inner, active, Some(iri), within);
                    within.pop();
                }
                Err(fault) => drop(self.fault.get_or_insert(fault)),
            }
        }
    }
}
