//! Issue-credential 2.0 and 3.0: one machine for issuer and holder, and a codec for each dialect.

mod agreement;
mod codec;
mod machine;
mod messages;
#[cfg(test)]
mod tests;

pub use self::codec::{decode, encode};
pub use self::machine::{Input, Issuance, Role, State};
pub use self::messages::{
    Application, CredentialMessage, Issued, PROTOCOL, PROTOCOL_V1, Terms, name_of,
};
