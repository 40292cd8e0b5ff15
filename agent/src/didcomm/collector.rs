//! Fetches what mediators and other peers hold for us: live over a WebSocket, or by polling.

use std::collections::{HashMap, VecDeque};
use std::time::Duration;

use nuncio_envelope::{Layout, Message};
use nuncio_machines::connection::State;
use nuncio_machines::mediation::pickup::{Answer, Dialect, Request};
use nuncio_machines::{problem, trust_ping};
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep};

use super::transport::{Taken, Transport, transmit};
use crate::net::{Frame, Socket};
use crate::peers::connections::Connection;
use crate::peers::routes::{Collection, Pickup};
use crate::peers::sealing;
use crate::runtime::outbox::Failure;
use crate::runtime::profiles::inbox;
use crate::runtime::profiles::profile::DEFAULT;
use crate::storage::records::Filter;

const BATCH: usize = 32;
const FIRST_RETRY: Duration = Duration::from_millis(250);

/// Keeps one task running for each connection that we collect on.
pub async fn run(transport: Transport) {
    let agent = &transport.agent;
    let (mut changes, mut tasks) = (agent.store.watch::<Collection>(), JoinSet::new());
    let mut running = HashMap::<String, (Pickup, tokio::task::AbortHandle)>::new();
    loop {
        if let Ok(found) = agent.store.all::<Collection>(&Filter::NONE).await {
            let wanted: HashMap<_, _> = found.into_iter().map(|one| (one.id, one.pickup)).collect();
            let stale = running.extract_if(|id, (pickup, _)| wanted.get(id) != Some(pickup));
            stale.for_each(|(_, (_, task))| task.abort());
            for (id, pickup) in wanted.into_iter().filter(|(_, pickup)| *pickup != Pickup::Off) {
                running.entry(id.clone()).or_insert_with(|| {
                    let collector = Collector {
                        transport: transport.clone(),
                        id,
                        knows_pickup: None,
                        has_asked: false,
                    };
                    (pickup, tasks.spawn(collector.run(pickup)))
                });
            }
        }
        while tasks.try_join_next().is_some() {}
        let changed = tokio::time::timeout(agent.config.mediation.poll, changes.changed());
        if agent.stopping.run_until_cancelled(changed).await.is_none() {
            return;
        }
    }
}

struct Collector {
    transport: Transport,
    /// The id of the connection that it collects on.
    id: String,
    /// Whether its first answer was one of pickup. If not it is pinged, and answers by return route.
    knows_pickup: Option<bool>,
    /// Whether our last request was for a delivery. To ask again at once could go on for ever.
    has_asked: bool,
}

impl Collector {
    /// Reconnects with a back-off that ends at the polling interval, and polls in between.
    async fn run(mut self, pickup: Pickup) {
        let (interval, mut wait) = (self.transport.agent.config.mediation.poll, FIRST_RETRY);
        loop {
            let started = Instant::now();
            if pickup == Pickup::Live
                && let Err(failure) = self.listen().await
            {
                tracing::debug!(connection = self.id, ?failure, "there is no live delivery");
            }
            if started.elapsed() > interval {
                wait = FIRST_RETRY;
            }
            if let Err(failure) = self.poll().await {
                tracing::debug!(connection = self.id, ?failure, "nothing could be picked up");
            }
            sleep(wait.min(interval)).await;
            wait = (wait * 2).min(interval);
        }
    }

    async fn poll(&mut self) -> Result<(), Failure> {
        let mut requests = VecDeque::from([Request::Delivery(BATCH)]);
        while let Some(request) = requests.pop_front() {
            let (agent, connection) = (&*self.transport.agent.clone(), self.connection().await?);
            if connection.state() != State::Active {
                return Ok(());
            }
            let sealed =
                sealing::seal_now(agent, &connection, self.message(&connection, &request)).await?;
            for taken in transmit(&self.transport, &sealed, false).await? {
                requests.extend(self.follow(taken).await?);
            }
        }
        Ok(())
    }

    /// Returns only when the socket is lost.
    async fn listen(&mut self) -> Result<(), Failure> {
        let agent = self.transport.agent.clone();
        let connection = self.connection().await?;
        connection
            .relationship
            .require_active("pickup")
            .map_err(crate::base::error::Error::from)?;
        let (mut socket, endpoint) = self.open(&connection).await?;
        // Live delivery leaves out what waits already, and what could not be taken the first time.
        let mut requests = vec![Request::Live(true)];
        let period = agent.config.mediation.poll;
        let mut again = tokio::time::interval_at(Instant::now() + period, period);
        again.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
        loop {
            for request in requests {
                let connection = self.connection().await?;
                let sealed =
                    sealing::seal_now(&agent, &connection, self.message(&connection, &request))
                        .await?;
                socket.send(sealed.routed(&agent, &endpoint).await?).await?;
            }
            requests = tokio::select! {
                _ = again.tick() => vec![Request::Delivery(BATCH)],
                frame = socket.next() => match frame? {
                    Frame::Data(envelope) => self.follow(self.transport.take_returned(&envelope).await?).await?,
                    Frame::Echo(_) => Vec::new(),
                    Frame::Silence => socket.probe("").await.map(|()| Vec::new())?,
                },
            };
        }
    }

    /// Prefers a WebSocket endpoint. An HTTP endpoint is asked to upgrade, as ours does.
    async fn open(
        &self,
        connection: &Connection,
    ) -> Result<(Socket, nuncio_did::Endpoint), Failure> {
        let agent = &*self.transport.agent;
        let sealed = sealing::seal_now(agent, connection, trust_ping::ping(false)).await?;
        let mut endpoints = sealed.endpoints()?;
        endpoints.retain(|endpoint| endpoint.is_url() && endpoint.routing_keys.is_empty());
        endpoints.sort_by_key(|endpoint| endpoint.is_http());
        let mut failure = Failure::Refused("the peer is behind a mediator".into());
        for endpoint in endpoints {
            match agent.client.socket(&endpoint.uri, agent.socket_limits()).await {
                Ok(socket) => return Ok((socket, endpoint.clone())),
                Err(error) => failure = error.into(),
            }
        }
        Err(failure)
    }

    /// Acts on what the peer has answered, and returns what to ask next.
    async fn follow(&mut self, taken: Taken) -> Result<Vec<Request>, Failure> {
        let more = vec![Request::Delivery(BATCH)];
        let answer = match taken {
            Some((id, answer)) if id == self.id => answer,
            // A peer without pickup hands over one message for each of ours.
            _ => return Ok(if self.knows_pickup == Some(false) { more } else { Vec::new() }),
        };
        let is_refused =
            matches!(&answer, Answer::Refusal(refusal) if !refusal.is(problem::NO_LIVE_MODE));
        if self.knows_pickup.is_none() {
            (self.knows_pickup, self.has_asked) =
                (Some(!is_refused), self.has_asked && !is_refused);
        }
        match answer {
            Answer::Status(0) => Ok(Vec::new()),
            Answer::Status(_) | Answer::Refusal(_) => {
                Ok(if self.has_asked { Vec::new() } else { more })
            }
            Answer::Delivery(envelopes) => {
                // One that is refused for good is confirmed too, or it would block the queue.
                let mut taken = Vec::new();
                for (id, envelope) in envelopes {
                    taken.extend(self.take(&envelope).await.then_some(id));
                }
                Ok((!taken.is_empty()).then_some(Request::Received(taken)).into_iter().collect())
            }
        }
    }

    /// One that cannot be taken just now is kept here, so that it holds up only its own sender.
    async fn take(&self, envelope: &str) -> bool {
        let agent = &*self.transport.agent;
        let is_first =
            matches!(inbox::is_behind_another(agent, DEFAULT, envelope).await, Ok(false));
        (is_first && self.transport.take_returned(envelope.as_bytes()).await.is_ok())
            || transact!(agent, None, |work| inbox::keep(work, DEFAULT, envelope).await).is_ok()
    }

    fn message(&mut self, connection: &Connection, request: &Request) -> Message {
        let layout = connection.wire().map_or(Layout::V2, |wire| wire.layout);
        self.has_asked = matches!(request, Request::Delivery(_));
        if self.knows_pickup != Some(false) {
            Dialect::usual(layout).request(request)
        } else {
            trust_ping::ping(false)
        }
    }

    async fn connection(&self) -> Result<Connection, Failure> {
        Ok(self.transport.agent.store.require(&self.id).await?)
    }
}
