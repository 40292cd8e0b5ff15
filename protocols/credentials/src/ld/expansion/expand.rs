//! The "Expansion" algorithm of the JSON-LD 1.1 API.

use std::borrow::Cow;
use std::sync::Arc;

use nuncio_did::encoding::excerpt;
use nuncio_did::json::strings;
use serde_json::{Map, Value};

use super::tree::{Item, Kind, NodeObject, Place, Property, Scalar};
use crate::ld::context::active::{Active, Against, Term, direction_of, is_keyword};
use crate::ld::context::processor::{Processor, Scope};
use crate::ld::error::LdError;
use crate::ld::rdf::form::Form;
use crate::ld::rdf::iri::{self, Iri};

/// The work that one value counts for.
pub(super) const VALUE_WORK: usize = 8;

pub(super) type Items<'d> = Result<Vec<Item<'d>>, LdError>;

/// The nodes at the top of `document`, and whether they may be others in [`Form::JavaScript`].
pub fn expand<'d>(
    document: &'d Value,
    form: Form,
    processor: &mut Processor<'_>,
) -> Result<(Vec<Item<'d>>, bool), LdError> {
    let at = At { active: &Arc::default(), key: None, place: &Place::default(), in_map: false };
    let mut expander = Expander { processor, form, is_disputed: false };
    let mut items = expander.element(document, at)?;
    // An object with nothing but a graph is another way to write a list of nodes.
    if let [Item { kind: Kind::Node(node), .. }] = &mut items[..]
        && document.is_object()
        && node.id.is_none()
        && node.properties.is_empty()
        && node.included.is_empty()
        && let Some(nodes) = node.graph.take()
    {
        items = nodes;
    }
    Ok((items, expander.is_disputed))
}

pub(super) struct Expander<'a, 'p> {
    pub processor: &'a mut Processor<'p>,
    pub form: Form,
    /// Whether jsonld.js may read a map in the document otherwise than the specification does.
    pub is_disputed: bool,
}

/// Where a value stands.
#[derive(Clone, Copy)]
pub(super) struct At<'a, 'd> {
    pub active: &'a Arc<Active>,
    /// The key that it is a value of.
    pub key: Option<&'a str>,
    pub place: &'a Place<'d>,
    /// Whether it is an entry of an index, id or type map.
    pub in_map: bool,
}

impl<'a> At<'a, '_> {
    pub(super) fn term(&self) -> Option<&'a Term> {
        self.active.term(self.key?)
    }
}

/// What the members of one object have given so far.
#[derive(Default)]
struct Members<'d> {
    node: NodeObject<'d>,
    /// Each keyword that it has, with its value.
    keywords: Vec<(Iri, &'d Value)>,
    /// The items of its `@list` or `@set`.
    items: Vec<Item<'d>>,
}

impl<'d> Members<'d> {
    fn get(&self, keyword: &str) -> Option<&'d Value> {
        self.keywords.iter().find(|(name, _)| **name == *keyword).map(|(_, value)| *value)
    }

    fn has_only(&self, allowed: &[&str]) -> bool {
        self.keywords.iter().all(|(name, _)| allowed.contains(&&**name))
            && self.node.properties.iter().all(|property| self.is_type(property))
    }

    fn is_type(&self, property: &Property<'_>) -> bool {
        *property.iri == *iri::TYPE && self.get("@type").is_some()
    }
}

impl Expander<'_, '_> {
    pub(super) fn element<'d>(&mut self, value: &'d Value, at: At<'_, 'd>) -> Items<'d> {
        self.processor.budget.spend(VALUE_WORK + at.active.depth / 8)?;
        match value {
            Value::Null => Ok(Vec::new()),
            Value::Array(values) => {
                let (is_list, mut items) =
                    (at.term().is_some_and(|term| term.has("@list")), vec![]);
                for (index, value) in values.iter().enumerate() {
                    let place = at.place.index(index);
                    let inner = self.element(value, At { place: &place, ..at })?;
                    if is_list && value.is_array() {
                        items.push(Item { place, kind: Kind::List(inner) });
                    } else {
                        items.extend(inner);
                    }
                }
                Ok(items)
            }
            Value::Object(members) => self.object(members, at),
            _ => {
                let active = self.processor.scoped(at.active, at.term(), Scope::Property)?;
                Ok(vec![self.scalar(Cow::Borrowed(value), At { active: &active, ..at })?])
            }
        }
    }

    /// The specification's "Value Expansion".
    pub(super) fn scalar<'d>(
        &mut self,
        value: Cow<'d, Value>,
        at: At<'_, 'd>,
    ) -> Result<Item<'d>, LdError> {
        let coercion = at.term().and_then(|term| term.coercion.clone());
        let against = match coercion.as_deref() {
            Some("@id") => Some(Against::Base),
            Some("@vocab") => Some(Against::Both),
            _ => None,
        };
        if let (Some(against), Some(word)) = (against, value.as_str()) {
            let id = self.iri(word, at.active, against)?;
            return Ok(Item::reference(id, word.to_owned().into(), at.place));
        }
        let datatype = coercion.filter(|kind| !is_keyword(kind));
        let (language, direction) = match (&datatype, value.is_string()) {
            (None, true) => at.active.text_settings(at.term()),
            _ => (None, None),
        };
        let kind = Kind::Value(Scalar { value, datatype, language, direction });
        Ok(Item { place: at.place.clone(), kind })
    }

    fn object<'d>(&mut self, object: &'d Map<String, Value>, at: At<'_, 'd>) -> Items<'d> {
        let is = |active: &Active, key: &str, keyword: &str| {
            key == keyword
                || active.term(key).is_some_and(|term| term.iri.as_deref() == Some(keyword))
        };
        let is_no_node = || {
            let has = |keyword| object.keys().any(|key| is(at.active, key, keyword));
            has("@value") || (object.len() == 1 && has("@id"))
        };
        let outer = at.active.previous.as_ref().filter(|_| !at.in_map && !is_no_node());
        let mut active =
            self.processor.scoped(outer.unwrap_or(at.active), at.term(), Scope::Property)?;
        if let Some(context) = object.get("@context") {
            active = self.processor.embedded(&active, context)?;
        }
        let untyped = active.clone();
        let mut types = Vec::new();
        for (key, value) in object.iter().filter(|(key, _)| is(&untyped, key, "@type")) {
            types.extend(strings(value).map(|name| (key, name)));
        }
        types.sort_unstable();
        for (_, name) in types {
            active = self.processor.scoped(&active, untyped.term(name), Scope::Type)?;
        }
        let (mut members, at) = (Members::default(), At { active: &active, ..at });
        self.members(object, at, &untyped, &mut members)?;
        finish(members, at.place)
    }

    /// `untyped` is the context before the object's types brought theirs.
    fn members<'d>(
        &mut self,
        object: &'d Map<String, Value>,
        at: At<'_, 'd>,
        untyped: &Active,
        found: &mut Members<'d>,
    ) -> Result<(), LdError> {
        for (key, value) in object.iter().filter(|(key, _)| *key != "@context") {
            let (place, iri) = (at.place.key(key), self.iri(key, at.active, Against::Vocab)?);
            if is_keyword(&iri) {
                place.require(at.key != Some("@reverse"), "`@reverse` can hold no keyword")?;
                self.keyword(iri, (key, value), At { place: &place, ..at }, untyped, found)?;
            } else if iri::is_absolute(&iri) {
                let at = At { key: Some(key), place: &place, in_map: false, ..at };
                let is_map = at.term().is_some_and(|term| is_map(term, value));
                found.node.properties.push(Property {
                    iri,
                    key: key.into(),
                    is_reverse: at.term().is_some_and(|term| term.is_reverse),
                    is_plural: value.is_array() || is_map,
                    items: self.property(value, at)?,
                });
            } else if iri.contains(':') {
                return Err(
                    place.refuse("its key is no absolute IRI, so it would be left unsigned")
                );
            } else {
                return Err(LdError::UndefinedTerm(excerpt(key)));
            }
        }
        Ok(())
    }

    fn keyword<'d>(
        &mut self,
        keyword: Iri,
        (key, value): (&'d str, &'d Value),
        at: At<'_, 'd>,
        untyped: &Active,
        found: &mut Members<'d>,
    ) -> Result<(), LdError> {
        let (place, below) = (at.place, At { in_map: false, ..at });
        let may_repeat = ["@included", "@type", "@nest"].contains(&&*keyword);
        place.require(may_repeat || found.get(&keyword).is_none(), "its keyword is there twice")?;
        match &*keyword {
            "@id" => {
                let id = value.as_str().ok_or_else(|| place.refuse("an id must be a string"))?;
                found.node.id = Some(self.iri(id, at.active, Against::Base)?);
            }
            "@type" => found.node.properties.push(self.types(key, value, untyped, place)?),
            "@graph" => found.node.graph = Some(self.element(value, At { key: None, ..below })?),
            "@included" => {
                let nodes = self.element(value, At { key: None, ..below })?;
                let are_nodes = nodes.iter().all(|item| matches!(item.kind, Kind::Node(_)));
                place.require(are_nodes, "`@included` can hold only nodes")?;
                found.node.included.extend(nodes);
            }
            "@list" | "@set" => found.items = self.element(value, below)?,
            "@reverse" => {
                let object =
                    value.as_object().ok_or_else(|| place.refuse("it must be an object"))?;
                for item in self.object(object, At { key: Some("@reverse"), ..below })? {
                    let Kind::Node(node) = item.kind else { continue };
                    let turned =
                        |one: Property<'d>| Property { is_reverse: !one.is_reverse, ..one };
                    found.node.properties.extend(node.properties.into_iter().map(turned));
                }
            }
            "@nest" => return self.nested(key, value, below, untyped, found),
            "@index" | "@language" => place.require(value.is_string(), "it must be a string")?,
            "@direction" => {
                place.require(direction_of(value).flatten().is_some(), "it must be ltr or rtl")?
            }
            "@value" => {}
            _ => return Err(place.refuse("this keyword belongs in a context")),
        }
        found.keywords.push((keyword, value));
        Ok(())
    }

    fn types<'d>(
        &mut self,
        key: &'d str,
        value: &'d Value,
        untyped: &Active,
        place: &Place<'d>,
    ) -> Result<Property<'d>, LdError> {
        let mut items = Vec::new();
        for name in value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice) {
            self.processor.budget.spend(VALUE_WORK)?;
            let name = name.as_str().ok_or_else(|| place.refuse("a type must be a string"))?;
            let id = self.iri(name, untyped, Against::Both)?;
            if !id.contains(':') && *id != *"@json" {
                return Err(LdError::UndefinedTerm(excerpt(name)));
            }
            items.push(Item::reference(id, name.into(), place));
        }
        let (iri, is_plural) = (iri::TYPE.into(), value.is_array());
        Ok(Property { iri, key: key.into(), is_reverse: false, is_plural, items })
    }

    /// The members of what stands under `@nest` belong to the object around it.
    fn nested<'d>(
        &mut self,
        key: &'d str,
        value: &'d Value,
        at: At<'_, 'd>,
        untyped: &Active,
        found: &mut Members<'d>,
    ) -> Result<(), LdError> {
        let active = self.processor.scoped(at.active, at.active.term(key), Scope::Property)?;
        let values = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
        for (index, nested) in values.iter().enumerate() {
            self.processor.budget.spend(VALUE_WORK)?;
            let place = if value.is_array() { at.place.index(index) } else { at.place.clone() };
            let object = nested.as_object().ok_or_else(|| place.refuse("it must be an object"))?;
            self.members(object, At { active: &active, place: &place, ..at }, untyped, found)?;
        }
        at.place.require(found.get("@value").is_none(), "`@nest` can hold no value")
    }

    /// The values of one property, in whichever container its term has.
    fn property<'d>(&mut self, value: &'d Value, at: At<'_, 'd>) -> Items<'d> {
        let Some(term) = at.term() else { return self.element(value, at) };
        let item = |kind| Item { place: at.place.clone(), kind };
        let mut items = match value.as_object().filter(|_| is_map(term, value)) {
            _ if term.coerces_to("@json") => {
                self.processor.budget.spend(VALUE_WORK)?;
                let (value, datatype) = (Cow::Borrowed(value), term.coercion.clone());
                vec![item(Kind::Value(Scalar { value, datatype, language: None, direction: None }))]
            }
            Some(map) if term.has("@language") => self.language_map(map, at)?,
            Some(map) => self.map(map, term, at)?,
            None => self.element(value, at)?,
        };
        let is_list = !value.is_array() && matches!(items[..], [Item { kind: Kind::List(_), .. }]);
        if term.has("@list") && !is_list && (value.is_array() || !items.is_empty()) {
            items = vec![item(Kind::List(items))];
        }
        if term.has("@graph") && !term.has("@id") && !term.has("@index") {
            items = items.into_iter().map(Item::into_graph).collect();
        }
        Ok(items)
    }

    pub(super) fn iri(
        &mut self,
        text: &str,
        active: &Active,
        against: Against,
    ) -> Result<Iri, LdError> {
        let iri = active.expand(text, against);
        let iri = iri.ok_or_else(|| LdError::UndefinedTerm(excerpt(text)))?;
        self.processor.budget.spend_on(&iri).map(|()| iri)
    }
}

/// What an object is, now that all its members are known.
fn finish<'d>(mut members: Members<'d>, place: &Place<'d>) -> Items<'d> {
    if let Some(value) = members.get("@value") {
        let scalar = value_object(value, &members, place)?;
        let item = scalar.map(|scalar| Item { place: place.clone(), kind: Kind::Value(scalar) });
        return Ok(item.into_iter().collect());
    }
    if let Some(keyword) = ["@list", "@set"].into_iter().find(|one| members.get(one).is_some()) {
        let is_alone = members.has_only(&[keyword, "@index"]);
        place.require(is_alone, "a `@list` or `@set` can have no other member")?;
        let items = std::mem::take(&mut members.items);
        let list = |items| vec![Item { place: place.clone(), kind: Kind::List(items) }];
        return Ok(if keyword == "@list" { list(items) } else { items });
    }
    if members.get("@language").is_some() && members.has_only(&["@language"]) {
        return Ok(Vec::new());
    }
    Ok(vec![Item::node(members.node, place)])
}

fn value_object<'d>(
    value: &'d Value,
    members: &Members<'d>,
    place: &Place<'d>,
) -> Result<Option<Scalar<'d>>, LdError> {
    let is_typed = members.get("@type").is_some();
    let allowed: &[&str] = match is_typed {
        true => &["@value", "@index", "@type"],
        false => &["@value", "@index", "@language", "@direction"],
    };
    place.require(members.has_only(allowed), "it has a member that cannot go with `@value`")?;
    let datatype = match &members.node.properties[..] {
        [] => None,
        [Property { is_plural: false, items, .. }] => match &items[..] {
            [Item { kind: Kind::Node(node), .. }] => node.id.clone(),
            _ => None,
        },
        _ => None,
    };
    let is_json = datatype.as_deref() == Some("@json");
    if value.is_null() && !is_json {
        return Ok(None);
    }
    let language = members.get("@language").and_then(Value::as_str);
    let has_datatype = is_json || datatype.as_deref().is_some_and(iri::is_absolute);
    place.require(is_typed == has_datatype, "the type of a value must be one absolute IRI")?;
    place.require(is_json || !(value.is_array() || value.is_object()), "`@value` must be plain")?;
    place.require(language.is_none() || value.is_string(), "only a string has a language")?;
    Ok(Some(Scalar {
        value: Cow::Borrowed(value),
        datatype,
        language: language.map(|language| language.to_lowercase().into()),
        direction: members.get("@direction").and_then(direction_of).flatten(),
    }))
}

pub(super) fn is_map(term: &Term, value: &Value) -> bool {
    value.is_object() && ["@language", "@index", "@id", "@type"].iter().any(|kind| term.has(kind))
}
