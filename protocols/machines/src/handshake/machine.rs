//! The states of a handshake, for the side that requests and the side that responds.

use nuncio_credentials::Timestamp;
use nuncio_did::{CryptoError, Identity, KeyType, PublicKey, same_did, verkey};
use nuncio_envelope::Message;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::codec::{self, Party, Request, Response};
use super::protocol::Protocol;
use crate::aries;
use crate::awaiting::Awaiting;
use crate::error::{DecodeError, WrongState};

/// The most messages that can overtake one response.
const MAX_EARLY: usize = 16;

named! {
    /// Our side of a handshake.
    pub enum Role {
        /// We were invited.
        Requester = "requester",
        /// We invited.
        Responder = "responder",
    }
}

named! {
    /// Where a handshake stands.
    pub enum State {
        /// The operator has yet to take the invitation.
        InvitationReceived = "invitation-received",
        /// We await the response.
        RequestSent = "request-sent",
        /// The operator has yet to take the request.
        RequestReceived = "request-received",
        /// We await any message from the requester.
        ResponseSent = "response-sent",
        /// The connection is usable.
        Completed = "completed",
        /// The operator said no.
        Declined = "declined",
        /// The peer said no.
        Rejected = "rejected",
        /// The peer's response did not hold.
        Failed = "failed",
        /// The connection ended first.
        Abandoned = "abandoned",
        /// Time ran out.
        Expired = "expired",
    }
}

/// A message that overtook the response. It counts if the response shows its key to be the peer's.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Early {
    /// What the peer sent before its response arrived.
    pub message: Message,
    /// The [`verkey::name`] of the key that sent it.
    pub key: String,
}

/// The DID of a response that the inviter has vouched for. Only [`Handshake::check`] makes one.
#[derive(Clone, Debug)]
pub struct Vouched(Party, Vec<PublicKey>);

impl Vouched {
    /// The DID and document that the response gives for the responder.
    pub fn party(&self) -> &Party {
        &self.0
    }

    /// The keys that signed for it.
    pub fn signers(&self) -> &[PublicKey] {
        &self.1
    }
}

/// Why a handshake cannot write its next message.
#[derive(Debug, thiserror::Error)]
pub enum StepError {
    /// It is not its turn.
    #[error(transparent)]
    State(#[from] WrongState),
    /// A key cannot sign.
    #[error(transparent)]
    Key(#[from] CryptoError),
}

/// One handshake.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Handshake {
    protocol: Protocol,
    role: Role,
    state: State,
    thread: Option<String>,
    /// The invitation's id, or the DID that stood for an invitation.
    parent: Option<String>,
    /// The DID in the invitation, and its keys.
    inviter: Option<(String, Vec<String>)>,
    nested: bool,
    early: Vec<Early>,
    reason: Option<String>,
}

impl Handshake {
    /// We hold an invitation from `did`, which has `keys`.
    pub fn invited(protocol: Protocol, parent: &str, did: &str, keys: &[PublicKey]) -> Self {
        Self {
            parent: Some(parent.to_owned()),
            inviter: Some((did.to_owned(), keys.iter().map(verkey::write).collect())),
            ..Self::new(protocol, Role::Requester, State::InvitationReceived)
        }
    }

    /// A request has come, in `message`.
    pub fn requested(request: &Request, message: &Message) -> Self {
        Self {
            thread: Some(message.thread().to_owned()),
            parent: message.pthid.clone(),
            nested: request.nested,
            ..Self::new(request.protocol, Role::Responder, State::RequestReceived)
        }
    }

    /// Which of the handshakes this is.
    pub fn protocol(&self) -> Protocol {
        self.protocol
    }

    /// Our side.
    pub fn role(&self) -> Role {
        self.role
    }

    /// Where it stands.
    pub fn state(&self) -> State {
        self.state
    }

    /// Its thread, once there is a request.
    pub fn thread(&self) -> Option<&str> {
        self.thread.as_deref()
    }

    /// Why it did not complete.
    pub fn reason(&self) -> Option<&str> {
        self.reason.as_deref()
    }

    /// Whose turn it is.
    pub fn awaiting(&self) -> Awaiting {
        match self.state {
            State::InvitationReceived | State::RequestReceived => Awaiting::Operator,
            State::RequestSent | State::ResponseSent => Awaiting::Peer,
            _ => Awaiting::None,
        }
    }

    /// Takes the invitation, as `me`.
    pub fn request(&mut self, me: &Identity, label: &str) -> Result<Message, StepError> {
        self.expect(State::InvitationReceived, "a request")?;
        let request = codec::request(self.protocol, me, label)?;
        (self.state, self.thread) = (State::RequestSent, Some(request.id.clone()));
        Ok(self.threaded(request))
    }

    /// Takes the request, as `me`. The identity that was addressed signs for that.
    pub fn respond(
        &mut self,
        me: &Identity,
        addressed: &Identity,
        now: Timestamp,
    ) -> Result<Message, StepError> {
        self.expect(State::RequestReceived, "a response")?;
        let response = codec::response(self.protocol, self.nested, me, addressed, now)?;
        self.state = State::ResponseSent;
        Ok(self.threaded(response))
    }

    /// Keeps a message until the response has come.
    pub fn hold(&mut self, early: Early) -> Result<(), WrongState> {
        self.expect(State::RequestSent, "an early message")?;
        if self.early.len() == MAX_EARLY {
            return Err(WrongState { input: "one more early message", state: self.state.name() });
        }
        self.early.push(early);
        Ok(())
    }

    /// Reads a response, and checks that the inviter vouches for its DID.
    pub fn check(&self, response: &Message, max_depth: usize) -> Result<Vouched, DecodeError> {
        let Response { party, signers } = Response::parse(response, self.protocol, max_depth)?;
        let (did, keys) =
            self.inviter.as_ref().ok_or_else(|| DecodeError::new("we sent no request"))?;
        let keys: Vec<PublicKey> = keys.iter().filter_map(|key| verkey::read(key)).collect();
        let is_inviter = |signer| keys.iter().any(|key| verkey::name(key) == verkey::name(signer));
        // Where nothing is signed, the thread vouches: only the inviter could read the request.
        // aries-framework-go signs nothing for a peer DID in 1.0.
        let may_be_unsigned = keys.iter().all(|key| key.kind() != KeyType::Ed25519)
            || (same_did(did, &party.did) && !nuncio_did::needs_document(did))
            || (self.protocol == Protocol::DidExchange10
                && nuncio_did::is_did(&party.did)
                && !party.did.starts_with("did:sov:"));
        match &signers[..] {
            [] if may_be_unsigned => Ok(Vouched(party, Vec::new())),
            [] => Err(DecodeError::new("it has no signature by the invitation's key")),
            _ if signers.iter().any(is_inviter) => Ok(Vouched(party, signers.clone())),
            _ => Err(DecodeError::new("its signature is not by the invitation's key")),
        }
    }

    /// The response holds. Returns the confirmation to send, and what overtook the response.
    pub fn complete(&mut self, _response: &Vouched) -> Result<(Message, Vec<Early>), WrongState> {
        self.expect(State::RequestSent, "a response")?;
        self.state = State::Completed;
        let confirmation = match self.protocol {
            Protocol::Connections10 => Message::v1(aries::ACK, json!({"status": "OK"})),
            protocol => Message::v1(format!("{}/complete", protocol.uri()), json!({})),
        };
        Ok((self.threaded(confirmation), std::mem::take(&mut self.early)))
    }

    /// The requester wrote to our new DID, which shows that it has taken the response.
    pub fn confirm(&mut self) -> Result<(), WrongState> {
        self.expect(State::ResponseSent, "a confirmation")?;
        self.state = State::Completed;
        Ok(())
    }

    /// Ends in `outcome`. Returns the report to send, if the peer awaits anything.
    pub fn stop(&mut self, outcome: State, reason: &str) -> Result<Option<Message>, WrongState> {
        if self.awaiting() == Awaiting::None {
            return Err(WrongState { input: "a second decision", state: self.state.name() });
        }
        let code = match (self.role, outcome) {
            (_, State::Rejected) => None,
            _ if self.state == State::InvitationReceived => None,
            (Role::Requester, _) => Some("response_not_accepted"),
            (Role::Responder, _) => Some("request_not_accepted"),
        };
        (self.state, self.reason) = (outcome, Some(reason.to_owned()));
        self.early.clear();
        Ok(code.map(|code| self.threaded(report(self.protocol, code, reason))))
    }

    /// The report that turns down a request, with nothing kept of it.
    pub fn refusal(request: &Message, reason: &str) -> Message {
        let protocol =
            Protocol::of(&request.kind).map_or(Protocol::DidExchange11, |(protocol, _)| protocol);
        let (thid, pthid) = (Some(request.thread().to_owned()), request.pthid.clone());
        Message { thid, pthid, ..report(protocol, "request_not_accepted", reason) }
    }

    fn new(protocol: Protocol, role: Role, state: State) -> Self {
        Self {
            protocol,
            role,
            state,
            thread: None,
            parent: None,
            inviter: None,
            nested: false,
            early: Vec::new(),
            reason: None,
        }
    }

    fn threaded(&self, message: Message) -> Message {
        Message { thid: self.thread.clone(), pthid: self.parent.clone(), ..message }
    }

    fn expect(&self, state: State, input: &'static str) -> Result<(), WrongState> {
        if self.state == state {
            Ok(())
        } else {
            Err(WrongState { input, state: self.state.name() })
        }
    }
}

/// The protocols define `problem-code` and `explain`, and ACA-Py reads `description`.
fn report(protocol: Protocol, code: &str, reason: &str) -> Message {
    let body = json!({"problem-code": code, "explain": reason, "description": {"code": code, "en": reason}});
    Message::v1(format!("{}/problem_report", protocol.uri()), body)
}
