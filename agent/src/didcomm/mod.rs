//! Envelopes in and out: opening them, dropping replays, sockets, delivery and pickup.

pub mod aries_sender;
pub mod channel;
pub mod collector;
pub mod courier;
pub mod inbound;
pub mod keyring;
pub mod rates;
pub mod replays;
pub mod return_route;
pub mod sender;
pub mod sockets;
pub mod transport;
pub mod waiting;
pub mod webhook_calls;
