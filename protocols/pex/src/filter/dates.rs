//! Bounds on dates: `formatMinimum` and its kin, which JSON Schema itself lacks.

use std::cmp::Ordering;

use nuncio_credentials::Timestamp;
use serde_json::{Map, Value};

/// Each keyword, its spelling in version 1 definitions, its meaning, and the orders that pass.
const KEYWORDS: [(&str, &str, &str, &[Ordering]); 4] = [
    ("formatMinimum", "minimum", "on or after", &[Ordering::Greater, Ordering::Equal]),
    ("formatExclusiveMinimum", "exclusiveMinimum", "after", &[Ordering::Greater]),
    ("formatMaximum", "maximum", "on or before", &[Ordering::Less, Ordering::Equal]),
    ("formatExclusiveMaximum", "exclusiveMaximum", "before", &[Ordering::Less]),
];
const DATE_LENGTH: usize = "2000-01-31".len();

/// One bound. The validator enforces it as a format of its own.
pub(super) struct Bound {
    name: String,
    limit: Timestamp,
    /// Whether the limit is a whole day, so that the time of a value does not count.
    by_day: bool,
    passing: &'static [Ordering],
}

impl Bound {
    pub fn name(&self) -> String {
        self.name.clone()
    }

    pub fn admits(&self, text: &str) -> bool {
        let text = if self.by_day { text.get(..DATE_LENGTH) } else { Some(text) };
        text.and_then(instant).is_some_and(|time| self.passing.contains(&time.cmp(&self.limit)))
    }
}

/// Takes the date bounds out of a schema.
pub(super) fn take_bounds(members: &mut Map<String, Value>) -> Result<Vec<Bound>, String> {
    let is_date = members.get("format").is_some_and(|name| name == "date" || name == "date-time");
    let mut bounds = Vec::new();
    for (keyword, older, words, passing) in KEYWORDS {
        let older = Some(older)
            .filter(|older| is_date && members.get(*older).is_some_and(Value::is_string));
        for name in older.into_iter().chain([keyword]) {
            let Some(value) = members.shift_remove(name) else { continue };
            let text = &padded(value.as_str().unwrap_or_default());
            let limit = instant(text).filter(|_| is_date).ok_or_else(|| {
                format!(
                    "the filter keyword `{name}` needs a date, and a `format` of date or date-time"
                )
            })?;
            let by_day = text.len() == DATE_LENGTH;
            bounds.push(Bound { name: format!("date {words} {text}"), limit, by_day, passing });
        }
    }
    Ok(bounds)
}

/// `1999-05-16` for `1999-5-16`, which the specification's own examples write.
fn padded(bound: &str) -> String {
    let (date, time) = bound.split_at(bound.find(['T', ' ']).unwrap_or(bound.len()));
    let parts: Vec<_> = date.split('-').map(|part| format!("{part:0>2}")).collect();
    parts.join("-") + time
}

fn instant(text: &str) -> Option<Timestamp> {
    match text.len() {
        DATE_LENGTH => Timestamp::parse(&format!("{text}T00:00:00Z")),
        _ => Timestamp::parse(text),
    }
}
