//! The ways in which signers write numbers and text into statements.

use serde_json::Number;

/// From here on, even a whole number is written as a double.
const LEAST_WITH_EXPONENT: f64 = 1e21;

/// How a signer turns JSON values into text. A proof does not say which form it was made in, so
/// a verifier tries each one that gives other statements than those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Form {
    /// As JSON-LD 1.1 and RDFC-1.0 have it: a double has 15 digits after the point, so that 8.2
    /// is `8.199999999999999E0`. A direction is signed in the datatype. Nuncio signs in this form.
    Standard,
    /// A number has the fewest digits that read back the same, so that 8.2 is `8.2E0`.
    /// Nuncio 0.1.0 signed in this form.
    Shortest,
    /// As jsonld.js has it. An integer above 2^53 is first rounded, and a type's own context
    /// reaches other parts of an id map or a type map than the specification says.
    JavaScript,
    /// As before RDFC-1.0: a direction is not signed, and a tab is not escaped.
    Older,
}

impl Form {
    pub const ALL: [Self; 4] = [Self::Standard, Self::Shortest, Self::JavaScript, Self::Older];

    /// The text of a number, and whether it is written as a double.
    pub fn number(self, number: &Number, as_double: bool) -> (String, bool) {
        let value = number.as_f64().unwrap_or_default();
        let limit = LEAST_WITH_EXPONENT / if self == Self::Shortest { 10.0 } else { 1.0 };
        let is_whole = value.fract() == 0.0 && value.abs() < limit && !as_double;
        // Adding zero turns -0 into 0.
        let text = match (self, number.as_i128(), is_whole) {
            (_, Some(exact), true) if self != Self::JavaScript => exact.to_string(),
            (Self::Shortest, Some(exact), false) => with_point(&format!("{exact:e}")),
            (Self::Shortest, None, true) => format!("{}", value + 0.0),
            (Self::Shortest, None, false) => with_point(&format!("{:e}", value + 0.0)),
            (_, _, true) => format!("{:.0}", value + 0.0),
            (_, _, false) => double(value),
        };
        (text, !is_whole)
    }

    /// The text of a string whose datatype is `xsd:double`. jsonld.js and PyLD read it as a number.
    pub fn double_in_text(self, text: &str) -> Option<String> {
        let value = text.parse().ok().filter(|value: &f64| value.is_finite());
        value.filter(|_| self != Self::Shortest).map(double)
    }

    /// Whether `char` is escaped in a literal.
    pub fn escapes(self, char: char) -> bool {
        match char {
            '"' | '\\' | '\n' | '\r' => true,
            '\0'..='\u{1f}' | '\u{7f}' => self != Self::Older,
            '\u{fffe}' | '\u{ffff}' => self == Self::Shortest,
            _ => false,
        }
    }
}

/// The canonical form of a double, which is ECMAScript's `toExponential(15)` without its padding.
fn double(value: f64) -> String {
    let value = value + 0.0;
    // ECMAScript rounds an exact half away from zero, and Rust to the even digit.
    let exact = format!("{:.40e}", value.abs());
    let (digits, exponent) = exact.split_once('e').unwrap_or_default();
    let (kept, rest) = digits.split_at(17);
    match (rest.trim_end_matches('0'), kept.replace('.', "").parse::<u64>()) {
        ("5", Ok(even)) if even.is_multiple_of(2) => {
            let (sign, up) = (if value < 0.0 { "-" } else { "" }, (even + 1).to_string());
            with_point(&format!("{sign}{}.{}e{exponent}", &up[..1], &up[1..]))
        }
        _ => with_point(&format!("{value:.15e}")),
    }
}

/// Rewrites Rust's `1.500e3` and `1e3` as `1.5E3` and `1.0E3`.
fn with_point(text: &str) -> String {
    let (mantissa, exponent) = text.split_once('e').unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    format!("{whole}.{:0<1}E{exponent}", fraction.trim_end_matches('0'))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_written_as_each_form_has_them() {
        for (json, standard, shortest) in [
            ("8.2", "8.199999999999999E0", "8.2E0"),
            ("0.07", "7.000000000000001E-2", "7.0E-2"),
            ("-1.5", "-1.5E0", "-1.5E0"),
            ("5.0", "5", "5"),
            ("-0.0", "0", "0"),
            ("1e20", "100000000000000000000", "1.0E20"),
            ("1e21", "1.0E21", "1.0E21"),
            ("5.9604644775390625e-8", "5.960464477539063E-8", "5.960464477539063E-8"),
            ("12345678901234567000", "12345678901234567000", "12345678901234567000"),
        ] {
            let written = |form: Form| form.number(&json.parse().unwrap(), false).0;
            assert_eq!([Form::Standard, Form::Shortest].map(written), [standard, shortest]);
        }
        let long = Form::JavaScript.number(&12_345_678_901_234_567_000_u64.into(), false);
        assert_eq!(long.0, "12345678901234567168");
        assert_eq!(Form::Standard.number(&500.into(), true), ("5.0E2".into(), true));
        assert_eq!(Form::Shortest.number(&500.into(), true), ("5.0E2".into(), true));
    }
}
