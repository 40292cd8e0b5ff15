//! Keys, DID documents and DID methods.
//!
//! Nothing here touches the network. Methods whose document is the DID itself resolve through
//! [`resolve_local`]; for the others a caller implements [`Resolve`].

mod document;
pub mod encoding;
mod error;
mod handed_over;
mod identity;
pub mod json;
mod jwt;
mod key;
mod key_format;
pub mod method;
mod resolve;
mod service;
mod spelling;
mod verification_method;
pub mod verkey;

pub use self::document::{Document, KeyError, KeyIdStyle, Method, Purpose};
pub use self::error::ResolveError;
pub use self::handed_over::needs_document;
pub use self::identity::{Identity, Signer};
pub use self::jwt::{Jwt, JwtError};
pub use self::key::{Algorithm, CryptoError, KeyType, PublicKey, SecretKey};
pub use self::resolve::{At, Local, Resolve, resolve_local, with_document};
pub use self::service::{Endpoint, Profile, QUEUE, ServiceForm};
pub use self::spelling::{canonical, did_of, is_did, same_did};
