//! Present-proof: one machine for verifier and holder, and a codec for each dialect.

mod codec;
mod machine;
mod messages;
#[cfg(test)]
mod tests;

pub use self::codec::{decode, encode};
pub use self::machine::{Input, Proof, Role, State};
pub use self::messages::{
    Ack, PROTOCOL, PROTOCOL_V1, Presented, ProofMessage, Proposal, Request, name_of,
};
pub use crate::dialect::Dialect;
