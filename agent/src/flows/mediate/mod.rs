//! Coordinate mediation and pickup, as the mediator and as its client. The queues and routes that
//! they work on are in `peers`.

pub mod client;
pub mod mediator;
pub mod pickup;
pub mod protocol;
