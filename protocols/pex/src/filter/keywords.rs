//! The keywords of JSON Schema, by what they apply to.

pub(super) const ANNOTATIONS: [&str; 10] = [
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

pub(super) const ANY_TYPE: [&str; 3] = ["type", "const", "enum"];

/// Keywords that JSON Schema lets every value of another type pass.
pub(super) const TYPED: [(&str, &[&str]); 4] = [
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
            "dependencies",
            "minProperties",
            "maxProperties",
        ],
    ),
];

/// Keywords whose schemas apply to the parts of a value, and those whose schemas apply to itself.
pub(super) const ON_PARTS: [&str; 5] =
    ["contains", "items", "additionalItems", "additionalProperties", "propertyNames"];
pub(super) const IN_PLACE: [&str; 7] = ["allOf", "anyOf", "oneOf", "not", "if", "then", "else"];

pub(super) const SCHEMA_MAPS: [&str; 2] = ["properties", "patternProperties"];
