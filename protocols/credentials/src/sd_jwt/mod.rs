//! SD-JWT (RFC 9901) as a credential format.
//!
//! The payload is either an SD-JWT VC, which has a `vct`, or a W3C credential. An issuer calls
//! [`issue()`]. A holder calls [`SdJwt::disclose`] and then [`SdJwt::bind`]. A verifier calls
//! [`SdJwt::verify`] and [`SdJwt::verify_binding`].

mod binding;
mod error;
mod issue;
mod parts;
mod process;
#[cfg(test)]
mod tests;
mod token;

pub use self::binding::Binding;
pub use self::error::SdJwtError;
pub use self::issue::issue;
pub use self::token::SdJwt;
