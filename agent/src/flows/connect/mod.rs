//! Making and ending connections: out-of-band invitations, and the handshakes of Aries agents.

pub mod approval;
pub mod connecting;
pub mod handshake;
pub mod inviting;
pub mod links;
pub mod managing;
pub mod parties;
pub mod protocol;
pub mod purpose;
pub mod requester;
pub mod responder;
