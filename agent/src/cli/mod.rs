//! The command line.

mod api;
mod demo;
mod serve;

use std::io::Write;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// A DIDComm v2 agent that verifies presentations and queues them for review.
#[derive(Parser)]
#[command(name = "nuncio", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run the agent
    Serve(Box<serve::Args>),
    /// Take an issuer, a holder and a verifier through the whole job, on loopback
    Demo(demo::Args),
}

pub fn run() -> ExitCode {
    let command = Cli::parse().command;
    let runtime = tokio::runtime::Runtime::new()
        .map_err(|error| format!("the runtime cannot start: {error}"));
    let result = runtime.and_then(|runtime| {
        let result = runtime.block_on(execute(command));
        // A name look-up that hangs must not hold up the exit.
        runtime.shutdown_background();
        result
    });
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(sentence) => {
            eprintln!("nuncio: {sentence}");
            ExitCode::FAILURE
        }
    }
}

async fn execute(command: Command) -> Result<(), String> {
    match command {
        Command::Serve(args) => serve::run(*args).await,
        Command::Demo(args) => demo::run(args).await,
    }
}

/// Prints a line. A reader that has gone away, as `head` does, is no reason to fail.
fn say(line: impl std::fmt::Display) {
    drop(writeln!(std::io::stdout(), "{line}"));
}

/// Prints a link's QR code.
fn say_qr(link: &str) -> Result<(), String> {
    let colour = std::io::IsTerminal::is_terminal(&std::io::stdout());
    crate::qr::Qr::new(link).map(|qr| say(qr.terminal(colour))).map_err(|error| error.message)
}

/// Starts to listen for Ctrl-C and SIGTERM, and resolves when either comes.
fn stop_signal() -> Result<impl Future<Output = ()>, String> {
    #[cfg(unix)]
    {
        use tokio::signal::unix::{SignalKind, signal};
        let listen =
            |kind| signal(kind).map_err(|error| format!("signals cannot be handled: {error}"));
        let (mut interrupt, mut terminate) =
            (listen(SignalKind::interrupt())?, listen(SignalKind::terminate())?);
        Ok(async move {
            tokio::select! { _ = interrupt.recv() => {}, _ = terminate.recv() => {} }
        })
    }
    #[cfg(not(unix))]
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}
