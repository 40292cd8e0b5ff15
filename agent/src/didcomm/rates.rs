//! How fast strangers may connect, and how much a peer may have stored.

use std::sync::Arc;
use std::time::Duration;

use crate::base::error::{Error, Kind, Result};
use crate::base::rate_limit::RateLimit;
use crate::runtime::agent::Agent;

const HOUR: Duration = Duration::from_secs(3600);
/// A small message counts as this many bytes, for the records that it makes.
const LEAST_COST: usize = 4 << 10;

struct Rates {
    /// By each DID of ours.
    new_peers: RateLimit<String>,
    /// By connection.
    peer_bytes: RateLimit<String>,
}

/// Counts a stranger who is about to connect to a DID of ours.
pub fn count_new_peer(agent: &Agent, ours: &str) -> Result<()> {
    let spent = of(agent).new_peers.spend(agent.store.blind(&[ours]), 1);
    spent.map_err(|_| overspent("too many have connected here of late (load.new_peers)"))
}

/// Counts an envelope that is about to be stored.
pub fn count_bytes(agent: &Agent, connection_id: &str, bytes: usize) -> Result<()> {
    let spent = of(agent).peer_bytes.spend(connection_id.to_owned(), bytes.max(LEAST_COST));
    spent.map_err(|_| overspent("this peer has sent too much of late (load.peer_bytes)"))
}

fn of(agent: &Agent) -> Arc<Rates> {
    let load = &agent.config.load;
    agent.state(|| Rates {
        new_peers: RateLimit::new(load.new_peers, HOUR),
        peer_bytes: RateLimit::new(load.peer_bytes, HOUR),
    })
}

/// The message was not stored, and its sender should try again.
fn overspent(message: &str) -> Error {
    Error::new(Kind::Unavailable, "allowance_spent", message)
}
