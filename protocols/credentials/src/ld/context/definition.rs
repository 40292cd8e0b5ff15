//! "Create Term Definition" of the JSON-LD 1.1 API.

use std::collections::HashMap;
use std::sync::Arc;

use nuncio_did::encoding::excerpt;
use serde_json::{Map, Value, json};

use super::active::{
    Active, Against, Scoped, Term, direction_of, is_keyword, looks_like_keyword, new_serial,
    split_prefix,
};
use crate::ld::budget::Budget;
use crate::ld::error::LdError;
use crate::ld::rdf::iri::{self, Iri};

/// The longest chain of terms that are defined by one another, which bounds the stack.
const MAX_DEPENDENCIES: usize = 32;
const CONTAINERS: [&str; 7] = ["@graph", "@id", "@index", "@language", "@list", "@set", "@type"];
const MEMBERS: [&str; 11] = [
    "@id",
    "@reverse",
    "@container",
    "@context",
    "@direction",
    "@index",
    "@language",
    "@nest",
    "@prefix",
    "@protected",
    "@type",
];

/// Defines the terms of one context object, each after those that it refers to.
pub(super) struct Definer<'a> {
    pub active: &'a mut Active,
    pub local: &'a Map<String, Value>,
    pub base_url: Option<&'a Iri>,
    pub overrides_protected: bool,
    pub budget: &'a mut Budget,
    /// For each term that has been begun, whether it is finished.
    pub defined: HashMap<&'a str, bool>,
    pub depth: usize,
}

impl Definer<'_> {
    pub fn define(&mut self, name: &str) -> Result<(), LdError> {
        let Some((name, value)) = self.local.get_key_value(name) else { return Ok(()) };
        match self.defined.get(name.as_str()) {
            Some(true) => return Ok(()),
            Some(false) => return Err(invalid(name, "is defined by itself")),
            None if self.depth == MAX_DEPENDENCIES => {
                return Err(LdError::TooMany(MAX_DEPENDENCIES, "terms that depend on one another"));
            }
            None => self.defined.insert(name, false),
        };
        let before = self.active.term(name).cloned();
        self.active.own.insert(name.clone(), None);
        self.depth += 1;
        let mut term = self.read(name, value)?;
        self.depth -= 1;
        if let Some(before) = before.filter(|term| term.is_protected && !self.overrides_protected) {
            if term.is_none_or(|new| before != Term { is_protected: true, ..new }) {
                return Err(invalid(name, "is protected, and another context redefines it"));
            }
            term = Some(before);
        }
        self.active.has_reverse_terms |= term.as_ref().is_some_and(|term| term.is_reverse);
        self.active.own.insert(name.clone(), term);
        self.defined.insert(name, true);
        Ok(())
    }

    /// `None` is a definition that the specification says to ignore.
    fn read(&mut self, name: &str, value: &Value) -> Result<Option<Term>, LdError> {
        let is_set = |(key, value): (&String, &Value)| {
            key == "@protected" || (key == "@container" && value == "@set")
        };
        let refines_type = name == "@type"
            && value.as_object().is_some_and(|all| !all.is_empty() && all.iter().all(is_set));
        if name.is_empty() || (is_keyword(name) && !refines_type) {
            return Err(invalid(name, "cannot be a term"));
        }
        if looks_like_keyword(name) && !refines_type {
            return Ok(None);
        }
        let short = (value.is_null() || value.is_string()).then(|| json!({"@id": value}));
        let members = short.as_ref().unwrap_or(value).as_object();
        let members = members.ok_or_else(|| invalid(name, "must be an IRI, null or an object"))?;
        if let Some(other) = members.keys().find(|key| !MEMBERS.contains(&key.as_str())) {
            return Err(invalid(name, &format!("cannot have the member `{}`", excerpt(other))));
        }
        let mut targets = ["@id", "@reverse"].iter().filter_map(|key| members.get(*key)?.as_str());
        if targets.any(|target| looks_like_keyword(target) && !is_keyword(target)) {
            return Ok(None);
        }
        let protection = members.get("@protected").or(self.local.get("@protected"));
        let mut term = Term {
            is_protected: flag(name, "@protected", protection)?.unwrap_or(false),
            coercion: members.get("@type").map(|kind| self.coercion(name, kind)).transpose()?,
            container: container(name, members)?,
            is_reverse: members.contains_key("@reverse"),
            ..Term::default()
        };
        term.iri = self.target(name, members)?;
        term.is_prefix = value.is_string()
            && !name.contains([':', '/'])
            && term.iri.as_deref().is_some_and(|target| {
                target.ends_with([':', '/', '?', '#', '[', ']', '@']) || iri::is_blank(target)
            });
        self.read_options(name, members, &mut term)?;
        Ok(Some(term))
    }

    /// What the term stands for.
    fn target(&mut self, name: &str, members: &Map<String, Value>) -> Result<Option<Iri>, LdError> {
        let is_node = |target: &str| iri::is_absolute(target) || iri::is_blank(target);
        if let Some(reverse) = members.get("@reverse") {
            let target = reverse.as_str().map(|text| self.expand(text)).transpose()?.flatten();
            let is_alone = !members.contains_key("@id") && !members.contains_key("@nest");
            let target = target.filter(|target| is_alone && is_node(target));
            return target.map(Some).ok_or_else(|| invalid(name, "has an invalid `@reverse`"));
        }
        let target = match members.get("@id").filter(|id| *id != name) {
            Some(Value::Null) => return Ok(None),
            Some(Value::String(id)) => self.explicit_target(name, id)?,
            Some(_) => None,
            None if name == "@type" => Some(name.into()),
            None => self.implied_target(name)?,
        };
        let is_usable = |target: &Iri| is_node(target) || is_keyword(target);
        let target = target.filter(|target| is_usable(target) && **target != *"@context");
        target.map(Some).ok_or_else(|| invalid(name, "does not stand for an absolute IRI"))
    }

    fn explicit_target(&mut self, name: &str, id: &str) -> Result<Option<Iri>, LdError> {
        let target = self.expand(id)?;
        if name.trim_matches(':').contains(':') || name.contains('/') {
            self.defined.get_mut(name).into_iter().for_each(|finished| *finished = true);
            if self.expand(name)? != target {
                return Err(invalid(name, "looks like one IRI, and stands for another"));
            }
        }
        Ok(target)
    }

    /// What a term without an `@id` stands for.
    fn implied_target(&mut self, name: &str) -> Result<Option<Iri>, LdError> {
        let joined = |start: &Iri, rest: &str| Iri::from(format!("{start}{rest}"));
        let target = match split_prefix(name) {
            Some((prefix, suffix)) => {
                self.define(prefix)?;
                let start = self.active.term(prefix).and_then(|term| term.iri.as_ref());
                Some(start.map_or(name.into(), |start| joined(start, suffix)))
            }
            None => self.active.expand(name, Against::Vocab),
        };
        self.budget.spend_on(target.as_deref().unwrap_or_default())?;
        Ok(target)
    }

    fn coercion(&mut self, name: &str, kind: &Value) -> Result<Iri, LdError> {
        let kind = kind.as_str().map(|text| self.expand(text)).transpose()?.flatten();
        let is_usable = |kind: &Iri| {
            ["@id", "@json", "@none", "@vocab"].contains(&&**kind) || iri::is_absolute(kind)
        };
        kind.filter(is_usable).ok_or_else(|| invalid(name, "has an invalid `@type`"))
    }

    fn read_options(
        &mut self,
        name: &str,
        members: &Map<String, Value>,
        term: &mut Term,
    ) -> Result<(), LdError> {
        let bad = |member: &str| invalid(name, &format!("has an invalid `{member}`"));
        if term.has("@type") {
            let coercion = term.coercion.get_or_insert_with(|| "@id".into());
            if !["@id", "@vocab"].contains(&&**coercion) {
                return Err(bad("@type"));
            }
        }
        if let Some(index) = members.get("@index") {
            let index =
                index.as_str().filter(|_| term.has("@index")).ok_or_else(|| bad("@index"))?;
            self.expand(index)?.filter(|iri| iri::is_absolute(iri)).ok_or_else(|| bad("@index"))?;
            term.index = Some(index.into());
        }
        term.scoped = members.get("@context").map(|context| {
            let base_url = self.base_url.cloned();
            Arc::new(Scoped { serial: new_serial(), context: context.clone(), base_url })
        });
        if !members.contains_key("@type") {
            term.language = match members.get("@language") {
                None => None,
                Some(Value::Null) => Some(None),
                Some(Value::String(language)) => Some(Some(language.to_lowercase().into())),
                Some(_) => return Err(bad("@language")),
            };
            let direction = members.get("@direction").map(direction_of);
            term.direction =
                direction.map(|read| read.ok_or_else(|| bad("@direction"))).transpose()?;
        }
        if let Some(nest) = members.get("@nest") {
            let nest = nest.as_str().filter(|nest| *nest == "@nest" || !is_keyword(nest));
            term.nest = Some(nest.ok_or_else(|| bad("@nest"))?.into());
        }
        if let Some(is_prefix) = flag(name, "@prefix", members.get("@prefix"))? {
            if name.contains([':', '/'])
                || (is_prefix && term.iri.as_deref().is_some_and(is_keyword))
            {
                return Err(bad("@prefix"));
            }
            term.is_prefix = is_prefix;
        }
        Ok(())
    }

    /// Expands `text`, once the terms of this context that it refers to are defined.
    fn expand(&mut self, text: &str) -> Result<Option<Iri>, LdError> {
        if !looks_like_keyword(text) {
            self.define(text)?;
            split_prefix(text).map(|(prefix, _)| self.define(prefix)).transpose()?;
        }
        let expanded = self.active.expand(text, Against::Vocab);
        self.budget.spend_on(expanded.as_deref().unwrap_or_default())?;
        Ok(expanded)
    }
}

fn container(name: &str, members: &Map<String, Value>) -> Result<Vec<&'static str>, LdError> {
    let is_reverse = members.contains_key("@reverse");
    let given = match members.get("@container") {
        None => return Ok(Vec::new()),
        Some(Value::Null) if is_reverse => return Ok(Vec::new()),
        Some(given) => nuncio_did::json::one_or_many(given),
    };
    let found: Vec<_> = CONTAINERS.into_iter().filter(|one| given.contains(&json!(one))).collect();
    let beside_set: Vec<_> = found.iter().copied().filter(|one| *one != "@set").collect();
    let is_allowed = match beside_set[..] {
        [] | ["@index"] => true,
        _ if is_reverse => false,
        ["@list"] => found.len() == 1,
        [_] | ["@graph", "@id" | "@index"] => true,
        _ => false,
    };
    if is_allowed && !found.is_empty() && found.len() == given.len() {
        return Ok(found);
    }
    Err(invalid(name, "has an invalid `@container`"))
}

fn flag(name: &str, member: &str, value: Option<&Value>) -> Result<Option<bool>, LdError> {
    let bad = || invalid(name, &format!("has a `{member}` that is neither true nor false"));
    value.map(|value| value.as_bool().ok_or_else(bad)).transpose()
}

fn invalid(name: &str, why: &str) -> LdError {
    LdError::Syntax(format!("the term `{}` {why}", excerpt(name)))
}
