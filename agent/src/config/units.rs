//! Durations such as `7d`, and sizes such as `8MiB`.

use std::time::Duration;

use serde::de::Error;
use serde::{Deserialize, Deserializer};

const SECOND: u64 = 1000;
const DURATION_UNITS: [(&str, u64); 6] = [
    ("", SECOND),
    ("ms", 1),
    ("s", SECOND),
    ("m", 60 * SECOND),
    ("h", 3600 * SECOND),
    ("d", 86_400 * SECOND),
];
const SIZE_UNITS: [(&str, u64); 5] =
    [("", 1), ("b", 1), ("kib", 1 << 10), ("mib", 1 << 20), ("gib", 1 << 30)];
/// A hundred years; more would overflow the arithmetic of timers.
const MAX_MILLIS: u64 = 36_500 * 86_400 * SECOND;

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a whole number, or one with a unit in quotes")]
enum Amount {
    Number(u64),
    Text(String),
}

impl Amount {
    fn text(self) -> String {
        match self {
            Self::Number(number) => number.to_string(),
            Self::Text(text) => text,
        }
    }
}

pub fn parse_duration(text: &str) -> Result<Duration, String> {
    let millis = scaled(text, &DURATION_UNITS).filter(|millis| *millis <= MAX_MILLIS);
    millis
        .map(Duration::from_millis)
        .ok_or_else(|| format!("`{text}` is not a duration such as 90s, 15m, 12h or 7d"))
}

pub fn duration<'de, D: Deserializer<'de>>(input: D) -> Result<Duration, D::Error> {
    parse_duration(&Amount::deserialize(input)?.text()).map_err(D::Error::custom)
}

pub fn some_duration<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Duration>, D::Error> {
    duration(input).map(Some)
}

pub fn size<'de, D: Deserializer<'de>>(input: D) -> Result<usize, D::Error> {
    let text = Amount::deserialize(input)?.text();
    let bytes = scaled(&text, &SIZE_UNITS).and_then(|bytes| bytes.try_into().ok());
    bytes.ok_or_else(|| D::Error::custom(format!("`{text}` is not a size such as 512KiB or 8MiB")))
}

fn scaled(text: &str, units: &[(&str, u64)]) -> Option<u64> {
    let text = text.trim();
    let (number, unit) =
        text.split_at(text.find(|char: char| !char.is_ascii_digit()).unwrap_or(text.len()));
    let (_, factor) = units.iter().find(|(name, _)| name.eq_ignore_ascii_case(unit.trim()))?;
    number.parse::<u64>().ok()?.checked_mul(*factor)
}

pub(super) const DAY: Duration = Duration::from_secs(24 * 60 * 60);
