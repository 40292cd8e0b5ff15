//! Credential status: the credentials that we can revoke, the lists that we host for them, and
//! the lists of other issuers.

pub mod fetched;
pub mod hosted;
pub mod issued;
