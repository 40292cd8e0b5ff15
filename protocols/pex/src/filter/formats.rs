//! The formats that JSON Schema gained after draft 7, in which filters are written.

use jsonschema::{Draft, Validator};
use serde_json::json;

const LATER: [&str; 2] = ["uuid", "duration"];

/// Each name, with a validator of a later draft that checks just that format.
pub(super) fn later() -> impl Iterator<Item = (&'static str, &'static Validator)> {
    static VALIDATORS: std::sync::LazyLock<Vec<(&str, Validator)>> =
        std::sync::LazyLock::new(|| {
            let options =
                jsonschema::options().with_draft(Draft::Draft202012).should_validate_formats(true);
            let build = |name| Some((name, options.build(&json!({"format": name})).ok()?));
            LATER.into_iter().filter_map(build).collect()
        });
    VALIDATORS.iter().map(|(name, validator)| (*name, validator))
}
