//! Keys, DID documents and DID methods.
//!
//! Nothing here touches the network. Methods whose document is the DID itself resolve through
//! [`resolve_local`]; for the others a caller implements [`Resolve`].

mod document;
pub mod encoding;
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

pub use document::{Document, KeyError, KeyIdStyle, Method, Purpose};
pub use handed_over::needs_document;
pub use identity::{Identity, Signer};
pub use jwt::{Jwt, JwtError};
pub use key::{Algorithm, CryptoError, KeyType, PublicKey, SecretKey};
pub use resolve::{At, Local, Resolve, ResolveError, resolve_local, with_document};
pub use service::{Endpoint, Profile, QUEUE, ServiceForm};
pub use spelling::{canonical, did_of, is_did, same_did};
