//! The states of a proof exchange, and the steps between them.

use nuncio_credentials::Check;
use nuncio_pex::{Policy, Rejected, Verified};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::messages::{Ack, Presented, ProofMessage, Proposal, Request};
use crate::awaiting::Awaiting;
use crate::dialect::Dialect;
use crate::error::WrongState;
use crate::problem::{self, Problem};
use crate::review::Verdict;

/// Our side of the exchange.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    /// We ask.
    Verifier,
    /// We present.
    Holder,
}

impl Role {
    /// The role's name in the API.
    pub fn name(self) -> &'static str {
        match self {
            Self::Verifier => "verifier",
            Self::Holder => "holder",
        }
    }
}

/// Where an exchange stands. Each way to end is a state of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum State {
    /// Nothing has happened yet.
    Start,
    /// The holder has proposed.
    ProposalSent,
    /// The verifier has a proposal to answer.
    ProposalReceived,
    /// The verifier has asked.
    RequestSent,
    /// The holder has a request to answer.
    RequestReceived,
    /// The holder has presented.
    PresentationSent,
    /// The presentation verified, and awaits a reviewer.
    PendingReview,
    /// The holder has presented to a verifier that will not tell the result.
    Presented,
    /// The presentation was approved.
    Verified,
    /// A reviewer denied the presentation.
    Denied,
    /// The presentation failed verification.
    Rejected,
    /// Our operator said no.
    Declined,
    /// The peer said no, or left.
    Abandoned,
    /// The review was cancelled.
    Cancelled,
    /// Time ran out.
    Expired,
}

impl State {
    /// The state's name in the API.
    pub fn name(self) -> &'static str {
        match self {
            Self::Start => "start",
            Self::ProposalSent => "proposal-sent",
            Self::ProposalReceived => "proposal-received",
            Self::RequestSent => "request-sent",
            Self::RequestReceived => "request-received",
            Self::PresentationSent => "presentation-sent",
            Self::PendingReview => "pending-review",
            Self::Presented => "presented",
            Self::Verified => "verified",
            Self::Denied => "denied",
            Self::Rejected => "rejected",
            Self::Declined => "declined",
            Self::Abandoned => "abandoned",
            Self::Cancelled => "cancelled",
            Self::Expired => "expired",
        }
    }
}

/// Something that happens to an exchange.
#[derive(Debug)]
pub enum Input<'a> {
    /// Our holder proposes.
    Propose(Proposal),
    /// Our holder presents.
    Present(Presented),
    /// Our verifier asks, under a policy.
    Request(Request, Policy),
    /// The peer proposes.
    Proposed(Proposal),
    /// The peer asks.
    Requested(Request),
    /// The peer's presentation verified, and has become a submission.
    Verified {
        /// The proof that every check was made.
        proof: &'a Verified,
        /// The submission's id.
        submission_id: &'a str,
        /// The operation to tell the holder of, unless the verdict follows at once.
        operation: Option<Value>,
    },
    /// The peer's presentation did not verify.
    Rejected(&'a Rejected),
    /// The review has ended.
    Reviewed(&'a Verdict),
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
            Self::Request(..) | Self::Requested(_) => "a request",
            Self::Present(_) | Self::Verified { .. } | Self::Rejected(_) => "a presentation",
            Self::Reviewed(_) => "a verdict",
            Self::Acked(_) => "an ack",
            Self::Reported(_) => "a problem report",
            Self::Decline(_) => "declining",
            Self::Deadline => "timing out",
            Self::Disconnected => "disconnecting",
        }
    }
}

/// One side of a proof exchange. Only [`Self::step`] changes it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Proof {
    role: Role,
    state: State,
    dialect: Dialect,
    proposal: Option<Proposal>,
    request: Option<Request>,
    policy: Option<Policy>,
    /// The verifier's submission, or the operation that the holder was told of.
    reference: Option<String>,
    reason: Option<String>,
    checks: Vec<Check>,
}

impl Proof {
    /// An exchange in which nothing has happened.
    pub fn new(role: Role, dialect: Dialect) -> Self {
        let (proposal, request, policy, reference, reason) = Default::default();
        Self {
            role,
            state: State::Start,
            dialect,
            proposal,
            request,
            policy,
            reference,
            reason,
            checks: Vec::new(),
        }
    }

    /// Takes one input and returns the message to send, if any. A refused input changes nothing.
    pub fn step(&mut self, input: Input<'_>) -> Result<Option<ProofMessage>, WrongState> {
        use State::*;
        let open = self.awaiting() != Awaiting::None;
        let reviewing = (self.role, self.state) == (Role::Verifier, PendingReview);
        Ok(match (self.role, self.state, input) {
            (Role::Holder, Start | RequestReceived, Input::Propose(proposal)) => {
                (self.state, self.proposal) = (ProposalSent, Some(proposal.clone()));
                Some(ProofMessage::Proposal(proposal))
            }
            (Role::Holder, Start | ProposalSent, Input::Requested(request)) => {
                (self.state, self.request) = (RequestReceived, Some(request));
                None
            }
            (Role::Holder, RequestReceived, Input::Present(presented)) => {
                let confirms = self.request.as_ref().is_some_and(|request| request.will_confirm);
                self.state = if confirms { PresentationSent } else { Presented };
                Some(ProofMessage::Presentation(presented))
            }
            (Role::Holder, PresentationSent | Presented | PendingReview, Input::Acked(ack)) => {
                match ack {
                    Ack::Pending(operation) => {
                        self.state = PendingReview;
                        self.reference =
                            operation["id"].as_str().map(|id| id.chars().take(256).collect());
                        None
                    }
                    Ack::Ok => self.end(Verified, None, None),
                    Ack::Fail => {
                        self.end(Rejected, Some("the verifier answered with the status FAIL"), None)
                    }
                }
            }
            (Role::Verifier, Start | RequestSent, Input::Proposed(proposal)) => {
                (self.state, self.proposal) = (ProposalReceived, Some(proposal));
                None
            }
            (Role::Verifier, Start | ProposalReceived, Input::Request(request, policy)) => {
                (self.state, self.request, self.policy) =
                    (RequestSent, Some(request.clone()), Some(policy));
                Some(ProofMessage::Request(request))
            }
            (
                Role::Verifier,
                RequestSent,
                Input::Verified { proof: _, submission_id, operation },
            ) => {
                (self.state, self.reference) = (PendingReview, Some(submission_id.to_owned()));
                let announces = self.policy.as_ref().is_some_and(|policy| policy.pending_ack);
                operation
                    .filter(|_| announces)
                    .map(|operation| ProofMessage::Ack(Ack::Pending(operation)))
            }
            (Role::Verifier, RequestSent, Input::Rejected(rejected)) => {
                self.checks = rejected.checks().list().to_vec();
                self.end(Rejected, Some(&rejected.reason()), Some(problem::NOT_VERIFIED.plain()))
            }
            (Role::Verifier, PendingReview, Input::Reviewed(verdict)) => self.conclude(verdict),
            (_, state, Input::Reported(problem)) if open || state == Presented => {
                self.hear(&problem)
            }
            (_, _, Input::Decline(reason)) if open && !reviewing => self.end(
                Declined,
                reason.as_deref(),
                Some(problem::DECLINED.because(reason.as_deref())),
            ),
            (_, _, Input::Deadline) if open && !reviewing => {
                self.end(Expired, Some("the exchange timed out"), Some(problem::TIMED_OUT.plain()))
            }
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
            (_, Start | ProposalReceived | RequestReceived) | (Role::Verifier, PendingReview) => {
                Awaiting::Operator
            }
            (_, ProposalSent | RequestSent | PresentationSent | PendingReview) => Awaiting::Peer,
            (
                _,
                Presented | Verified | Denied | Rejected | Declined | Abandoned | Cancelled
                | Expired,
            ) => Awaiting::None,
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

    /// The latest proposal.
    pub fn proposal(&self) -> Option<&Proposal> {
        self.proposal.as_ref()
    }

    /// The latest request.
    pub fn request(&self) -> Option<&Request> {
        self.request.as_ref()
    }

    /// The policy that our request was made with.
    pub fn policy(&self) -> Option<&Policy> {
        self.policy.as_ref()
    }

    /// The submission that the presentation became.
    pub fn submission_id(&self) -> Option<&str> {
        self.reference.as_deref().filter(|_| self.role == Role::Verifier)
    }

    /// The operation that the verifier told our holder of.
    pub fn operation_id(&self) -> Option<&str> {
        self.reference.as_deref().filter(|_| self.role == Role::Holder)
    }

    /// Why it ended, or the last problem that the peer reported.
    pub fn reason(&self) -> Option<&str> {
        self.reason.as_deref()
    }

    /// The checks of a rejected presentation.
    pub fn checks(&self) -> &[Check] {
        &self.checks
    }

    fn conclude(&mut self, verdict: &Verdict) -> Option<ProofMessage> {
        let reason = verdict.reason();
        match verdict {
            Verdict::Approved(_) => {
                self.end(State::Verified, reason, None).or(Some(ProofMessage::Ack(Ack::Ok)))
            }
            Verdict::Denied(_) => {
                self.end(State::Denied, reason, Some(problem::DENIED.because(reason)))
            }
            Verdict::Cancelled => {
                self.end(State::Cancelled, reason, Some(problem::CANCELLED.plain()))
            }
            Verdict::Expired => self.end(State::Expired, reason, Some(problem::TIMED_OUT.plain())),
        }
    }

    fn hear(&mut self, problem: &Problem) -> Option<ProofMessage> {
        let judged = self.role == Role::Holder
            && matches!(
                self.state,
                State::PresentationSent | State::Presented | State::PendingReview
            );
        let state = match problem {
            _ if !problem.is_fatal() => self.state,
            _ if problem.is(problem::TIMED_OUT) => State::Expired,
            _ if judged && problem.is(problem::DENIED) => State::Denied,
            _ if judged && problem.is(problem::NOT_VERIFIED) => State::Rejected,
            _ if judged && problem.is(problem::CANCELLED) => State::Cancelled,
            _ => State::Abandoned,
        };
        self.end(state, Some(&problem.reason()), None)
    }

    fn end(
        &mut self,
        state: State,
        reason: Option<&str>,
        tell: Option<Problem>,
    ) -> Option<ProofMessage> {
        (self.state, self.reason) = (state, reason.map(str::to_owned));
        tell.map(ProofMessage::Problem)
    }
}
