//! Text and JSON as people's editors and shells save them.

use std::borrow::Cow;

use serde::de::DeserializeOwned;
use serde_json::Value;

use super::error::{Error, Result};

/// Decodes UTF-8, or UTF-16 that starts with a byte-order mark or an ASCII character.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>> {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let (pairs, rest) = bytes.as_chunks();
        let text = String::from_utf16(&pairs.iter().copied().map(unit).collect::<Vec<_>>());
        text.ok()
            .filter(|_| rest.is_empty())
            .map(Cow::Owned)
            .ok_or_else(|| Error::invalid("the text is not valid UTF-16"))
    };
    match bytes {
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [1..=127, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0, 1..=127, ..] => utf16(bytes, u16::from_be_bytes),
        _ => match str::from_utf8(bytes) {
            Ok(text) => Ok(text.trim_start_matches('\u{feff}').into()),
            Err(error) => {
                let line =
                    1 + bytes[..error.valid_up_to()].iter().filter(|byte| **byte == b'\n').count();
                Err(Error::invalid(format!(
                    "line {line} is not valid UTF-8; save the text as UTF-8"
                )))
            }
        },
    }
}

pub fn json(bytes: &[u8], max_depth: usize) -> Result<Value> {
    nuncio_did::json::parse(decode(bytes)?.as_bytes(), max_depth).map_err(Error::invalid)
}

/// Reads JSON that someone else has published.
pub fn foreign_json(bytes: &[u8], max_depth: usize) -> Result<Value> {
    nuncio_did::json::parse_foreign(decode(bytes)?.as_bytes(), max_depth).map_err(Error::invalid)
}

/// Reads an object into `T`. An error names the member at fault.
pub fn typed<T: DeserializeOwned>(value: Value) -> Result<T> {
    if !value.is_object() {
        return Err(Error::invalid("the body must be a JSON object"));
    }
    serde_path_to_error::deserialize(value).map_err(|error| {
        let message: String = error.to_string().chars().take(400).collect();
        Error::invalid(message)
    })
}

/// Takes one member out of an object, so that the rest can be read as something else.
pub fn take_text(body: &mut Value, name: &str) -> Result<Option<String>> {
    match body.as_object_mut().and_then(|members| members.shift_remove(name)) {
        None | Some(Value::Null) => Ok(None),
        Some(Value::String(text)) => Ok(Some(text)),
        Some(_) => Err(Error::invalid(format!("{name} must be a string"))),
    }
}

/// Refuses text of more than `max` characters.
pub fn bounded(name: &str, text: Option<&str>, max: usize) -> Result<()> {
    match text {
        Some(text) if text.chars().count() > max => {
            Err(Error::invalid(format!("{name} is longer than {max} characters")))
        }
        _ => Ok(()),
    }
}

pub fn new_id() -> String {
    uuid::Uuid::new_v4().to_string()
}

pub fn random_bytes<const N: usize>() -> [u8; N] {
    let mut bytes = [0; N];
    askar_crypto::random::fill_random(&mut bytes);
    bytes
}

/// Refuses the first of these fields that was given, since it has no meaning `with` this.
pub fn refuse_given(fields: &[(&str, bool)], with: &str) -> Result<()> {
    match fields.iter().find(|(_, is_given)| *is_given) {
        Some((name, _)) => Err(Error::invalid(format!("{name} cannot go with {with}"))),
        None => Ok(()),
    }
}
