//! The outbox: what must be delivered, stored in the same commit as its cause.
//!
//! Delivery is at least once. The deliveries of one lane, which is a connection or a webhook,
//! leave in order, and a lane that is stuck holds up no other. A message is kept as plaintext and
//! sealed when it leaves, so that it follows a peer that has rotated in the meantime.

pub mod schedule;

use std::time::Duration;

use nuncio_credentials::Timestamp;
use nuncio_envelope::Message;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use super::agent::Agent;
use super::work::Work;
use crate::base::error::{Error, Result};
use crate::base::metrics::Count;
use crate::base::text::{new_id, random_bytes};
use crate::storage::records::{Column, Filter, Record, Store};

const FIRST_RETRY: Duration = Duration::from_secs(1);
const LONGEST_WAIT: Duration = Duration::from_secs(300);
/// A receiver that refuses this often means it.
const MAX_REFUSALS: u32 = 3;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Parcel {
    Message(Box<Letter>),
    /// A forward for a client that has an endpoint. The envelope stays in its mailbox.
    Forward {
        connection_id: String,
        mail_id: String,
    },
    Webhook {
        webhook_id: String,
        event: Value,
        /// The id of the event's record in the log.
        #[serde(default)]
        logged: Option<String>,
    },
    Callback {
        url: String,
        secret: Option<String>,
        event: Value,
    },
}

/// A message for the peer of a connection.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Letter {
    pub connection_id: String,
    /// Our DID when it was written.
    pub written_as: String,
    pub message: Message,
    /// Whether it ends the relationship.
    pub ends: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[schema(as = DeliveryState)]
pub enum State {
    Pending,
    /// It was given up, and stays until it is retried or deleted.
    Dead,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Delivery {
    pub id: String,
    pub parcel: Parcel,
    pub attempts: u32,
    pub last_error: Option<String>,
    lane: String,
    state: State,
    refusals: u32,
    /// Whether it is on its way by return route.
    is_held: bool,
    created_at: Timestamp,
    next_attempt_at: Timestamp,
    give_up_at: Timestamp,
}

/// How an attempt failed.
#[derive(Clone, Debug)]
pub enum Failure {
    /// It may work later.
    Passing(String),
    /// The receiver, or the address rule, said no.
    Refused(String),
    /// The receiver has asked not to be called again for this long.
    Later(String, Duration),
    /// The receiver has asked never to be called again.
    Gone(String),
}

impl Failure {
    pub fn why(&self) -> &str {
        let (Self::Passing(why) | Self::Refused(why) | Self::Later(why, _) | Self::Gone(why)) =
            self;
        why
    }
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = Delivery)]
pub struct DeliveryView {
    id: String,
    /// `message`, `webhook` or `callback`.
    kind: &'static str,
    /// The id of the connection or webhook.
    lane: String,
    /// The type of the message or event.
    #[serde(rename = "type")]
    subject: String,
    state: State,
    attempts: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    last_error: Option<String>,
    created_at: Timestamp,
    #[serde(skip_serializing_if = "Option::is_none")]
    next_attempt_at: Option<Timestamp>,
}

impl Record for Delivery {
    const TABLE: &str = "outbox";
    const NOUN: &str = "delivery";
    const COLUMNS: &[Column<Self>] =
        &[
            Column::one_of("state", &["pending", "dead"], |one| {
                if one.state == State::Dead { "dead" } else { "pending" }
            }),
            Column::one_of("kind", &["message", "webhook", "callback"], |one| one.kind()),
            Column::plain("lane", |one| &one.lane),
            Column::one_of("retried", &["true", "false"], |one| {
                if one.attempts > 0 { "true" } else { "false" }
            }),
            Column::one_of("leased", &["true", "false"], |one| {
                if one.is_held { "true" } else { "false" }
            }),
        ];

    fn id(&self) -> &str {
        &self.id
    }

    fn due_at(&self) -> Option<Timestamp> {
        (self.state == State::Pending).then_some(self.next_attempt_at)
    }
}

impl Delivery {
    pub fn view(self) -> DeliveryView {
        let subject = match &self.parcel {
            Parcel::Message(letter) => letter.message.kind.clone(),
            Parcel::Forward { .. } => nuncio_envelope::FORWARD.to_owned(),
            Parcel::Webhook { event, .. } | Parcel::Callback { event, .. } => {
                event["type"].as_str().unwrap_or_default().to_owned()
            }
        };
        DeliveryView {
            kind: self.kind(),
            next_attempt_at: self.due_at(),
            id: self.id,
            lane: self.lane,
            subject,
            state: self.state,
            attempts: self.attempts,
            last_error: self.last_error,
            created_at: self.created_at,
        }
    }

    /// When it is tried again, unless it is dead.
    pub fn retry_at(&self) -> Option<Timestamp> {
        self.due_at()
    }

    pub fn lane(&self) -> &str {
        &self.lane
    }

    pub fn letter(&self) -> Option<&Letter> {
        match &self.parcel {
            Parcel::Message(letter) => Some(letter),
            _ => None,
        }
    }

    /// Whether it is a message whose own `expires_time` has passed.
    pub fn has_lapsed(&self, now: Timestamp) -> bool {
        self.letter()
            .and_then(|letter| letter.message.expires_time)
            .is_some_and(|expires| expires < now.seconds())
    }

    fn kind(&self) -> &'static str {
        match self.parcel {
            Parcel::Message(_) | Parcel::Forward { .. } => "message",
            Parcel::Webhook { .. } => "webhook",
            Parcel::Callback { .. } => "callback",
        }
    }
}

pub fn enqueue(work: &Work<'_>, parcel: Parcel) -> Result<()> {
    let id = new_id();
    let lane = match &parcel {
        Parcel::Message(letter) => letter.connection_id.clone(),
        Parcel::Forward { connection_id, .. } => connection_id.clone(),
        Parcel::Webhook { webhook_id, .. } => webhook_id.clone(),
        Parcel::Callback { .. } => id.clone(),
    };
    work.tx.put(&Delivery {
        id,
        parcel,
        attempts: 0,
        last_error: None,
        lane,
        state: State::Pending,
        refusals: 0,
        is_held: false,
        created_at: work.now,
        next_attempt_at: work.now,
        give_up_at: work.now + work.agent.config.timeouts.delivery,
    })
}

/// Records an attempt. Returns the delivery if that failed.
pub async fn settle(
    work: &Work<'_>,
    id: &str,
    result: &Result<(), Failure>,
) -> Result<Option<Delivery>> {
    let Some(mut delivery) = work.tx.get::<Delivery>(id).await? else { return Ok(None) };
    let Err(failure) = result else {
        work.count(Count::Delivery("delivered"));
        work.tx.delete(&delivery);
        return Ok(None);
    };
    delivery.refusals += u32::from(matches!(result, Err(Failure::Refused(_))));
    delivery.next_attempt_at = work.now + wait_after(delivery.attempts, failure);
    (delivery.attempts, delivery.is_held) = (delivery.attempts + 1, false);
    delivery.last_error = Some(failure.why().to_owned());
    let dead = matches!(failure, Failure::Gone(_))
        || delivery.refusals >= MAX_REFUSALS
        || work.now >= delivery.give_up_at;
    if dead {
        delivery.state = State::Dead;
    }
    work.count(Count::Delivery(if dead { "dead" } else { "retried" }));
    work.tx.put(&delivery)?;
    Ok(Some(delivery))
}

/// The wait doubles with each attempt. Up to a quarter is added at random, so that what failed
/// together does not all come back together.
fn wait_after(attempts: u32, failure: &Failure) -> Duration {
    let doubled = (FIRST_RETRY * (1 << attempts.min(16))).min(LONGEST_WAIT);
    let [jitter] = random_bytes();
    let wait = doubled + doubled * u32::from(jitter) / 1024;
    if let Failure::Later(_, asked) = failure { wait.max(*asked) } else { wait }
}

/// Tries a delivery again at once, with a fresh allowance of time.
pub async fn retry(work: &Work<'_>, id: &str) -> Result<Delivery> {
    let delivery = Delivery {
        state: State::Pending,
        refusals: 0,
        next_attempt_at: work.now,
        give_up_at: work.now + work.agent.config.timeouts.delivery,
        ..work.tx.require(id).await?
    };
    work.tx.put(&delivery)?;
    Ok(delivery)
}

/// Drops every delivery of a lane whose connection or webhook is being deleted.
pub async fn clear(work: &Work<'_>, lane: &str) -> Result<()> {
    work.tx
        .find::<Delivery>(&Filter::equal("lane", lane))
        .await?
        .iter()
        .for_each(|delivery| work.tx.delete(delivery));
    Ok(())
}

/// Deletes the oldest dead letters, once they have been dead for `retention.finished`.
pub async fn purge_dead(work: &Work<'_>, limit: usize) -> Result<()> {
    let dead = work.agent.store.scan::<Delivery>(&Filter::equal("state", "dead"), 0, limit).await?;
    let is_old = |one: &Delivery| {
        one.state == State::Dead
            && one.next_attempt_at + work.agent.config.retention.finished <= work.now
    };
    for old in dead.iter().filter(|stored| is_old(&stored.record)) {
        work.tx.get(&old.record.id).await?.filter(is_old).inspect(|one| work.tx.delete(one));
    }
    Ok(())
}

/// Why the lane's first delivery has not left.
pub async fn last_error(store: &Store, lane: &str) -> Result<Option<String>, Error> {
    let waiting = store.scan::<Delivery>(&Filter::equal("lane", lane), 0, 16).await?;
    Ok(waiting.into_iter().rev().find_map(|stored| stored.record.last_error))
}

/// How many deliveries wait, for how long the oldest has, and how many are dead.
pub async fn levels(agent: &Agent) -> Result<(i64, Duration, i64)> {
    let (store, pending) = (&agent.store, Filter::equal("state", "pending"));
    let oldest = store.scan::<Delivery>(&pending, 0, 1).await?.pop();
    let age = oldest
        .map(|oldest| crate::base::clock::now() - oldest.record.created_at)
        .unwrap_or_default();
    Ok((
        store.count::<Delivery>(&pending).await?,
        age,
        store.count::<Delivery>(&Filter::equal("state", "dead")).await?,
    ))
}
