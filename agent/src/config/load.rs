//! How much work a node takes on, and from whom; and how its ports are secured.

use std::path::PathBuf;

use serde::Deserialize;

use super::units;

#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(default, deny_unknown_fields)]
pub struct Load {
    pub connections: usize,
    pub client_connections: usize,
    pub requests: usize,
    #[serde(deserialize_with = "units::size")]
    pub buffered: usize,
    pub rate: usize,
    pub trusted_proxies: Vec<String>,
    pub new_peers: usize,
    #[serde(deserialize_with = "units::size")]
    pub peer_bytes: usize,
    pub open_exchanges: usize,
    pub fetches: usize,
}

#[derive(Clone, Debug, Default, Deserialize, PartialEq)]
#[serde(default, deny_unknown_fields)]
pub struct Tls {
    pub didcomm: Option<Certificate>,
    pub admin: Option<Certificate>,
}

/// Two PEM files.
#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(deny_unknown_fields)]
pub struct Certificate {
    pub certificate: PathBuf,
    pub key: PathBuf,
}

impl Default for Load {
    fn default() -> Self {
        Self {
            connections: 1024,
            client_connections: 128,
            requests: 256,
            buffered: 32 << 20,
            rate: 100,
            trusted_proxies: Vec::new(),
            new_peers: 10_000,
            peer_bytes: 64 << 20,
            open_exchanges: 100,
            fetches: 600,
        }
    }
}

impl Load {
    pub(super) fn counts(&self) -> [(&'static str, usize); 9] {
        [
            ("load.connections", self.connections),
            ("load.client_connections", self.client_connections),
            ("load.requests", self.requests),
            ("load.buffered", self.buffered),
            ("load.rate", self.rate),
            ("load.new_peers", self.new_peers),
            ("load.peer_bytes", self.peer_bytes),
            ("load.open_exchanges", self.open_exchanges),
            ("load.fetches", self.fetches),
        ]
    }
}
