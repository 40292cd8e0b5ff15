//! Introduce 1.0 (Aries RFC 0028).
//!
//! An introducer runs one [`Introduction`] with each of the two parties, on that party's
//! connection, and [`Introduction::settle`] joins the two.

use nuncio_did::encoding::excerpt;
use nuncio_envelope::Message;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::awaiting::Awaiting;
use crate::error::{DecodeError, WrongState};
use crate::message_type::message_name;
use crate::out_of_band::Invitation;
use crate::problem::{self, Problem};

/// The protocol's URI.
pub const PROTOCOL: &str = "https://didcomm.org/introduce/1.0";
const MAX_TEXT: usize = 1024;

named! {
    /// Our part in an introduction.
    pub enum Role {
        /// We introduce the peer to someone.
        Introducer = "introducer",
        /// The peer introduces us to someone.
        Introducee = "introducee",
    }
}

named! {
    /// Where an introduction stands.
    pub enum State {
        /// Nothing has been sent.
        Start = "start",
        /// We asked to be introduced.
        RequestSent = "request-sent",
        /// The operator has yet to name a candidate.
        RequestReceived = "request-received",
        /// We await this party's response.
        Arranging = "arranging",
        /// This party has agreed, and we await the other's response.
        Approved = "approved",
        /// The operator has yet to answer the proposal.
        Deciding = "deciding",
        /// We have agreed, and await the other party's invitation or an ack.
        Waiting = "waiting",
        /// An invitation has been passed on.
        Done = "done",
        /// The operator said no.
        Declined = "declined",
        /// The peer said no.
        Rejected = "rejected",
        /// The other party said no, nobody gave an invitation, or the connection ended.
        Abandoned = "abandoned",
        /// Time ran out.
        Expired = "expired",
    }
}

/// Someone, as an introduction describes them. Nothing vouches for it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[schema(as = Introduced)]
pub struct Who {
    /// Their name.
    pub name: String,
    /// Who they are, or who is looked for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub description: Option<String>,
}

/// A message of the protocol.
#[derive(Clone, Debug, PartialEq)]
pub enum Received {
    /// The peer asks to be introduced.
    Request(Who),
    /// The peer offers to introduce us.
    Proposal(Who),
    /// The peer agrees, with or without an invitation.
    Approval(Option<Box<Invitation>>),
    /// The peer does not agree.
    Refusal,
    /// Our invitation has been passed on.
    Ack,
}

impl Received {
    /// Reads a message.
    pub fn parse(message: &Message) -> Result<Self, DecodeError> {
        let body = &message.body;
        let who = |name: &str| {
            let text =
                |field: &str| Some(body[name][field].as_str()?.chars().take(MAX_TEXT).collect());
            let who =
                Who { name: text("name").unwrap_or_default(), description: text("description") };
            body[name]
                .is_object()
                .then_some(who)
                .ok_or_else(|| DecodeError::new(format!("`{name}` must be an object")))
        };
        match message_name(&message.kind, PROTOCOL).unwrap_or_default() {
            "request" | "proposal" if body["nwise"] == true => {
                Err(DecodeError::new("an n-wise introduction (`nwise`) is not supported"))
            }
            "request" => who("please_introduce_to").map(Self::Request),
            "proposal" => who("to").map(Self::Proposal),
            "response" if body["approve"] == true => {
                let given = [&body["oob-message"], &body["invitation"]]
                    .into_iter()
                    .find(|given| given.is_object());
                Ok(Self::Approval(
                    given.map(|given| invitation(given.clone()).map(Box::new)).transpose()?,
                ))
            }
            "response" => Ok(Self::Refusal),
            "ack" => Ok(Self::Ack),
            other => {
                Err(DecodeError::new(format!("introduce has no message `{}`", excerpt(other))))
            }
        }
    }

    /// Our role in the introduction that it belongs to.
    pub fn role(&self) -> Role {
        match self {
            Self::Proposal(_) | Self::Ack => Role::Introducee,
            _ => Role::Introducer,
        }
    }
}

/// Reads an invitation that can be passed on. A v2 one cannot: its `from` would not be the sender.
pub fn invitation(json: Value) -> Result<Invitation, DecodeError> {
    let refusal = || DecodeError::new("an introduction can pass on only an Aries invitation");
    Some(Invitation::parse(json)?).filter(Invitation::is_aries).ok_or_else(refusal)
}

/// One party's share of an introduction. The caller puts what it returns on the thread.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Introduction {
    role: Role,
    state: State,
    who: Who,
    /// The invitation that the introducee gave, until it is passed on.
    invitation: Option<Box<Invitation>>,
    reason: Option<String>,
    /// For an introducer, its exchange with the other party.
    pub partner_id: Option<String>,
    /// For an introducee, the id of the invitation that was made for this introduction alone.
    pub invitation_id: Option<String>,
    /// For an introducee, the connection that the other party's invitation started.
    pub connection_id: Option<String>,
}

impl Introduction {
    /// One in which nothing has been sent.
    pub fn new(role: Role) -> Self {
        Self {
            role,
            state: State::Start,
            who: Who::default(),
            invitation: None,
            reason: None,
            partner_id: None,
            invitation_id: None,
            connection_id: None,
        }
    }

    /// Our part.
    pub fn role(&self) -> Role {
        self.role
    }

    /// Where it stands.
    pub fn state(&self) -> State {
        self.state
    }

    /// Who is asked for or proposed.
    pub fn who(&self) -> &Who {
        &self.who
    }

    /// Why it came to nothing.
    pub fn reason(&self) -> Option<&str> {
        self.reason.as_deref()
    }

    /// Whose turn it is.
    pub fn awaiting(&self) -> Awaiting {
        match self.state {
            State::Start | State::RequestReceived | State::Deciding => Awaiting::Operator,
            State::RequestSent | State::Arranging | State::Approved | State::Waiting => {
                Awaiting::Peer
            }
            _ => Awaiting::None,
        }
    }

    /// Asks the peer to introduce us.
    pub fn request(&mut self, who: Who) -> Result<Message, WrongState> {
        self.enter(Role::Introducee, &[State::Start], State::RequestSent, "a request")?;
        self.who = who;
        Ok(message("request", json!({"please_introduce_to": self.who, "nwise": false})))
    }

    /// Offers to introduce the peer.
    pub fn propose(&mut self, who: Who) -> Result<Message, WrongState> {
        self.enter(
            Role::Introducer,
            &[State::Start, State::RequestReceived],
            State::Arranging,
            "a proposal",
        )?;
        self.who = who;
        Ok(message("proposal", json!({"to": self.who})))
    }

    /// Agrees to be introduced.
    pub fn approve(&mut self, invitation: Option<&Invitation>) -> Result<Message, WrongState> {
        self.enter(Role::Introducee, &[State::Deciding], State::Waiting, "accepting")?;
        Ok(message(
            "response",
            json!({"approve": true, "oob-message": invitation.map(Invitation::to_json)}),
        ))
    }

    /// Takes a message of the peer's.
    pub fn receive(&mut self, received: Received) -> Result<(), WrongState> {
        use {Role::*, State::*};
        match received {
            Received::Request(who) => {
                self.enter(Introducer, &[Start], RequestReceived, "a request")?;
                self.who = who;
            }
            Received::Proposal(who) => {
                self.enter(Introducee, &[Start, RequestSent], Deciding, "a proposal")?;
                self.who = who;
            }
            Received::Approval(invitation) => {
                self.enter(Introducer, &[Arranging], Approved, "a response")?;
                self.invitation = invitation;
            }
            Received::Refusal => {
                self.enter(Introducer, &[Arranging], Rejected, "a response")?;
                self.reason = Some("the peer declined the introduction".into());
            }
            Received::Ack => self.enter(Introducee, &[Waiting], Done, "an ack")?,
        }
        Ok(())
    }

    /// The other party's invitation has come.
    pub fn invited(&mut self) -> Result<(), WrongState> {
        self.enter(Role::Introducee, &[State::Waiting], State::Done, "an invitation")
    }

    /// Once both parties have agreed, one's invitation goes to the other, and it gets an ack.
    /// Returns the message for each party; `threads` are theirs.
    pub fn settle(mut parties: [&mut Self; 2], threads: [&str; 2]) -> Option<[Message; 2]> {
        if parties.iter().any(|party| party.state != State::Approved) {
            return None;
        }
        let given = parties.each_mut().map(|party| party.invitation.take());
        let inviter = given.iter().enumerate().find_map(|(at, given)| Some((at, given.as_ref()?)));
        let nothing = "neither party gave an invitation";
        Some([0, 1].map(|at| {
            let thid = Some(threads[at].to_owned());
            parties[at].state = State::Done;
            match inviter {
                Some((from, _)) if from == at => {
                    Message { thid, ..message("ack", json!({"status": "OK"})) }
                }
                Some((_, invitation)) => invitation.passed_on(threads[at]),
                None => {
                    (parties[at].state, parties[at].reason) =
                        (State::Abandoned, Some(nothing.into()));
                    Message { thid, ..report(nothing) }
                }
            }
        }))
    }

    /// Ends in `outcome`, and returns what tells the peer, unless it was the one to end it.
    pub fn stop(&mut self, outcome: State, reason: &str) -> Result<Option<Message>, WrongState> {
        let farewell = match (self.state, outcome) {
            _ if self.awaiting() == Awaiting::None => {
                return Err(WrongState { input: "a second decision", state: self.state.name() });
            }
            (_, State::Rejected) => None,
            (State::Deciding, _) => Some(message("response", json!({"approve": false}))),
            _ => Some(report(reason)),
        };
        (self.state, self.reason, self.invitation) = (outcome, Some(reason.to_owned()), None);
        Ok(farewell)
    }

    fn enter(
        &mut self,
        role: Role,
        from: &[State],
        to: State,
        input: &'static str,
    ) -> Result<(), WrongState> {
        if self.role != role || !from.contains(&self.state) {
            return Err(WrongState { input, state: self.state.name() });
        }
        self.state = to;
        Ok(())
    }
}

fn message(name: &str, fields: Value) -> Message {
    Message::v1(format!("{PROTOCOL}/{name}"), fields)
}

fn report(reason: &str) -> Message {
    Problem::in_v1(&problem::DECLINED.with(reason), PROTOCOL)
}
