//! Present-proof 2.0 and 3.0, as the verifier and as the holder.

pub mod exchange;
pub mod holder;
pub mod messages;
pub mod protocol;
pub mod starting;
pub mod verifier;
