//! The states of an issuance, and the steps between them.

use nuncio_credentials::Check;
use nuncio_pex::Verified;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::messages::{Application, CredentialMessage, Issued, Terms};
use crate::awaiting::Awaiting;
use crate::dialect::Dialect;
use crate::error::WrongState;
use crate::present_proof::Ack;
use crate::problem::{self, Problem};
use crate::review::Verdict;

named! {
    /// Our side of an issuance.
    pub enum Role {
        /// We issue.
        Issuer = "issuer",
        /// We are issued to.
        Holder = "holder",
    }
}

named! {
    /// Where an issuance stands. Each way to end is a state of its own.
    pub enum State {
        /// Nothing has happened yet.
        Start = "start",
        /// The holder has proposed.
        ProposalSent = "proposal-sent",
        /// The issuer has a proposal to answer.
        ProposalReceived = "proposal-received",
        /// The issuer has offered.
        OfferSent = "offer-sent",
        /// The holder has an offer to answer.
        OfferReceived = "offer-received",
        /// The holder has asked.
        RequestSent = "request-sent",
        /// The issuer has a request for something that it did not offer.
        RequestReceived = "request-received",
        /// The application verified, and awaits a reviewer.
        PendingReview = "pending-review",
        /// The issuer has issued, and awaits the ack.
        CredentialIssued = "credential-issued",
        /// The holder has a good credential, and its operator wants the last word.
        CredentialReceived = "credential-received",
        /// The holder has taken the credential.
        Done = "done",
        /// The issuer has issued, and no ack will come.
        Issued = "issued",
        /// A reviewer denied the application.
        Denied = "denied",
        /// The application or the credential failed its checks.
        Rejected = "rejected",
        /// Our operator said no.
        Declined = "declined",
        /// The peer said no, or left.
        Abandoned = "abandoned",
        /// The review was cancelled.
        Cancelled = "cancelled",
        /// Time ran out.
        Expired = "expired",
    }
}

/// Something that happens to an issuance.
#[derive(Debug)]
pub enum Input<'a> {
    /// Our holder proposes.
    Propose(Terms),
    /// Our issuer offers.
    Offer(Terms),
    /// Our holder asks for a credential that it describes.
    Request(Terms),
    /// Our holder answers the offer with a presentation.
    Apply(Application),
    /// Our issuer issues.
    Issue(Issued),
    /// Our holder takes what was issued.
    Take,
    /// The peer proposes.
    Proposed(Terms),
    /// The peer offers.
    Offered(Terms),
    /// The peer asks.
    Requested(Terms),
    /// The peer's application verified, and has become a submission.
    Applied {
        /// The proof that every check was made.
        proof: &'a Verified,
        /// The submission's id.
        submission_id: &'a str,
        /// The operation to tell the holder of, if it is to be told.
        operation: Option<Value>,
    },
    /// The review has ended without an approval.
    Reviewed(&'a Verdict),
    /// The peer's credentials verified, and are what was asked for.
    Received(Issued),
    /// The peer's application or credentials failed their checks.
    Rejected(String, Vec<Check>),
    /// The peer confirms.
    Acked(Ack),
    /// The peer reports a problem.
    Reported(Problem),
    /// Our operator says no.
    Decline(Option<String>),
    /// Time has run out.
    Deadline,
    /// The connection has ended.
    Disconnected,
}

impl Input<'_> {
    fn name(&self) -> &'static str {
        match self {
            Self::Propose(_) | Self::Proposed(_) => "a proposal",
            Self::Offer(_) | Self::Offered(_) => "an offer",
            Self::Request(_) | Self::Requested(_) | Self::Apply(_) | Self::Applied { .. } => {
                "a request"
            }
            Self::Issue(_) | Self::Received(_) | Self::Take => "a credential",
            Self::Reviewed(_) | Self::Rejected(..) => "a verdict",
            Self::Acked(_) => "an ack",
            Self::Reported(_) => "a problem report",
            Self::Decline(_) => "declining",
            Self::Deadline | Self::Disconnected => "ending",
        }
    }
}

/// One side of an issuance. Only [`Self::step`] changes it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Issuance {
    role: Role,
    state: State,
    dialect: Dialect,
    terms: Terms,
    /// What the holder has received, until its operator decides.
    received: Option<Issued>,
    submission_id: Option<String>,
    reason: Option<String>,
    checks: Vec<Check>,
}

impl Issuance {
    /// An issuance in which nothing has happened.
    pub fn new(role: Role, dialect: Dialect) -> Self {
        let (terms, received, submission_id, reason, checks) = Default::default();
        Self { role, state: State::Start, dialect, terms, received, submission_id, reason, checks }
    }

    /// Takes one input and returns the message to send, if any. A refused input changes nothing.
    /// No state after an issue takes another, so nothing is issued twice.
    pub fn step(&mut self, input: Input<'_>) -> Result<Option<CredentialMessage>, WrongState> {
        use {CredentialMessage as Send, Role::*, State::*};
        let open = self.awaiting() != Awaiting::None;
        let reviewing = (self.role, self.state) == (Issuer, PendingReview);
        Ok(match (self.role, self.state, input) {
            (Holder, Start | OfferReceived, Input::Propose(terms)) => {
                Some(Send::Proposal(self.agree(ProposalSent, terms)))
            }
            (Holder, Start | OfferReceived, Input::Request(terms)) => {
                Some(Send::Request(self.agree(RequestSent, terms)))
            }
            (Issuer, Start | ProposalReceived | RequestReceived, Input::Offer(terms)) => {
                Some(Send::Offer(self.agree(OfferSent, terms)))
            }
            (Holder, Start | ProposalSent | RequestSent, Input::Offered(terms)) => {
                self.note(OfferReceived, terms)
            }
            (Issuer, Start | OfferSent, Input::Proposed(terms)) => {
                self.note(ProposalReceived, terms)
            }
            (Issuer, Start | OfferSent, Input::Requested(terms)) => {
                self.note(RequestReceived, terms)
            }
            (Holder, OfferReceived, Input::Apply(application)) => {
                self.state = RequestSent;
                Some(Send::Application(application))
            }
            (Issuer, OfferSent, Input::Applied { proof: _, submission_id, operation }) => {
                (self.state, self.submission_id) = (PendingReview, Some(submission_id.to_owned()));
                operation.map(|operation| Send::Ack(Ack::Pending(operation)))
            }
            (Issuer, RequestReceived | PendingReview, Input::Issue(issued)) => {
                self.state = if self.dialect.is_identus() { Issued } else { CredentialIssued };
                Some(Send::Issue(issued))
            }
            (Issuer, PendingReview, Input::Reviewed(verdict)) => match verdict {
                Verdict::Cancelled => {
                    self.end(Cancelled, verdict.reason(), Some(problem::CANCELLED.plain()))
                }
                Verdict::Expired => {
                    self.end(Expired, verdict.reason(), Some(problem::TIMED_OUT.plain()))
                }
                _ => self.end(
                    Denied,
                    verdict.reason(),
                    Some(problem::DENIED.because(verdict.reason())),
                ),
            },
            (Holder, RequestSent | PendingReview, Input::Acked(ack)) => {
                self.state =
                    if matches!(ack, Ack::Pending(_)) { PendingReview } else { self.state };
                None
            }
            (Holder, RequestSent | PendingReview, Input::Received(issued)) => {
                (self.state, self.received) = (CredentialReceived, Some(issued));
                None
            }
            (Holder, CredentialReceived, Input::Take) => {
                let confirms = !self.dialect.is_identus();
                self.end(Done, None, None).or(confirms.then_some(Send::Ack(Ack::Ok)))
            }
            (Holder, RequestSent | PendingReview, Input::Rejected(reason, checks))
            | (Issuer, OfferSent, Input::Rejected(reason, checks)) => {
                self.checks = checks;
                let code = if self.role == Holder {
                    problem::CREDENTIAL_REFUSED
                } else {
                    problem::NOT_VERIFIED
                };
                self.end(Rejected, Some(&reason), Some(code.plain()))
            }
            (Issuer, CredentialIssued | Issued, Input::Acked(ack)) => match ack {
                Ack::Ok => self.end(Done, None, None),
                Ack::Fail => {
                    self.end(Abandoned, Some("the holder answered with the status FAIL"), None)
                }
                Ack::Pending(_) => None,
            },
            (Issuer, CredentialIssued, Input::Deadline | Input::Disconnected) => {
                self.end(Issued, None, None)
            }
            (_, _, Input::Reported(problem)) if open => self.hear(&problem),
            (_, state, Input::Decline(reason))
                if open && !reviewing && state != CredentialIssued =>
            {
                self.end(
                    Declined,
                    reason.as_deref(),
                    Some(problem::DECLINED.because(reason.as_deref())),
                )
            }
            (_, _, Input::Deadline) if open && !reviewing => {
                self.end(Expired, Some("the exchange timed out"), Some(problem::TIMED_OUT.plain()))
            }
            // A credential that has come can still be taken.
            (Holder, CredentialReceived, Input::Disconnected) => None,
            (_, _, Input::Disconnected) if open => {
                self.end(Abandoned, Some("the connection ended"), None)
            }
            (_, state, input) => {
                return Err(WrongState { input: input.name(), state: state.name() });
            }
        })
    }

    /// Whose turn it is.
    pub fn awaiting(&self) -> Awaiting {
        use State::*;
        match (self.role, self.state) {
            (
                _,
                Start | ProposalReceived | OfferReceived | RequestReceived | CredentialReceived,
            )
            | (Role::Issuer, PendingReview) => Awaiting::Operator,
            (_, ProposalSent | OfferSent | RequestSent | PendingReview | CredentialIssued) => {
                Awaiting::Peer
            }
            _ => Awaiting::None,
        }
    }

    /// Answers from now on in the dialect that the peer has shown.
    pub fn speak(&mut self, dialect: Dialect) {
        self.dialect = self.dialect.after(dialect);
    }

    /// Our side.
    pub fn role(&self) -> Role {
        self.role
    }

    /// Where it stands.
    pub fn state(&self) -> State {
        self.state
    }

    /// The dialect that we answer in.
    pub fn dialect(&self) -> Dialect {
        self.dialect
    }

    /// The latest proposal, offer or request.
    pub fn terms(&self) -> &Terms {
        &self.terms
    }

    /// What waits for the holder's operator.
    pub fn received(&self) -> Option<&Issued> {
        self.received.as_ref()
    }

    /// The submission that an application became.
    pub fn submission_id(&self) -> Option<&str> {
        self.submission_id.as_deref()
    }

    /// Why it ended, or the last problem that the peer reported.
    pub fn reason(&self) -> Option<&str> {
        self.reason.as_deref()
    }

    /// The checks of what was rejected.
    pub fn checks(&self) -> &[Check] {
        &self.checks
    }

    fn agree(&mut self, state: State, terms: Terms) -> Terms {
        self.note(state, terms);
        self.terms.clone()
    }

    fn note(&mut self, state: State, terms: Terms) -> Option<CredentialMessage> {
        (self.state, self.terms) = (state, terms);
        None
    }

    fn hear(&mut self, problem: &Problem) -> Option<CredentialMessage> {
        let asked = self.role == Role::Holder
            && matches!(self.state, State::RequestSent | State::PendingReview);
        let state = match problem {
            _ if !problem.is_fatal() || self.state == State::CredentialReceived => {
                self.reason = Some(problem.reason());
                return None;
            }
            _ if problem.is(problem::TIMED_OUT) => State::Expired,
            _ if asked && problem.is(problem::DENIED) => State::Denied,
            _ if asked && problem.is(problem::CANCELLED) => State::Cancelled,
            _ if problem.is(problem::NOT_VERIFIED) || problem.is(problem::CREDENTIAL_REFUSED) => {
                State::Rejected
            }
            _ => State::Abandoned,
        };
        self.end(state, Some(&problem.reason()), None)
    }

    fn end(
        &mut self,
        state: State,
        reason: Option<&str>,
        tell: Option<Problem>,
    ) -> Option<CredentialMessage> {
        (self.state, self.reason, self.received) = (state, reason.map(str::to_owned), None);
        tell.map(CredentialMessage::Problem)
    }
}
