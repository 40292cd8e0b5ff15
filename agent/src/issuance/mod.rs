//! Issuing credentials over DIDComm, and being issued them.

pub mod holder;
pub mod issuer;
pub mod manifests;
