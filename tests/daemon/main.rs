//! Tests that drive the real binary through its ports.

#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

mod connections;
mod durability;
mod envelopes;
mod invitations;
mod lists;
mod outbound;
mod present_proof;
mod review_didcomm;
mod review_http;
mod roles;
mod starting;
mod support;
mod vectors;
mod wallet;
