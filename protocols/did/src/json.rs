//! Reading JSON with a depth limit, and without changing what it says.

use std::cell::Cell;
use std::fmt;
use std::ops::Range;

use serde::de::{DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

use crate::encoding::excerpt;

/// The default limit on nesting.
pub const DEFAULT_DEPTH: usize = 64;

/// The most values that one JSON text may have. A value takes a hundred bytes or more once it is
/// read, and can be written in two, so the size of a text is no bound on its memory.
pub const MAX_VALUES: usize = 250_000;

/// Why bytes could not be read as JSON.
#[derive(Debug, thiserror::Error)]
pub enum JsonError {
    /// Arrays and objects nest too deeply.
    #[error("JSON nests deeper than the limit of {0} (limits.json_depth)")]
    TooDeep(usize),
    /// It has more than [`MAX_VALUES`] values.
    #[error("JSON has more than {MAX_VALUES} values")]
    TooMany,
    /// An object has two members of one name.
    #[error("the key `{0}` stands twice in one object, at line {1}; keep one of them")]
    RepeatedKey(String, usize),
    /// A number would lose digits.
    #[error("the number {0} has more digits than can be kept; write it as a string")]
    LongNumber(String),
    /// The bytes are not JSON.
    #[error("not valid JSON: {0}")]
    Syntax(#[from] serde_json::Error),
}

/// Parses JSON, skipping a byte-order mark. A repeated key, and a number that would lose digits,
/// are refused.
pub fn parse(bytes: &[u8], max_depth: usize) -> Result<Value, JsonError> {
    let (value, long) = read(bytes, max_depth, true)?;
    match long.into_iter().next() {
        Some(at) => Err(JsonError::LongNumber(excerpt(&String::from_utf8_lossy(&bytes[at])))),
        None => Ok(value),
    }
}

/// Parses JSON that someone else has signed or published, and that whoever brings it cannot
/// correct. The last of a repeated key counts, as RFC 7519 has it. A number that would lose digits
/// becomes a string of the same digits.
pub fn parse_foreign(bytes: &[u8], max_depth: usize) -> Result<Value, JsonError> {
    let (value, long) = read(bytes, max_depth, false)?;
    if long.is_empty() {
        return Ok(value);
    }
    let (mut quoted, mut copied) = (Vec::new(), 0);
    for at in long {
        quoted.extend([&bytes[copied..at.start], b"\"", &bytes[at.clone()], b"\""].concat());
        copied = at.end;
    }
    quoted.extend(&bytes[copied..]);
    read(&quoted, max_depth, false).map(|(value, _)| value)
}

/// The value, and where `bytes` has numbers that it does not hold exactly.
fn read(
    bytes: &[u8],
    max_depth: usize,
    refuses_repeats: bool,
) -> Result<(Value, Vec<Range<usize>>), JsonError> {
    let text = bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(bytes);
    let (mut input, seen) = (serde_json::Deserializer::from_slice(text), Seen::default());
    let value =
        Reader { levels_left: max_depth, refuses_repeats, seen: &seen }.deserialize(&mut input);
    match (value.and_then(|value| input.end().map(|()| value)), seen.repeated.take()) {
        (Err(_), _) if seen.too_deep.get() => Err(JsonError::TooDeep(max_depth)),
        (Err(_), _) if seen.values.get() > MAX_VALUES => Err(JsonError::TooMany),
        (Err(error), Some(key)) => Err(JsonError::RepeatedKey(excerpt(&key), error.line())),
        (Ok(value), _) if seen.has_double.get() => Ok((value, long_numbers(bytes))),
        (result, _) => Ok((result?, Vec::new())),
    }
}

/// Where valid JSON has numbers that a 64-bit integer or a double would change.
fn long_numbers(json: &[u8]) -> Vec<Range<usize>> {
    let (mut found, mut at, mut in_string) = (Vec::new(), 0, false);
    while let Some(byte) = json.get(at) {
        let mut length = 1;
        match byte {
            b'\\' => length = 2,
            b'"' => in_string = !in_string,
            b'-' | b'0'..=b'9' if !in_string => {
                let is_part = |byte: &&u8| byte.is_ascii_digit() || b"+-.eE".contains(byte);
                length = json[at..].iter().take_while(is_part).count();
                let number = str::from_utf8(&json[at..at + length]).unwrap_or_default();
                found.extend(loses_digits(number).then_some(at..at + length));
            }
            _ => {}
        }
        at += length;
    }
    found
}

fn loses_digits(number: &str) -> bool {
    /// A double printed in full has this many digits, and reads back as itself.
    const DOUBLE_DIGITS: usize = 17;
    let digits = |text: &str| {
        let mantissa = text.split(['e', 'E']).next().unwrap_or_default();
        mantissa.replace(['-', '.'], "").trim_matches('0').to_owned()
    };
    if number.parse::<i64>().is_ok() || number.parse::<u64>().is_ok() {
        return false;
    }
    let (given, value) = (digits(number), number.parse::<f64>().unwrap_or_default());
    let is_fraction = number.contains(['.', 'e', 'E']) && value != 0.0;
    !(is_fraction && given.len() <= DOUBLE_DIGITS) && given != digits(&format!("{value:e}"))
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
    refuses_repeats: bool,
    seen: &'a Seen,
}

/// What a reader has met.
#[derive(Default)]
struct Seen {
    too_deep: Cell<bool>,
    values: Cell<usize>,
    has_double: Cell<bool>,
    repeated: Cell<Option<String>>,
}

const RESERVED: &str = "$serde_json::private::";

impl Reader<'_> {
    fn inner<E: Error>(self) -> Result<Self, E> {
        self.seen.too_deep.set(self.levels_left == 0);
        Ok(Self {
            levels_left: self.levels_left.checked_sub(1).ok_or_else(|| E::custom("too deep"))?,
            ..self
        })
    }
}

impl<'de> DeserializeSeed<'de> for Reader<'_> {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, input: D) -> Result<Value, D::Error> {
        self.seen.values.set(self.seen.values.get() + 1);
        if self.seen.values.get() > MAX_VALUES {
            return Err(D::Error::custom("too many values"));
        }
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

    scalars!(visit_bool(bool), visit_i64(i64), visit_u64(u64), visit_str(&str));

    fn visit_f64<E>(self, value: f64) -> Result<Value, E> {
        self.seen.has_double.set(true);
        Ok(value.into())
    }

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
            if self.refuses_repeats && members.contains_key(&name) {
                self.seen.repeated.set(Some(name));
                return Err(A::Error::custom("a repeated key"));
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
    fn values_are_taken_at_the_limit_and_refused_past_it() {
        let list = |items: usize| format!("[{}]", vec!["0"; items].join(","));
        assert!(parse(list(MAX_VALUES - 1).as_bytes(), 3).is_ok());
        assert!(matches!(parse_foreign(list(MAX_VALUES).as_bytes(), 3), Err(JsonError::TooMany)));
    }

    #[test]
    fn a_string_cannot_smuggle_in_more_levels() {
        assert!(
            parse(br#"{"a": {"\u0024serde_json::private::RawValue": "[[[[1]]]]"}}"#, 3).is_err()
        );
    }

    #[test]
    fn a_repeated_key_is_named_unless_someone_else_signed_it() {
        let json = b"{\"a\": {\"b\": 1,\n\"\\u0062\": 2}}";
        assert!(
            parse(json, 3)
                .unwrap_err()
                .to_string()
                .contains("`b` stands twice in one object, at line 2")
        );
        assert_eq!(parse_foreign(json, 3).unwrap()["a"]["b"], 2);
    }

    #[test]
    fn a_number_keeps_its_digits_or_is_refused() {
        for long in
            ["89441000301234567891", "-9223372036854775809", "3.14159265358979323846", "1e-999"]
        {
            let json = format!(r#"["a\"1{long}", 0.5, {long}]"#);
            assert!(parse(json.as_bytes(), 1).unwrap_err().to_string().contains(long));
            assert_eq!(parse_foreign(json.as_bytes(), 1).unwrap()[2], long);
        }
        for kept in [
            "18446744073709551615",
            "100000000000000000000",
            "8.1999999999999993",
            "-0.0",
            "6.02E23",
        ] {
            assert_eq!(parse(kept.as_bytes(), 1).unwrap().as_f64(), kept.parse().ok());
        }
    }

    #[test]
    fn brackets_inside_strings_do_not_count() {
        assert_eq!(parse(br#"["[[\"[{"]"#, 1).unwrap()[0], "[[\"[{");
    }
}
