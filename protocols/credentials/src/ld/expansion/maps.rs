//! Expanding the objects whose keys are languages, indexes, ids or types.

use std::borrow::Cow;

use serde_json::{Map, Value};

use super::expand::{At, Expander, Items, VALUE_WORK};
use super::tree::{Item, Kind, NodeObject, Property, Scalar};
use crate::ld::context::active::{Active, Against, Term};
use crate::ld::context::processor::Scope;
use crate::ld::error::LdError;
use crate::ld::rdf::form::Form;
use crate::ld::rdf::iri;

impl Expander<'_, '_> {
    pub(super) fn language_map<'d>(
        &mut self,
        map: &'d Map<String, Value>,
        at: At<'_, 'd>,
    ) -> Items<'d> {
        let (direction, mut items) = (at.active.text_settings(at.term()).1, Vec::new());
        for (language, texts) in map {
            let place = at.place.key(language);
            let language = (!is_none(language, at.active)).then(|| language.to_lowercase().into());
            for value in nuncio_did::json::one_or_many(texts).iter().filter(|one| !one.is_null()) {
                self.processor.budget.spend(VALUE_WORK)?;
                place.require(value.is_string(), "a language map can hold only strings")?;
                let (value, language) = (Cow::Borrowed(value), language.clone());
                let kind = Kind::Value(Scalar { value, datatype: None, language, direction });
                items.push(Item { place: place.clone(), kind });
            }
        }
        Ok(items)
    }

    /// An index, id or type map. A plain index says nothing that is signed.
    pub(super) fn map<'d>(
        &mut self,
        map: &'d Map<String, Value>,
        term: &Term,
        at: At<'_, 'd>,
    ) -> Items<'d> {
        let previous = at.active.previous.as_ref().filter(|_| !term.has("@index"));
        let is_javascript = self.form == Form::JavaScript;
        let outer = previous.filter(|_| !(is_javascript && term.has("@id"))).unwrap_or(at.active);
        self.is_disputed |= term.has("@type") || (term.has("@id") && previous.is_some());
        let mut entries = Vec::from_iter(map);
        if is_javascript {
            entries.sort_by_key(|(index, _)| *index);
        }
        let (mut active, mut items) = (outer.clone(), Vec::new());
        for (index, value) in entries {
            // jsonld.js keeps a key's context for the keys after it, and from the nodes below.
            let (base, scope) =
                if is_javascript { (&active, Scope::Type) } else { (outer, Scope::Embedded) };
            let typed = base.term(index).filter(|_| term.has("@type"));
            active = self.processor.scoped(base, typed, scope)?;
            let place = at.place.key(index);
            let at = At { place: &place, ..at };
            for mut item in self.element(value, At { active: &active, in_map: true, ..at })? {
                if term.has("@graph") && !item.is_graph() {
                    item = item.into_graph();
                }
                if !is_none(index, at.active) && (term.index.is_some() || !term.has("@index")) {
                    let Kind::Node(node) = &mut item.kind else {
                        return Err(place.refuse("this map can hold only nodes"));
                    };
                    self.add_index(index, node, term, at)?;
                }
                items.push(item);
            }
        }
        Ok(items)
    }

    /// Gives `node` what its key in a map says of it.
    fn add_index<'d>(
        &mut self,
        index: &'d str,
        node: &mut NodeObject<'d>,
        term: &Term,
        at: At<'_, 'd>,
    ) -> Result<(), LdError> {
        let (iri, key, item) = match &term.index {
            Some(key) => {
                let value = Cow::Owned(index.into());
                let item = self.scalar(value, At { key: Some(key), ..at })?;
                (self.iri(key, at.active, Against::Vocab)?, key.clone().into(), item)
            }
            None if term.has("@type") => {
                let id = self.iri(index, at.active, Against::Both)?;
                (iri::TYPE.into(), "@type".into(), Item::reference(id, index.into(), at.place))
            }
            None => {
                let id = self.iri(index, at.active, Against::Base)?;
                node.id.get_or_insert(id);
                return Ok(());
            }
        };
        let items = vec![item];
        node.properties
            .insert(0, Property { iri, key, is_reverse: false, is_plural: false, items });
        Ok(())
    }
}

/// Whether the key of a map stands for no language, index, id or type.
fn is_none(key: &str, active: &Active) -> bool {
    key == "@none" || active.term(key).is_some_and(|term| term.iri.as_deref() == Some("@none"))
}
