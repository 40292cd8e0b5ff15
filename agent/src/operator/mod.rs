//! What an operator sets in motion: inviting, connecting, asking and deciding.

pub mod connecting;
pub mod dealing;
pub mod deciding;
pub mod links;
pub mod starting;
pub mod tending;
