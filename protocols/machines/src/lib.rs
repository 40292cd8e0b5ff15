//! DIDComm protocols as pure state machines.
//!
//! A step takes a state, an input and the time, and returns what to send. It never sends, stores
//! or reads a clock: the caller commits the new state and the messages together.

/// An enum whose variants each have one name, in the API and in storage.
macro_rules! named {
    ($(#[$doc:meta])* pub enum $type:ident { $($(#[$variant_doc:meta])* $variant:ident = $name:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
        pub enum $type {
            $($(#[$variant_doc])* #[serde(rename = $name)] $variant,)*
        }

        impl $type {
            /// Its name in the API.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

pub mod approval;
pub mod aries;
pub mod basic_message;
pub mod connection;
pub mod dialect;
pub mod discover_features;
mod error;
pub mod handshake;
pub mod introduce;
pub mod issue_credential;
pub mod mediation;
pub mod mercury;
pub mod out_of_band;
pub mod present_proof;
pub mod problem;
pub mod review;
pub mod trust_ping;

pub use error::{DecodeError, WrongState};
use serde::{Deserialize, Serialize};

/// The type of a message that exists for its headers alone.
pub const EMPTY: &str = "https://didcomm.org/empty/1.0/empty";

/// Whose turn it is in an exchange.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Awaiting {
    /// Ours: it needs an accept, a decline or a counter.
    Operator,
    /// The other side's.
    Peer,
    /// Nobody's: it is finished.
    None,
}

/// The name of a message within `protocol`, if `kind` belongs to it. Any minor version does.
pub fn message_name<'k>(kind: &'k str, protocol: &str) -> Option<&'k str> {
    let (major, _) = protocol.rsplit_once('.')?;
    let (minor, name) = kind.strip_prefix(major)?.strip_prefix('.')?.split_once('/')?;
    minor.parse::<u32>().is_ok().then_some(name)
}
