//! Takes the envelopes that were stored unopened: those for a user's wallet, and those that were
//! picked up but could not be taken just then.

use std::collections::HashSet;
use std::time::Duration;

use super::transport::Transport;
use crate::base::error::Result;
use crate::runtime::profiles::inbox::{self, Waiting};
use crate::runtime::profiles::profile::DEFAULT;
use crate::storage::records::Filter;

/// How long an envelope that could not be taken waits for its next turn.
const RETRY: Duration = Duration::from_secs(2);

/// Works for the wallet of the courier's agent, until that stops.
pub async fn run(transport: Transport) {
    let agent = &transport.agent;
    let wallet = agent.guest.as_ref().map_or(DEFAULT, |guest| &guest.profile);
    let mut arrivals = agent.host().store.watch_for::<Waiting>(wallet);
    loop {
        let is_done = take_all(&transport, wallet).await.unwrap_or(false);
        tokio::select! {
            () = agent.stopping.cancelled() => return,
            () = arrivals.changed(), if is_done => {}
            () = tokio::time::sleep(RETRY), if !is_done => {}
        }
    }
}

/// An envelope is removed only after its step has committed. False if some must wait.
pub async fn take_all(transport: &Transport, wallet: &str) -> Result<bool> {
    let (host, own) = (transport.agent.host(), Filter::equal("wallet", wallet));
    let (mut cursor, mut stuck) = (0, HashSet::new());
    while let Some(next) = host.store.scan::<Waiting>(&own, cursor, 1).await?.pop() {
        if wallet != DEFAULT
            && crate::runtime::profiles::sessions::open_until(host, wallet).await?.is_none()
        {
            return Ok(false);
        }
        cursor = next.seq;
        if stuck.contains(&next.record.lane) {
            continue;
        }
        match transport.take_returned(next.record.envelope.as_bytes()).await {
            Ok(_) => transact!(host, None, |work| inbox::remove(work, &next.record.id).await)?,
            Err(_) => drop(stuck.insert(next.record.lane)),
        }
    }
    Ok(stuck.is_empty())
}
