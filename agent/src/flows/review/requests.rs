//! Asking for a presentation. A request keeps the definition and policy that it was made with.

use nuncio_credentials::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::definitions::Definition;
use crate::base::error::Result;
use crate::base::text::new_id;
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
    pub id: String,
    /// The presentation's `nonce`. Absent in a dialect that carries none.
    pub challenge: Option<String>,
    /// The presentation's `aud`.
    pub domain: String,
    pub expires_at: Option<Timestamp>,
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
