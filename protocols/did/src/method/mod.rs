//! DID methods: making a DID, and reading one.

pub mod aries;
pub mod jwk;
pub mod key;
mod key_set;
mod making;
pub mod peer2;
pub mod peer4;
pub(crate) mod prism;
mod route;
#[cfg(test)]
mod tests;
pub mod web;

pub use self::key_set::Keys;
pub use self::making::CreateError;
pub use self::route::Route;
