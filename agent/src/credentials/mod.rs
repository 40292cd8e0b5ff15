//! Signing, holding and presenting credentials, and what verification looks up: status lists,
//! contexts, issuers and schemas.

pub mod compiling;
pub mod contexts;
pub mod decoded;
pub mod holding;
pub mod issuers;
pub mod keys;
pub mod offers;
pub mod presenting;
pub mod schemas;
pub mod signing;
pub mod sources;
pub mod status;
