//! "Context Processing" of the JSON-LD 1.1 API. Each context is processed once and then kept.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use serde_json::{Map, Value};

use super::active::{Active, Against, Scoped, Term, direction_of};
use super::definition::Definer;
use super::library::{Library, resolve};
use crate::ld::budget::Budget;
use crate::ld::error::LdError;
use crate::ld::rdf::iri::{self, Iri};

/// The most documents that may stand between a context and a term that it imports.
const MAX_IMPORTS: usize = 16;
/// The most contexts that may be in force at one place.
const MAX_LAYERS: usize = 256;
/// The cache starts afresh once its contexts took this much work, which is 2 MiB of their text.
const MAX_CACHED_COST: usize = 64 << 10;
/// The members of a context object that are no terms.
const SETTINGS: [&str; 8] = [
    "@base",
    "@direction",
    "@import",
    "@language",
    "@propagate",
    "@protected",
    "@version",
    "@vocab",
];

/// Processed contexts. They depend on the library, and hold nothing of any document's claims.
#[derive(Default)]
pub struct Cache(Mutex<(HashMap<Key, Arc<Active>>, usize)>);

/// The serial of an active context, and what was applied to it.
type Key = (u64, Applied);

#[derive(Clone, PartialEq, Eq, Hash)]
enum Applied {
    Text(String),
    Scoped(u64, Scope),
}

/// Where a context comes from, which decides what it may redefine and how far it reaches.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Scope {
    /// An `@context` in the document, or the key of a type map.
    Embedded,
    Property,
    Type,
}

/// Applies contexts for one document.
pub struct Processor<'a> {
    library: &'a Library,
    cache: &'a Cache,
    pub budget: Budget,
    /// What this document has paid for. It pays once for each context, cached or not, so that
    /// whether it is within the limit does not depend on the documents before it.
    paid: HashMap<Key, Arc<Active>>,
}

impl<'a> Processor<'a> {
    pub fn new(library: &'a Library, cache: &'a Cache, budget: Budget) -> Self {
        Self { library, cache, budget, paid: HashMap::new() }
    }

    /// Applies the value of an `@context`.
    pub fn embedded(
        &mut self,
        active: &Arc<Active>,
        local: &Value,
    ) -> Result<Arc<Active>, LdError> {
        let mut active = active.clone();
        for part in local.as_array().map_or(std::slice::from_ref(local), Vec::as_slice) {
            if part.is_array() {
                return Err(invalid("a list of contexts cannot hold a list"));
            }
            let applied = Applied::Text(part.to_string());
            active = self.apply(&active, applied, part, None, Scope::Embedded)?;
        }
        Ok(active)
    }

    /// Applies the context that `term` brings, if it brings one.
    pub fn scoped(
        &mut self,
        active: &Arc<Active>,
        term: Option<&Term>,
        scope: Scope,
    ) -> Result<Arc<Active>, LdError> {
        match term.and_then(|term| term.scoped.as_deref()) {
            Some(Scoped { serial, context, base_url }) => {
                let applied = Applied::Scoped(*serial, scope);
                self.apply(active, applied, context, base_url.as_ref(), scope)
            }
            None => Ok(active.clone()),
        }
    }

    fn apply(
        &mut self,
        active: &Arc<Active>,
        applied: Applied,
        local: &Value,
        base_url: Option<&Iri>,
        scope: Scope,
    ) -> Result<Arc<Active>, LdError> {
        let key = (active.serial, applied);
        if let Some(known) = self.paid.get(&key) {
            return Ok(known.clone());
        }
        let result = match self.cache.get(&key) {
            Some(known) => self.budget.spend(known.cost).map(|()| known)?,
            None => {
                let new = Arc::new(self.process(active, local, base_url, scope)?);
                self.cache.put(key.clone(), new.clone());
                new
            }
        };
        self.paid.insert(key, result.clone());
        Ok(result)
    }

    fn process(
        &mut self,
        active: &Arc<Active>,
        local: &Value,
        base_url: Option<&Iri>,
        scope: Scope,
    ) -> Result<Active, LdError> {
        if active.depth == MAX_LAYERS {
            return Err(LdError::TooMany(MAX_LAYERS, "contexts in force at one place"));
        }
        let (before, mut result) = (self.budget.spent(), Active::over(active));
        if !local["@propagate"].as_bool().unwrap_or(scope != Scope::Type) {
            result.previous.get_or_insert_with(|| active.clone());
        }
        self.budget.spend(8 + size_of(local) / 32)?;
        self.add(&mut result, local, &Source { base_url, imports: 0, scope })?;
        result.cost = self.budget.spent() - before;
        Ok(result)
    }

    fn add(
        &mut self,
        result: &mut Active,
        local: &Value,
        from: &Source<'_>,
    ) -> Result<(), LdError> {
        for part in local.as_array().map_or(std::slice::from_ref(local), Vec::as_slice) {
            match part {
                Value::Null if from.scope != Scope::Property && result.has_protected_terms() => {
                    return Err(invalid("a null context cannot clear protected terms"));
                }
                Value::Null => {
                    (result.parent, result.own, result.defaults) = Default::default();
                    result.previous.take_if(|_| from.scope != Scope::Type);
                }
                Value::String(reference) => {
                    let (url, context) = self.load(reference, from)?;
                    let imports = from.imports + 1;
                    self.add(result, context, &Source { base_url: Some(&url), imports, ..*from })?;
                }
                Value::Object(members) => match members.get("@import") {
                    Some(import) => {
                        let merged = self.imported(import, members, from)?;
                        self.add_terms(result, &merged, from)?;
                    }
                    None => self.add_terms(result, members, from)?,
                },
                _ => return Err(invalid("a context must be a URL, an object or null")),
            }
        }
        Ok(())
    }

    fn load(&mut self, reference: &str, from: &Source<'_>) -> Result<(Iri, &'a Value), LdError> {
        if from.imports == MAX_IMPORTS {
            return Err(LdError::TooMany(MAX_IMPORTS, "contexts that import one another"));
        }
        let url = resolve(reference, from.base_url.map(|url| &**url));
        let context = self.library.context(&url)?;
        self.budget.spend(1 + size_of(context) / 32)?;
        Ok((url.into(), context))
    }

    /// The members of the context that `import` names, with `own` in the place of their namesakes.
    fn imported(
        &mut self,
        import: &Value,
        own: &Map<String, Value>,
        from: &Source<'_>,
    ) -> Result<Map<String, Value>, LdError> {
        let reference = import.as_str().ok_or_else(|| invalid("`@import` must be a URL"))?;
        let members = self.load(reference, from)?.1.as_object();
        let members = members.filter(|members| !members.contains_key("@import"));
        let mut members = members
            .ok_or_else(|| invalid("`@import` must name one context object without an `@import`"))?
            .clone();
        members.extend(own.clone());
        Ok(members)
    }

    fn add_terms(
        &mut self,
        result: &mut Active,
        local: &Map<String, Value>,
        from: &Source<'_>,
    ) -> Result<(), LdError> {
        set_defaults(result, local, from.imports > 0)?;
        self.budget.spend_on(result.defaults.vocab.as_deref().unwrap_or_default())?;
        self.budget.spend_on(result.defaults.base.as_deref().unwrap_or_default())?;
        let mut definer = Definer {
            active: result,
            local,
            base_url: from.base_url,
            overrides_protected: from.scope == Scope::Property,
            budget: &mut self.budget,
            defined: HashMap::new(),
            depth: 0,
        };
        let mut terms = local.keys().filter(|name| !SETTINGS.contains(&name.as_str()));
        terms.try_for_each(|name| definer.define(name))
    }
}

/// Where the context that is being read stands.
#[derive(Clone, Copy)]
struct Source<'a> {
    base_url: Option<&'a Iri>,
    /// How many documents were loaded on the way to it.
    imports: usize,
    scope: Scope,
}

impl Cache {
    fn get(&self, key: &Key) -> Option<Arc<Active>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).0.get(key).cloned()
    }

    fn put(&self, key: Key, active: Arc<Active>) {
        let (cached, cost) = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        *cost += active.cost;
        if *cost > MAX_CACHED_COST {
            (*cached, *cost) = Default::default();
        } else {
            cached.insert(key, active);
        }
    }
}

fn set_defaults(
    result: &mut Active,
    local: &Map<String, Value>,
    is_remote: bool,
) -> Result<(), LdError> {
    let text = |name: &str| match local.get(name) {
        None => Ok(None),
        Some(Value::Null) => Ok(Some(None)),
        Some(Value::String(text)) => Ok(Some(Some(text.as_str()))),
        Some(_) => Err(invalid(&format!("`{name}` must be a string or null"))),
    };
    if local.get("@version").is_some_and(|version| *version != 1.1) {
        return Err(invalid("`@version` must be the number 1.1"));
    }
    if let Some(name) = ["@propagate", "@protected"]
        .into_iter()
        .find(|name| local.get(*name).is_some_and(|flag| !flag.is_boolean()))
    {
        return Err(invalid(&format!("`{name}` must be true or false")));
    }
    if let Some(base) = text("@base")?.filter(|_| !is_remote) {
        let whole = |base: &str| match &result.defaults.base {
            Some(outer) => outer.resolve(base),
            None => oxiri::Iri::parse(base.to_owned()),
        };
        let base = base.map(whole).transpose();
        result.defaults.base = base.map_err(|_| invalid("`@base` must be an absolute IRI"))?;
    }
    if let Some(vocab) = text("@vocab")? {
        let whole = |vocab| {
            let vocab = result.expand(vocab, Against::Both);
            let vocab = vocab.filter(|vocab| iri::is_absolute(vocab) || iri::is_blank(vocab));
            vocab.ok_or_else(|| invalid("`@vocab` must be an absolute IRI"))
        };
        result.defaults.vocab = vocab.map(whole).transpose()?;
    }
    if let Some(language) = text("@language")? {
        result.defaults.language = language.map(|language| language.to_lowercase().into());
    }
    if let Some(direction) = local.get("@direction") {
        result.defaults.direction =
            direction_of(direction).ok_or_else(|| invalid("`@direction` must be ltr or rtl"))?;
    }
    Ok(())
}

/// About the length of `value` as text.
fn size_of(value: &Value) -> usize {
    match value {
        Value::String(text) => text.len() + 2,
        Value::Array(items) => 2 + items.iter().map(size_of).sum::<usize>(),
        Value::Object(members) => {
            2 + members.iter().map(|(key, member)| key.len() + 16 + size_of(member)).sum::<usize>()
        }
        _ => 4,
    }
}

fn invalid(why: &str) -> LdError {
    LdError::Syntax(why.into())
}
