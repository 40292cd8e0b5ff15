//! How introduce takes part in the table.

use async_trait::async_trait;
use nuncio_envelope::Message;
use nuncio_machines::introduce::{self, Introduction, Role, State};
use nuncio_machines::message_name;
use nuncio_machines::problem::Problem;

use super::ending;
use super::introductions::{self, Offer};
use crate::base::error::{Error, Result};
use crate::base::text::refuse_given;
use crate::flows::choices::Accept;
use crate::flows::messaging::other;
use crate::flows::protocol::{Cause, Incoming, Protocol};
use crate::flows::view::ExchangeView;
use crate::peers::connections::Connection;
use crate::peers::exchanges::Exchange;
use crate::peers::machine::MachineKind;
use crate::runtime::work::Work;

pub struct Introduce;

#[async_trait]
impl Protocol for Introduce {
    fn takes(&self, _: &Connection, message: &Message) -> bool {
        message_name(&message.kind, introduce::PROTOCOL).is_some()
            || message.kind.ends_with("/invitation")
    }

    async fn receive(&self, work: &Work<'_>, incoming: Incoming<'_>) -> Result<Option<Message>> {
        let Incoming { connection, message, .. } = incoming;
        if message_name(&message.kind, introduce::PROTOCOL).is_some() {
            introductions::receive(work, connection, message).await?;
        } else if !introductions::receive_invitation(work, connection, message).await? {
            other::keep_unknown(work, connection, message).await?;
        }
        Ok(None)
    }

    async fn report(
        &self,
        work: &Work<'_>,
        incoming: &Incoming<'_>,
        problem: &Problem,
    ) -> Result<bool> {
        introductions::report(work, incoming.connection, incoming.message, problem).await
    }

    fn machine(&self) -> Option<MachineKind> {
        Some(MachineKind::of::<Introduction>())
    }

    fn describe(&self, exchange: &Exchange, view: &mut ExchangeView) {
        let Ok(introduction) = exchange.machine::<Introduction>() else { return };
        view.introduced = Some(introduction.who().clone());
        view.partner_id.clone_from(&introduction.partner_id);
        view.invitation_id.clone_from(&introduction.invitation_id);
        view.new_connection_id.clone_from(&introduction.connection_id);
        view.reason = introduction.reason().map(str::to_owned);
    }

    fn options(&self, exchange: &Exchange) -> &'static [&'static str] {
        match exchange.role() == Role::Introducer.name() {
            true => &["connectionId"],
            false => &["withInvitation", "invitation"],
        }
    }

    async fn act(&self, work: &Work<'_>, exchange: &mut Exchange, cause: Cause<'_>) -> Result<()> {
        match cause {
            Cause::Accept(choice, _) => accept(work, exchange, choice).await,
            Cause::Decline(decline, _) => {
                ending::stop_introduction(work, exchange, State::Declined, decline.told()).await
            }
            Cause::Deadline(late) => {
                ending::stop_introduction(work, exchange, State::Expired, late).await
            }
            Cause::Disconnected(..) => ending::abandon(work, exchange).await,
            Cause::Counter(_) | Cause::Reviewed(_) => Err(cause.refusal(exchange)),
        }
    }
}

async fn accept(work: &Work<'_>, exchange: &mut Exchange, choice: &Accept) -> Result<()> {
    if exchange.role() == Role::Introducer.name() {
        let missing = || Error::invalid("give the connectionId of the candidate to introduce");
        return introductions::grant(
            work,
            exchange,
            choice.connection_id.as_deref().ok_or_else(missing)?,
        )
        .await;
    }
    let offer = match (&choice.invitation, choice.with_invitation) {
        (Some(_), Some(false)) => {
            return refuse_given(&[("invitation", true)], "withInvitation: false");
        }
        (Some(json), _) => Offer::Invitation(json),
        (None, Some(false)) => Offer::Nothing,
        (None, _) => Offer::NewInvitation,
    };
    introductions::agree(work, exchange, offer).await
}
