//! An issuance, with what the agent is to do during and after it.

use std::collections::BTreeMap;

use nuncio_envelope::Message;
use nuncio_machines::connection::State as ConnectionState;
use nuncio_machines::dialect::{Dialect, Redirect};
use nuncio_machines::issue_credential::{self, CredentialMessage, Input, Issuance, Role, State};
use nuncio_pex::Policy;
use serde::{Deserialize, Serialize};

use crate::base::error::Result;
use crate::credentials::offers::Output;
use crate::credentials::signing::NewCredential;
use crate::peers::connections::{self, Connection};
use crate::peers::exchanges::{Exchange, claim_thread, save};
use crate::peers::machine::{Deadline, Machine, Position};
use crate::runtime::work::Work;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct IssuanceRecord {
    pub issuance: Issuance,
    /// For an issuer: how the credential that it offered is to be signed.
    pub offered: Option<NewCredential>,
    /// For an issuer: the outputs and the policy of the manifest, as they were at the offer.
    pub manifest: Option<(BTreeMap<String, Output>, Policy)>,
    /// For an issuer: the id of the application under review.
    pub application_id: Option<String>,
    /// For an issuer: where the holder's browser goes afterwards.
    pub redirect_to: Option<String>,
    pub keeping: StoreOptions,
    /// For a holder: the DID that it asked as.
    pub holder: Option<String>,
    /// The ids of what was issued, or of what was stored.
    pub credential_ids: Vec<String>,
}

/// What a holder does with a good credential.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct StoreOptions {
    pub names: Vec<String>,
    pub skips_storage: bool,
    /// Whether it waits for the operator.
    pub confirm: bool,
}

impl Machine for IssuanceRecord {
    const TAG: &str = "issuance";
    const NOUN: &str = "an issuance";

    fn position(&self) -> Position {
        let issuance = &self.issuance;
        let deadline = match (issuance.role(), issuance.state()) {
            (Role::Issuer, State::PendingReview) => Deadline::OfOurReview,
            (Role::Holder, State::RequestSent | State::PendingReview) => Deadline::AfterTheirReview,
            _ => Deadline::Usual,
        };
        Position {
            protocol: if issuance.dialect().is_version_2() {
                "issue-credential/2.0"
            } else {
                "issue-credential/3.0"
            },
            role: issuance.role().name(),
            state: issuance.state().name(),
            awaiting: issuance.awaiting(),
            deadline,
        }
    }
}

pub fn new_issuance(
    role: Role,
    dialect: Dialect,
    connection_id: Option<&str>,
    work: &Work<'_>,
) -> Exchange {
    let record = IssuanceRecord {
        issuance: Issuance::new(role, dialect),
        offered: None,
        manifest: None,
        application_id: None,
        redirect_to: None,
        keeping: StoreOptions::default(),
        holder: None,
        credential_ids: Vec::new(),
    };
    Exchange::new(record, connection_id, work.now)
}

/// Takes one step of an issuance: its state, its message and its event go in one commit. Returns
/// the message if the exchange has no connection to send it on.
pub async fn advance(
    work: &Work<'_>,
    exchange: &mut Exchange,
    input: Input<'_>,
) -> Result<Option<Message>> {
    let record = exchange.machine_mut::<IssuanceRecord>()?;
    let (outgoing, dialect, url) =
        (record.issuance.step(input)?, record.issuance.dialect(), record.redirect_to.clone());
    let mut unsent = None;
    if let Some(outgoing) = outgoing {
        let mut message = issue_credential::encode(&outgoing, dialect, exchange.thread.as_deref());
        message.pthid = message.pthid.or(exchange.parent_thread.clone());
        exchange.thread = Some(message.thread().to_owned());
        let status = match outgoing {
            CredentialMessage::Issue(_) => Some("OK"),
            CredentialMessage::Problem(_) => Some("FAIL"),
            _ => None,
        };
        if let Some((status, url)) = status.zip(url) {
            Redirect { status: status.into(), url }.add_to(&mut message, dialect);
        }
        if dialect.threads_on_request() {
            claim_thread(work, exchange, &message.id).await?;
        }
        if exchange.connection_id.is_none() {
            unsent = Some(message.clone());
        }
        let connection = work
            .tx
            .get::<Connection>(exchange.connection_id.as_deref().unwrap_or_default())
            .await?;
        if let Some(connection) = connection.filter(|one| one.state() != ConnectionState::Ended) {
            connections::send(work, &connection, message)?;
        }
    }
    save(work, exchange).await.map(|()| unsent)
}
