//! Canonical JSON (RFC 8785).

use serde_json::Value;

use super::error::LdError;

/// The greatest integer that no other rounds to in canonical JSON.
const MAX_EXACT_INTEGER: u128 = (1 << 53) - 1;

/// The canonical text. What is signed as JSON is read as it stands, so nothing in it may round.
pub(super) fn exact(value: &Value) -> Result<String, LdError> {
    refuse_long_integers(value)?;
    serde_json_canonicalizer::to_string(value).map_err(|error| LdError::Syntax(error.to_string()))
}

/// Refuses an integer that a signature over doubles would not tell from its neighbours.
fn refuse_long_integers(value: &Value) -> Result<(), LdError> {
    match value {
        Value::Number(number)
            if number.as_i128().is_some_and(|whole| whole.unsigned_abs() > MAX_EXACT_INTEGER) =>
        {
            let why = "the canonical form would round this integer; write it as a string";
            Err(LdError::Shape(number.to_string(), why))
        }
        Value::Array(items) => items.iter().try_for_each(refuse_long_integers),
        Value::Object(members) => members.values().try_for_each(refuse_long_integers),
        _ => Ok(()),
    }
}
