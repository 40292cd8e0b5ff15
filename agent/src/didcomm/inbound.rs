//! The path of an inbound message: open the envelope, find who sent it, take one step, commit.

use nuncio_did::encoding::excerpt;
use nuncio_envelope::{Message, OpenError, OpenOptions, Opened, open};
use nuncio_machines::connection::State;
use nuncio_machines::mediation::Forward;
use nuncio_machines::problem::Problem;

use super::channel::{self, Channel, Pickup};
use super::return_route::{Reply, ReturnRoute, Returned};
use super::sender::{self, Located};
use super::{aries_sender, keyring, rates, replays};
use crate::base::error::{Kind, Result};
use crate::base::metrics::Count;
use crate::flows::connect::responder;
use crate::flows::mediate::mediator;
use crate::flows::messaging::stateless;
use crate::flows::routing::deliver;
use crate::peers::connections::{self, Connection};
use crate::peers::{messages, sealing};
use crate::runtime::agent::Agent;
use crate::runtime::outbox::schedule;
use crate::runtime::profiles::inbox;
use crate::runtime::work::Work;

/// Takes an envelope.
pub async fn receive(agent: &Agent, envelope: &[u8], channel: Channel<'_>) -> Result<Reply> {
    let result = open_and_handle(agent, envelope, channel).await;
    if let Err(error) = &result {
        tracing::info!(code = error.code, cause = ?error.message, "an envelope was refused");
        agent.metrics.count(Count::Message(if error.kind == Kind::Unavailable {
            "deferred"
        } else {
            "refused"
        }));
    }
    result
}

async fn open_and_handle(
    agent: &Agent,
    envelope: &[u8],
    mut channel: Channel<'_>,
) -> Result<Reply> {
    let limits = &agent.config.limits;
    let options = OpenOptions {
        leeway: limits.clock_leeway.as_secs().try_into().unwrap_or_default(),
        max_layers: limits.envelope_layers,
        max_recipients: limits.envelope_recipients,
        max_depth: limits.json_depth,
        ..OpenOptions::at(crate::base::clock::now().seconds())
    };
    let keys = keyring::Keys::of(agent);
    let opened = match open(envelope, &keys, &agent.resolver, &options).await {
        Err(error @ OpenError::NotForUs) => {
            let (names, text) = (keys.missed(), String::from_utf8_lossy(envelope));
            let is_kept = transact!(agent, None, |work| inbox::put(work, &names, &text).await)?;
            return if is_kept { Ok(Reply::None) } else { Err(error.into()) };
        }
        opened => opened?,
    };
    if Forward::is(&opened.message) {
        let forward = Forward::parse(&opened.message, limits.json_depth)?;
        transact!(agent, None, |work| mediator::forward(work, &forward).await)?;
        agent.metrics.count(Count::Message("forwarded"));
        return Ok(Reply::None);
    }
    let ((reply, connection_id), changed) = transact!(agent, None, |work| {
        // What a socket is asked for counts only once the step has committed.
        let mut copy = channel.socket().cloned();
        let trial = match (&channel, &mut copy) {
            (_, Some(copy)) => Channel::Socket(copy),
            (Channel::Request, _) => Channel::Request,
            _ => Channel::OneWay,
        };
        let handled = handle(work, &opened, &options, trial).await?;
        if let Some(id) = handled.1.as_ref().filter(|_| work.tx.made_any::<replays::Receipt>()) {
            rates::count_bytes(agent, id, envelope.len())?;
        }
        Ok((handled, copy))
    })?;
    if let Some((socket, changed)) = channel.socket().zip(changed) {
        *socket = changed;
    }
    tracing::debug!(r#type = ?excerpt(&opened.message.kind), connection = connection_id, "a message was taken");
    if let Some(lane) = connection_id {
        // The peer is evidently up. Should this fail, the back-off merely runs its course.
        drop(schedule::hurry(&agent.store, Some(&lane), crate::base::clock::now()).await);
    }
    Ok(reply)
}

/// Takes one step. Returns what is left to do, and the connection that was heard from.
async fn handle(
    work: &Work<'_>,
    opened: &Opened,
    options: &OpenOptions,
    mut channel: Channel<'_>,
) -> Result<(Reply, Option<String>)> {
    let (message, source) = (&opened.message, sender::source(work, opened, options).await?);
    let back = ReturnRoute::of(work, opened, &source.did, &mut channel).await?;
    let receipt = replays::Receipt::of(work, &source.did, message)?;
    if let Some(earlier) = receipt.earlier(work).await? {
        work.count(Count::Message("replayed"));
        return Ok((back.reply(earlier.filter(|_| back.is_possible).map(Returned::from)), None));
    }
    work.count(Count::Message("taken"));
    let located = match aries_sender::locate(work, opened).await? {
        Some(located) => located,
        None => sender::locate(work, opened, source).await?,
    };
    let authcrypted = opened.sender.as_ref().is_some_and(|sender| sender.authcrypted());
    // For a shared DID even a ping gets a receipt: replayed after the end, it would connect anew.
    let is_pairwise = |connection: &Connection| {
        opened.recipient.as_ref().is_some_and(|us| connection.owns(us.identity.did()))
    };
    if let Located::Connected(connection) = &located
        && let Some(pickup) =
            channel::pickup(work, connection, message, authcrypted, channel.socket()).await?
    {
        if !is_pairwise(connection) {
            receipt.record(work, None)?;
        }
        let reply = match pickup {
            Pickup::Answered(answer) => back.stateless(work, connection, Some(*answer)).await?,
            Pickup::Heard(answer) => Reply::Pickup(connection.id.clone(), answer),
        };
        return Ok((reply, Some(connection.id.clone())));
    }
    let is_stranger = matches!(located, Located::Stranger(..));
    let (connection, answer) = act(work, located, message, authcrypted).await?;
    if is_stranger {
        return Ok((back.stateless(work, &connection, answer).await?, None));
    }
    let id = Some(connection.id.clone());
    // The ping of a peer that collects gets a receipt: replayed, it would empty the mailbox.
    let collects = sealing::collects(work.agent, &connection.relationship).await;
    if is_pairwise(&connection)
        && !collects
        && stateless::is_stateless(message)
        && !work.tx.has_changes()
    {
        return Ok((back.stateless(work, &connection, answer).await?, id));
    }
    answer.map(|answer| connections::send(work, &connection, answer)).transpose()?;
    let connection = work.tx.require(&connection.id).await?;
    let mut returned = back.take_back(work, &connection).await?;
    if collects
        && back.takes_all
        && authcrypted
        && !channel.listen(&connection.id)
        && returned.is_none()
    {
        returned = channel::oldest(work, &connection).await?.map(Returned::from);
    }
    receipt.record(work, returned.as_ref().map(|returned| &*returned.envelope))?;
    Ok((back.reply(returned), id))
}

/// Gives a message to its protocol, unless locating it was all there is to do. Returns the
/// connection, and the answer if that is a stateless one.
async fn act(
    work: &Work<'_>,
    located: Located,
    message: &Message,
    authcrypted: bool,
) -> Result<(Connection, Option<Message>)> {
    Ok(match located {
        Located::Handled(connection) => (connection, None),
        Located::Connected(connection)
            if replays::repeats_across_rotation(work, &connection, message).await? =>
        {
            (connection, None)
        }
        Located::Connected(mut connection) => {
            if connection.state() == State::Responded && !Problem::is_report(message) {
                responder::confirm(work, &mut connection).await?;
            }
            let answer = deliver(work, &mut connection, message, authcrypted).await?;
            (connection, answer)
        }
        Located::Stranger(stranger, answer) => (stranger, answer.map(|answer| *answer)),
        Located::Left(connection) => {
            if message.kind != nuncio_machines::EMPTY {
                messages::receive(work, &connection, message).await?;
            }
            (connection, None)
        }
    })
}
