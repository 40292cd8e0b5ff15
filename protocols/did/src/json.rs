//! Reading JSON with a depth limit.

use serde_json::Value;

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
    if nests_deeper(bytes, max_depth) {
        return Err(JsonError::TooDeep(max_depth));
    }
    Ok(serde_json::from_slice(bytes)?)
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

fn nests_deeper(bytes: &[u8], max_depth: usize) -> bool {
    let (mut depth, mut in_string, mut escaped) = (0_usize, false, false);
    for &byte in bytes {
        match byte {
            _ if escaped => escaped = false,
            b'\\' if in_string => escaped = true,
            b'"' => in_string = !in_string,
            b'[' | b'{' if !in_string => depth += 1,
            b']' | b'}' if !in_string => depth = depth.saturating_sub(1),
            _ => {}
        }
        if depth > max_depth {
            return true;
        }
    }
    false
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
    fn brackets_inside_strings_do_not_count() {
        assert_eq!(parse(br#"["[[\"[{"]"#, 1).unwrap()[0], "[[\"[{");
    }
}
