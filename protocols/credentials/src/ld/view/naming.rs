//! What the signed view calls each IRI.
//!
//! A document's contexts are not signed, so its own words count only where a context that the
//! operator knows gives them the same meaning. An IRI gets the first of these names that there is:
//!
//! 1. In the data model's vocabularies, the name that verification reads it by.
//! 2. Its name in the known contexts that the document lists.
//! 3. Its name in any other known context, the operator's before a bundled one.
//! 4. Its last part, if it lies in the document's inline `@vocab`, and so does every other IRI that
//!    is left. The holder then has no choice of which IRIs get short names.
//! 5. The IRI itself.
//!
//! Where known contexts have several names for one IRI, the holder can choose among them. So each
//! name is kept with its IRI, and a field that would pass by a claim's absence looks under them all.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use nuncio_did::json::{one_or_many, strings};
use serde_json::Value;

use super::literal::settings_of;
use crate::ld::context::active::{Active, Term};
use crate::ld::context::processor::{Processor, Scope};
use crate::ld::contexts::Contexts;
use crate::ld::error::LdError;
use crate::ld::rdf::iri::{self, Iri};
use crate::ld::rdf::statement::{Object, Statement};

/// Verification itself reads these vocabularies by key, so their properties have one name each.
const FIXED_VOCABULARIES: [&str; 4] = [
    "https://www.w3.org/2018/credentials#",
    "https://www.w3.org/ns/credentials/status#",
    "https://w3id.org/vc/status-list#",
    "https://w3id.org/vc-revocation-list-2020#",
];
/// No other IRI can take these names, which say what a node is and what the issuer answers for.
const RESERVED: [&str; 4] = ["id", "type", "issuer", "credentialSubject"];

pub(super) struct Naming<'a> {
    contexts: &'a Contexts,
    processor: Processor<'a>,
    listed: Vec<&'a str>,
    /// What the listed contexts that are known say, without anything inline.
    pub top: Arc<Active>,
    /// What the credentials context says by itself.
    base: Arc<Active>,
    inline_vocab: Option<&'a str>,
    /// Whether an IRI had to stay as it is.
    has_unnamed: bool,
    /// Each name that a known context has given, with its IRI.
    pub given: HashSet<(String, Iri)>,
}

#[derive(Clone)]
pub(super) struct Name {
    pub text: String,
    pub term: Option<Term>,
    pub source: Source,
}

/// Where a name comes from, the most reliable first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Source {
    DataModel,
    Known,
    InlineVocab,
    Iri,
}

/// Where in the view a name is needed.
#[derive(Clone, Copy)]
pub(super) struct Place<'p> {
    pub active: &'p Arc<Active>,
    /// The types of the node, and the properties on the way to it.
    pub scopes: &'p [Iri],
}

impl<'a> Naming<'a> {
    pub fn new(listed: &'a Value, contexts: &'a Contexts) -> Result<Self, LdError> {
        let mut vocabs = one_or_many(listed).iter().filter_map(|entry| entry["@vocab"].as_str());
        let mut naming = Self {
            contexts,
            processor: contexts.processor(),
            listed: strings(listed).collect(),
            top: Arc::default(),
            base: Arc::default(),
            inline_vocab: vocabs.next_back().filter(|vocab| vocab.ends_with(iri::SEPARATORS)),
            has_unnamed: false,
            given: HashSet::new(),
        };
        for (index, url) in naming.listed.iter().enumerate() {
            let applied = naming.processor.embedded(&naming.top, &(*url).into());
            naming.top = or_unchanged(applied, &naming.top)?;
            if index == 0 {
                naming.base = naming.top.clone();
            }
        }
        Ok(naming)
    }

    /// Stops using the inline vocabulary if it does not cover all that is left. True if it did stop.
    pub fn give_up_inline_vocab(&mut self) -> bool {
        self.inline_vocab.take_if(|_| self.has_unnamed).is_some()
    }

    pub fn spend(&mut self, units: usize) -> Result<(), LdError> {
        self.processor.budget.spend(units)
    }

    /// Applies the context that `term` brings.
    pub fn scoped(
        &mut self,
        active: &Arc<Active>,
        term: Option<&Term>,
        scope: Scope,
    ) -> Result<Arc<Active>, LdError> {
        or_unchanged(self.processor.scoped(active, term, scope), active)
    }

    /// The name of a type.
    pub fn word(&mut self, iri: &Iri, written: &[&str], at: Place<'_>) -> Name {
        self.name(iri, written, |_| Some(0), at)
    }

    /// The name of a value that is a word of a vocabulary. Such values are often plain IRIs, which
    /// says nothing about the inline vocabulary.
    pub fn value(&mut self, iri: &Iri, written: &[&str], at: Place<'_>) -> String {
        let had_unnamed = self.has_unnamed;
        let name = self.word(iri, written, at);
        self.has_unnamed = had_unnamed;
        name.text
    }

    /// The name of the property that has `value`. Where a context has several names that suit it
    /// alike, the first of those that are `written` on this node stands for them all.
    pub fn property(&mut self, iri: &Iri, value: &Object, written: &[&str], at: Place<'_>) -> Name {
        let settings = value.literal().and_then(settings_of);
        let misfit = |term: &Term| match (&term.language, settings) {
            (Some(Some(language)), own) => {
                own.is_some_and(|(own, _)| own == Some(language)).then_some(0)
            }
            _ => Some(1),
        };
        let fixed = FIXED_VOCABULARIES.iter().find_map(|vocabulary| iri::under(vocabulary, iri));
        let Some(text) = fixed.or((**iri == *iri::PROOF).then_some("proof")) else {
            return self.name(iri, written, misfit, at);
        };
        let own = at.active.term(text).filter(|term| term.iri.as_ref() == Some(iri)).cloned();
        let any = || self.contexts.names_of(iri).find(|name| name.text == text)?.term;
        Name { text: text.into(), term: own.or_else(any), source: Source::DataModel }
    }

    /// The listed term for the statements that have a node as their object, if there is one.
    pub fn reverse(&self, iri: &Iri, active: &Active) -> Option<Name> {
        let terms = active.terms_for(iri).into_iter().filter(|(_, term)| term.is_reverse);
        let (text, term) = terms.min_by_key(|(text, _)| (text.len(), *text))?;
        Some(Name { text: text.into(), term: Some(term.clone()), source: Source::Known })
    }

    /// Takes a name away from properties of one node that would share it. The data model's keep
    /// theirs. Between two known contexts nothing tells which was the issuer's, so neither does.
    pub fn settle_clashes(&mut self, names: &mut [(Name, &Iri)]) {
        let mut claims = HashMap::<String, HashSet<(Source, &Iri)>>::new();
        for (name, iri) in names.iter() {
            claims.entry(name.text.clone()).or_default().insert((name.source, iri));
        }
        for (name, iri) in names {
            let is_rival =
                |(source, other): &(Source, &Iri)| other != iri && *source <= name.source;
            if claims[&name.text].iter().any(is_rival) {
                *name = self.unnamed(iri);
            }
        }
    }

    /// See [`super::Meaning::contexts`].
    pub fn contexts_in_use(&self, types: &[&Iri], statements: &[Statement]) -> Vec<String> {
        let library = self.contexts.library();
        let Some((base, others)) = self.listed.split_first() else { return Vec::new() };
        let iris = statements.iter().flat_map(|one| [Some(&one.predicate), one.type_given()]);
        let iris: HashSet<&Iri> = iris.flatten().filter(|_| !others.is_empty()).collect();
        let mut telling = HashSet::new();
        for iri in iris {
            let urls: HashSet<_> = self.contexts.names_of(iri).map(|name| name.url).collect();
            let are_copies =
                |first: &Arc<str>| urls.iter().all(|url| library.are_copies(first, url));
            if !urls.contains(*base)
                && (types.contains(&iri) || urls.iter().take(1).all(are_copies))
            {
                telling.extend(urls);
            }
        }
        let is_used = |url: &&&str| {
            library.with_imports(url).iter().any(|url| telling.contains(url.as_str()))
        };
        [base].into_iter().chain(others.iter().filter(is_used)).map(|url| url.to_string()).collect()
    }

    /// `misfit` says how badly a term suits the value, or that it does not suit it at all.
    fn name(
        &mut self,
        iri: &Iri,
        written: &[&str],
        misfit: impl Fn(&Term) -> Option<u8>,
        at: Place<'_>,
    ) -> Name {
        let is_free = |text: &str| !RESERVED.contains(&text);
        let rank = |text: &str, term: Option<&Term>| {
            let misfit = term.map_or(Some(2), |term| misfit(term).filter(|_| !term.is_reverse))?;
            is_free(text).then_some(misfit)
        };
        let by_vocab = at.active.defaults.vocab.as_ref().and_then(|vocab| iri::under(vocab, iri));
        let by_vocab = by_vocab.filter(|text| at.active.term(text).is_none());
        let terms = at.active.terms_for(iri).into_iter().map(|(text, term)| (text, Some(term)));
        let listed = terms.chain(by_vocab.map(|text| (text, None))).filter_map(|(text, term)| {
            let as_written = written.iter().position(|key| *key == text).unwrap_or(usize::MAX);
            Some(((rank(text, term)?, as_written, text.len(), text), term))
        });
        if let Some(((.., text), term)) = listed.min_by_key(|(order, _)| *order) {
            let is_basic = self.base.term(text).is_some_and(|term| term.iri.as_ref() == Some(iri));
            let source = if is_basic { Source::DataModel } else { Source::Known };
            self.given.insert((text.into(), iri.clone()));
            return Name { text: text.into(), term: term.cloned(), source };
        }
        let unlisted = self.contexts.names_of(iri).filter_map(|name| {
            let holds = name.scope.as_ref().is_none_or(|scope| at.scopes.contains(scope));
            let misfit = rank(&name.text, name.term.as_ref()).filter(|_| holds)?;
            let is_unwritten = !written.contains(&name.text.as_str());
            let is_bundled = self.contexts.library().is_bundled(&name.url);
            let is_far = (name.scope.is_none(), name.text != iri::last_part(iri));
            Some(((misfit, is_unwritten, is_bundled, is_far, name.text, name.url), name.term))
        });
        if let Some(((.., text, _), term)) = unlisted.min_by(|one, other| one.0.cmp(&other.0)) {
            self.given.insert((text.clone(), iri.clone()));
            return Name { text, term, source: Source::Known };
        }
        let inline = self.inline_vocab.and_then(|vocab| iri::under(vocab, iri));
        match inline.filter(|text| is_free(text) && at.active.term(text).is_none()) {
            Some(text) => Name { text: text.into(), term: None, source: Source::InlineVocab },
            None => self.unnamed(iri),
        }
    }

    fn unnamed(&mut self, iri: &Iri) -> Name {
        self.has_unnamed = true;
        Name { text: iri.to_string(), term: None, source: Source::Iri }
    }
}

/// A known context can fail without the inline one that stood before it. It then names nothing.
fn or_unchanged(
    applied: Result<Arc<Active>, LdError>,
    active: &Arc<Active>,
) -> Result<Arc<Active>, LdError> {
    match applied {
        Err(LdError::Syntax(_)) => Ok(active.clone()),
        applied => applied,
    }
}
