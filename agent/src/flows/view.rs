//! An exchange as the API shows it.

use nuncio_credentials::{Check, Timestamp};
use nuncio_machines::Awaiting;
use nuncio_machines::dialect::Redirect;
use nuncio_machines::introduce::Who;
use nuncio_machines::issue_credential::{Issuance, Terms};
use nuncio_machines::present_proof::{Dialect, Proof, Proposal, Request};
use serde::Serialize;
use utoipa::ToSchema;

use crate::peers::exchanges::{Exchange, Machine, Turn};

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
    dialect: Option<Dialect>,
    #[serde(skip_serializing_if = "Option::is_none")]
    proposal: Option<Proposal>,
    /// What is asked for, and the domain that a presentation will be good for.
    #[serde(skip_serializing_if = "Option::is_none")]
    request: Option<Request>,
    #[serde(skip_serializing_if = "Option::is_none")]
    submission_id: Option<String>,
    /// The verifier's operation, as our holder was told of it.
    #[serde(skip_serializing_if = "Option::is_none")]
    operation_id: Option<String>,
    /// In an issuance: what was last proposed, offered or requested.
    #[serde(skip_serializing_if = "Option::is_none")]
    terms: Option<Terms>,
    /// For a holder: the credentials that wait for its operator.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    credentials: Vec<serde_json::Value>,
    /// The ids of the credentials that were issued, or that were stored.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    credential_ids: Vec<String>,
    /// For a holder: where the issuer sends the person's browser.
    #[serde(skip_serializing_if = "Option::is_none")]
    redirect: Option<Redirect>,
    /// In an introduction: who is asked for or proposed.
    #[serde(skip_serializing_if = "Option::is_none")]
    introduced: Option<Who>,
    /// For an introducer: its exchange with the other party.
    #[serde(skip_serializing_if = "Option::is_none")]
    partner_id: Option<String>,
    /// For an introducee: the invitation that it made for the other party.
    #[serde(skip_serializing_if = "Option::is_none")]
    invitation_id: Option<String>,
    /// For an introducee: the connection that the other party's invitation started.
    #[serde(skip_serializing_if = "Option::is_none")]
    new_connection_id: Option<String>,
    /// Why it ended, or the last problem that the peer reported.
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    checks: Vec<Check>,
}

impl Exchange {
    pub fn view(self) -> ExchangeView {
        let (proof, record) = (self.proof().ok(), self.deal().ok());
        let issuance = record.map(|record| &record.issuance);
        let text = |read: fn(&Proof) -> Option<&str>| proof.and_then(read).map(str::to_owned);
        let (introduction, reason) = match &self.machine {
            Machine::Introduction(introduction) => (Some(introduction), introduction.reason()),
            Machine::Issuance(record) => (None, record.issuance.reason()),
            Machine::Handshake(record) => (None, record.handshake.reason()),
            _ => (None, proof.and_then(Proof::reason)),
        };
        ExchangeView {
            protocol: self.protocol(),
            role: self.role(),
            state: self.state(),
            awaiting: self.awaiting(),
            deadline: self.due_at.filter(|_| self.awaiting() != Awaiting::None),
            dialect: proof.map(Proof::dialect).or(issuance.map(Issuance::dialect)),
            terms: issuance.map(Issuance::terms).cloned(),
            credentials: issuance
                .and_then(Issuance::received)
                .map(|one| one.credentials.clone())
                .unwrap_or_default(),
            credential_ids: record.map(|record| record.credential_ids.clone()).unwrap_or_default(),
            redirect: self.redirect.clone(),
            proposal: proof.and_then(Proof::proposal).cloned(),
            request: proof.and_then(Proof::request).cloned(),
            submission_id: self.submission_id().map(str::to_owned),
            operation_id: text(Proof::operation_id),
            introduced: introduction.map(|one| one.who().clone()),
            partner_id: introduction.and_then(|one| one.partner_id.clone()),
            invitation_id: introduction.and_then(|one| one.invitation_id.clone()),
            new_connection_id: introduction.and_then(|one| one.connection_id.clone()),
            reason: reason.map(str::to_owned),
            checks: proof
                .map(Proof::checks)
                .or(issuance.map(Issuance::checks))
                .unwrap_or_default()
                .to_vec(),
            id: self.id,
            connection_id: self.connection_id,
            thread_id: self.thread,
            history: self.history,
            created_at: self.created_at,
        }
    }
}
