//! Nuncio: a DIDComm v2 agent daemon that verifies presentations and queues them for review.
//!
//! The modules are listed from the bottom up: each imports only those above it in this file.

mod clock;
mod error;
mod text;

mod cache;

mod allowance;
mod config;
mod cpu;
mod metrics;
mod qr;

mod net;
mod store;

mod decision_point;
mod outside;
mod wallet;

mod resolver;
mod storage;

#[macro_use]
mod agent;

mod outbox;

mod events;

mod access;
mod contexts;
mod issuers;
mod profiles;
mod schemas;

mod status;

mod sources;

mod issuing;

mod connections;

mod exchanges;

mod granting;

mod review;

mod holder;

mod issuance;

mod mediation;

mod handshakes;

mod introductions;

mod dispatch;

mod operator;

mod deadlines;

mod transport;

mod vcwallet;

mod admin;

mod daemon;

mod cli;

/// The system's allocator took a fifth of the time of an exchange.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    cli::run()
}
