//! Patterns, as ECMA-262 reads them.
//!
//! Most run in linear time, inside the validator. One that looks around or refers back has to
//! backtrack, and so runs here under a work limit.

use std::cell::Cell;
use std::sync::Arc;

use fancy_regex::{Regex, RegexBuilder};
use nuncio_did::encoding::excerpt;
use serde_json::{Map, Value};

const MAX_BACKTRACKS: usize = 100_000;
/// Each step back may scan the text again.
const MAX_TEXT: usize = 4096;
const MAX_COMPILED: usize = 256 << 10;
/// The letters that mean something after a backslash. Any other stands for itself.
const ESCAPES: &str = "AbBcdDfknpPrsStuvwWxz";

thread_local! {
    /// The validator takes only a yes or a no from a pattern, and `not` would turn a no into a yes.
    static GAVE_UP: Cell<bool> = const { Cell::new(false) };
}

/// A pattern that has to backtrack. The validator enforces it as a format of its own.
#[derive(Clone)]
pub(super) struct Backtracking {
    pub name: String,
    regex: Arc<Regex>,
}

impl Backtracking {
    pub fn admits(&self, text: &str) -> bool {
        let found = (text.len() <= MAX_TEXT).then(|| self.regex.is_match(text).ok()).flatten();
        GAVE_UP.set(GAVE_UP.get() || found.is_none());
        found == Some(true)
    }
}

/// The result of `check`, unless a pattern met its work limit on the way.
pub(super) fn within_limit<T>(check: impl FnOnce() -> T) -> Result<T, String> {
    GAVE_UP.set(false);
    let result = check();
    if GAVE_UP.get() {
        return Err(format!(
            "a pattern with look-around or a backreference gave up on it, after {MAX_BACKTRACKS} steps or {MAX_TEXT} bytes; simplify the pattern"
        ));
    }
    Ok(result)
}

/// Rewrites a schema's `pattern` for the validator, or takes it out if it has to backtrack.
pub(super) fn take(members: &mut Map<String, Value>) -> Result<Option<Backtracking>, String> {
    let Some(Value::String(pattern)) = members.get_mut("pattern") else { return Ok(None) };
    let (strict, backtracks) = spell_out(pattern);
    if !backtracks {
        *pattern = strict;
        return Ok(None);
    }
    let name = format!("text that matches {pattern}");
    let regex = jsonschema_regex::to_rust_regex(&strict).ok().and_then(|translated| {
        let mut builder = RegexBuilder::new(&translated);
        builder.backtrack_limit(MAX_BACKTRACKS).delegate_size_limit(MAX_COMPILED);
        builder.delegate_dfa_size_limit(MAX_COMPILED).build().ok()
    });
    let regex = regex.ok_or_else(|| format!("`{}` is not a usable pattern", excerpt(pattern)))?;
    members.shift_remove("pattern");
    Ok(Some(Backtracking { name, regex: regex.into() }))
}

/// Escapes what ECMA-262 lets stand for itself (its annex B), and says whether the pattern looks
/// around or refers back.
fn spell_out(pattern: &str) -> (String, bool) {
    let (mut strict, mut backtracks, mut in_class) = (String::new(), false, false);
    let mut rest = pattern;
    while let Some(char) = rest.chars().next() {
        let mut length = char.len_utf8();
        let is_class_escape = |text: &str| {
            text.strip_prefix('\\')
                .is_some_and(|text| text.starts_with(['d', 'D', 's', 'S', 'w', 'W']))
        };
        let mut written = None;
        match (char, in_class) {
            ('\\', _) => {
                let escaped = rest[1..].chars().next().unwrap_or('\\');
                length = escape_length(rest);
                backtracks |= !in_class && matches!(escaped, '1'..='9' | 'k');
                if !ESCAPES.contains(escaped) && !escaped.is_ascii_digit() && length > 1 {
                    let is_syntax =
                        r"^$\.*+?()[]{}|/".contains(escaped) || (in_class && escaped == '-');
                    written = (!is_syntax).then(|| escaped.into());
                } else if in_class && is_class_escape(rest) && rest[length..].starts_with('-') {
                    written = Some(format!("{}\\-", &rest[..length]));
                    length += 1;
                }
            }
            ('-', true) if is_class_escape(&rest[1..]) => written = Some("\\-".into()),
            (']', true) => in_class = false,
            ('[', false) if rest.starts_with("[^]") => {
                (written, length) = (Some("[\\s\\S]".into()), 3)
            }
            ('[', false) => in_class = true,
            ('(', false) => {
                backtracks |=
                    ["(?=", "(?!", "(?<=", "(?<!"].iter().any(|one| rest.starts_with(one));
            }
            ('{', false) => match quantifier_length(rest) {
                Some(whole) => length = whole,
                None => written = Some("\\{".into()),
            },
            ('}' | ']', false) => written = Some(format!("\\{char}")),
            _ => {}
        }
        strict += written.as_deref().unwrap_or(&rest[..length]);
        rest = &rest[length..];
    }
    (strict, backtracks)
}

/// The length of the escape that `text` starts with, which may have a name in braces.
fn escape_length(text: &str) -> usize {
    let short = 1 + text[1..].chars().next().map_or(0, char::len_utf8);
    let has_braces = text[1..].starts_with(['p', 'P', 'u', 'x']) && text[short..].starts_with('{');
    text.find('}').filter(|_| has_braces).map_or(short, |end| end + 1)
}

/// The length of the `{2}`, `{2,}` or `{2,5}` that `text` starts with.
fn quantifier_length(text: &str) -> Option<usize> {
    let inner = &text[1..];
    let end = inner.find(|char: char| !char.is_ascii_digit() && char != ',')?;
    let counts = &inner[..end];
    let is_count =
        counts.starts_with(|first: char| first.is_ascii_digit()) && counts.matches(',').count() < 2;
    (is_count && inner[end..].starts_with('}')).then_some(end + 2)
}
