//! AIP-160 text as a filter. It needs nothing else of the agent, so that it can be fuzzed alone.

use aip_160::{Arg, Comparator, Expression};
use nuncio_did::encoding::excerpt;

#[derive(Clone, Debug, PartialEq)]
pub enum Filter {
    All(Vec<Filter>),
    Any(Vec<Filter>),
    Not(Box<Filter>),
    Equal(String, String),
    /// Later in the table than this place.
    After(i64),
}

impl Filter {
    pub const NONE: Self = Self::All(Vec::new());

    pub fn equal(field: &str, value: &str) -> Self {
        Self::Equal(field.to_owned(), value.to_owned())
    }

    pub fn not(self) -> Self {
        Self::Not(Box::new(self))
    }

    pub fn and(self, other: Self) -> Self {
        Self::All(vec![self, other])
    }
}

pub fn parse(text: &str) -> Result<Filter, String> {
    let parsed = aip_160::parse_filter(&quote_values(text)).map_err(|error| error.to_string())?;
    parsed.expression.as_ref().map_or(Ok(Filter::NONE), |expression| convert(expression, None))
}

/// Within `field = (a OR b)`, a lone value is compared with `field`.
fn convert(expression: &Expression, field: Option<&str>) -> Result<Filter, String> {
    let each = |parts: &[Expression]| {
        parts.iter().map(|part| convert(part, field)).collect::<Result<Vec<_>, _>>()
    };
    let equal =
        |field: &str, value: Option<&aip_160::Value>| match value.map(aip_160::Value::as_str) {
            Some(value) if value.starts_with('*') || value.ends_with('*') => {
                Err("wildcards are not supported".to_owned())
            }
            Some(value) => Ok(Filter::equal(field, value)),
            None => Err(format!("`{}` must be compared with a value", excerpt(field))),
        };
    match (expression, field) {
        (Expression::And(parts) | Expression::Sequence(parts), _) => each(parts).map(Filter::All),
        (Expression::Or(parts), _) => each(parts).map(Filter::Any),
        (Expression::Not(inner), _) => convert(inner, field).map(Filter::not),
        (Expression::Global(value), Some(field)) => {
            equal(field, value.as_member().filter(|one| one.is_simple()).map(|one| &one.value))
        }
        (Expression::Global(value), None) => Err(format!(
            "`{}` is not a comparison such as field=value",
            excerpt(&value.to_string())
        )),
        (Expression::Restriction(restriction), _) => {
            let field = restriction
                .comparable
                .field_path()
                .ok_or_else(|| "functions are not supported".to_owned())?;
            let filter = match &restriction.arg {
                Arg::Composite(values) => convert(values, Some(&field))?,
                value => equal(&field, value.as_value())?,
            };
            match restriction.comparator {
                Comparator::Equal | Comparator::Has => Ok(filter),
                Comparator::NotEqual => Ok(filter.not()),
                other => {
                    Err(format!("the comparison `{other}` is not supported; use :, =, == or !="))
                }
            }
        }
    }
}

/// The grammar has no `==`, which SIP 6 uses, and ends a bare value at the first `:` or `.`, as in
/// a DID. So `==` becomes `=`, and bare values get quotes.
fn quote_values(text: &str) -> String {
    let mut out = String::with_capacity(text.len() + 8);
    let mut chars = text.chars().peekable();
    while let Some(char) = chars.next() {
        out.push(char);
        if char == '"' || char == '\'' {
            while let Some(inner) = chars.next() {
                out.push(inner);
                match inner {
                    '\\' => out.extend(chars.next()),
                    _ if inner == char => break,
                    _ => {}
                }
            }
        } else if char == '=' || char == ':' {
            chars.next_if(|next| char == '=' && *next == '=');
            while chars.next_if(|next| next.is_whitespace()).is_some() {}
            let bare: String = std::iter::from_fn(|| {
                chars.next_if(|next| !next.is_whitespace() && !"()\"'".contains(*next))
            })
            .collect();
            if !bare.is_empty() {
                out.push_str(&format!("\"{}\"", bare.replace('\\', "\\\\")));
            }
        }
    }
    out
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_a_comparison_is_one_filter() {
        for text in [
            "a:did:web:x.y",
            "a=did:web:x.y",
            "a == did:web:x.y",
            "a = \"did:web:x.y\"",
            "(a:'did:web:x.y')",
        ] {
            assert_eq!(parse(text).unwrap(), Filter::equal("a", "did:web:x.y"), "{text}");
        }
    }

    #[test]
    fn or_binds_tighter_than_and() {
        let [a, b, c] = ["a", "b", "c"].map(|field| Filter::equal(field, "1"));
        assert_eq!(
            parse("a!=1 AND b:1 OR NOT c:1").unwrap(),
            a.not().and(Filter::Any(vec![b, c.not()]))
        );
    }

    #[test]
    fn what_cannot_be_compared_is_refused() {
        for text in ["a>1", "a>=1", "a", "a:", "a:1 AND", "(a:1", "f(a)=1", "a:x*", "a:\"1"] {
            assert!(parse(text).is_err(), "{text}");
        }
    }
}
