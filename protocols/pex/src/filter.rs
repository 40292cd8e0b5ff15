//! Field filters, which are JSON Schemas.

use std::sync::Arc;

use jsonschema::{Draft, PatternOptions, Validator};
use nuncio_did::encoding::excerpt;
use serde_json::Value;

const ANNOTATIONS: [&str; 10] = [
    "$schema",
    "$id",
    "$comment",
    "title",
    "description",
    "default",
    "examples",
    "readOnly",
    "writeOnly",
    "deprecated",
];
const ANY_TYPE: [&str; 3] = ["type", "const", "enum"];
/// Keywords that JSON Schema lets every value of another type pass.
const TYPED: [(&str, &[&str]); 4] = [
    ("string", &["pattern", "format", "minLength", "maxLength"]),
    ("number", &["minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum", "multipleOf"]),
    ("array", &["contains", "items", "additionalItems", "minItems", "maxItems", "uniqueItems"]),
    (
        "object",
        &[
            "properties",
            "patternProperties",
            "additionalProperties",
            "propertyNames",
            "required",
            "minProperties",
            "maxProperties",
        ],
    ),
];
/// Keywords whose schemas apply to the parts of a value, and those whose schemas apply to itself.
const ON_PARTS: [&str; 5] =
    ["contains", "items", "additionalItems", "additionalProperties", "propertyNames"];
const IN_PLACE: [&str; 7] = ["allOf", "anyOf", "oneOf", "not", "if", "then", "else"];
const SCHEMA_MAPS: [&str; 2] = ["properties", "patternProperties"];
const REGEX_SIZE_LIMIT: usize = 1 << 20;

/// A compiled filter.
#[derive(Clone, Debug)]
pub(crate) struct Filter {
    validator: Arc<Validator>,
    /// Whether an array passes when one of its items does.
    takes_item: bool,
}

impl Filter {
    pub fn parse(schema: &Value) -> Result<Self, String> {
        if !schema.is_object() {
            return Err("a filter must be a JSON Schema object".into());
        }
        let (mut schema, mut negates) = (schema.clone(), false);
        tighten(&mut schema, Place { may_narrow: true, typed: false }, &mut negates)?;
        let validator = jsonschema::options()
            .with_draft(Draft::Draft7)
            .should_validate_formats(true)
            .should_ignore_unknown_formats(false)
            .with_pattern_options(PatternOptions::regex().size_limit(REGEX_SIZE_LIMIT))
            .build(&schema)
            .map_err(|error| {
                format!("the filter is not a usable JSON Schema: {}", excerpt(&error.to_string()))
            })?;
        Ok(Self {
            takes_item: schema["type"] == "string" && !negates,
            validator: Arc::new(validator),
        })
    }

    /// Why `value` does not pass, if it does not.
    pub fn check(&self, value: &Value) -> Result<(), String> {
        let candidates = match value {
            Value::Array(items) if self.takes_item && !items.is_empty() => items,
            _ => std::slice::from_ref(value),
        };
        if candidates.iter().any(|candidate| self.validator.is_valid(candidate)) {
            return Ok(());
        }
        let shown = excerpt(&value.to_string());
        let error = self.validator.validate(&candidates[0]).err();
        Err(error.map_or_else(String::new, |error| error.masked_with(shown).to_string()))
    }
}

/// Where a schema stands within a filter.
#[derive(Clone, Copy)]
struct Place {
    /// Whether narrowing it narrows the whole, which does not hold under `not`, `if` or `oneOf`.
    may_narrow: bool,
    /// Whether a schema around it has fixed the value's type.
    typed: bool,
}

/// Refuses keywords that would be ignored, and gives a schema the type that its keywords are
/// about: `{"minimum": 18}` would otherwise pass the string `"12"`.
fn tighten(schema: &mut Value, place: Place, negates: &mut bool) -> Result<(), String> {
    let members = match schema {
        Value::Array(schemas) => {
            return schemas.iter_mut().try_for_each(|schema| tighten(schema, place, negates));
        }
        Value::Object(members) => members,
        _ => return Ok(()),
    };
    members.retain(|name, _| !ANNOTATIONS.contains(&name.as_str()));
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
            tighten(value, part, negates)?;
        } else if IN_PLACE.contains(&name) {
            let negating = ["not", "if", "oneOf"].contains(&name);
            *negates |= negating;
            tighten(value, Place { may_narrow: place.may_narrow && !negating, typed }, negates)?;
        } else if let (true, Some(schemas)) = (SCHEMA_MAPS.contains(&name), value.as_object_mut()) {
            schemas.values_mut().try_for_each(|schema| tighten(schema, part, negates))?;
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
    Ok(())
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn passes(filter: Value, value: Value) -> bool {
        Filter::parse(&filter).unwrap().check(&value).is_ok()
    }

    #[test]
    fn a_keyword_is_not_dodged_by_a_value_of_another_type() {
        assert!(passes(json!({"minimum": 18}), json!(18)));
        assert!(!passes(json!({"minimum": 18}), json!("12")));
        assert!(!passes(json!({"pattern": "^did:web:a$"}), json!({"id": "did:web:b"})));
        assert!(!passes(json!({"contains": {"const": "Degree"}}), json!("VerifiableCredential")));
        assert!(!passes(json!({"contains": {"pattern": "Degree"}}), json!([1])));
    }

    #[test]
    fn a_string_filter_takes_one_item_of_an_array_unless_it_negates() {
        let types = json!(["VerifiableCredential", "Degree"]);
        assert!(passes(json!({"type": "string", "const": "Degree"}), types.clone()));
        assert!(!passes(json!({"type": "string", "const": "Licence"}), types.clone()));
        assert!(!passes(json!({"type": "string", "not": {"const": "Degree"}}), types));
        assert!(!passes(json!({"type": "string"}), json!([])));
    }

    #[test]
    fn formats_are_enforced() {
        assert!(passes(json!({"type": "string", "format": "date"}), json!("2000-02-29")));
        assert!(!passes(json!({"type": "string", "format": "date"}), json!("2001-02-29")));
    }

    #[test]
    fn what_would_be_ignored_is_refused_by_name() {
        for (filter, name) in [
            (json!({"type": "string", "formatMinimum": "2000-01-01"}), "formatMinimum"),
            (json!({"contains": {"cnst": "A"}}), "cnst"),
            (json!({"oneOf": [{"minimum": 18}]}), "oneOf"),
            (json!({"then": {"minimum": 18}}), "then"),
            (json!({"additionalItems": false}), "additionalItems"),
            (json!({"$ref": "https://a.example/schema"}), "$ref"),
            (json!({"type": "string", "format": "colour"}), "colour"),
            (json!({"type": "string", "minimum": 18}), "minimum"),
            (json!({"type": "string", "pattern": "(a)\\1"}), "usable"),
        ] {
            let error = Filter::parse(&filter).unwrap_err();
            assert!(error.contains(name), "{error}");
        }
    }
}
