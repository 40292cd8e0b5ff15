//! The protocols that keep no state of their own: pings, problem reports and plain messages.

pub mod other;
pub mod reports;
pub mod stateless;
