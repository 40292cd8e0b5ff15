//! Mediation: asking a mediator for a route, forwarding to it, and picking up what it holds.

pub mod coordinate;
mod forward;
pub mod pickup;
#[cfg(test)]
mod tests;

pub use self::forward::{Forward, recipient_name};
