//! DIDComm messages, and the envelopes that carry them.
//!
//! [`open`] is the only source of a [`Sender`], and [`rotation::verify`] the only source of a
//! [`rotation::Rotation`]: code that holds one knows that every check behind it was made.

mod attachment;
mod boxes;
mod cipher;
mod encoding;
mod error;
mod jwe;
mod jws;
mod label;
mod layout;
mod legacy;
mod library;
mod media_types;
mod members;
mod message;
mod open;
mod options;
mod plaintext;
pub mod rotation;
mod seal;
mod seal_to_keys;
#[cfg(test)]
mod tests;
mod v1;

pub use self::attachment::Attachment;
pub use self::cipher::Cipher;
pub use self::error::{MessageError, OpenError, SealError};
pub use self::label::parties;
pub use self::layout::Layout;
pub use self::legacy::padded;
pub use self::media_types::{ARIES_ENCRYPTED, ENCRYPTED, FORWARD, FORWARD_V1, PLAINTEXT, SIGNED};
pub use self::message::Message;
pub use self::open::{Keyring, Opened, Recipient, Sender, is_envelope, open};
pub use self::options::OpenOptions;
pub use self::seal::{Party, Seal, forward, sign};
pub use self::seal_to_keys::KeyedSeal;
pub use self::v1::iso_time;
