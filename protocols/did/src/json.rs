//! Reading JSON with a depth limit.

use std::cell::Cell;
use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

/// The default limit on nesting.
pub const DEFAULT_DEPTH: usize = 64;

/// Why bytes could not be read as JSON.
#[derive(Debug, thiserror::Error)]
pub enum JsonError {
    /// Arrays and objects nest too deeply.
    #[error("JSON nests deeper than the limit of {0} (limits.json_depth)")]
    TooDeep(usize),
    /// The bytes are not JSON.
    #[error("not valid JSON: {0}")]
    Syntax(#[from] serde_json::Error),
}

/// Parses JSON, skipping a byte-order mark.
pub fn parse(bytes: &[u8], max_depth: usize) -> Result<Value, JsonError> {
    let bytes = bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(bytes);
    let (mut input, too_deep) = (serde_json::Deserializer::from_slice(bytes), Cell::new(false));
    let value = Reader { levels_left: max_depth, too_deep: &too_deep }.deserialize(&mut input);
    match value.and_then(|value| input.end().map(|()| value)) {
        Err(_) if too_deep.get() => Err(JsonError::TooDeep(max_depth)),
        result => Ok(result?),
    }
}

/// The items of a value that may be one item, an array of them, or null.
pub fn one_or_many(value: &Value) -> &[Value] {
    match value {
        Value::Null => &[],
        Value::Array(items) => items,
        one => std::slice::from_ref(one),
    }
}

/// The strings among [`one_or_many`].
pub fn strings(value: &Value) -> impl Iterator<Item = &str> {
    one_or_many(value).iter().filter_map(Value::as_str)
}

/// Builds a value while counting depth. `Value`'s own reader gives names that start with
/// [`RESERVED`] a meaning: it parses the string under one as further JSON, at any depth.
#[derive(Clone, Copy)]
struct Reader<'a> {
    levels_left: usize,
    too_deep: &'a Cell<bool>,
}

const RESERVED: &str = "$serde_json::private::";

impl Reader<'_> {
    fn inner<E: Error>(self) -> Result<Self, E> {
        self.too_deep.set(self.levels_left == 0);
        Ok(Self {
            levels_left: self.levels_left.checked_sub(1).ok_or_else(|| E::custom("too deep"))?,
            ..self
        })
    }
}

impl<'de> DeserializeSeed<'de> for Reader<'_> {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, input: D) -> Result<Value, D::Error> {
        input.deserialize_any(self)
    }
}

macro_rules! scalars {
    ($($method:ident($kind:ty)),*) => {
        $(fn $method<E>(self, value: $kind) -> Result<Value, E> { Ok(value.into()) })*
    };
}

impl<'de> Visitor<'de> for Reader<'_> {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("JSON")
    }

    scalars!(visit_bool(bool), visit_i64(i64), visit_u64(u64), visit_f64(f64), visit_str(&str));

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut input: A) -> Result<Value, A::Error> {
        let inner = self.inner()?;
        std::iter::from_fn(|| input.next_element_seed(inner).transpose()).collect()
    }

    fn visit_map<A: MapAccess<'de>>(self, mut input: A) -> Result<Value, A::Error> {
        let (inner, mut members) = (self.inner()?, Map::new());
        while let Some(name) = input.next_key::<String>()? {
            if name.starts_with(RESERVED) {
                return Err(A::Error::custom(format!(
                    "a member's name may not start with `{RESERVED}`"
                )));
            }
            members.insert(name, input.next_value_seed(inner)?);
        }
        Ok(members.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn depth_is_taken_at_the_limit_and_refused_past_it() {
        assert!(parse(b"[[[1]]]", 3).is_ok());
        assert!(matches!(parse(b"[[[[1]]]]", 3), Err(JsonError::TooDeep(3))));
    }

    #[test]
    fn a_string_cannot_smuggle_in_more_levels() {
        assert!(
            parse(br#"{"a": {"\u0024serde_json::private::RawValue": "[[[[1]]]]"}}"#, 3).is_err()
        );
    }

    #[test]
    fn brackets_inside_strings_do_not_count() {
        assert_eq!(parse(br#"["[[\"[{"]"#, 1).unwrap()[0], "[[\"[{");
    }
}
