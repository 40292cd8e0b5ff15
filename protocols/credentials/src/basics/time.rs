//! Instants, and the clock that validity is judged by.

use std::fmt;
use std::ops::{Add, Sub};
use std::time::Duration;

use serde::{Deserialize, Serialize};
use time::OffsetDateTime;
use time::format_description::well_known::Rfc3339;

/// The years 0000 to 9999, which is what RFC 3339 can write.
const MILLIS: std::ops::RangeInclusive<i64> = -62_167_219_200_000..=253_402_300_799_999;

/// An instant, to the millisecond. In JSON it is RFC 3339 text.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, utoipa::ToSchema,
)]
#[serde(try_from = "String", into = "String")]
#[schema(value_type = String, format = DateTime)]
pub struct Timestamp(i64);

impl Timestamp {
    /// Milliseconds since the epoch.
    pub fn from_millis(millis: i64) -> Self {
        Self(millis.clamp(*MILLIS.start(), *MILLIS.end()))
    }

    /// Seconds since the epoch.
    pub fn from_seconds(seconds: i64) -> Self {
        Self::from_millis(seconds.saturating_mul(1000))
    }

    /// Reads an RFC 3339 date and time. One without a zone is taken as UTC.
    pub fn parse(text: &str) -> Option<Self> {
        let parse = |text: &str| OffsetDateTime::parse(text, &Rfc3339).ok();
        let time = parse(text).or_else(|| parse(&format!("{text}Z")))?;
        Some(Self::from_millis(time.unix_timestamp() * 1000 + i64::from(time.millisecond())))
    }

    /// Milliseconds since the epoch.
    pub fn millis(self) -> i64 {
        self.0
    }

    /// Whole seconds since the epoch.
    pub fn seconds(self) -> i64 {
        self.0.div_euclid(1000)
    }

    /// The instant without its fraction of a second.
    pub fn whole_seconds(self) -> Self {
        Self::from_seconds(self.seconds())
    }
}

impl Add<Duration> for Timestamp {
    type Output = Self;

    fn add(self, duration: Duration) -> Self {
        Self::from_millis(
            self.0.saturating_add(duration.as_millis().try_into().unwrap_or(i64::MAX)),
        )
    }
}

impl Sub for Timestamp {
    type Output = Duration;

    /// How long after `earlier` this is; zero if it is not after it.
    fn sub(self, earlier: Self) -> Duration {
        Duration::from_millis((self.0 - earlier.0).try_into().unwrap_or(0))
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let time = OffsetDateTime::from_unix_timestamp(self.seconds()).map_err(|_| fmt::Error)?;
        let (year, month, day) = (time.year(), u8::from(time.month()), time.day());
        write!(
            f,
            "{year:04}-{month:02}-{day:02}T{:02}:{:02}:{:02}",
            time.hour(),
            time.minute(),
            time.second()
        )?;
        match self.0.rem_euclid(1000) {
            0 => f.write_str("Z"),
            millis => write!(f, ".{millis:03}Z"),
        }
    }
}

impl From<Timestamp> for String {
    fn from(time: Timestamp) -> Self {
        time.to_string()
    }
}

impl TryFrom<String> for Timestamp {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        Self::parse(&text).ok_or("not an RFC 3339 date and time")
    }
}

/// The present, and how far a signer's clock may be from it.
#[derive(Clone, Copy, Debug)]
pub struct Clock {
    /// The instant at which dates are judged.
    pub now: Timestamp,
    /// The allowed difference.
    pub leeway: Duration,
}

/// Every date that bounds a credential or presentation, with the name it stands under.
#[derive(Clone, Debug, Default)]
pub(crate) struct Validity {
    pub starts: Vec<(&'static str, Timestamp)>,
    pub ends: Vec<(&'static str, Timestamp)>,
}

impl Validity {
    pub fn check(&self, clock: Clock) -> Result<(), String> {
        if let Some((name, start)) =
            self.starts.iter().find(|(_, start)| *start > clock.now + clock.leeway)
        {
            return Err(format!("it is not valid before {start} (`{name}`)"));
        }
        match self.ends.iter().find(|(_, end)| *end + clock.leeway < clock.now) {
            Some((name, end)) => Err(format!("it expired at {end} (`{name}`)")),
            None => Ok(()),
        }
    }
}
