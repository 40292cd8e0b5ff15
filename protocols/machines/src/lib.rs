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
mod awaiting;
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
mod message_type;
pub mod out_of_band;
pub mod present_proof;
pub mod problem;
pub mod review;
pub mod trust_ping;

pub use self::awaiting::Awaiting;
pub use self::error::{DecodeError, WrongState};
pub use self::message_type::{EMPTY, message_name};
