//! Present-proof 2.0 and 3.0, as the verifier and as the holder.

pub mod holder;
pub mod messages;
pub mod starting;
pub mod verifier;
