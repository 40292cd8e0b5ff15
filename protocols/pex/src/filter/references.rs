//! `$ref` within a filter. Each is replaced by its target, so that the work is known beforehand.

use nuncio_did::encoding::excerpt;
use serde_json::{Map, Value, json};

use super::keywords::{IN_PLACE, ON_PARTS, SCHEMA_MAPS};

/// How much larger than it was written a filter may become.
const MAX_GROWTH: usize = 16;
const MAX_DEPTH: usize = 64;

/// The filter without references.
pub(super) fn inline(root: &Value) -> Result<Value, String> {
    Inliner { root, bytes_left: root.to_string().len() * MAX_GROWTH }.schema(root, 0)
}

struct Inliner<'a> {
    root: &'a Value,
    bytes_left: usize,
}

impl Inliner<'_> {
    fn schema(&mut self, schema: &Value, depth: usize) -> Result<Value, String> {
        if depth > MAX_DEPTH {
            return Err(format!(
                "the filter nests deeper than {MAX_DEPTH}, or a `$ref` leads to itself"
            ));
        }
        let members = match schema {
            Value::Array(list) => {
                return list.iter().map(|one| self.schema(one, depth + 1)).collect();
            }
            Value::Object(members) => members,
            other => return Ok(other.clone()),
        };
        let mut inlined = Map::new();
        for (name, value) in members {
            let value = match (name.as_str(), value) {
                ("$ref" | "$defs" | "definitions", _) => continue,
                (name, _) if ON_PARTS.contains(&name) || IN_PLACE.contains(&name) => {
                    self.schema(value, depth + 1)?
                }
                (name, Value::Object(schemas))
                    if SCHEMA_MAPS.contains(&name) || name == "dependencies" =>
                {
                    let one = |(key, schema): (&String, _)| {
                        Ok((key.clone(), self.schema(schema, depth + 1)?))
                    };
                    schemas.iter().map(one).collect::<Result<_, String>>()?
                }
                _ => value.clone(),
            };
            inlined.insert(name.clone(), value);
        }
        let Some(reference) = members.get("$ref") else { return Ok(inlined.into()) };
        let target = self.follow(reference, depth)?;
        Ok(if inlined.is_empty() { target } else { json!({"allOf": [inlined, target]}) })
    }

    fn follow(&mut self, reference: &Value, depth: usize) -> Result<Value, String> {
        let pointer = reference.as_str().and_then(|text| text.strip_prefix('#'));
        let target = pointer.and_then(|pointer| self.root.pointer(pointer)).ok_or_else(|| {
            format!(
                "the `$ref` {} must point into the filter itself",
                excerpt(&reference.to_string())
            )
        })?;
        self.bytes_left = self.bytes_left.checked_sub(target.to_string().len()).ok_or_else(|| {
            format!("`$ref` makes the filter more than {MAX_GROWTH} times as large, or leads to itself")
        })?;
        self.schema(target, depth + 1)
    }
}
