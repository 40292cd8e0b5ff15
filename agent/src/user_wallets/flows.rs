//! Connecting and proposing, each as one call that waits for the peer.

use std::time::Duration;

use nuncio_machines::connection::State;
use nuncio_machines::issue_credential;
use nuncio_machines::present_proof::{self, Proposal};
use serde::Deserialize;
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::given;
use super::threads::{self, Asked, Topic};
use crate::base::error::{Error, Result};
use crate::base::text;
use crate::flows::connect::connecting::{self, NewConnection};
use crate::flows::connect::managing;
use crate::flows::issue_credential::exchange::{advance, new_issuance};
use crate::flows::present_proof::exchange::{new_proof, step};
use crate::peers::connections::Connection;
use crate::peers::dids;
use crate::peers::exchanges::Exchange;
use crate::peers::registrations::Mediator;
use crate::runtime::agent::Agent;
use crate::runtime::work::Work;
use crate::storage::keys::contents::{Content, ContentType, Kept};
use crate::storage::records::Filter;

/// An Aries inviter may ask as soon as the handshake is over, and then needs no proposal.
const UNASKED: Duration = Duration::from_secs(1);

#[derive(Default, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub struct ConnectOptions {
    pub my_label: Option<String>,
    /// The id of one of the agent's mediators. Its default mediator, unless given.
    pub router_connections: Option<Vec<String>>,
    /// A DID among the invitation's services, whose connection is used again if there is one.
    pub reuse_connection: Option<String>,
    /// Whether a connection to any of the invitation's services is used again.
    pub reuse_any_connection: bool,
    /// In nanoseconds; two minutes unless given.
    pub timeout: Option<u64>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct Proposing {
    /// An invitation, or its link.
    invitation: Value,
    /// For an Aries invitation: a DID of this wallet that has a service, in place of a new one.
    from: Option<String>,
    /// How long to wait for the request or the offer, in nanoseconds; two minutes unless given.
    timeout: Option<u64>,
    connect_options: Option<ConnectOptions>,
}

/// Returns once the connection can be used.
pub async fn connect(
    agent: &Agent,
    invitation: &Value,
    options: &ConnectOptions,
    from: Option<&str>,
) -> Result<Connection> {
    let timeout = threads::timeout(options.timeout)?;
    let new = options.new_connection(agent, invitation, from).await?;
    let target = new.target(agent).await?;
    let connection = transact!(agent, None, |work| {
        let connection = connecting::connect(work, &new, &target).await?;
        list(work, &connection).await.map(|()| connection)
    })?;
    managing::confirm_reuse(agent, &connection).await?;
    let connection = managing::wait_for(agent, &connection.id, State::Active, timeout).await?;
    transact!(agent, None, |work| list(work, &connection).await).map(|()| connection)
}

/// Connects, proposes unless the invitation has led to that already, and returns the answer.
pub async fn propose(agent: &Agent, asked: &Proposing, topic: Topic) -> Result<Asked> {
    let (timeout, usual) = (threads::timeout(asked.timeout)?, ConnectOptions::default());
    let before = agent.store.last_seq::<Exchange>().await?;
    let options = asked.connect_options.as_ref().unwrap_or(&usual);
    let connection = connect(agent, &asked.invitation, options, given(&asked.from)).await?;
    let since = Filter::equal("connection_id", &connection.id).and(Filter::After(before));
    let started = async || -> Result<Vec<Exchange>> {
        let all = agent.store.all::<Exchange>(&since).await?;
        Ok(all.into_iter().filter(|one| Topic::of(one) == Some(topic)).collect())
    };
    let grace = if connection.wire().is_ok() { UNASKED.min(timeout) } else { Duration::ZERO };
    if threads::watch(agent, grace, async || Ok(started().await?.pop())).await?.is_none() {
        transact!(agent, None, |work| send_proposal(work, &connection, topic).await)?;
    }
    let answered = threads::watch(agent, timeout, async || {
        let all = started().await?;
        match all.iter().find(|one| threads::is_asked(one)) {
            None if all.iter().all(threads::has_ended) => Err(threads::ended(all.last())),
            found => Ok(found.cloned()),
        }
    });
    match answered.await? {
        Some(exchange) => Asked::of(&exchange, &connection),
        None => Err(threads::timed_out(agent, topic.asking(), timeout, &connection.id).await),
    }
}

impl ConnectOptions {
    async fn new_connection(
        &self,
        agent: &Agent,
        invitation: &Value,
        from: Option<&str>,
    ) -> Result<NewConnection> {
        let via = match self.router_connections.as_deref().unwrap_or_default() {
            [] => None,
            [id] => {
                Some(agent.host().store.require::<Mediator>(id).await.map_err(Error::in_body)?.id)
            }
            _ => return Err(Error::unsupported("routerConnections can name only one mediator")),
        };
        if let Some(did) = from {
            dids::public(&Work::begin(agent, None), did).await.map_err(|_| {
                Error::invalid("`from` must be a DID of this wallet that has a service; leave it out for a new one")
            })?;
        }
        let named = given(&self.reuse_connection);
        let services = nuncio_did::json::one_or_many(&invitation["services"]);
        if named.is_some_and(|did| !services.contains(&did.into())) {
            return Err(Error::invalid("reuseConnection is not among the invitation's services"));
        }
        // DIDComm v2 has no reuse: a connection costs no round trip there.
        let reuse = (named.is_some() || self.reuse_any_connection) && invitation["from"].is_null();
        let form = if invitation.is_string() { "url" } else { "invitation" };
        let label = given(&self.my_label);
        text::typed(
            json!({form: invitation, "label": label, "via": via, "myDid": from, "reuse": reuse}),
        )
    }
}

/// Lists a connection among the wallet's contents.
async fn list(work: &Work<'_>, connection: &Connection) -> Result<()> {
    let (store, relationship) = (&work.agent.store, &connection.relationship);
    let content = json!({
        "id": connection.id,
        "type": "Connection",
        "name": connection.their_label,
        "myDID": relationship.my_did(),
        "theirDID": relationship.their_did(),
    });
    work.tx.get::<Content>(&ContentType::Connection.id(store, &connection.id)).await?;
    work.tx.put(&Content::new(store, ContentType::Connection, &connection.id, Kept::Json(content)))
}

async fn send_proposal(work: &Work<'_>, connection: &Connection, topic: Topic) -> Result<()> {
    let (dialect, id) = (connection.dialect(), Some(connection.id.as_str()));
    let mut exchange = match topic {
        Topic::Proof => new_proof(present_proof::Role::Holder, dialect, id, work),
        Topic::Credential => new_issuance(issue_credential::Role::Holder, dialect, id, work),
    };
    exchange.parent_thread.clone_from(&connection.invitation_id);
    let sent = match topic {
        Topic::Proof => {
            step(work, &mut exchange, present_proof::Input::Propose(Proposal::default())).await
        }
        Topic::Credential => {
            let input = issue_credential::Input::Propose(Default::default());
            advance(work, &mut exchange, input).await
        }
    };
    sent.map(drop)
}
