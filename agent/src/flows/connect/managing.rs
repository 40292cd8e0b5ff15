//! Waiting for, pinging, rotating, ending and removing a connection.

use std::time::{Duration, Instant};

use nuncio_machines::connection::State;
use nuncio_machines::trust_ping;

use crate::base::error::{Error, Kind, Result};
use crate::flows::ending;
use crate::peers::connections::{self, Connection};
use crate::peers::lifecycle;
use crate::runtime::agent::Agent;
use crate::runtime::outbox::{self, schedule};
use crate::runtime::work::Work;

const PING_TIMEOUT: Duration = Duration::from_secs(10);

/// The connection, once it has reached `wanted` or gone past it to another live state.
pub async fn wait_for(
    agent: &Agent,
    id: &str,
    wanted: State,
    timeout: Duration,
) -> Result<Connection> {
    let (mut changes, deadline) =
        (agent.store.watch::<Connection>(), tokio::time::Instant::now() + timeout);
    loop {
        let connection: Connection = agent.store.require(id).await?;
        let state = connection.state();
        if state == State::Ended && wanted != State::Ended {
            let reason = connection.reason.unwrap_or_default();
            return Err(Error::new(
                Kind::Conflict,
                "connection_ended",
                format!("the connection has ended: {reason}"),
            ));
        }
        if state >= wanted {
            return Ok(connection);
        }
        let changed = tokio::time::timeout_at(deadline, changes.changed());
        if !matches!(agent.stopping.run_until_cancelled(changed).await, Some(Ok(()))) {
            let message = format!(
                "the connection is still `{}` after {timeout:?}{}",
                state.name(),
                last_failure(agent, id).await?
            );
            return Err(Error::new(Kind::Conflict, "state_not_reached", message));
        }
    }
}

/// Waits a while for the peer to agree that the connection is reused, if it was asked.
pub async fn confirm_reuse(agent: &Agent, connection: &Connection) -> Result<()> {
    let (mut changes, deadline) =
        (agent.store.watch::<Connection>(), tokio::time::Instant::now() + PING_TIMEOUT);
    let Some(asked) = &connection.reuse else { return Ok(()) };
    while let Some(reuse) = agent
        .store
        .require::<Connection>(&connection.id)
        .await?
        .reuse
        .filter(|reuse| reuse.thread == asked.thread)
    {
        if let Some(why) = reuse.refusal {
            return Err(Error::new(
                Kind::Conflict,
                "reuse_refused",
                format!("the inviter refuses to reuse the connection: {why}"),
            ));
        }
        if tokio::time::timeout_at(deadline, changes.changed()).await.is_err() {
            break;
        }
    }
    Ok(())
}

/// Pings, and returns how long the answer took.
pub async fn ping(agent: &Agent, id: &str) -> Result<Duration> {
    let mut ping = trust_ping::ping(true);
    let (mut answer, started) = (agent.store.await_signal(&[id, &ping.id]), Instant::now());
    ping.expires_time = Some((crate::base::clock::now() + 2 * PING_TIMEOUT).seconds());
    transact!(agent, None, |work| {
        let connection: Connection = work.tx.require(id).await?;
        connection.relationship.require_active("a ping")?;
        connections::send(work, &connection, ping.clone())
    })?;
    schedule::hurry(&agent.store, Some(id), crate::base::clock::now()).await?;
    if let Some(Ok(())) = agent
        .stopping
        .run_until_cancelled(tokio::time::timeout(PING_TIMEOUT, answer.changed()))
        .await
    {
        return Ok(started.elapsed());
    }
    let cause = last_failure(agent, id).await?;
    Err(Error::new(
        Kind::Conflict,
        "ping_unanswered",
        format!("the peer did not answer within {PING_TIMEOUT:?}{cause}"),
    ))
}

/// Takes a new DID and tells the peer at once.
pub async fn rotate(work: &Work<'_>, id: &str) -> Result<Connection> {
    let mut connection: Connection = work.tx.require(id).await?;
    connection.relationship.require_active("a rotation")?;
    lifecycle::rotate(work, &mut connection).await?;
    connections::save(work, &connection, "connection.rotated").await?;
    connections::send(work, &connection, trust_ping::ping(true))?;
    Ok(connection)
}

pub async fn end(work: &Work<'_>, id: &str) -> Result<()> {
    let mut connection: Connection = work.tx.require(id).await?;
    if connection.state() == State::Ended {
        return Ok(());
    }
    lifecycle::send_end(work, &connection)?;
    ending::end_connection(work, &mut connection, "the operator ended it").await
}

/// Ends a connection without a word to the peer, and deletes it with its keys.
pub async fn remove(agent: &Agent, id: &str, actor: Option<&str>) -> Result<()> {
    transact!(agent, actor, |work| {
        let mut connection: Connection = work.tx.require(id).await?;
        if connection.state() == State::Ended {
            return Ok(());
        }
        ending::end_connection(work, &mut connection, "the operator removed it").await
    })?;
    // A step of its own, so that it finds what ending has put in the outbox.
    let unused =
        transact!(agent, actor, |work| lifecycle::purge(work, work.tx.require(id).await?).await)?;
    for did in unused {
        agent.wallet.remove_identity(&did).await?;
    }
    Ok(())
}

/// Why the connection's last delivery failed, as the end of a sentence.
pub async fn last_failure(agent: &Agent, id: &str) -> Result<String> {
    let why = outbox::last_error(&agent.store, id).await?;
    Ok(why.map(|why| format!("; the last delivery failed: {why}")).unwrap_or_default())
}
