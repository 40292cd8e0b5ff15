//! Which protocol a message on a connection goes to.

use nuncio_did::encoding::excerpt;
use nuncio_envelope::Message;
use nuncio_machines::approval::Held;
use nuncio_machines::connection::State;
use nuncio_machines::dialect::Dialect;
use nuncio_machines::handshake::{self, Part};
use nuncio_machines::mediation::coordinate::Version;
use nuncio_machines::problem::{self, Problem};
use nuncio_machines::{
    Awaiting, EMPTY, aries, basic_message, discover_features, introduce, issue_credential, mercury,
    message_name, out_of_band, present_proof, review, trust_ping,
};

use super::connect::{purpose, responder};
use super::introduce::introductions;
use super::{ending, mediate};
use crate::base::error::{Error, Kind, Result};
use crate::peers::connections::{self, Connection};
use crate::peers::exchanges::{self, Machine};
use crate::peers::messages;
use crate::runtime::access::{Caller, Role};
use crate::runtime::work::Work;

/// Acts on a message. Returns the answer to a stateless one; any other reply is queued.
///
/// A message that is refused changes nothing and gets a problem report. Only a passing failure is
/// an error, so that the sender tries again.
pub async fn deliver(
    work: &Work<'_>,
    connection: &mut Connection,
    message: &Message,
    authcrypted: bool,
) -> Result<Option<Message>> {
    if connection.state() == State::Responded && !Problem::is_report(message) {
        responder::confirm(work, connection).await?;
    }
    let before = work.tx.mark();
    let error = match route(work, connection, message, authcrypted).await {
        Err(error) if error.kind != Kind::Unavailable => error,
        done => return done,
    };
    work.tx.undo(before);
    tracing::info!(connection = connection.id, r#type = ?excerpt(&message.kind), code = error.code, "a message was refused");
    if Problem::is_report(message) {
        // Answering a report with a report could go on for ever.
        return messages::receive(work, connection, message).await.map(|()| None);
    }
    let code = match error.kind {
        Kind::Forbidden | Kind::Unauthorized => problem::FORBIDDEN,
        Kind::NotFound | Kind::Gone => problem::NOT_FOUND,
        Kind::Conflict if error.code == "wrong_state" => problem::UNEXPECTED,
        Kind::Conflict => problem::CONFLICT,
        _ => problem::MALFORMED,
    };
    connections::send(work, connection, code.with(error).about(message)).map(|()| None)
}

/// Acts on the request or offer in an invitation. A fault in it is the operator's to hear.
pub async fn deliver_attached(
    work: &Work<'_>,
    connection: &Connection,
    message: &Message,
) -> Result<()> {
    match issue_credential::name_of(message) {
        Some(_) => super::issue_credential::messages::receive(work, connection, message).await,
        None => super::present_proof::messages::receive(work, connection, message).await,
    }
}

/// Acts on authcrypted messages that had to wait, and queues every answer.
pub async fn deliver_all(
    work: &Work<'_>,
    connection: &mut Connection,
    messages: &[Message],
) -> Result<()> {
    for message in messages {
        if connection.state() == State::Active
            && let Some(answer) = deliver(work, connection, message, true).await?
        {
            connections::send(work, connection, answer)?;
        }
    }
    Ok(())
}

/// Whether taking the message twice does no harm, so that it needs no commit.
pub fn is_stateless(message: &Message) -> bool {
    trust_ping::name_of(message).is_some() || discover_features::asks(message) == Some(true)
}

/// The answer to a stateless message.
pub fn answer(message: &Message) -> Result<Option<Message>> {
    match trust_ping::name_of(message) {
        Some("ping") => Ok(trust_ping::respond(message)),
        Some("ping-response") => Ok(None),
        Some(other) => {
            Err(Error::invalid(format!("trust ping has no message `{}`", excerpt(other))))
        }
        None => Ok(Some(discover_features::disclose(message)?)),
    }
}

async fn route(
    work: &Work<'_>,
    connection: &mut Connection,
    message: &Message,
    authcrypted: bool,
) -> Result<Option<Message>> {
    let name_in = |protocol| message_name(&message.kind, protocol);
    // A role counts only under authcrypt, since a signed message can be passed on by anyone.
    let caller = Caller::connection(
        &connection.id,
        if authcrypted { connection.role } else { Role::Submitter },
    );
    if connection.state() != State::Active && connection.wire().is_ok() {
        interrupt(work, connection, message).await?;
    } else if connection.state() == State::Requested {
        hold(work, connection, Held { message: message.clone(), authcrypted }).await?;
    } else if is_stateless(message) {
        if trust_ping::name_of(message) == Some("ping-response") {
            work.agent.store.signal(&[&connection.id, message.thread()]);
        }
        return answer(message);
    } else if Problem::is_report(message) {
        report(work, connection, message).await?;
    } else if present_proof::name_of(message).is_some() {
        super::present_proof::messages::receive(work, connection, message).await?;
    } else if let Some(name) =
        name_in(review::PROTOCOL).filter(|name| !review::REPLIES.contains(name))
    {
        super::review::protocol::receive(work, connection, &caller, name, message).await?;
    } else if issue_credential::name_of(message).is_some() {
        super::issue_credential::messages::receive(work, connection, message).await?;
    } else if let Some(name) = name_in(mercury::PROTOCOL) {
        if name == "request" {
            connections::send(work, connection, mercury::respond(message))?;
            purpose::follow_up_own(work, connection, Dialect::Identus).await?;
        }
    } else if Version::of(message).is_some() {
        mediate::receive(work, connection, message, authcrypted).await?;
    } else if name_in(introduce::PROTOCOL).is_some() {
        introductions::receive(work, connection, message).await?;
    } else if name_in(out_of_band::PROTOCOL_V1) == Some("handshake-reuse") {
        responder::reuse(work, connection, message).await?;
    } else if message.kind == aries::HANGUP {
        ending::end_connection(work, connection, "the peer ended it").await?;
    } else if message.kind.ends_with("/invitation")
        && introductions::receive_invitation(work, connection, message).await?
    {
    } else if basic_message::is(message) {
        basic_message::content(message)?;
        messages::receive(work, connection, message).await?;
    } else if !is_mere_receipt(connection, message) {
        messages::receive(work, connection, message).await?;
        if name_in(review::PROTOCOL).is_none()
            && discover_features::asks(message).is_none()
            && !is_aries_answer(message)
        {
            connections::send(
                work,
                connection,
                problem::UNSUPPORTED.with(&message.kind).about(message),
            )?;
        }
    }
    Ok(None)
}

/// Whether a message says nothing that is worth keeping.
fn is_mere_receipt(connection: &Connection, message: &Message) -> bool {
    let confirms = message.kind == aries::ACK
        && connection.exchange_id.is_some()
        && message.pthid == connection.parent_thread_id;
    message.kind == EMPTY || confirms || Part::of(message) == Some(Part::Confirmation)
}

fn is_aries_answer(message: &Message) -> bool {
    message.kind == aries::ACK
        || message_name(&message.kind, out_of_band::PROTOCOL_V1) == Some("handshake-reuse-accepted")
}

/// In the middle of a handshake, a peer that we know can only call it off.
async fn interrupt(work: &Work<'_>, connection: &Connection, message: &Message) -> Result<()> {
    let mut exchange = exchanges::handshake_of(work, connection).await?;
    if !Problem::is_report(message) || exchange.awaiting() == Awaiting::None {
        return Err(Error::wrong_state("the connection request has not been answered"));
    }
    let reason = format!("the peer refused: {}", Problem::parse(message).text());
    ending::stop_handshake(work, &mut exchange, handshake::State::Rejected, &reason).await
}

async fn hold(work: &Work<'_>, connection: &Connection, held: Held) -> Result<()> {
    let mut exchange = exchanges::handshake_of(work, connection).await?;
    if let Machine::Approval(approval) = &mut exchange.machine {
        approval.hold(held)?;
    }
    exchanges::save(work, &mut exchange).await
}

async fn report(work: &Work<'_>, connection: &mut Connection, message: &Message) -> Result<()> {
    let problem = Problem::parse(message);
    if problem.refuses_connection() {
        return ending::end_connection(work, connection, &problem.text()).await;
    }
    if !mediate::client::report(work, connection, message, &problem).await?
        && !introductions::report(work, connection, message, &problem).await?
        && !super::issue_credential::messages::report(work, connection, message, &problem).await?
        && !super::present_proof::messages::report(work, connection, message, problem).await?
    {
        messages::receive(work, connection, message).await?;
    }
    Ok(())
}
