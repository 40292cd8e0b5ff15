//! Tests that drive the real binary through its ports.

#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

mod aries;
mod command_line;
mod connections;
mod durability;
mod envelopes;
mod events;
mod handshakes;
mod introductions;
mod invitations;
mod lists;
mod outbound;
mod present_proof;
mod retention;
mod review_didcomm;
mod review_http;
mod roles;
mod starting;
mod support;
mod vectors;
mod wallet;
