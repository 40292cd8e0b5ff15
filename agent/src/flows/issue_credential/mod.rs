//! Issuing credentials over DIDComm, and being issued them.

pub mod applications;
pub mod exchange;
pub mod granting;
pub mod holder;
pub mod issuer;
pub mod manifests;
pub mod messages;
pub mod protocol;
pub mod starting;
