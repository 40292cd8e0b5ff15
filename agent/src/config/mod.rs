//! Settings: the TOML file, with flags and variables laid over it.

mod data_dir;
mod load;
mod location;
mod mediation;
mod trust;
mod units;
mod wallets;

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::Deserialize;
use url::Url;

use self::trust::Trust;
use self::units::DAY;

pub use self::data_dir::{DataDir, Secret, StoreKey};
pub use self::load::Certificate;
pub use self::location::Location;
pub use self::units::parse_duration;

/// A stored record wraps peer JSON in a few levels of its own, and `serde_json` reads 128.
const MAX_JSON_DEPTH: usize = 100;

#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    pub data_dir: PathBuf,
    pub listen: SocketAddr,
    pub admin_listen: SocketAddr,
    pub public_url: Option<String>,
    pub database_url: Option<String>,
    pub allow_outbound: Vec<String>,
    pub mediator: bool,
    pub label: Option<String>,
    pub log: Log,
    pub limits: Limits,
    pub load: load::Load,
    pub tls: load::Tls,
    pub timeouts: Timeouts,
    pub retention: Retention,
    pub holder: Holder,
    pub trust: Trust,
    pub mediation: mediation::Mediation,
    pub wallets: wallets::Wallets,
}

#[derive(Clone, Debug, Default, Deserialize, PartialEq)]
#[serde(default, deny_unknown_fields)]
pub struct Log {
    pub format: LogFormat,
    pub level: LogLevel,
}

#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum LogFormat {
    #[default]
    Text,
    Json,
}

#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum LogLevel {
    Error,
    Warn,
    #[default]
    Info,
    Debug,
}

#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(default, deny_unknown_fields)]
pub struct Limits {
    #[serde(deserialize_with = "units::size")]
    pub body: usize,
    pub json_depth: usize,
    pub envelope_layers: usize,
    pub envelope_recipients: usize,
    pub credentials: usize,
    pub descriptors: usize,
    pub filter_length: usize,
    pub json_ld_work: usize,
    #[serde(deserialize_with = "units::size")]
    pub status_list: usize,
    #[serde(deserialize_with = "units::duration")]
    pub clock_leeway: Duration,
}

#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(default, deny_unknown_fields)]
pub struct Timeouts {
    #[serde(deserialize_with = "units::duration")]
    pub exchange: Duration,
    #[serde(deserialize_with = "units::duration")]
    pub review: Duration,
    #[serde(deserialize_with = "units::duration")]
    pub delivery: Duration,
    #[serde(deserialize_with = "units::duration")]
    pub request: Duration,
    #[serde(deserialize_with = "units::duration")]
    pub read: Duration,
    #[serde(deserialize_with = "units::duration")]
    pub lease: Duration,
}

#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(default, deny_unknown_fields)]
pub struct Retention {
    #[serde(deserialize_with = "units::duration")]
    pub finished: Duration,
    #[serde(deserialize_with = "units::duration")]
    pub events: Duration,
    #[serde(deserialize_with = "units::some_duration")]
    pub submissions: Option<Duration>,
}

#[derive(Clone, Debug, Default, Deserialize, PartialEq)]
#[serde(default, deny_unknown_fields)]
pub struct Holder {
    /// Verifiers whose requests are answered without an `accept`.
    pub auto_present_to: Vec<String>,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            data_dir: "nuncio-data".into(),
            listen: ([127, 0, 0, 1], 8080).into(),
            admin_listen: ([127, 0, 0, 1], 8081).into(),
            public_url: None,
            database_url: None,
            allow_outbound: Vec::new(),
            mediator: false,
            label: None,
            log: Log::default(),
            limits: Limits::default(),
            load: load::Load::default(),
            tls: load::Tls::default(),
            timeouts: Timeouts::default(),
            retention: Retention::default(),
            holder: Holder::default(),
            trust: Trust::default(),
            mediation: mediation::Mediation::default(),
            wallets: wallets::Wallets::default(),
        }
    }
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            body: 8 << 20,
            json_depth: 64,
            envelope_layers: 4,
            envelope_recipients: 64,
            credentials: 256,
            descriptors: 256,
            filter_length: 1024,
            json_ld_work: nuncio_credentials::ld::DEFAULT_WORK_LIMIT,
            status_list: nuncio_credentials::status::DEFAULT_INFLATE_LIMIT,
            clock_leeway: Duration::from_secs(60),
        }
    }
}

impl Default for Timeouts {
    fn default() -> Self {
        Self {
            exchange: 7 * DAY,
            review: 30 * DAY,
            delivery: 7 * DAY,
            request: Duration::from_secs(15),
            read: Duration::from_secs(30),
            lease: Duration::from_secs(10),
        }
    }
}

impl Default for Retention {
    fn default() -> Self {
        Self { finished: 90 * DAY, events: 365 * DAY, submissions: None }
    }
}

impl Limits {
    pub fn pex(&self) -> nuncio_pex::Limits {
        nuncio_pex::Limits {
            descriptors: self.descriptors,
            credentials: self.credentials,
            json_depth: self.json_depth,
        }
    }
}

impl Config {
    pub fn read(path: &Path) -> Result<Self, String> {
        let refuse = |why: &dyn std::fmt::Display| {
            format!("the config file {} cannot be used: {why}", path.display())
        };
        let bytes = std::fs::read(path).map_err(|error| refuse(&error))?;
        let text = crate::base::text::decode(&bytes)
            .map_err(|error| refuse(&error))?
            .replace("\r\n", "\n")
            .replace('\r', "\n");
        toml::from_str(&text).map_err(|error| {
            let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
            let (line, why) =
                (1 + before.matches('\n').count(), error.message().trim().replace('\n', ", "));
            let key = before.rsplit('\n').next().and_then(|start| start.split_once('='));
            refuse(&format!(
                "line {line}{}: {why}",
                key.map(|(key, _)| format!(", `{}`", key.trim())).unwrap_or_default()
            ))
        })
    }

    /// Refuses settings that could not be honoured.
    pub fn validate(&self) -> Result<(), String> {
        let limits = &self.limits;
        let counts = [
            ("limits.body", limits.body),
            ("limits.json_depth", limits.json_depth),
            ("limits.envelope_layers", limits.envelope_layers),
            ("limits.envelope_recipients", limits.envelope_recipients),
            ("limits.credentials", limits.credentials),
            ("limits.descriptors", limits.descriptors),
            ("limits.filter_length", limits.filter_length),
            ("limits.json_ld_work", limits.json_ld_work),
            ("limits.status_list", limits.status_list),
        ];
        let periods = [
            ("limits.clock_leeway", limits.clock_leeway),
            ("timeouts.exchange", self.timeouts.exchange),
            ("timeouts.review", self.timeouts.review),
            ("timeouts.delivery", self.timeouts.delivery),
            ("timeouts.request", self.timeouts.request),
            ("timeouts.read", self.timeouts.read),
            ("timeouts.lease", self.timeouts.lease),
            ("retention.finished", self.retention.finished),
            ("retention.events", self.retention.events),
        ];
        let zeros = counts
            .into_iter()
            .chain(self.load.counts())
            .map(|(name, count)| (name, count == 0))
            .chain(periods.map(|(name, period)| (name, period.is_zero())));
        if let Some(name) = zeros.filter_map(|(name, zero)| zero.then_some(name)).next() {
            return Err(format!("{name} must be more than zero"));
        }
        if limits.json_depth > MAX_JSON_DEPTH {
            return Err(format!("limits.json_depth can be at most {MAX_JSON_DEPTH}"));
        }
        self.mediation.validate()?;
        self.wallets.validate()?;
        if let Some(other) = self.holder.auto_present_to.iter().find(|did| !nuncio_did::is_did(did))
        {
            return Err(format!("holder.auto_present_to lists `{other}`, which is not a DID"));
        }
        self.trust.validate()?;
        self.database()?;
        self.public_url(&format!("http://{}", self.listen)).map(drop)
    }

    /// Where protocol state is.
    pub fn database(&self) -> Result<Location, String> {
        let usual = || Ok(Location::Sqlite(DataDir::new(&self.data_dir).state_path()));
        self.database_url.as_deref().map_or_else(usual, Location::parse)
    }

    /// The URL at which others reach the DIDComm port, whose own URL is `bound`.
    pub fn public_url(&self, bound: &str) -> Result<Url, String> {
        let text = self.public_url.clone().unwrap_or_else(|| bound.to_owned());
        let plain = |url: &Url| {
            url.query().is_none() && url.fragment().is_none() && url.username().is_empty()
        };
        let url = Url::parse(&text)
            .ok()
            .filter(|url| ["http", "https"].contains(&url.scheme()) && plain(url));
        url.ok_or_else(|| {
            format!("public_url must be an http or https URL without a query, not `{text}`")
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_commented_file_shows_the_defaults() {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../config/nuncio.toml");
        assert_eq!(Config::read(&path).unwrap(), Config::default());
    }

    #[test]
    fn every_released_key_is_read_and_keeps_its_default() {
        let path =
            Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/fixtures/released/nuncio.toml");
        assert_eq!(Config::read(&path).unwrap(), Config::default());
    }
}
