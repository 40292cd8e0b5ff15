//! Making and ending connections: out-of-band invitations, and the handshakes of Aries agents.

pub mod connecting;
pub mod handshake;
pub mod links;
pub mod managing;
pub mod parties;
pub mod purpose;
pub mod requester;
pub mod responder;
