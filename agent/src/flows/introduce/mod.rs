//! Introduce 1.0, in which a peer puts two of its connections in touch.

pub mod ending;
pub mod introductions;
pub mod protocol;
