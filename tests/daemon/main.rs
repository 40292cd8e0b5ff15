//! Tests that drive the real binary through its ports.

#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

mod aries;
mod cases;
mod cluster;
mod command_line;
mod connections;
mod contexts;
mod data;
mod durability;
mod envelopes;
mod events;
mod formats;
mod handshakes;
mod introductions;
mod invitations;
mod issuance;
mod issuers;
mod layers;
mod limits;
mod lists;
mod load;
mod manifests;
mod mediation;
mod mediator;
mod outbound;
mod outside;
mod present_proof;
mod presentation_exchange;
mod released;
mod retention;
mod review_didcomm;
mod review_http;
mod rewriting;
mod roles;
mod schemas;
mod sockets;
mod starting;
mod status;
mod support;
mod trust;
mod vcwallet;
mod vectors;
mod verification;
mod wallet;
mod webhook_answers;
