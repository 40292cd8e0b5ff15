//! Handing out what a mailbox holds. A message stays until its recipient confirms it.

use nuncio_envelope::Message;
use nuncio_machines::mediation::pickup::{Dialect, Request, Status};
use nuncio_machines::mediation::recipient_name;
use nuncio_machines::problem;

use crate::base::error::{Error, Kind, Result};
use crate::peers::connections::Connection;
use crate::peers::mailbox::{self, Mail, Mailbox, belonging_to};
use crate::runtime::agent::Agent;
use crate::runtime::work::Work;
use crate::storage::records::Filter;

/// The most messages in one delivery.
const MAX_BATCH: usize = 100;
/// The most ids in one confirmation.
const MAX_RECEIVED: usize = 1000;

/// Live delivery on one socket.
#[derive(Clone, Copy, Debug)]
pub struct Live {
    pub dialect: Dialect,
    /// The place of the last message that needs no delivery.
    pub cursor: i64,
}

/// Answers a request. `live` is the state of the socket that it came by, if it came by one.
pub async fn answer(
    work: &Work<'_>,
    connection: &Connection,
    message: &Message,
    authcrypted: bool,
    live: Option<&mut Option<Live>>,
) -> Result<Message> {
    match act(work, connection, message, authcrypted, live).await {
        Ok(answer) => Ok(Message { thid: Some(message.thread().to_owned()), ..answer }),
        Err(error) if error.kind == Kind::Unavailable => Err(error),
        Err(error) if error.kind == Kind::Forbidden => {
            Ok(problem::FORBIDDEN.with(error).about(message))
        }
        Err(error) => Ok(problem::MALFORMED.with(error).about(message)),
    }
}

async fn act(
    work: &Work<'_>,
    connection: &Connection,
    message: &Message,
    authcrypted: bool,
    mut live: Option<&mut Option<Live>>,
) -> Result<Message> {
    require_authcrypt(authcrypted)?;
    let (dialect, name) = Dialect::of(message).ok_or_else(|| Error::invalid("it is not pickup"))?;
    let (request, narrowed) =
        (Request::parse(dialect, name, &message.body)?, dialect.narrowed(message));
    let mut filter = belonging_to(&connection.id);
    if let Some(recipient) = narrowed {
        let name = recipient_name(recipient);
        let name =
            name.ok_or_else(|| Error::invalid("the recipient is neither a DID nor a key"))?;
        filter = filter.and(Filter::equal("recipient", &name));
    }
    work.tx.put(&Mailbox { picks_up: true, ..mailbox::of(work, &connection.id).await? })?;
    let mut received = Vec::new();
    match (request, &mut live) {
        (Request::Status, _) | (Request::Live(false), None) => {}
        (Request::Delivery(limit), _) => {
            let (envelopes, _) = batch(work.agent, connection, &filter, 0, limit).await?;
            if !envelopes.is_empty() {
                return Ok(dialect.delivery(&envelopes, narrowed));
            }
        }
        (Request::Received(ids), _) if ids.len() > MAX_RECEIVED => {
            return Err(Error::invalid(format!("at most {MAX_RECEIVED} ids are taken at once")));
        }
        (Request::Received(ids), _) => {
            for id in &ids {
                mailbox::remove(work, &connection.id, id).await?;
            }
            received = ids;
        }
        (Request::Live(true), None) => return Ok(problem::NO_LIVE_MODE.plain().about(message)),
        (Request::Live(on), Some(live)) => {
            // One connection's mail commits in order, which that of all connections need not.
            let cursor =
                work.agent.store.last_seq_of::<Mail>(&belonging_to(&connection.id)).await?;
            **live = on.then(|| live.unwrap_or(Live { dialect, cursor }));
        }
    }
    let mut status = status(work, connection, &filter, narrowed.is_some(), &received).await?;
    status.live = live.is_some_and(|live| live.is_some());
    Ok(dialect.status(&status, narrowed, work.now.seconds()))
}

/// The envelopes after `cursor` that fit in one delivery, by id, and the place of the last.
pub async fn batch(
    agent: &Agent,
    connection: &Connection,
    filter: &Filter,
    mut cursor: i64,
    limit: usize,
) -> Result<(Vec<(String, String)>, i64)> {
    let (mut envelopes, mut bytes) = (Vec::new(), 0);
    while envelopes.len() < limit.min(MAX_BATCH)
        && let Some(mail) = agent.store.scan::<Mail>(filter, cursor, 1).await?.pop()
    {
        let envelope = match mail.record.envelope(agent, connection).await {
            Err(error) if error.kind != Kind::Unavailable => {
                // It cannot be sealed, and must not hold up the rest while it waits to expire.
                cursor = mail.seq;
                continue;
            }
            sealed => sealed?,
        };
        bytes += envelope.len();
        if bytes > agent.config.limits.body / 2 && !envelopes.is_empty() {
            break;
        }
        cursor = mail.seq;
        envelopes.push((mail.record.id, envelope));
    }
    Ok((envelopes, cursor))
}

/// What passes `filter` once this step has deleted `received`.
async fn status(
    work: &Work<'_>,
    connection: &Connection,
    filter: &Filter,
    narrowed: bool,
    received: &[String],
) -> Result<Status> {
    let (store, mut status, mut cursor) = (&work.agent.store, Status::default(), 0);
    // The mailbox has the sums of the whole queue, so only its oldest message need be found.
    while (narrowed || status.span.is_none())
        && let Some(stored) = store.scan::<Mail>(filter, cursor, 1).await?.pop()
    {
        cursor = stored.seq;
        if !received.contains(&stored.record.id) {
            let at = stored.record.received_at.seconds();
            status.span = Some((status.span.map_or(at, |(oldest, _)| oldest), at));
            (status.count, status.bytes) = (status.count + 1, status.bytes + stored.record.bytes);
        }
    }
    if !narrowed {
        let mailbox = mailbox::of(work, &connection.id).await?;
        (status.count, status.bytes) = (mailbox.messages, mailbox.bytes);
        let last = "connection_id = ? ORDER BY seq DESC LIMIT 1";
        let newest =
            store.select_readable::<Mail>(last, vec![store.key(&connection.id).into()]).await?;
        if let (Some((_, end)), Some(newest)) = (&mut status.span, newest.first()) {
            *end = newest.received_at.seconds();
        }
    }
    Ok(status)
}

/// A signed message can be passed on by anyone, so it speaks for no mailbox.
pub(super) fn require_authcrypt(authcrypted: bool) -> Result<()> {
    if authcrypted { Ok(()) } else { Err(Error::forbidden("mediation and pickup need authcrypt")) }
}
