//! Introductions, in every role.

use std::collections::BTreeMap;

use nuncio_envelope::Message;
use nuncio_machines::introduce::{self, Introduction, Received, Role, State, Who};
use nuncio_machines::out_of_band::Invitation;
use nuncio_machines::problem::Problem;
use serde::Deserialize;
use serde_json::Value;
use utoipa::ToSchema;

use super::ending;
use crate::base::error::{Error, Result};
use crate::base::text::bounded;
use crate::flows::connect::handshake::HandshakeOptions;
use crate::flows::connect::requester::{self, Inviter, Plan};
use crate::peers::connections::{self, Connection, MAX_LABEL};
use crate::peers::exchanges::{self, Exchange};
use crate::peers::invitations::{self, NewInvitation};
use crate::peers::machine::{Deadline, Machine, Position};
use crate::runtime::work::Work;
use crate::storage::records::Record;

/// Each two of them are introduced, so this makes 28 introductions.
const MAX_PARTIES: usize = 8;

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct NewIntroduction {
    /// Each of them is introduced to each other.
    #[schema(min_items = 2, max_items = 8)]
    connection_ids: Vec<String>,
    /// What to call a party, by connection id. What it calls itself, unless given.
    #[serde(default)]
    names: BTreeMap<String, String>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct NewIntroductionRequest {
    /// The connection to the peer who is to introduce us.
    connection_id: String,
    /// Whom we want to meet.
    name: String,
    description: Option<String>,
}

/// What an introducee gives the other party to connect with.
pub enum Offer<'a> {
    NewInvitation,
    Invitation(&'a Value),
    Nothing,
}

impl Machine for Introduction {
    const TAG: &str = "introduction";
    const NOUN: &str = "an introduction";

    fn position(&self) -> Position {
        Position {
            protocol: "introduce/1.0",
            role: self.role().name(),
            state: self.state().name(),
            awaiting: self.awaiting(),
            deadline: Deadline::Usual,
        }
    }
}

/// Proposes to each party each of the others. Returns two exchanges for each pair.
pub async fn introduce(work: &Work<'_>, new: &NewIntroduction) -> Result<Vec<Exchange>> {
    let ids = &new.connection_ids;
    if !(2..=MAX_PARTIES).contains(&ids.len()) {
        return Err(Error::invalid(format!("connectionIds must have 2 to {MAX_PARTIES} entries")));
    }
    if new.names.keys().any(|id| !ids.contains(id)) {
        return Err(Error::invalid("names has an id that is not in connectionIds"));
    }
    let mut parties = Vec::new();
    for id in ids {
        let name = new.names.get(id).map(String::as_str);
        bounded("a name", name, MAX_LABEL)?;
        parties.push((id, who(&party(work, id).await?, name)));
    }
    let mut made = Vec::new();
    for (at, (one, one_is)) in parties.iter().enumerate() {
        for (other, other_is) in &parties[at + 1..] {
            let mut pair = [one, other].map(|id| start(work, id, Role::Introducer));
            propose(work, pair.each_mut(), [one_is, other_is]).await?;
            made.extend(pair);
        }
    }
    Ok(made)
}

/// Asks a peer to introduce us to someone.
pub async fn request(work: &Work<'_>, new: &NewIntroductionRequest) -> Result<Exchange> {
    bounded("name", Some(&new.name), MAX_LABEL)?;
    bounded("description", new.description.as_deref(), 1024)?;
    let mut exchange = start(work, &party(work, &new.connection_id).await?.id, Role::Introducee);
    let who = Who { name: new.name.clone(), description: new.description.clone() };
    let request = exchange.machine_mut::<Introduction>()?.request(who)?;
    exchanges::say(work, &mut exchange, request).await.map(|()| exchange)
}

/// Grants a request by introducing its sender to `candidate`.
pub async fn grant(work: &Work<'_>, exchange: &mut Exchange, candidate: &str) -> Result<()> {
    let (asker, candidate) =
        (exchanges::connection_of(work, exchange).await?, party(work, candidate).await?);
    let mut other = start(work, &candidate.id, Role::Introducer);
    propose(work, [exchange, &mut other], [&who(&asker, None), &who(&candidate, None)]).await
}

/// Agrees to a proposal.
pub async fn agree(work: &Work<'_>, exchange: &mut Exchange, offer: Offer<'_>) -> Result<()> {
    let introduction = exchange.machine_mut::<Introduction>()?;
    let invitation = match offer {
        Offer::Nothing => None,
        Offer::Invitation(json) => Some(introduce::invitation(json.clone())?),
        Offer::NewInvitation => {
            let new =
                NewInvitation { protocol: Some("didexchange/1.1".into()), ..Default::default() };
            let made = invitations::create(work, &new, None).await?;
            introduction.invitation_id = Some(made.id().to_owned());
            Some(made.message)
        }
    };
    let response = introduction.approve(invitation.as_ref())?;
    exchanges::say(work, exchange, response).await
}

/// Takes a message of the protocol.
pub async fn receive(work: &Work<'_>, connection: &Connection, message: &Message) -> Result<()> {
    let received = Received::parse(message)?;
    let role = received.role();
    let found = exchanges::on_thread(work, &connection.id, message.thread(), role.name()).await?;
    let mut exchange = found.unwrap_or_else(|| start(work, &connection.id, role));
    exchange.thread = Some(message.thread().to_owned());
    let introduction = exchange.machine_mut::<Introduction>()?;
    introduction.receive(received)?;
    let state = introduction.state();
    exchanges::save(work, &mut exchange).await?;
    match state {
        State::Approved => settle(work, &mut exchange).await,
        State::Rejected => ending::call_off_partner(work, &mut exchange).await,
        _ => Ok(()),
    }
}

/// Connects by an invitation that an introducer passes on. False if it belongs to no introduction.
pub async fn receive_invitation(
    work: &Work<'_>,
    connection: &Connection,
    message: &Message,
) -> Result<bool> {
    let Some(mut exchange) = named_by(work, connection, message, Role::Introducee).await? else {
        return Ok(false);
    };
    let invitation: Invitation = introduce::invitation(message.to_json())?;
    exchange.machine_mut::<Introduction>()?.invited()?;
    let plan = Plan {
        inviter: Inviter::Invitation(&invitation),
        protocol: Some(
            *invitation
                .handshakes()?
                .first()
                .ok_or_else(|| Error::invalid("the invitation offers no handshake"))?,
        ),
        choices: HandshakeOptions::default(),
        alias: None,
        return_route: false,
        via: None,
        auto_accept: true,
        reuse: false,
        attached: requester::attached_request(work.agent, &invitation)?,
    };
    exchange.machine_mut::<Introduction>()?.connection_id =
        Some(requester::start(work, plan).await?.id);
    ending::withdraw_own_invitation(work, &mut exchange).await?;
    exchanges::save(work, &mut exchange).await.map(|()| true)
}

/// Gives a problem report to the introduction that it is about. False if there is none.
pub async fn report(
    work: &Work<'_>,
    connection: &Connection,
    message: &Message,
    problem: &Problem,
) -> Result<bool> {
    for role in [Role::Introducer, Role::Introducee] {
        if let Some(mut exchange) = named_by(work, connection, message, role).await? {
            return ending::stop_introduction(
                work,
                &mut exchange,
                State::Rejected,
                &problem.reason(),
            )
            .await
            .map(|()| true);
        }
    }
    Ok(false)
}

async fn named_by(
    work: &Work<'_>,
    connection: &Connection,
    message: &Message,
    role: Role,
) -> Result<Option<Exchange>> {
    for thread in message.pthid.iter().chain(&message.thid) {
        if let Some(exchange) =
            exchanges::on_thread(work, &connection.id, thread, role.name()).await?
        {
            return Ok(Some(exchange));
        }
    }
    Ok(None)
}

/// `parties` describes the peer of each exchange, who is proposed to the other.
async fn propose(work: &Work<'_>, pair: [&mut Exchange; 2], parties: [&Who; 2]) -> Result<()> {
    if pair[0].connection_id == pair[1].connection_id {
        return Err(Error::invalid("a connection cannot be introduced to itself"));
    }
    let ids = pair.each_ref().map(|exchange| exchange.id.clone());
    for (exchange, other) in pair.into_iter().zip([1, 0]) {
        let introduction = exchange.machine_mut::<Introduction>()?;
        introduction.partner_id = Some(ids[other].clone());
        let proposal = introduction.propose(parties[other].clone())?;
        exchanges::say(work, exchange, proposal).await?;
    }
    Ok(())
}

async fn settle(work: &Work<'_>, later: &mut Exchange) -> Result<()> {
    let partner_id = later.machine_mut::<Introduction>()?.partner_id.clone().unwrap_or_default();
    let earlier = &mut work.tx.require::<Exchange>(&partner_id).await?;
    let threads = [&*earlier, later].map(|exchange| exchange.thread.clone().unwrap_or_default());
    let parties = [earlier.machine_mut::<Introduction>()?, later.machine_mut::<Introduction>()?];
    let Some(messages) = Introduction::settle(parties, threads.each_ref().map(String::as_str))
    else {
        return Ok(());
    };
    for (exchange, message) in [earlier, later].into_iter().zip(messages) {
        connections::send(work, &exchanges::connection_of(work, exchange).await?, message)?;
        exchanges::save(work, exchange).await?;
    }
    Ok(())
}

fn start(work: &Work<'_>, connection_id: &str, role: Role) -> Exchange {
    Exchange::new(Introduction::new(role), Some(connection_id), work.now)
}

async fn party(work: &Work<'_>, connection_id: &str) -> Result<Connection> {
    connections::active(work, connection_id, "an introduction").await
}

/// The operator's alias for a peer is private, and is not passed on.
fn who(connection: &Connection, name: Option<&str>) -> Who {
    let name = name.or(connection.their_label.as_deref()).unwrap_or("a connection without a name");
    Who { name: name.to_owned(), description: None }
}
