//! Connecting to an invitation or a DID, and pinging, rotating and ending a connection.

use std::time::{Duration, Instant};

use hyper::{Method, StatusCode};
use nuncio_did::encoding::excerpt;
use nuncio_did::{KeyIdStyle, Resolve, ServiceForm};
use nuncio_envelope::{Message, Seal};
use nuncio_machines::connection::{Habits, Relationship, State};
use nuncio_machines::out_of_band::{Invitation, Link, STREAMLINED_VP};
use nuncio_machines::present_proof::{self, Dialect, Input, Proposal, Role};
use nuncio_machines::{message_name, trust_ping};
use serde::Deserialize;
use serde_json::Value;
use tokio::sync::broadcast::error::RecvError;
use utoipa::ToSchema;

use crate::agent::{Agent, Work};
use crate::connections::{self, Connection, Greeting, MAX_LABEL, dids, post};
use crate::error::{Error, Kind, Result};
use crate::exchanges::{self, Exchange};
use crate::net::Outbound;
use crate::text::bounded;
use crate::{dispatch, outbox};

const MAX_INVITATION: usize = 1 << 20;
const PING_TIMEOUT: Duration = Duration::from_secs(10);

#[derive(Default, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub struct NewConnection {
    /// An invitation's long or short link.
    url: Option<String>,
    #[schema(value_type = Option<Object>)]
    invitation: Option<Value>,
    /// A DID that has a DIDComm service.
    did: Option<String>,
    /// The name to give the peer; the configured label unless given.
    label: Option<String>,
    /// What to call the peer here.
    alias: Option<String>,
    /// Asks the peer to answer over the HTTP connection that we send by.
    return_route: bool,
    /// How the peer names did:peer:2 keys, until its first message shows it: `numbered`,
    /// `multibase` or `short`.
    #[schema(value_type = Option<String>)]
    key_ids: Option<KeyIdStyle>,
}

/// Whom a new connection goes to.
pub enum Target {
    Invitation(Box<Invitation>),
    Did(String),
}

impl NewConnection {
    /// This may fetch a short link, so it comes before the step.
    pub async fn target(&self, agent: &Agent) -> Result<Target> {
        bounded("label", self.label.as_deref(), MAX_LABEL)?;
        bounded("alias", self.alias.as_deref(), MAX_LABEL)?;
        match (&self.url, &self.invitation, &self.did) {
            (Some(url), None, None) => {
                Ok(Target::Invitation(Box::new(read_link(agent, url).await?)))
            }
            (None, Some(json), None) => Ok(Target::Invitation(Box::new(
                Invitation::parse(json.clone()).map_err(malformed)?,
            ))),
            (None, None, Some(did)) => Ok(Target::Did(did.trim().to_owned())),
            _ => Err(Error::invalid("give one of url, invitation and did")),
        }
    }
}

/// The invitation in a link. A short link is fetched, and answers by JSON or by a redirect.
pub async fn read_link(agent: &Agent, link: &str) -> Result<Invitation> {
    let depth = agent.config.limits.json_depth;
    let url = match Link::parse(link, depth).map_err(malformed)? {
        Link::Long(invitation) => return Ok(*invitation),
        Link::Short(url) => url,
    };
    let unreachable = |why| {
        Error::new(
            Kind::Invalid,
            "invitation_unreachable",
            format!("the link cannot be fetched: {why}"),
        )
    };
    let request = Outbound::new(Method::GET, &url, MAX_INVITATION)
        .map_err(unreachable)?
        .header("accept", "application/json");
    let stops_at = |location: &str| {
        matches!(Link::parse(location, nuncio_did::json::DEFAULT_DEPTH), Ok(Link::Long(_)))
    };
    let reply = agent.client.send(Outbound { stops_at, ..request }).await.map_err(unreachable)?;
    if let Some(Ok(Link::Long(invitation))) =
        reply.location.map(|location| Link::parse(&location, depth))
    {
        return Ok(*invitation);
    }
    let json = crate::text::json(&reply.body, depth);
    match reply.status {
        StatusCode::OK => {
            Invitation::parse(json.map_err(|_| malformed("the link does not answer with JSON"))?)
                .map_err(malformed)
        }
        StatusCode::GONE if json.is_ok_and(|json| json["code"] == "invitation_expired") => {
            Err(expired())
        }
        StatusCode::GONE => {
            Err(Error::new(Kind::Conflict, "invitation_used", "the invitation has been used"))
        }
        status => Err(Error::new(
            Kind::Invalid,
            "invitation_unknown",
            format!("the link leads to no invitation: its host answered {status}"),
        )),
    }
}

pub async fn connect(work: &Work<'_>, new: &NewConnection, target: &Target) -> Result<Connection> {
    let agent = work.agent;
    let (did, invitation) = match target {
        Target::Invitation(invitation) => (invitation.from(), Some(&**invitation)),
        Target::Did(did) => (did.as_str(), None),
    };
    if invitation
        .and_then(Invitation::expires_at)
        .is_some_and(|end| end + agent.config.limits.clock_leeway < work.now)
    {
        return Err(expired());
    }
    let request =
        invitation.map(|invitation| attached_request(agent, invitation)).transpose()?.flatten();
    let peer = agent.resolver.resolve(did).await?;
    let endpoint = post::require_reachable(&peer)?[0];
    let service = if did.starts_with("did:peer:2") { endpoint.form } else { ServiceForm::Object };
    // The libraries that write the older service form also name keys the older way.
    let style = new.key_ids.unwrap_or(if service == ServiceForm::String {
        KeyIdStyle::Multibase
    } else {
        KeyIdStyle::Numbered
    });
    let identity = dids::pairwise(agent, dids::curve_of(&peer), service)?;
    // A peer that nothing can be sealed for is refused now, not later in the outbox.
    Seal::authenticated(&identity, &peer).seal(&trust_ping::ping(false))?;
    agent.wallet.add_identity(&identity).await?;

    let habits = Habits { my_keys: style, their_keys: style, service };
    let mut connection = Connection::new(
        Relationship::new(State::Active, identity.did(), did, habits, work.now),
        work.now,
    );
    connection.own(identity.did());
    connection.their_label =
        invitation.and_then(Invitation::label).map(|label| label.chars().take(MAX_LABEL).collect());
    connection.invitation_id = invitation.map(|invitation| invitation.id().to_owned());
    connection.greeting =
        Some(Greeting { label: new.label.clone().or(agent.config.label.clone()) });
    (connection.alias, connection.return_route) = (new.alias.clone(), new.return_route);
    connections::save(work, &connection, "connection.active").await?;

    if request.is_none() && invitation.and_then(Invitation::goal_code) == Some(STREAMLINED_VP) {
        let mut exchange =
            Exchange::of_proof(Role::Holder, Dialect::default(), Some(&connection.id), work.now);
        exchange.parent_thread = connection.invitation_id.clone();
        exchanges::step(work, &mut exchange, Input::Propose(Proposal::default())).await?;
    } else {
        connections::send(work, &connection, trust_ping::ping(true))?;
    }
    if let Some(request) = request {
        dispatch::receive_proof(work, &connection, &request).await?;
    }
    Ok(connection)
}

/// Pings, and returns how long the answer took.
pub async fn ping(agent: &Agent, id: &str) -> Result<Duration> {
    let (mut pongs, started) = (agent.pongs.subscribe(), Instant::now());
    let mut ping = trust_ping::ping(true);
    ping.expires_time = Some((crate::clock::now() + 2 * PING_TIMEOUT).seconds());
    transact!(agent, None, |work| {
        let connection: Connection = work.tx.require(id).await?;
        connection.relationship.require_active("a ping")?;
        connections::send(work, &connection, ping.clone())
    })?;
    outbox::hurry(&agent.store, Some(id), crate::clock::now()).await?;
    let answered = async {
        loop {
            match pongs.recv().await {
                Ok((connection_id, thread)) if connection_id == id && thread == ping.id => {
                    return true;
                }
                Err(RecvError::Closed) => return false,
                _ => {}
            }
        }
    };
    if let Some(Ok(true)) =
        agent.stopping.run_until_cancelled(tokio::time::timeout(PING_TIMEOUT, answered)).await
    {
        return Ok(started.elapsed());
    }
    let cause = outbox::last_error(&agent.store, id)
        .await?
        .map(|why| format!("; the last delivery failed: {why}"));
    Err(Error::new(
        Kind::Conflict,
        "ping_unanswered",
        format!("the peer did not answer within {PING_TIMEOUT:?}{}", cause.unwrap_or_default()),
    ))
}

/// Takes a new DID and tells the peer at once.
pub async fn rotate(work: &Work<'_>, id: &str) -> Result<Connection> {
    let mut connection: Connection = work.tx.require(id).await?;
    connection.relationship.require_active("a rotation")?;
    connections::rotate(work, &mut connection).await?;
    connections::save(work, &connection, "connection.rotated").await?;
    connections::send(work, &connection, trust_ping::ping(true))?;
    Ok(connection)
}

pub async fn end(work: &Work<'_>, id: &str) -> Result<()> {
    let mut connection: Connection = work.tx.require(id).await?;
    if connection.state() == State::Ended {
        return Ok(());
    }
    connections::send_end(work, &connection)?;
    exchanges::end_connection(work, &mut connection, "the operator ended it").await
}

/// The first attached message that can be acted on.
fn attached_request(agent: &Agent, invitation: &Invitation) -> Result<Option<Message>> {
    let requests = invitation.requests(agent.config.limits.json_depth).map_err(malformed)?;
    let is_request = |message: &&Message| {
        message_name(&message.kind, present_proof::PROTOCOL) == Some("request-presentation")
    };
    match (requests.iter().find(is_request), requests.first()) {
        (Some(request), _) => {
            Ok(Some(Message { pthid: Some(invitation.id().to_owned()), ..request.clone() }))
        }
        (None, Some(other)) => Err(Error::unsupported(format!(
            "the attached `{}` is not supported",
            excerpt(&other.kind)
        ))),
        (None, None) => Ok(None),
    }
}

fn malformed(why: impl std::fmt::Display) -> Error {
    Error::new(Kind::Invalid, "invitation_malformed", format!("the invitation is malformed: {why}"))
}

fn expired() -> Error {
    Error::new(Kind::Conflict, "invitation_expired", "the invitation has expired")
}
