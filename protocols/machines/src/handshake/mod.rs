//! DID exchange 1.0 and 1.1 (Aries RFC 0023) and connections 1.0 (RFC 0160): one machine, and a
//! codec for each.

mod codec;
mod machine;
mod protocol;
mod signature;
#[cfg(test)]
mod tests;

pub use self::codec::{Party, Request};
pub use self::machine::{Early, Handshake, Role, State, StepError, Vouched};
pub use self::protocol::{Part, Protocol};
