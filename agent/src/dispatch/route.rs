//! Which protocol a message on a connection goes to.

use nuncio_did::encoding::excerpt;
use nuncio_envelope::Message;
use nuncio_machines::approval::Held;
use nuncio_machines::connection::State;
use nuncio_machines::problem::{self, Problem};
use nuncio_machines::{
    EMPTY, basic_message, discover_features, message_name, present_proof, review, trust_ping,
};

use super::proofs;
use crate::access::{Caller, Role};
use crate::agent::Work;
use crate::connections::{self, Connection, messages};
use crate::error::{Error, Kind, Result};
use crate::exchanges::{self, Exchange, Machine};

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

/// Whether taking the message twice does no harm, so that it needs no commit.
pub fn is_stateless(message: &Message) -> bool {
    message_name(&message.kind, trust_ping::PROTOCOL).is_some()
        || message_name(&message.kind, discover_features::PROTOCOL) == Some("queries")
}

/// The answer to a stateless message.
pub fn answer(message: &Message) -> Result<Option<Message>> {
    match message_name(&message.kind, trust_ping::PROTOCOL) {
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
    if connection.state() == State::Requested {
        hold(work, connection, Held { message: message.clone(), authcrypted }).await?;
    } else if is_stateless(message) {
        if name_in(trust_ping::PROTOCOL) == Some("ping-response") {
            drop(work.agent.pongs.send((connection.id.clone(), message.thread().to_owned())));
        }
        return answer(message);
    } else if Problem::is_report(message) {
        report(work, connection, message).await?;
    } else if name_in(present_proof::PROTOCOL).is_some() {
        proofs::receive(work, connection, message).await?;
    } else if let Some(name) =
        name_in(review::PROTOCOL).filter(|name| !review::REPLIES.contains(name))
    {
        super::review::receive(work, connection, &caller, name, message).await?;
    } else if name_in(basic_message::PROTOCOL) == Some("message") {
        basic_message::content(message)?;
        messages::receive(work, connection, message).await?;
    } else if message.kind != EMPTY {
        messages::receive(work, connection, message).await?;
        if name_in(review::PROTOCOL).is_none()
            && name_in(discover_features::PROTOCOL) != Some("disclose")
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

async fn hold(work: &Work<'_>, connection: &Connection, held: Held) -> Result<()> {
    let mut exchange: Exchange =
        work.tx.require(connection.approval_id.as_deref().unwrap_or_default()).await?;
    if let Machine::Approval(approval) = &mut exchange.machine {
        approval.hold(held)?;
    }
    exchanges::save(work, &mut exchange).await
}

async fn report(work: &Work<'_>, connection: &mut Connection, message: &Message) -> Result<()> {
    let problem = Problem::parse(message);
    if problem.refuses_connection() {
        return exchanges::end_connection(work, connection, &problem.text()).await;
    }
    if !proofs::report(work, connection, message, problem).await? {
        messages::receive(work, connection, message).await?;
    }
    Ok(())
}
