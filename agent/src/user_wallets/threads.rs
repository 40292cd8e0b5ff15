//! The requests and offers that wait for a wallet's user, by their threads, and answering them.

use std::time::Duration;

use nuncio_credentials::Presentation;
use nuncio_machines::Awaiting;
use nuncio_machines::issue_credential::{self, Application, CredentialMessage};
use nuncio_machines::present_proof::{self, Presented, Proof, ProofMessage};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use tokio::time::Instant;
use utoipa::ToSchema;

use crate::base::error::{Error, Kind, Result};
use crate::flows::connect::managing;
use crate::flows::issue_credential::exchange::{IssuanceRecord, advance};
use crate::flows::issue_credential::holder;
use crate::flows::present_proof::exchange::step;
use crate::peers::connections::Connection;
use crate::peers::exchanges::Exchange;
use crate::runtime::agent::Agent;
use crate::runtime::work::Work;
use crate::storage::records::Filter;

const USUAL_TIMEOUT: Duration = Duration::from_secs(120);
const LONGEST_TIMEOUT: Duration = Duration::from_secs(600);

/// What an exchange is about, in which we are the holder.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Topic {
    Proof,
    Credential,
}

/// A request for a presentation, or an offer of a credential.
#[derive(Serialize, ToSchema)]
pub struct Asked {
    topic: Topic,
    /// What `threadID` takes. The message's own thread does too.
    #[serde(rename = "threadID")]
    pub id: String,
    #[serde(rename = "connectionID")]
    connection_id: String,
    /// What the peer calls itself. Nothing vouches for it.
    label: Option<String>,
    #[schema(value_type = Object)]
    pub message: Value,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct Concluding {
    #[serde(rename = "threadID")]
    thread: String,
    /// A signed presentation. Unless given, the wallet makes the least one that will do.
    presentation: Option<Value>,
    #[serde(default)]
    wait_for_done: bool,
    /// In nanoseconds; two minutes unless given.
    #[serde(rename = "WaitForDoneTimeout", alias = "waitForDoneTimeout")]
    timeout: Option<u64>,
}

#[derive(Serialize, ToSchema)]
pub struct InteractionStatus {
    /// `OK`, `FAIL` or `PENDING`.
    status: &'static str,
    /// Where the peer sends the user's browser.
    #[serde(skip_serializing_if = "Option::is_none")]
    url: Option<String>,
    /// The state of the exchange.
    state: &'static str,
    /// Why it failed.
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
}

impl Topic {
    pub(super) fn of(exchange: &Exchange) -> Option<Self> {
        let topic = exchange
            .machine::<Proof>()
            .map(|_| Self::Proof)
            .or(exchange.machine::<IssuanceRecord>().map(|_| Self::Credential));
        topic.ok().filter(|_| exchange.role() == "holder")
    }

    pub(super) fn asking(self) -> &'static str {
        match self {
            Self::Proof => "request",
            Self::Credential => "offer",
        }
    }
}

impl Asked {
    /// The message is written again from what the exchange has kept of it, in the peer's dialect.
    pub(super) fn of(exchange: &Exchange, connection: &Connection) -> Result<Self> {
        let thread = exchange.thread.as_deref();
        let asked = exchange
            .machine::<Proof>()
            .ok()
            .and_then(|proof| Some((proof.request()?, proof.dialect())));
        let (topic, mut message) = match asked {
            Some((request, dialect)) => (
                Topic::Proof,
                present_proof::encode(&ProofMessage::Request(request.clone()), dialect, thread),
            ),
            None => {
                let issuance = &exchange.machine::<IssuanceRecord>()?.issuance;
                let offer = CredentialMessage::Offer(issuance.terms().clone());
                (Topic::Credential, issue_credential::encode(&offer, issuance.dialect(), thread))
            }
        };
        message.thid.clone_from(&exchange.thread);
        if !message.is_v1() {
            message.from = Some(connection.relationship.their_did().to_owned());
            message.to = Some(vec![connection.relationship.my_did().to_owned()]);
        }
        Ok(Self {
            topic,
            id: exchange.id.clone(),
            connection_id: connection.id.clone(),
            label: connection.their_label.clone(),
            message: message.to_json(),
        })
    }
}

impl From<&Exchange> for InteractionStatus {
    fn from(exchange: &Exchange) -> Self {
        let status = match exchange.state() {
            _ if !has_ended(exchange) => "PENDING",
            "verified" | "presented" | "done" => "OK",
            _ => "FAIL",
        };
        let url = exchange.redirect.as_ref().map(|redirect| redirect.url.clone());
        Self { status, url, state: exchange.state(), reason: reason(exchange).map(str::to_owned) }
    }
}

pub async fn pending(agent: &Agent) -> Result<Vec<Asked>> {
    let waiting = Filter::equal("role", "holder").and(Filter::equal("awaiting", "operator"));
    let mut pending = Vec::new();
    for exchange in agent.store.all::<Exchange>(&waiting).await?.iter().filter(|one| is_asked(one))
    {
        let id = exchange.connection_id.as_deref().unwrap_or_default();
        pending.push(Asked::of(exchange, &agent.store.require(id).await?)?);
    }
    Ok(pending)
}

/// Answers a request or an offer. On a thread that has been answered, it only tells how that went.
pub async fn conclude(
    agent: &Agent,
    asked: &Concluding,
    topic: Topic,
) -> Result<InteractionStatus> {
    let (timeout, id) = (timeout(asked.timeout)?, find(agent, &asked.thread, Some(topic)).await?);
    let exchange = transact!(agent, None, |work| {
        let mut exchange: Exchange = work.tx.require(&id).await?;
        match (topic, &asked.presentation) {
            (_, None) if !is_asked(&exchange) => {}
            (Topic::Proof, None) => {
                crate::flows::present_proof::holder::present(work, &mut exchange, None).await?
            }
            (Topic::Credential, None) => {
                holder::accept_offer(work, &mut exchange, None, None).await?
            }
            (_, Some(presentation)) => answer_with(work, &mut exchange, presentation).await?,
        }
        Ok(exchange)
    })?;
    if !asked.wait_for_done {
        return Ok((&exchange).into());
    }
    let ended = watch(agent, timeout, async || Ok(agent.store.get(&id).await?.filter(has_ended)));
    match ended.await? {
        Some(exchange) => Ok((&exchange).into()),
        None => {
            let connection = exchange.connection_id.unwrap_or_default();
            Err(timed_out(agent, "result", timeout, &connection).await)
        }
    }
}

/// The id of the exchange that has this id or thread. A peer chooses its threads, so one that two
/// exchanges have names neither.
pub async fn find(agent: &Agent, thread: &str, topic: Option<Topic>) -> Result<String> {
    let fits =
        |one: &Exchange| Topic::of(one).is_some_and(|own| topic.is_none_or(|topic| topic == own));
    if let Some(exchange) = agent.store.get(thread).await?.filter(fits) {
        return Ok(exchange.id);
    }
    let ended = Filter::equal("awaiting", "none");
    for among in [ended.clone().not(), ended] {
        let mut found =
            agent.store.all::<Exchange>(&among.and(Filter::equal("role", "holder"))).await?;
        found.retain(|one| one.thread.as_deref() == Some(thread) && fits(one));
        match &found[..] {
            [] => {}
            [one] => return Ok(one.id.clone()),
            _ => {
                return Err(Error::wrong_state(
                    "several peers use this thread; take the threadID from /vcwallet/pending",
                ));
            }
        }
    }
    Err(Error::not_found("thread", thread))
}

async fn answer_with(work: &Work<'_>, exchange: &mut Exchange, presentation: &Value) -> Result<()> {
    let decoded = Presentation::decode(presentation, work.agent.config.limits.json_depth)
        .map_err(|error| Error::invalid(format!("the presentation cannot be read: {error}")))?;
    let presented = Presented { presentation: presentation.clone(), submission: None };
    let Ok(record) = exchange.machine_mut::<IssuanceRecord>() else {
        return step(work, exchange, present_proof::Input::Present(presented)).await.map(drop);
    };
    let (terms, signer) = (record.issuance.terms().clone(), decoded.signer());
    let input = if terms.manifest.is_some() || record.issuance.dialect().requests_by_presentation()
    {
        record.holder = Some(signer.to_owned());
        issue_credential::Input::Apply(Application { presented, beside: None })
    } else {
        // Such an offer takes no presentation, so this one only says whom the credential is for.
        match terms.subject() {
            Some(named) if named != signer => {
                return Err(Error::invalid(
                    "the offer is about another DID than the presentation's",
                ));
            }
            Some(_) => issue_credential::Input::Request(terms),
            None => issue_credential::Input::Request(terms.about(signer)),
        }
    };
    advance(work, exchange, input).await.map(drop)
}

/// Asks `probe` again after each change to an exchange. None if `timeout` passes first.
pub(super) async fn watch<F: Future<Output = Result<Option<Exchange>>>>(
    agent: &Agent,
    timeout: Duration,
    probe: impl Fn() -> F,
) -> Result<Option<Exchange>> {
    let (mut changes, deadline) = (agent.store.watch::<Exchange>(), Instant::now() + timeout);
    loop {
        if let Some(found) = probe().await? {
            return Ok(Some(found));
        }
        let changed = tokio::time::timeout_at(deadline, changes.changed());
        match agent.stopping.run_until_cancelled(changed).await {
            Some(Ok(_)) => {}
            Some(Err(_)) => return Ok(None),
            None => return Err(crate::runtime::profiles::sessions::closed()),
        }
    }
}

pub(super) fn timeout(nanoseconds: Option<u64>) -> Result<Duration> {
    let timeout = super::duration(nanoseconds).unwrap_or(USUAL_TIMEOUT);
    Some(timeout)
        .filter(|timeout| *timeout <= LONGEST_TIMEOUT)
        .ok_or_else(|| Error::invalid("a timeout is in nanoseconds, and at most ten minutes"))
}

pub(super) async fn timed_out(
    agent: &Agent,
    what: &str,
    after: Duration,
    connection: &str,
) -> Error {
    let why = managing::last_failure(agent, connection).await.unwrap_or_default();
    Error::new(Kind::Conflict, "timed_out", format!("no {what} has come within {after:?}{why}"))
}

pub(super) fn is_asked(exchange: &Exchange) -> bool {
    ["request-received", "offer-received"].contains(&exchange.state())
}

pub(super) fn has_ended(exchange: &Exchange) -> bool {
    exchange.awaiting() == Awaiting::None
}

pub(super) fn ended(exchange: Option<&Exchange>) -> Error {
    let why = exchange.and_then(reason).unwrap_or("no reason was given");
    Error::new(Kind::Conflict, "exchange_ended", format!("the exchange has ended: {why}"))
}

fn reason(exchange: &Exchange) -> Option<&str> {
    match exchange.machine::<Proof>() {
        Ok(proof) => proof.reason(),
        Err(_) => exchange.machine::<IssuanceRecord>().ok()?.issuance.reason(),
    }
}
