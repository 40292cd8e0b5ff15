//! Field filters, which are JSON Schemas.

mod dates;
mod formats;
mod keywords;
mod patterns;
mod references;
mod tighten;

use std::sync::Arc;

use jsonschema::{Draft, PatternOptions, Validator};
use nuncio_did::encoding::excerpt;
use serde_json::Value;

use self::tighten::{Found, Place, tighten};

/// The compiled sizes that a pattern may count for. The patterns of a filter all count for the
/// first that each of them fits in.
const PATTERN_SIZES: [usize; 2] = [64 << 10, 1 << 20];
/// What the patterns of one definition may count for together.
const MAX_PATTERN_BYTES: usize = 32 << 20;

/// A field's JSON Schema, ready to be held against values.
#[derive(Clone, Debug)]
pub(crate) struct Filter {
    validator: Arc<Validator>,
    /// Whether an array passes when one of its items does.
    takes_item: bool,
    wants_array: bool,
    wants_object: bool,
    wants_string: bool,
    /// Whether it has `not`, `if` or `oneOf`, so that a value can pass by being something else.
    pub negates: bool,
}

impl Filter {
    /// `pattern_bytes` is what the patterns of the definition count for so far.
    pub fn parse(schema: &Value, pattern_bytes: &mut usize) -> Result<Self, String> {
        if !schema.is_object() {
            return Err("a filter must be a JSON Schema object".into());
        }
        let (mut schema, mut found) = (references::inline(schema)?, Found::default());
        tighten(&mut schema, Place { may_narrow: true, typed: false }, &mut found)?;
        let Found { negates, bounds, patterns, backtracking } = found;
        let mut options = jsonschema::options();
        for bound in bounds {
            options = options.with_format(bound.name(), move |text: &str| bound.admits(text));
        }
        for pattern in backtracking {
            options =
                options.with_format(pattern.name.clone(), move |text: &str| pattern.admits(text));
        }
        for (name, validator) in formats::later() {
            options = options.with_format(name, |text: &str| validator.is_valid(&text.into()));
        }
        let options = options
            .with_draft(Draft::Draft7)
            .should_validate_formats(true)
            .should_ignore_unknown_formats(false);
        let mut built = Err(String::new());
        for size in PATTERN_SIZES {
            let total = pattern_bytes.saturating_add(patterns.saturating_mul(size));
            if total > MAX_PATTERN_BYTES {
                return Err("the definition has too many patterns, or too large ones: at most 512 that compile to 64 KiB, or 32 that compile to 1 MiB".into());
            }
            let limits = PatternOptions::regex().size_limit(size).dfa_size_limit(size);
            built = options.clone().with_pattern_options(limits).build(&schema).map_err(|error| {
                format!("the filter is not a usable JSON Schema: {}", excerpt(&error.to_string()))
            });
            if built.is_ok() {
                *pattern_bytes = total;
                break;
            }
        }
        let validator = built?;
        Ok(Self {
            takes_item: schema["type"] == "string" && !negates,
            wants_array: schema["type"] == "array",
            wants_object: schema["type"] == "object",
            wants_string: schema["type"] == "string",
            negates,
            validator: Arc::new(validator),
        })
    }

    /// Whether a value of linked data passes; for a filter on arrays, as the one item of an array.
    pub fn passes_alone(&self, value: &Value) -> bool {
        self.check_linked(value).is_ok()
            || (self.wants_array
                && !value.is_array()
                && self.check(&Value::Array(vec![value.clone()])).is_ok())
    }

    /// Why `value` does not pass, if it does not.
    pub fn check(&self, value: &Value) -> Result<(), String> {
        let candidates = match value {
            Value::Array(items) if self.takes_item && !items.is_empty() => items,
            _ => std::slice::from_ref(value),
        };
        if patterns::within_limit(|| candidates.iter().any(|one| self.validator.is_valid(one)))? {
            return Ok(());
        }
        let shown = excerpt(&value.to_string());
        let error = self.validator.validate(&candidates[0]).err();
        Err(error.map_or_else(String::new, |error| error.masked_with(shown).to_string()))
    }

    /// As [`Self::check`], in a credential of the data model. There an object with an `id` or a
    /// `@value` is a longer way to write that string, so the filter may be about either. Returns
    /// the one that passed. An `id` comes first: it is what an issuer is checked by.
    pub fn check_linked<'v>(&self, value: &'v Value) -> Result<&'v Value, String> {
        let word_of = |value: &'v Value| {
            Some(value.get("id").unwrap_or(&value["@value"])).filter(|word| word.is_string())
        };
        match word_of(value) {
            Some(word) if self.wants_string => self.check(word).map(|()| word),
            // A negation must hold of both, or the longer way would slip past it.
            Some(word) if self.negates && !self.wants_object => {
                self.check(value).and(self.check(word)).map(|()| value)
            }
            Some(word) if !self.wants_object => {
                self.check(value).map(|()| value).or_else(|_| self.check(word).map(|()| word))
            }
            _ => self.check(value).map(|()| value).or_else(|why| {
                let items = value.as_array().filter(|_| self.takes_item).into_iter().flatten();
                items.filter_map(word_of).find(|word| self.check(word).is_ok()).ok_or(why)
            }),
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn passes(filter: Value, value: Value) -> bool {
        Filter::parse(&filter, &mut 0).unwrap().check(&value).is_ok()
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
    fn patterns_are_read_as_in_ecma_262() {
        for (pattern, matching, other) in [
            (r"^(?!000)\d{3}$", "001", "000"),
            (r"(?<=Dr\. )Ada", "Dr. Ada", "Ms Ada"),
            (r"^(\w)\w*\1$", "anna", "anne"),
            (r"^(?<end>.).*\k<end>$", "anna", "anne"),
            (r"^[\w-.]+@[a-\d]$", "a-b.c@-", "a/b@-"),
            (r"^[A-Z]{2-3}|^Heron$", "A{2-3}", "AB"),
            (r"^a{,2}]\_\<$", "a{,2}]_<", "a]_<"),
            (r"^\p{Lu}[^]{2}$", "É\n.", "é.."),
            (r"^(?=.)\d$", "7", "٧"),
        ] {
            let found =
                [matching, other].map(|text| passes(json!({"pattern": pattern}), json!(text)));
            assert_eq!(found, [true, false], "{pattern}");
        }
    }

    #[test]
    fn a_pattern_that_gives_up_fails_even_under_a_negation() {
        let filter = json!({"type": "string", "not": {"pattern": r"^(a*)*\1b$"}});
        let filter = Filter::parse(&filter, &mut 0).unwrap();
        filter.check(&json!("aa")).unwrap();
        assert!(filter.check(&json!("a".repeat(60))).unwrap_err().contains("gave up"));
        assert!(!filter.passes_alone(&json!("a".repeat(60))));
    }

    #[test]
    fn what_can_only_be_about_an_item_of_an_array_is() {
        for keyword in
            [json!({"pattern": "^Row"}), json!({"const": "Rower"}), json!({"enum": ["Rower"]})]
        {
            let mut filter = keyword;
            filter["type"] = "array".into();
            let values = [json!(["A", "Rower"]), json!(["A", 1]), json!([]), json!("Rower")];
            assert_eq!(
                values.map(|value| passes(filter.clone(), value)),
                [true, false, false, false]
            );
        }
        assert!(passes(json!({"type": "array", "const": ["A"]}), json!(["A"])));
    }

    #[test]
    fn formats_are_enforced() {
        for (format, good) in
            [("uuid", "926bc4e3-b8d2-4bfa-917d-a1f87619b91d"), ("duration", "P1DT2H")]
        {
            let found = [good, "soon"].map(|text| passes(json!({"format": format}), json!(text)));
            assert_eq!(found, [true, false], "{format}");
        }
        let unpadded = json!({"format": "date", "minimum": "2024-6-1"});
        assert!(
            passes(unpadded.clone(), json!("2024-06-01")) && !passes(unpadded, json!("2024-05-31"))
        );
        assert!(passes(json!({"type": "string", "format": "date"}), json!("2000-02-29")));
        assert!(!passes(json!({"type": "string", "format": "date"}), json!("2001-02-29")));
    }

    #[test]
    fn dates_are_bounded_in_either_spelling() {
        for (keyword, expected) in [
            ("formatMinimum", [false, true, true]),
            ("formatExclusiveMinimum", [false, false, true]),
            ("formatMaximum", [true, true, false]),
            ("formatExclusiveMaximum", [true, false, false]),
            ("maximum", [true, true, false]),
        ] {
            let filter = json!({"format": "date", keyword: "2000-01-02"});
            let days = ["2000-01-01", "2000-01-02", "2000-01-03"];
            assert_eq!(days.map(|day| passes(filter.clone(), json!(day))), expected, "{keyword}");
            assert!(!passes(filter, json!(5)));
        }
        let filter = json!({"format": "date-time", "formatMinimum": "2000-01-02T00:00:00Z"});
        assert!(passes(filter.clone(), json!("2000-01-01T23:30:00-01:00")));
        assert!(!passes(filter, json!("2000-01-02T00:30:00+01:00")));
    }

    #[test]
    fn references_and_dependencies_are_enforced() {
        let filter =
            json!({"$defs": {"adult": {"minimum": 18}}, "items": {"$ref": "#/$defs/adult"}});
        let found =
            [json!([18]), json!([17]), json!(["18"])].map(|value| passes(filter.clone(), value));
        assert_eq!(found, [true, false, false]);
        let filter = json!({"dependencies": {"a": ["b"]}});
        assert!(
            passes(filter.clone(), json!({"a": 1, "b": 1})) && !passes(filter, json!({"a": 1}))
        );
    }

    #[test]
    fn what_would_be_ignored_is_refused_by_name() {
        for (filter, name) in [
            (json!({"type": "string", "formatMinimum": "2000-01-01"}), "formatMinimum"),
            (json!({"format": "date", "formatMaximum": "soon"}), "formatMaximum"),
            (
                json!({"$defs": {"a": {"items": {"$ref": "#/$defs/a"}}}, "$ref": "#/$defs/a"}),
                "$ref",
            ),
            (json!({"contains": {"cnst": "A"}}), "cnst"),
            (json!({"oneOf": [{"minimum": 18}]}), "oneOf"),
            (json!({"then": {"minimum": 18}}), "then"),
            (json!({"additionalItems": false}), "additionalItems"),
            (json!({"$ref": "https://a.example/schema"}), "$ref"),
            (json!({"type": "string", "format": "colour"}), "colour"),
            (json!({"type": "string", "minimum": 18}), "minimum"),
            (json!({"type": "string", "pattern": "(a\\1"}), "usable"),
        ] {
            let error = Filter::parse(&filter, &mut 0).unwrap_err();
            assert!(error.contains(name), "{error}");
        }
    }
}
