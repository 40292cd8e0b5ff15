//! A present-proof exchange, and how one step of it is committed.

use nuncio_envelope::Message;
use nuncio_machines::present_proof::{self, Dialect, Input, Proof, ProofMessage, Role, State};

use crate::base::error::Result;
use crate::peers::connections;
use crate::peers::exchanges::{Exchange, claim_thread, save};
use crate::peers::machine::{Deadline, Machine, Position};
use crate::runtime::work::Work;

impl Machine for Proof {
    const TAG: &str = "proof";
    const NOUN: &str = "an exchange of presentations";

    fn position(&self) -> Position {
        let deadline = match (self.role(), self.state()) {
            (Role::Verifier, State::PendingReview) => Deadline::OfOurReview,
            (Role::Holder, State::PresentationSent | State::PendingReview) => {
                Deadline::AfterTheirReview
            }
            _ => Deadline::Usual,
        };
        Position {
            protocol: if self.dialect().is_version_2() {
                "present-proof/2.0"
            } else {
                "present-proof/3.0"
            },
            role: self.role().name(),
            state: self.state().name(),
            awaiting: self.awaiting(),
            deadline,
        }
    }
}

pub fn new_proof(
    role: Role,
    dialect: Dialect,
    connection_id: Option<&str>,
    work: &Work<'_>,
) -> Exchange {
    Exchange::new(Proof::new(role, dialect), connection_id, work.now)
}

/// Takes one step of a proof exchange: its state, its message and its event go in one commit.
/// Returns the message if the exchange has no connection to send it on.
pub async fn step(
    work: &Work<'_>,
    exchange: &mut Exchange,
    input: Input<'_>,
) -> Result<Option<Message>> {
    let proof = exchange.machine_mut::<Proof>()?;
    let (outgoing, dialect) = (proof.step(input)?, proof.dialect());
    let mut unsent = None;
    if let Some(outgoing) = outgoing {
        let mut message = present_proof::encode(&outgoing, dialect, exchange.thread.as_deref());
        message.pthid = message.pthid.or(exchange.parent_thread.clone());
        exchange.thread = Some(message.thread().to_owned());
        if matches!(outgoing, ProofMessage::Request(_)) && dialect.threads_on_request() {
            claim_thread(work, exchange, &message.id).await?;
        }
        match &exchange.connection_id {
            Some(id) => connections::send(work, &work.tx.require(id).await?, message)?,
            None => unsent = Some(message),
        }
    }
    save(work, exchange).await.map(|()| unsent)
}
