//! Delivers what the outbox holds.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use hyper::body::Bytes;
use hyper::{Method, StatusCode};

use nuncio_machines::connection::Relationship;
use serde_json::{Value, json};
use tokio::sync::Semaphore;
use tokio::task::JoinSet;
use tokio_util::task::TaskTracker;

use crate::agent::Agent;
use crate::connections::{Connection, post};
use crate::dispatch::{self, Reply};
use crate::error::{Error, Kind, Result};
use crate::events::webhooks::{self, Webhook};
use crate::net::{NetError, Outbound, Trust};
use crate::outbox::{self, Delivery, Failure, Letter, Parcel};
use crate::{clock, events};

/// Deliveries under way. Retries may take only half of the places, so that peers that are down
/// leave room for those that are up.
const MAX_UNDER_WAY: usize = 256;
const MAX_STATELESS: usize = 256;
const POLL: Duration = Duration::from_millis(250);

#[derive(Clone)]
pub struct Courier {
    pub agent: Arc<Agent>,
    stateless: Arc<Semaphore>,
    tasks: TaskTracker,
}

impl Courier {
    pub fn new(agent: Arc<Agent>, tasks: TaskTracker) -> Self {
        Self { agent, stateless: Arc::new(Semaphore::new(MAX_STATELESS)), tasks }
    }

    /// Delivers until the agent stops, and then waits for what is under way.
    pub async fn run(self) {
        let (agent, mut changes) = (&self.agent, self.agent.store.watch::<Delivery>());
        let (mut tasks, mut lanes) = (JoinSet::new(), HashMap::<_, (String, bool)>::new());
        drop(outbox::hurry(&agent.store, None, clock::now()).await);
        loop {
            for delivery in outbox::ready(&agent.store, clock::now(), 2 * MAX_UNDER_WAY)
                .await
                .unwrap_or_default()
            {
                let is_retry = delivery.attempts > 0;
                let retries = lanes.values().filter(|(_, is_retry)| *is_retry).count();
                let has_room =
                    lanes.len() < MAX_UNDER_WAY && (!is_retry || retries < MAX_UNDER_WAY / 2);
                if has_room && lanes.values().all(|(lane, _)| lane != delivery.lane()) {
                    let lane = delivery.lane().to_owned();
                    lanes
                        .insert(tasks.spawn(self.clone().attempt(delivery)).id(), (lane, is_retry));
                }
            }
            let finished = tokio::select! {
                () = agent.stopping.cancelled() => break,
                Some(finished) = tasks.join_next_with_id() => Some(finished),
                _ = changes.changed() => None,
                () = tokio::time::sleep(POLL) => None,
            };
            for finished in
                finished.into_iter().chain(std::iter::from_fn(|| tasks.try_join_next_with_id()))
            {
                lanes.remove(&finished.map_or_else(|error| error.id(), |(id, ())| id));
            }
        }
        while tasks.join_next().await.is_some() {}
    }

    /// Posts a stateless answer once. Whoever misses it can ask again.
    pub fn post_once(&self, relationship: Relationship, letter: Letter) -> Result<()> {
        let place = self
            .stateless
            .clone()
            .try_acquire_owned()
            .map_err(|_| Error::unavailable("too many answers are under way"))?;
        let agent = self.agent.clone();
        self.tasks.spawn(async move {
            if let Err(failure) = send_letter(&agent, &relationship, &letter).await {
                tracing::debug!(?failure, "a stateless answer was not delivered");
            }
            drop(place);
        });
        Ok(())
    }

    async fn attempt(self, delivery: Delivery) {
        let agent = &*self.agent;
        let result =
            if delivery.has_lapsed(clock::now()) { Ok(()) } else { self.deliver(&delivery).await };
        if let Err(failure) = &result {
            tracing::info!(
                delivery = delivery.id,
                attempt = delivery.attempts + 1,
                ?failure,
                "a delivery failed"
            );
        }
        let settled = transact!(agent, None, |work| {
            let Some(dead) = outbox::settle(work, &delivery.id, &result).await? else {
                return Ok(());
            };
            // A dead webhook must not be told of its own dead letters, one for another.
            if let Some(letter) = dead.letter() {
                events::emit(
                    work,
                    "delivery.failed",
                    json!({"id": dead.id, "connectionId": letter.connection_id}),
                )
                .await?;
            }
            Ok(())
        });
        if settled.is_err() {
            // It is still due, and would otherwise be sent again at once.
            tokio::time::sleep(Duration::from_secs(1)).await;
        }
    }

    async fn deliver(&self, delivery: &Delivery) -> Result<(), Failure> {
        let agent = &*self.agent;
        match &delivery.parcel {
            Parcel::Message(letter) => {
                let connection: Connection = agent.store.require(&letter.connection_id).await?;
                let returned = send_letter(agent, &connection.relationship, letter).await?;
                self.take_returned(&returned).await
            }
            Parcel::Webhook { webhook_id, event } => {
                let webhook: Webhook = agent.store.require(webhook_id).await?;
                send_event(
                    agent,
                    &delivery.id,
                    &webhook.url,
                    Trust::Operator,
                    &webhook.secrets(clock::now()),
                    event,
                )
                .await
            }
            Parcel::Callback { url, secret, event } => {
                send_event(
                    agent,
                    &delivery.id,
                    url,
                    Trust::Peer,
                    secret.as_deref().as_slice(),
                    event,
                )
                .await
            }
        }
    }

    /// A reply by return route is taken before the delivery counts as done. If it cannot be just
    /// now, the message is sent again, which brings the reply again.
    async fn take_returned(&self, body: &[u8]) -> Result<(), Failure> {
        if !nuncio_envelope::is_envelope(body) {
            return Ok(());
        }
        match dispatch::receive(&self.agent, body, false).await {
            Ok(Reply::Post(answer)) => drop(self.post_once(answer.0, answer.1)),
            Err(error) if error.kind == Kind::Unavailable => return Err(error.into()),
            _ => {}
        }
        Ok(())
    }
}

/// Tries the peer's endpoints in order, and returns the body of the first good answer.
async fn send_letter(
    agent: &Agent,
    relationship: &Relationship,
    letter: &Letter,
) -> Result<Bytes, Failure> {
    let sealed = post::seal(agent, relationship, letter).await?;
    let mut failure = None;
    for endpoint in sealed.endpoints()? {
        let attempt = async {
            let (url, envelope) = sealed.routed(agent, endpoint).await?;
            exchange(
                agent,
                Outbound::new(Method::POST, &url, agent.config.limits.body)?
                    .body(sealed.media_type, envelope),
            )
            .await
        };
        match attempt.await {
            Ok(body) => return Ok(body),
            // As long as one endpoint may come back, the delivery is worth retrying.
            Err(_) if matches!(failure, Some(Failure::Passing(_))) => {}
            Err(latest) => failure = Some(latest),
        }
    }
    Err(failure.unwrap_or_else(|| Failure::Refused("the peer has no endpoint".into())))
}

async fn send_event(
    agent: &Agent,
    id: &str,
    url: &str,
    trust: Trust,
    secrets: &[&str],
    event: &Value,
) -> Result<(), Failure> {
    let (body, seconds) = (event.to_string(), clock::now().seconds());
    let mut request =
        Outbound { trust, ..Outbound::new(Method::POST, url, agent.config.limits.body)? };
    request = request.header("webhook-id", id).header("webhook-timestamp", seconds.to_string());
    if !secrets.is_empty() {
        request =
            request.header("webhook-signature", webhooks::signature(secrets, id, seconds, &body));
    }
    match exchange(agent, request.body("application/json", body)).await {
        Ok(_) => Ok(()),
        // Standard Webhooks retries every answer but a success, since a receiver may be put right.
        Err(Failure::Refused(why)) if trust == Trust::Operator => Err(Failure::Passing(why)),
        Err(failure) => Err(failure),
    }
}

async fn exchange(agent: &Agent, request: Outbound) -> Result<Bytes, Failure> {
    let reply = agent.client.send(request).await?;
    if reply.status.is_success() {
        return Ok(reply.body);
    }
    let said = serde_json::from_slice::<Value>(&reply.body).ok().and_then(|body| {
        Some(format!(": {}", nuncio_did::encoding::excerpt(body["error"].as_str()?)))
    });
    let why = format!("the receiver answered {}{}", reply.status, said.unwrap_or_default());
    // A tunnel or a proxy answers 404 for a peer that is merely offline.
    let may_pass = [
        StatusCode::NOT_FOUND,
        StatusCode::REQUEST_TIMEOUT,
        StatusCode::TOO_EARLY,
        StatusCode::TOO_MANY_REQUESTS,
    ];
    Err(if reply.status.is_server_error() || may_pass.contains(&reply.status) {
        Failure::Passing(why)
    } else {
        Failure::Refused(why)
    })
}

impl From<NetError> for Failure {
    fn from(error: NetError) -> Self {
        match error {
            NetError::Refused(why) => Self::Refused(why),
            NetError::Failed(why) => Self::Passing(why),
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        if error.kind == Kind::Unavailable {
            Self::Passing(error.message)
        } else {
            Self::Refused(error.message)
        }
    }
}
