//! Mediation, on both sides. The queues and routes that it works on belong to connections.

pub mod client;
pub mod mediator;
pub mod pickup;
pub mod protocol;
