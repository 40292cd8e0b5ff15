//! The agent's own credentials: issuing, holding and presenting them.

pub mod answering;
pub mod credentials;
pub mod keys;
pub mod presenting;
pub mod shelf;
