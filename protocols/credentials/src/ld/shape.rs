//! What is checked before the JSON-LD processor sees a document: its contexts, keywords and cost.

use std::collections::{BTreeMap, BTreeSet};

use nuncio_did::encoding::excerpt;
use nuncio_did::json::{one_or_many, strings};
use serde_json::{Map, Value, json};

use super::contexts::{Budget, Context, SEPARATORS};
use super::{Contexts, LdError};
use crate::hash::Hash;
use crate::model::base_context;

/// The processor drops undefined terms and relative IRIs without a word. Given this vocabulary
/// and this base it keeps them, under IRIs by which they can be recognised and named.
pub(super) const UNDEFINED: &str = "x-undefined:";
pub(super) const RELATIVE: &str = "x-relative:";

/// Of several types that bring a context each, the processor applies only the last in sorted
/// order. Such a node is given one more type, which sorts last, brings them all, and has this IRI,
/// by which its statement is taken out again.
pub(super) const MERGED: &str = "x-merged:types";

const MAX_CONTEXTS: usize = 16;
const MAX_VOCAB_LENGTH: usize = 256;
/// The members under which an object may bring contexts of its own.
const EMBEDDING: [&str; 2] = ["verifiableCredential", "proof"];

/// A document that may be handed to the processor.
pub(super) struct Prepared {
    pub document: Value,
    /// See [`super::Meaning::contexts`].
    pub contexts_in_use: Vec<String>,
}

pub(super) fn prepare(document: &Value, contexts: &Contexts) -> Result<Prepared, LdError> {
    Screen { contexts, budget: contexts.budget(), place: Place::default() }.document(document, 0)
}

/// Where in a document a walk is.
#[derive(Default)]
pub(super) struct Place(Vec<String>);

impl Place {
    pub fn enter(&mut self, step: impl ToString) {
        self.0.push(step.to_string());
    }

    pub fn leave(&mut self) {
        self.0.pop();
    }

    pub fn refuse(&self, why: &'static str) -> LdError {
        LdError::Shape(excerpt(&format!("/{}", self.0.join("/"))), why)
    }

    pub fn require(&self, holds: bool, why: &'static str) -> Result<(), LdError> {
        if holds { Ok(()) } else { Err(self.refuse(why)) }
    }
}

struct Screen<'a> {
    contexts: &'a Contexts,
    budget: Budget,
    place: Place,
}

/// What is known of the part of a document that one `@context` governs.
struct Usage<'d> {
    /// The keys and types seen so far.
    names: BTreeSet<&'d str>,
    /// The work that one value takes: the processor may copy every active term for it.
    weight: usize,
    /// Every context in force, the one that prevails first.
    layers: Vec<&'d Context>,
    /// The definitions of the [`MERGED`] types.
    merged: Map<String, Value>,
}

/// One entry of an `@context`.
struct Listed<'a> {
    url: Option<&'a str>,
    layers: Vec<&'a Context>,
    vocab: Option<&'a str>,
}

impl<'a> Screen<'a> {
    fn document(&mut self, document: &'a Value, outer_weight: usize) -> Result<Prepared, LdError> {
        self.place.enter("@context");
        let listed = self.listed(document)?;
        self.place.leave();
        let layers = || listed.iter().rev().flat_map(|entry| entry.layers.iter().copied());
        self.budget.spend(layers().map(|layer| layer.text.len() / 32).sum())?;
        let weight = outer_weight + 8 + layers().map(|layer| layer.terms.len()).sum::<usize>() / 8;

        let mut usage = Usage {
            names: BTreeSet::new(),
            weight,
            layers: layers().collect(),
            merged: Map::new(),
        };
        let mut prepared = self.members(document, true, &mut usage)?;
        let given = one_or_many(&document["@context"]).iter().cloned();
        let context = [json!({"@vocab": UNDEFINED})]
            .into_iter()
            .chain(given)
            .chain([usage.merged.into()])
            .collect();
        prepared.insert("@context".into(), context);
        let types = strings(&document["type"]).collect();
        let contexts_in_use = in_use(&listed, &usage.names, &types, self.contexts)?;
        self.check_inline_names(&listed, &usage.names)?;
        Ok(Prepared { document: prepared.into(), contexts_in_use })
    }

    /// A holder can add an inline `@vocab`, and then write the end of a term's IRI for the term.
    /// It can drop the context that had the term too, so every known context counts.
    fn check_inline_names(
        &mut self,
        listed: &[Listed<'_>],
        names: &BTreeSet<&str>,
    ) -> Result<(), LdError> {
        let is_defined = |name: &str| {
            listed
                .iter()
                .flat_map(|entry| &entry.layers)
                .any(|layer| layer.terms.contains_key(name))
        };
        for vocab in
            listed.iter().filter(|entry| entry.url.is_none()).filter_map(|entry| entry.vocab)
        {
            for name in names.iter().filter(|name| !name.starts_with('@') && !is_defined(name)) {
                self.budget.spend(1)?;
                if let Some(other) = self.contexts.other_name(vocab, name) {
                    return Err(LdError::Renamed(excerpt(name), excerpt(&other)));
                }
            }
        }
        Ok(())
    }

    fn listed(&self, document: &'a Value) -> Result<Vec<Listed<'a>>, LdError> {
        let entries = one_or_many(&document["@context"]);
        let has_base = base_context(document).is_some();
        self.place.require(has_base, "it must start with the credentials context")?;
        if entries.len() > MAX_CONTEXTS {
            return Err(LdError::TooMany(MAX_CONTEXTS, "contexts"));
        }
        let read = |entry: &'a Value| {
            if let Some(url) = entry.as_str() {
                let layers = self.contexts.layers(url)?;
                let vocab = layers.iter().find_map(|layer| layer.vocab.as_deref());
                return Ok(Listed { url: Some(url), layers, vocab });
            }
            let is_alone = entry.as_object().is_some_and(|members| members.len() == 1);
            let vocab = entry["@vocab"].as_str().filter(|_| is_alone);
            self.place.require(vocab.is_some(), "an inline context is not signed and could rename terms; only a lone `@vocab` is allowed")?;
            // No key holds these characters, so an IRI splits into vocabulary and key in one way.
            let splits =
                |vocab: &str| vocab.len() <= MAX_VOCAB_LENGTH && vocab.ends_with(SEPARATORS);
            self.place.require(
                vocab.is_some_and(splits),
                "an inline `@vocab` must be short and end in `#`, `/` or `:`",
            )?;
            Ok(Listed { url: None, layers: Vec::new(), vocab })
        };
        entries.iter().map(read).collect()
    }

    fn members(
        &mut self,
        object: &'a Value,
        is_top: bool,
        usage: &mut Usage<'a>,
    ) -> Result<Map<String, Value>, LdError> {
        let id_length = object["id"].as_str().map_or(0, str::len);
        usage.names.extend(strings(&object["type"]));
        let mut members = Map::new();
        for (key, value) in object.as_object().into_iter().flatten() {
            self.place.enter(key);
            match key.as_str() {
                "@context" => self
                    .place
                    .require(is_top, "a context here is not signed and could rename terms")?,
                "@value" | "@language" => {}
                _ => self.place.require(
                    !key.starts_with('@'),
                    "this keyword can hide a claim or leave it unsigned",
                )?,
            }
            if key != "@context" {
                usage.names.insert(key);
                let embeds = is_top && EMBEDDING.contains(&key.as_str());
                // Every statement repeats its subject and its predicate.
                let cost = usage.weight + (id_length + key.len()) / 64;
                members.insert(key.clone(), self.value(value, embeds, cost, usage)?);
            }
            self.place.leave();
        }
        if let (Some(Value::Array(types)), Some(merged)) =
            (members.get_mut("type"), self.merge(object, usage)?)
        {
            types.push(merged.into());
        }
        Ok(members)
    }

    /// The name of the [`MERGED`] type that `object` needs, if it needs one.
    fn merge(&mut self, object: &Value, usage: &mut Usage<'a>) -> Result<Option<String>, LdError> {
        let scope = |name| {
            let layer = usage.layers.iter().find(|layer| layer.terms.contains_key(name))?;
            Some((name, layer.scopes.get(name)?))
        };
        let scopes: BTreeMap<&str, &Value> = strings(&object["type"]).filter_map(scope).collect();
        if scopes.len() < 2 {
            return Ok(None);
        }
        let hash = Hash::Sha256.hex(json!(Vec::from_iter(scopes.keys())).to_string());
        let name = format!("{}{hash}", char::MAX);
        let parts = scopes
            .values()
            .flat_map(|scope| scope.as_array().map_or(std::slice::from_ref(*scope), Vec::as_slice));
        let definition = json!({"@id": MERGED, "@context": Vec::from_iter(parts)});
        self.budget.spend(definition.to_string().len() / 32)?;
        usage.merged.insert(name.clone(), definition);
        Ok(Some(name))
    }

    fn value(
        &mut self,
        value: &'a Value,
        embeds: bool,
        cost: usize,
        usage: &mut Usage<'a>,
    ) -> Result<Value, LdError> {
        self.budget.spend(cost)?;
        match value {
            Value::Object(members) if embeds && members.contains_key("@context") => {
                Ok(self.document(value, usage.weight)?.document)
            }
            Value::Object(_) => Ok(self.members(value, false, usage)?.into()),
            Value::Array(items) => {
                let mut prepared = Vec::new();
                for (index, item) in items.iter().enumerate() {
                    self.place.enter(index);
                    prepared.push(self.value(item, embeds, cost, usage)?);
                    self.place.leave();
                }
                Ok(prepared.into())
            }
            _ if embeds => Err(self
                .place
                .refuse("it must be an object; a token must be enveloped to be signed")),
            _ => Ok(value.clone()),
        }
    }
}

/// The contexts that define one of the document's `types`, or one of `names` that no other known
/// context could stand in for. All must agree on each name.
fn in_use(
    listed: &[Listed<'_>],
    names: &BTreeSet<&str>,
    types: &BTreeSet<&str>,
    contexts: &Contexts,
) -> Result<Vec<String>, LdError> {
    let mut used: BTreeSet<usize> = [0].into();
    for &name in names {
        let definitions = |(index, entry): (usize, &Listed<'_>)| {
            Some((index, entry.layers.iter().find_map(|layer| layer.terms.get(name))?.to_vec()))
        };
        let mut sources: Vec<_> = listed.iter().enumerate().filter_map(definitions).collect();
        let mut layers = listed.iter().flat_map(|entry| &entry.layers);
        if sources.is_empty()
            && !name.starts_with('@')
            && !layers.any(|layer| layer.scoped.contains(name))
        {
            let vocabs = listed.iter().enumerate();
            sources.extend(
                vocabs.filter_map(|(index, entry)| Some((index, vec![entry.vocab?.into()]))),
            );
        }
        if sources.windows(2).any(|pair| pair[0].1 != pair[1].1) {
            return Err(LdError::AmbiguousTerm(excerpt(name)));
        }
        // Many contexts repeat `id` and `type`, which is no sign that they are in use.
        if sources.first().is_some_and(|(index, _)| *index != 0) {
            for (index, meaning) in &sources {
                let iri = match &meaning[..] {
                    [vocab] => format!("{vocab}{name}"),
                    term => term.first().cloned().unwrap_or_default(),
                };
                let is_sole = |own: &&Context| !contexts.is_shared(own, &iri);
                if !used.contains(index)
                    && (types.contains(name) || listed[*index].layers.first().is_some_and(is_sole))
                {
                    used.insert(*index);
                }
            }
        }
    }
    Ok(used.into_iter().filter_map(|index| Some(listed.get(index)?.url?.to_owned())).collect())
}
