//! Delivers what the outbox holds.

use std::collections::HashMap;
use std::time::Duration;

use nuncio_credentials::Timestamp;
use nuncio_machines::connection::State;
use nuncio_machines::mediation::recipient_name;
use serde_json::json;
use tokio::task::JoinSet;

use super::transport::{Transport, transmit};
use super::webhook_calls;
use crate::base::clock;
use crate::base::error::Result;
use crate::net::Trust;
use crate::peers::connections::Connection;
use crate::peers::mailbox::{self, Content, Mail};
use crate::peers::registrations;
use crate::peers::sealing::{self, Sealed};
use crate::runtime::agent::Agent;
use crate::runtime::events::{self, webhooks};
use crate::runtime::outbox::{self, Delivery, Failure, Parcel, schedule};
use crate::runtime::work::Work;

/// Deliveries under way. Retries may take only half of the places, so that peers that are down
/// leave room for those that are up.
const MAX_UNDER_WAY: usize = 256;
const FAILED: &str = "delivery.failed";
const QUIET: Duration = Duration::from_millis(100);
const POLL: Duration = Duration::from_secs(2);

#[derive(Clone)]
pub struct Courier(pub Transport);

impl Courier {
    /// Delivers until the agent stops, and then waits for what is under way.
    pub async fn run(self) {
        let (agent, mut changes) = (&self.0.agent, self.0.agent.store.watch::<Delivery>());
        // Each task's delivery, and whether that is a retry.
        let (mut tasks, mut under_way) = (JoinSet::new(), HashMap::<_, (String, bool)>::new());
        drop(schedule::hurry(&agent.store, None, clock::now()).await);
        loop {
            let retries = under_way.values().filter(|(_, is_retry)| *is_retry).count();
            let (room, retry_room) = (MAX_UNDER_WAY - under_way.len(), MAX_UNDER_WAY / 2 - retries);
            let room = if retry_room > 0 { room.min(retry_room) } else { room };
            let ids: Vec<&str> = under_way.values().map(|(id, _)| id.as_str()).collect();
            for delivery in
                schedule::claim(agent, retry_room > 0, room, &ids).await.unwrap_or_default()
            {
                let known = (delivery.id.clone(), delivery.attempts > 0);
                under_way.insert(tasks.spawn(self.clone().attempt(delivery)).id(), known);
            }
            let finished = tokio::select! {
                () = agent.stopping.cancelled() => break,
                Some(finished) = tasks.join_next_with_id() => Some(finished),
                () = changes.changed() => None,
                () = self.next_turn() => None,
            };
            for finished in
                finished.into_iter().chain(std::iter::from_fn(|| tasks.try_join_next_with_id()))
            {
                under_way.remove(&finished.map_or_else(|error| error.id(), |(id, ())| id));
            }
        }
        while tasks.join_next().await.is_some() {}
    }

    /// Returns when a back-off or a lease ends, or another node may have left something behind.
    async fn next_turn(&self) {
        let since = clock::now();
        tokio::time::sleep(QUIET).await;
        let due = self.0.agent.store.next_due::<Delivery>(since).await.ok().flatten();
        tokio::time::sleep(due.map_or(POLL, |due| POLL.min(due - clock::now()))).await;
    }

    async fn attempt(self, delivery: Delivery) {
        let agent = &*self.0.agent;
        let keep_lease = async {
            loop {
                tokio::time::sleep(agent.config.timeouts.lease / 3).await;
                drop(schedule::renew(agent, &delivery.id).await);
            }
        };
        let result = tokio::select! {
            result = self.deliver(&delivery) => result,
            never = keep_lease => never,
        };
        if let Err(failure) = &result {
            tracing::info!(
                delivery = delivery.id,
                attempt = delivery.attempts + 1,
                ?failure,
                "a delivery failed"
            );
        }
        let (store, lane) = (&agent.store, delivery.lane());
        // Should either of these fail, the lane merely waits longer, or is looked at more often.
        match transact!(agent, None, |work| settle(work, &delivery.id, &result).await) {
            Ok(Some(retry_at)) => drop(schedule::rest(store, lane, retry_at).await),
            Ok(None) if delivery.attempts > 0 => {
                drop(schedule::hurry(store, Some(lane), clock::now()).await)
            }
            Ok(None) => {}
            // It is still due, and would otherwise be sent again at once.
            Err(_) => tokio::time::sleep(Duration::from_secs(1)).await,
        }
    }

    async fn deliver(&self, delivery: &Delivery) -> Result<(), Failure> {
        let agent = &*self.0.agent;
        match &delivery.parcel {
            _ if delivery.has_lapsed(clock::now()) => Ok(()),
            Parcel::Message(letter) => {
                let connection: Connection = agent.store.require(&letter.connection_id).await?;
                registrations::confirmed(agent, &letter.written_as).await?;
                if sealing::collects(agent, &connection.relationship).await {
                    return Ok(leave_for_collection(agent, &delivery.id).await?);
                }
                let sealed = sealing::seal(agent, &connection.relationship, letter).await?;
                let awaits_reply = letter.message.header("return_route").is_some();
                transmit(&self.0, &sealed, awaits_reply).await.map(drop)
            }
            Parcel::Forward { connection_id, mail_id } => {
                let Some(mail) = agent.store.get::<Mail>(mail_id).await? else { return Ok(()) };
                let client: Connection = agent.store.require(connection_id).await?;
                if sealing::collects(agent, &client.relationship).await {
                    return Ok(());
                }
                let envelope = mail.envelope(agent, &client).await?;
                let sealed = Sealed::by_another(agent, &client.relationship, envelope).await?;
                transmit(&self.0, &sealed, false).await?;
                Ok(transact!(agent, None, |work| mailbox::remove(work, connection_id, mail_id)
                    .await)?)
            }
            Parcel::Webhook { webhook_id, event, logged } => {
                webhook_calls::to_webhook(agent, &delivery.id, webhook_id, event, logged.as_deref())
                    .await
            }
            Parcel::Callback { url, secret, event } => {
                webhook_calls::call(
                    agent,
                    &delivery.id,
                    (url, Trust::Peer),
                    secret.as_deref().as_slice(),
                    event,
                )
                .await
            }
        }
    }
}

/// Records an attempt, and returns when the next one is due.
async fn settle(
    work: &Work<'_>,
    id: &str,
    result: &Result<(), Failure>,
) -> Result<Option<Timestamp>> {
    let Some(failed) = outbox::settle(work, id, result).await? else { return Ok(None) };
    if let (Err(Failure::Gone(_)), Parcel::Webhook { webhook_id, .. }) = (result, &failed.parcel) {
        webhooks::set_enabled(work, webhook_id, false).await?;
    }
    let data = match &failed.parcel {
        _ if failed.retry_at().is_some() => return Ok(failed.retry_at()),
        Parcel::Message(_) | Parcel::Forward { .. } => {
            json!({"id": id, "connectionId": failed.lane()})
        }
        // A dead webhook must not be told of its own dead letters, one for another.
        Parcel::Webhook { event, .. } if event["type"] == FAILED => return Ok(None),
        Parcel::Webhook { webhook_id, .. } => json!({"id": id, "webhookId": webhook_id}),
        Parcel::Callback { .. } => json!({"id": id}),
    };
    events::emit(work, FAILED, data).await.map(|()| None)
}

/// Moves a letter from the outbox to the peer's mailbox. An ended connection cannot collect it.
async fn leave_for_collection(agent: &Agent, delivery_id: &str) -> Result<()> {
    transact!(agent, None, |work| {
        let Some(delivery) = work.tx.get::<Delivery>(delivery_id).await? else { return Ok(()) };
        let Some(letter) = delivery.letter() else { return Ok(()) };
        work.tx.delete(&delivery);
        let connection: Connection = work.tx.require(&letter.connection_id).await?;
        if connection.state() != State::Ended {
            let peer = recipient_name(connection.relationship.their_did()).unwrap_or_default();
            mailbox::put(work, &connection.id, &peer, Content::Own(Box::new(letter.clone())))
                .await?;
        }
        Ok(())
    })
}
