//! Asking for a presentation. A request keeps the definition and policy that it was made with.

use nuncio_credentials::Timestamp;
use nuncio_envelope::Message;
use nuncio_machines::present_proof::{Input, Request};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::definitions::Definition;
use crate::base::error::Result;
use crate::base::text::new_id;
use crate::peers::exchanges::{self, Exchange};
use crate::runtime::work::Work;
use crate::storage::records::Record;

/// A challenge that we gave out. Its id is kept for good, so that it is never taken twice.
#[derive(Serialize, Deserialize)]
pub struct Challenge {
    pub id: String,
    pub state: ChallengeState,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ChallengeState {
    Open {
        definition: Box<Definition>,
        /// The connection that asked for it, which alone may use it.
        connection_id: Option<String>,
        expires_at: Timestamp,
    },
    /// It is good only in the present-proof exchange that carries it.
    InExchange,
    Spent,
    Expired,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct PresentationRequest {
    /// With a connection, the id of the exchange.
    id: String,
    /// The presentation's `nonce`. Absent in a dialect that carries none.
    challenge: Option<String>,
    /// The presentation's `aud`.
    domain: String,
    expires_at: Option<Timestamp>,
}

impl Record for Challenge {
    const TABLE: &str = "challenges";
    const NOUN: &str = "challenge";

    fn id(&self) -> &str {
        &self.id
    }

    fn due_at(&self) -> Option<Timestamp> {
        match self.state {
            ChallengeState::Open { expires_at, .. } => Some(expires_at),
            _ => None,
        }
    }
}

impl Challenge {
    pub fn close(self, work: &Work<'_>, state: ChallengeState) -> Result<()> {
        work.tx.put(&Self { state, ..self })
    }
}

/// Gives out a challenge for a presentation that will be submitted.
pub fn challenge(
    work: &Work<'_>,
    definition: Definition,
    connection_id: Option<&str>,
) -> Result<PresentationRequest> {
    let (id, expires_at) = (new_id(), work.now + work.agent.config.timeouts.exchange);
    let state = ChallengeState::Open {
        definition: Box::new(definition),
        connection_id: connection_id.map(str::to_owned),
        expires_at,
    };
    work.tx.put(&Challenge { id: id.clone(), state })?;
    Ok(PresentationRequest {
        challenge: Some(id.clone()),
        id,
        domain: work.agent.domain(),
        expires_at: Some(expires_at),
    })
}

/// Asks in a present-proof exchange. Returns the request if there is no connection to send it on.
pub async fn ask(
    work: &Work<'_>,
    exchange: &mut Exchange,
    definition: Definition,
    comment: Option<String>,
) -> Result<Option<Message>> {
    let challenge = exchange.proof()?.dialect().carries_challenge().then(new_id);
    if let Some(id) = challenge.clone() {
        work.tx.put(&Challenge { id, state: ChallengeState::InExchange })?;
    }
    let domain = challenge.as_ref().map(|_| work.agent.domain());
    let request = Request {
        definition: definition.presentation_definition,
        challenge,
        domain,
        comment,
        will_confirm: true,
    };
    exchanges::step(work, exchange, Input::Request(request, definition.policy)).await
}

/// What was asked in `exchange`.
pub fn asked(work: &Work<'_>, exchange: &Exchange) -> Result<PresentationRequest> {
    let challenge = exchange.proof()?.request().and_then(|request| request.challenge.clone());
    Ok(PresentationRequest {
        id: exchange.id.clone(),
        challenge,
        domain: work.agent.domain(),
        expires_at: exchange.due_at,
    })
}
