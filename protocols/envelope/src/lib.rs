//! DIDComm messages, and the envelopes that carry them.
//!
//! [`open`] is the only source of a [`Sender`], and [`rotation::verify`] the only source of a
//! [`rotation::Rotation`]: code that holds one knows that every check behind it was made.

mod attachment;
mod boxes;
mod cipher;
mod error;
mod jwe;
mod jws;
mod keyed;
mod label;
mod legacy;
mod library;
mod message;
mod open;
pub mod rotation;
mod seal;
#[cfg(test)]
mod tests;
mod v1;

pub use attachment::Attachment;
pub use cipher::Cipher;
pub use error::{OpenError, SealError};
pub use keyed::KeyedSeal;
pub use label::parties;
pub use legacy::padded;
pub use message::{Message, MessageError};
pub use open::{Keyring, OpenOptions, Opened, Recipient, Sender, is_envelope, open};
pub use seal::{Party, Seal, forward, sign};
pub use v1::{Layout, iso_time};

/// The media type of an encrypted message.
pub const ENCRYPTED: &str = "application/didcomm-encrypted+json";
/// The media type under which Aries agents take either envelope.
pub const ARIES_ENCRYPTED: &str = "application/didcomm-envelope-enc";
/// The media type of a signed message.
pub const SIGNED: &str = "application/didcomm-signed+json";
/// The media type of a plaintext message.
pub const PLAINTEXT: &str = "application/didcomm-plain+json";
/// The type of a message that asks a mediator to pass an envelope on.
pub const FORWARD: &str = "https://didcomm.org/routing/2.0/forward";
/// The same in DIDComm v1.
pub const FORWARD_V1: &str = "https://didcomm.org/routing/1.0/forward";
