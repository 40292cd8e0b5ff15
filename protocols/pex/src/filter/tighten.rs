//! Rewriting a filter so that it means what its author meant, or refusing it.

use nuncio_did::encoding::excerpt;
use serde_json::{Map, Value, json};

use super::dates::{self, Bound};
use super::keywords::{ANNOTATIONS, ANY_TYPE, IN_PLACE, ON_PARTS, SCHEMA_MAPS, TYPED};
use super::patterns::{self, Backtracking};

/// What a filter turned out to have.
#[derive(Default)]
pub(super) struct Found {
    pub(super) negates: bool,
    pub(super) bounds: Vec<Bound>,
    pub(super) patterns: usize,
    pub(super) backtracking: Vec<Backtracking>,
}

/// Rewrites what definitions in use say in their own way, where that can mean only one thing.
fn respell(members: &mut Map<String, Value>) -> Result<(), String> {
    for name in ["const", "enum"] {
        if !members.contains_key(name)
            && let Some(value) = members.shift_remove(&format!("_{name}"))
        {
            members.insert(name.into(), value);
        }
    }
    // An array has no pattern and equals no word, so these are about one of its items.
    if members.get("type").is_some_and(|kind| kind == "array") {
        let is_word = |value: &Value| !value.is_array();
        let is_about_item = |name: &str, value: &Value| match name {
            "const" => is_word(value),
            "enum" => value.as_array().is_some_and(|all| all.iter().all(is_word)),
            _ => name == "pattern",
        };
        let item: Map<_, _> = members
            .clone()
            .into_iter()
            .filter(|(name, value)| is_about_item(name, value))
            .collect();
        members.retain(|name, _| !item.contains_key(name));
        if !item.is_empty() {
            demand(members, json!({"contains": item}))?;
        }
    }
    let is_boolean = members.get("type").is_some_and(|kind| kind == "boolean");
    let spelled = members.get("pattern").and_then(|pattern| pattern.as_str()?.parse::<bool>().ok());
    if let (true, false, Some(value)) = (is_boolean, members.contains_key("const"), spelled) {
        members.shift_remove("pattern");
        members.insert("const".into(), value.into());
    }
    Ok(())
}

/// Makes a schema also demand `other`.
fn demand(members: &mut Map<String, Value>, other: Value) -> Result<(), String> {
    let all = members.entry("allOf").or_insert_with(|| json!([])).as_array_mut();
    all.map(|all| all.push(other)).ok_or_else(|| "the filter keyword `allOf` must be a list".into())
}

/// Where a schema stands within a filter.
#[derive(Clone, Copy)]
pub(super) struct Place {
    /// Whether narrowing it narrows the whole, which does not hold under `not`, `if` or `oneOf`.
    pub(super) may_narrow: bool,
    /// Whether a schema around it has fixed the value's type.
    pub(super) typed: bool,
}

/// Refuses keywords that would be ignored, and gives a schema the type that its keywords are
/// about: `{"minimum": 18}` would otherwise pass the string `"12"`.
pub(super) fn tighten(schema: &mut Value, place: Place, found: &mut Found) -> Result<(), String> {
    let members = match schema {
        Value::Array(schemas) => {
            return schemas.iter_mut().try_for_each(|schema| tighten(schema, place, found));
        }
        Value::Object(members) => members,
        _ => return Ok(()),
    };
    members.retain(|name, _| !ANNOTATIONS.contains(&name.as_str()));
    respell(members)?;
    found.patterns += usize::from(members.contains_key("pattern"))
        + members.get("patternProperties").and_then(Value::as_object).map_or(0, Map::len);
    let bounds = dates::take_bounds(members)?;
    let has = |name: &str| members.contains_key(name);
    if has("if") != (has("then") || has("else")) {
        return Err("the filter keyword `if` needs `then` or `else`, and they need `if`".into());
    }
    if has("additionalItems") && !members.get("items").is_some_and(Value::is_array) {
        return Err("the filter keyword `additionalItems` needs `items` to be a list".into());
    }
    let (typed, part) = (place.typed || has("type"), Place { typed: false, ..place });
    let mut implied = Vec::new();
    for (name, value) in members.iter_mut() {
        let name = name.as_str();
        let about = TYPED.iter().find(|(_, keywords)| keywords.contains(&name));
        implied.extend(about.map(|(kind, _)| *kind));
        if ON_PARTS.contains(&name) {
            tighten(value, part, found)?;
        } else if IN_PLACE.contains(&name) {
            let negating = ["not", "if", "oneOf"].contains(&name);
            found.negates |= negating;
            tighten(value, Place { may_narrow: place.may_narrow && !negating, typed }, found)?;
        } else if let (true, Some(schemas)) = (SCHEMA_MAPS.contains(&name), value.as_object_mut()) {
            schemas.values_mut().try_for_each(|schema| tighten(schema, part, found))?;
        } else if let ("dependencies", Some(schemas)) = (name, value.as_object_mut()) {
            schemas
                .values_mut()
                .try_for_each(|schema| tighten(schema, Place { typed: true, ..place }, found))?;
        } else if about.is_none() && !ANY_TYPE.contains(&name) {
            return Err(format!("the filter keyword `{}` is not supported", excerpt(name)));
        }
    }
    implied.sort_unstable();
    implied.dedup();
    match (members.get("type"), &implied[..]) {
        (None, [_, ..]) if place.typed && !place.may_narrow => {}
        (None, [kind, ..]) if !place.may_narrow => {
            return Err(format!(
                "under `not`, `if` or `oneOf`, a keyword for type {kind} needs a `type` beside or around it"
            ));
        }
        (None, [kind]) => drop(members.insert("type".into(), (*kind).into())),
        (None, [_, ..]) => drop(members.insert("type".into(), implied.into())),
        (Some(declared), _) => {
            let allows = |kind: &&str| {
                nuncio_did::json::strings(declared)
                    .any(|t| t == *kind || (t, *kind) == ("integer", "number"))
            };
            if let Some((kind, keywords)) =
                TYPED.iter().find(|(kind, _)| implied.contains(kind) && !allows(kind))
            {
                let keyword =
                    keywords.iter().find(|keyword| members.contains_key(**keyword)).unwrap_or(kind);
                return Err(format!(
                    "the filter keyword `{keyword}` applies to type {kind}, so it would not restrict type {declared}"
                ));
            }
        }
        _ => {}
    }
    let backtracking = patterns::take(members)?;
    for name in
        bounds.iter().map(Bound::name).chain(backtracking.iter().map(|one| one.name.clone()))
    {
        demand(members, json!({"format": name}))?;
    }
    found.bounds.extend(bounds);
    // Such a pattern is compiled in several parts.
    found.patterns += 7 * backtracking.iter().count();
    found.backtracking.extend(backtracking);
    Ok(())
}
