//! What every feature works with: the agent, its steps, the outbox, events, tokens and the resolver.

#[macro_use]
pub mod work;

pub mod access;
pub mod agent;
pub mod decision_point;
pub mod events;
pub mod outbox;
pub mod outside;
pub mod profiles;
pub mod resolver;
