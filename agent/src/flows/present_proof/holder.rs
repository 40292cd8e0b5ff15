//! Answering a proof request from the wallet.

use nuncio_machines::present_proof::{Input, Presented, Proof, Request, Role, State};
use nuncio_pex::Answer;
use serde::Serialize;
use serde_json::Value;
use utoipa::ToSchema;

use super::exchange::step;
use crate::base::error::{Error, Result};
use crate::credentials::presenting::{self, NewPresentation, Parties};
use crate::peers::connections::Connection;
use crate::peers::exchanges::Exchange;
use crate::runtime::agent::Agent;
use crate::runtime::work::Work;

/// What accepting a request would disclose.
#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Disclosure {
    /// The DID that would sign the first presentation.
    holder: String,
    /// The DID that would sign each presentation.
    holders: Vec<String>,
    credential_ids: Vec<String>,
    /// As much of each credential as would be shown, in the data model's terms.
    #[schema(value_type = Vec<Object>)]
    credentials: Vec<Value>,
}

pub async fn preview(work: &Work<'_>, exchange: &Exchange) -> Result<Disclosure> {
    answer(work, exchange, None).await.map(Disclosure::from)
}

impl From<(Answer, Vec<String>)> for Disclosure {
    fn from((answer, credential_ids): (Answer, Vec<String>)) -> Self {
        Self {
            holder: answer.holders.first().cloned().unwrap_or_default(),
            credentials: answer.shown.iter().map(|(_, shown)| shown.data().clone()).collect(),
            holders: answer.holders,
            credential_ids,
        }
    }
}

/// Presents as little as will do, from `only` if that is given.
pub async fn present(
    work: &Work<'_>,
    exchange: &mut Exchange,
    only: Option<&[String]>,
) -> Result<()> {
    let (answer, _) = answer(work, exchange, only).await?;
    let submission = (!answer.embeds_submission).then_some(answer.submission);
    let presented = Presented { presentation: answer.presentation, submission };
    step(work, exchange, Input::Present(presented)).await.map(drop)
}

/// Whether the configuration says to answer this peer without the operator.
pub fn is_automatic(agent: &Agent, connection: &Connection) -> bool {
    let peer = [connection.their_first_did.as_str(), connection.relationship.their_did()];
    agent
        .config
        .holder
        .auto_present_to
        .iter()
        .any(|allowed| peer.iter().any(|did| nuncio_did::same_did(allowed, did)))
}

fn request_of(exchange: &Exchange) -> Result<&Request> {
    let proof = exchange.machine::<Proof>()?;
    let request = proof
        .request()
        .filter(|_| (proof.role(), proof.state()) == (Role::Holder, State::RequestReceived));
    request.ok_or_else(|| {
        Error::wrong_state(format!(
            "there is no request to answer in the state `{}`",
            exchange.state()
        ))
    })
}

async fn answer(
    work: &Work<'_>,
    exchange: &Exchange,
    only: Option<&[String]>,
) -> Result<(Answer, Vec<String>)> {
    let request = request_of(exchange)?;
    let asked = NewPresentation {
        definition: request.definition.clone(),
        challenge: request.challenge.clone(),
        domain: request.domain.clone(),
        credential_ids: only.map(<[String]>::to_vec),
        ..NewPresentation::default()
    };
    let connection: Connection =
        work.tx.require(exchange.connection_id.as_deref().unwrap_or_default()).await?;
    let parties = Parties {
        ours: connection.relationship.my_did(),
        theirs: connection.relationship.their_did(),
    };
    presenting::answer(work.agent, &asked, Some(parties)).await
}
