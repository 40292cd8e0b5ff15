//! Nuncio: a DIDComm v2 agent daemon that verifies presentations and queues them for review.
//!
//! The layers are listed from the bottom up. Each imports only those before it, which
//! `tests/daemon/layers.rs` holds.

mod base;

mod config;

mod storage;

mod net;

#[macro_use]
mod runtime;

mod credentials;

mod peers;

mod flows;

mod didcomm;

mod deadlines;

mod user_wallets;

mod public;

mod admin;

mod daemon;

mod cli;

/// The system's allocator took a fifth of the time of an exchange.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    cli::run()
}
