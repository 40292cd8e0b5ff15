//! An exchange as the API shows it.

use nuncio_credentials::{Check, Timestamp};
use nuncio_machines::Awaiting;
use nuncio_machines::dialect::Redirect;
use nuncio_machines::introduce::Who;
use nuncio_machines::issue_credential::Terms;
use nuncio_machines::present_proof::{Dialect, Proposal, Request};
use serde::Serialize;
use utoipa::ToSchema;

use crate::peers::exchanges::{Exchange, Turn};

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = Exchange)]
pub struct ExchangeView {
    id: String,
    protocol: &'static str,
    role: &'static str,
    state: &'static str,
    connection_id: Option<String>,
    awaiting: Awaiting,
    thread_id: Option<String>,
    history: Vec<Turn>,
    created_at: Timestamp,
    /// When it times out.
    #[serde(skip_serializing_if = "Option::is_none")]
    deadline: Option<Timestamp>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dialect: Option<Dialect>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub proposal: Option<Proposal>,
    /// What is asked for, and the domain that a presentation will be good for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub request: Option<Request>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub submission_id: Option<String>,
    /// The verifier's operation, as our holder was told of it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub operation_id: Option<String>,
    /// In an issuance: what was last proposed, offered or requested.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub terms: Option<Terms>,
    /// For a holder: the credentials that wait for its operator.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub credentials: Vec<serde_json::Value>,
    /// The ids of the credentials that were issued, or that were stored.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub credential_ids: Vec<String>,
    /// For a holder: where the issuer sends the person's browser.
    #[serde(skip_serializing_if = "Option::is_none")]
    redirect: Option<Redirect>,
    /// In an introduction: who is asked for or proposed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub introduced: Option<Who>,
    /// For an introducer: its exchange with the other party.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub partner_id: Option<String>,
    /// For an introducee: the invitation that it made for the other party.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub invitation_id: Option<String>,
    /// For an introducee: the connection that the other party's invitation started.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub new_connection_id: Option<String>,
    /// Why it ended, or the last problem that the peer reported.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub checks: Vec<Check>,
}

impl ExchangeView {
    /// What every exchange shows. Its protocol adds the rest.
    pub(super) fn of(exchange: &Exchange) -> Self {
        Self {
            id: exchange.id.clone(),
            protocol: exchange.protocol(),
            role: exchange.role(),
            state: exchange.state(),
            connection_id: exchange.connection_id.clone(),
            awaiting: exchange.awaiting(),
            thread_id: exchange.thread.clone(),
            history: exchange.history.clone(),
            created_at: exchange.created_at,
            deadline: exchange.due_at.filter(|_| exchange.awaiting() != Awaiting::None),
            redirect: exchange.redirect.clone(),
            dialect: None,
            proposal: None,
            request: None,
            submission_id: None,
            operation_id: None,
            terms: None,
            introduced: None,
            partner_id: None,
            invitation_id: None,
            new_connection_id: None,
            reason: None,
            credentials: Vec::new(),
            credential_ids: Vec::new(),
            checks: Vec::new(),
        }
    }
}
