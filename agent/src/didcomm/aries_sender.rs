//! Which Aries connection a message belongs to, going by the key that sent it.

use nuncio_did::verkey;
use nuncio_envelope::{Message, Opened, Recipient, Sender};
use nuncio_machines::aries::HANGUP;
use nuncio_machines::connection::State;
use nuncio_machines::handshake::Part;
use nuncio_machines::problem::Problem;

use super::rates;
use super::sender::Located;
use crate::base::error::{Error, Kind, Result};
use crate::flows::connect::{requester, responder};
use crate::flows::routing;
use crate::peers::connections::{self, Connection};
use crate::runtime::work::Work;

/// None if the message is for the DIDComm v2 rules to place.
pub async fn locate(work: &Work<'_>, opened: &Opened) -> Result<Option<Located>> {
    let message = &opened.message;
    let (Some(us), Some(sender)) = (&opened.recipient, &opened.sender) else { return Ok(None) };
    let by_key = opened.legacy || message.is_v1() || sender.did().starts_with("did:key:");
    if !by_key || !sender.authcrypted() {
        return Ok(None);
    }
    if Part::of(message) == Some(Part::Request) {
        return request(work, us, message, sender).await.map(Some);
    }
    let linked = async |name: &str| connections::between(work, us.identity.did(), name).await;
    let pending = |connection: &Connection| connection.state() == State::Requested;
    let on_thread = linked(&requester::thread_name(message.thread())).await?;
    if let Some(mut connection) = on_thread.clone().filter(pending) {
        if Problem::is_report(message) {
            return Ok(Some(Located::Connected(connection)));
        }
        if Part::of(message) == Some(Part::Response) {
            let waiting =
                requester::receive_response(work, &mut connection, message, sender).await?;
            routing::deliver_all(work, &mut connection, &waiting).await?;
            return Ok(Some(Located::Handled(connection)));
        }
    }
    // Once a handshake is over, the invitation's key is no way into its connection.
    let is_addressed = |one: &Connection| {
        one.state() != State::Active || one.relationship.my_did() == us.identity.did()
    };
    let known = linked(&verkey::name(sender.key()))
        .await?
        .filter(|one| one.wire().is_ok() && is_addressed(one));
    if let Some(mut connection) = known.clone().filter(|known| known.state() != State::Ended) {
        if let Some(wire) = connection.relationship.wire.as_mut().filter(|_| message.is_v1()) {
            wire.layout = message.layout;
        }
        work.tx.put(&connection)?;
        if connection.relationship.my_did() != us.identity.did() && !Problem::is_report(message) {
            return Err(Error::forbidden("the response gave another key to write to"));
        }
        let attached = requester::receive_reuse_answer(work, &mut connection, message)?;
        routing::deliver_all(work, &mut connection, attached.as_slice()).await?;
        return Ok(Some(Located::Connected(connection)));
    }
    if let Some(connection) = linked(requester::AWAITING)
        .await?
        .filter(|one| pending(one) && (opened.legacy || one.owns(us.identity.did())))
    {
        requester::hold(work, &connection, message, sender).await?;
        return Ok(Some(Located::Handled(connection)));
    }
    match known.or(on_thread) {
        // Both sides may leave at once, and neither needs to hear of it.
        Some(ended) if message.kind == HANGUP || Problem::is_report(message) => {
            Ok(Some(Located::Stranger(ended, None)))
        }
        Some(_) if opened.legacy => {
            Err(Error::new(Kind::Gone, "connection_ended", "the connection has ended"))
        }
        None if opened.legacy => Err(Error::new(
            Kind::Forbidden,
            "unknown_sender",
            "the sender's key has no connection here",
        )),
        _ => Ok(None),
    }
}

async fn request(
    work: &Work<'_>,
    us: &Recipient,
    message: &Message,
    sender: &Sender,
) -> Result<Located> {
    rates::count_new_peer(work.agent, us.identity.did())?;
    match responder::receive_request(work, &us.identity, message, sender).await? {
        (connection, None) => Ok(Located::Handled(connection)),
        // The one who used the invitation may be this sender, in a copy that was taken meanwhile.
        _ if work.tx.is_stale().await? => {
            Err(Error::unavailable("the invitation is being answered"))
        }
        (stranger, report) => Ok(Located::Stranger(stranger, report.map(Box::new))),
    }
}
