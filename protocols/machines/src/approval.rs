//! A connection that waits for the operator, with the messages that wait with it.

use nuncio_envelope::Message;
use serde::{Deserialize, Serialize};

use crate::awaiting::Awaiting;
use crate::error::WrongState;

/// The most messages that a peer can leave before it has been accepted.
const MAX_HELD: usize = 16;

/// Where the operator's decision stands.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum State {
    /// It has not been made.
    #[default]
    Requested,
    /// The operator said yes.
    Accepted,
    /// The operator said no.
    Declined,
    /// The connection ended first.
    Abandoned,
    /// Time ran out.
    Expired,
}

impl State {
    /// The state's name in the API.
    pub fn name(self) -> &'static str {
        match self {
            Self::Requested => "requested",
            Self::Accepted => "accepted",
            Self::Declined => "declined",
            Self::Abandoned => "abandoned",
            Self::Expired => "expired",
        }
    }
}

/// A message that is acted on once the connection is accepted.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Held {
    /// What the peer sent while its connection waited.
    pub message: Message,
    /// Whether it came by authcrypt.
    pub authcrypted: bool,
}

/// The operator's decision on one connection.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Approval {
    state: State,
    held: Vec<Held>,
}

impl Approval {
    /// Where it stands.
    pub fn state(&self) -> State {
        self.state
    }

    /// Whose turn it is.
    pub fn awaiting(&self) -> Awaiting {
        if self.state == State::Requested { Awaiting::Operator } else { Awaiting::None }
    }

    /// Keeps a message until the decision.
    pub fn hold(&mut self, held: Held) -> Result<(), WrongState> {
        if self.state != State::Requested || self.held.len() == MAX_HELD {
            return Err(WrongState { input: "holding one more message", state: self.state.name() });
        }
        self.held.push(held);
        Ok(())
    }

    /// Ends in `outcome`, and hands back what was held.
    pub fn close(&mut self, outcome: State) -> Result<Vec<Held>, WrongState> {
        if self.state != State::Requested {
            return Err(WrongState { input: "a second decision", state: self.state.name() });
        }
        self.state = outcome;
        Ok(std::mem::take(&mut self.held))
    }
}
