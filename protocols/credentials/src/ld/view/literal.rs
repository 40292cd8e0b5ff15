//! A literal as a JSON value. Its text and datatype decide, and never how the JSON had it.

use nuncio_did::json;
use serde_json::{Number, Value, json};

use crate::ld::rdf::form::Form;
use crate::ld::rdf::iri;
use crate::ld::rdf::statement::Literal;

/// The language and the direction of a string.
pub(super) type TextSettings<'a> = (Option<&'a str>, Option<&'a str>);

const NUMERIC: [&str; 8] =
    ["integer", "int", "long", "short", "byte", "decimal", "double", "float"];

/// `coercion` and `settings` are what the literal's term gives to a plain value.
pub(super) fn value(
    literal: &Literal,
    coercion: Option<&str>,
    settings: TextSettings<'_>,
) -> Value {
    let (text, datatype) = (literal.text.as_str(), &*literal.datatype);
    if let Some(own @ (language, direction)) = settings_of(literal) {
        if own == settings || own == (None, None) {
            return text.into();
        }
        let language = language.map(|language| ("@language", conventional_case(language)));
        let members = [
            Some(("@value", text.into())),
            language,
            direction.map(|one| ("@direction", one.into())),
        ];
        return members.into_iter().flatten().collect();
    }
    // The 2.0 context spells this namespace with `https` in places.
    let xsd = ["http", "https"].into_iter().find_map(|scheme| {
        datatype.strip_prefix(scheme)?.strip_prefix("://www.w3.org/2001/XMLSchema#")
    });
    let native = match xsd.map(str::to_ascii_lowercase) {
        Some(name) if name == "boolean" => text.parse::<bool>().ok().map(Value::from),
        Some(name) if NUMERIC.iter().any(|kind| name.ends_with(kind)) => {
            number(text).map(Value::from)
        }
        None if datatype == iri::JSON => json::parse(text.as_bytes(), json::DEFAULT_DEPTH).ok(),
        _ => None,
    };
    match native {
        Some(native) => native,
        None if xsd.is_some() || coercion == Some(datatype) => text.into(),
        None => json!({"@value": text, "@type": datatype}),
    }
}

/// The language and direction of a literal that is a string.
pub(super) fn settings_of(literal: &Literal) -> Option<TextSettings<'_>> {
    if literal.language.is_some() || *literal.datatype == *iri::STRING {
        return Some((literal.language.as_deref(), None));
    }
    let (language, direction) = literal.datatype.strip_prefix(iri::DIRECTED)?.rsplit_once('_')?;
    Some((Some(language).filter(|language| !language.is_empty()), Some(direction)))
}

/// A tag is signed in lower case. This is the case that BCP 47 recommends, as in `zh-Hant-TW`.
pub(super) fn conventional_case(tag: &str) -> String {
    let mut is_extension = false;
    let parts = tag.split('-').enumerate().map(|(index, part)| {
        is_extension |= part.len() == 1;
        match (part.len(), part.split_at_checked(1)) {
            _ if index == 0 || is_extension => part.to_owned(),
            (2, _) => part.to_uppercase(),
            (4, Some((first, rest))) => first.to_uppercase() + rest,
            _ => part.to_owned(),
        }
    });
    parts.collect::<Vec<_>>().join("-")
}

/// The number that a signer writes as `text`. Any other text, such as `12.50` or `007`, can only
/// have been a string, and stays one.
fn number(text: &str) -> Option<Number> {
    let is_double = text.contains('E');
    let exact = text.parse::<i128>().ok().and_then(Number::from_i128);
    let number = exact.or_else(|| Number::from_f64(text.parse().ok()?))?;
    Form::ALL.iter().find(|form| form.number(&number, is_double).0 == text)?;
    // A whole number reads the same whether its datatype is that of integers or of doubles.
    let whole = number.as_f64().filter(|value| value.fract() == 0.0 && value.abs() < 9e15);
    Some(whole.map_or(number, |value| (value as i64).into()))
}
