//! Tests that drive the real binary through its ports.

#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

mod aries;
mod cluster;
mod command_line;
mod connections;
mod data;
mod durability;
mod envelopes;
mod events;
mod formats;
mod handshakes;
mod introductions;
mod invitations;
mod issuance;
mod limits;
mod lists;
mod load;
mod manifests;
mod mediation;
mod mediator;
mod outbound;
mod present_proof;
mod presentation_exchange;
mod retention;
mod review_didcomm;
mod review_http;
mod roles;
mod sockets;
mod starting;
mod status;
mod support;
mod trust;
mod vcwallet;
mod vectors;
mod wallet;
