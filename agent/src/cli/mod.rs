//! The command line.

mod api;
mod connections;
mod credentials;
mod data;
mod definitions;
mod demo;
mod documents;
mod exchanges;
mod invite;
mod issuers;
mod manifests;
mod mediation;
mod remote;
mod review;
mod serve;
mod submissions;
mod table;
mod terminal;

use std::process::ExitCode;

use clap::{Args, CommandFactory, Parser, Subcommand};

use self::remote::Target;
use self::terminal::say;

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
    /// Make an invitation, and show its QR code
    Invite(Single<invite::Args>),
    /// List, add and delete presentation definitions, and set their policies
    Definitions(Group<definitions::Command>),
    /// List, read and erase submissions
    Submissions(Group<submissions::Command>),
    /// Approve or deny submissions
    Review(Single<review::Args>),
    /// List, read and cancel operations
    Operations(Group<submissions::OperationCommand>),
    /// List, make, use and end connections
    Connections(Group<connections::Command>),
    /// List exchanges, and decide on those that wait for you
    Exchanges(Group<exchanges::Command>),
    /// Issue, verify, hold, revoke and suspend credentials
    Credentials(Group<credentials::Command>),
    /// List, add and delete JSON-LD contexts
    Contexts(Group<documents::ContextCommand>),
    /// List, add and delete the JSON Schemas that credentials are held against
    Schemas(Group<documents::SchemaCommand>),
    /// List, add and change the issuers that policies can name
    Issuers(Group<issuers::Command>),
    /// List, add and offer Credential Manifests
    Manifests(Group<manifests::Command>),
    /// List, add and remove this agent's mediators
    Mediators(Group<mediation::Command>),
    /// List and delete the queues that this agent keeps for peers
    Mailboxes(Group<mediation::MailboxCommand>),
    /// Succeed if the agent is ready, as a health check; it needs no token
    Ready(Target),
    /// Copy the agent's data to a directory, even while it runs
    Backup(data::Archive),
    /// Copy a backup to a data directory or database that has no agent
    Restore(data::Archive),
    /// Copy a stopped agent from SQLite to PostgreSQL
    Move(data::Move),
    /// Change the store key of a stopped agent: to NUNCIO_NEW_STORE_KEY, or to a random one
    Rekey(data::Data),
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
}

// A command that talks to a running agent. A doc comment here would replace its help.
#[derive(Args)]
struct Single<A: Args> {
    #[command(flatten)]
    args: A,
    #[command(flatten)]
    target: Target,
}

// The same, with subcommands.
#[derive(Args)]
struct Group<C: Subcommand> {
    #[command(subcommand)]
    command: Option<C>,
    #[command(flatten)]
    target: Target,
}

pub fn run() -> ExitCode {
    let command = parse().command;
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

/// `list` is the default subcommand, even when one of its flags is given.
fn parse() -> Cli {
    let mut words: Vec<_> = std::env::args_os().collect();
    Cli::try_parse_from(&words).unwrap_or_else(|error| {
        words.insert(words.len().min(2), "list".into());
        let as_list = (error.kind() == clap::error::ErrorKind::UnknownArgument)
            .then(|| Cli::try_parse_from(words).ok());
        as_list.flatten().unwrap_or_else(|| error.exit())
    })
}

async fn execute(command: Command) -> Result<(), String> {
    match command {
        Command::Serve(args) => serve::run(*args).await,
        Command::Demo(args) => demo::run(args).await,
        Command::Invite(it) => invite::run(&it.target.reach()?, it.args).await,
        Command::Definitions(it) => definitions::run(&it.target.reach()?, it.command).await,
        Command::Submissions(it) => submissions::run(&it.target.reach()?, it.command).await,
        Command::Review(it) => review::run(&it.target.reach()?, it.args).await,
        Command::Operations(it) => submissions::operations(&it.target.reach()?, it.command).await,
        Command::Connections(it) => connections::run(&it.target.reach()?, it.command).await,
        Command::Exchanges(it) => exchanges::run(&it.target.reach()?, it.command).await,
        Command::Credentials(it) => credentials::run(&it.target.reach()?, it.command).await,
        Command::Contexts(it) => documents::contexts(&it.target.reach()?, it.command).await,
        Command::Schemas(it) => documents::schemas(&it.target.reach()?, it.command).await,
        Command::Issuers(it) => issuers::run(&it.target.reach()?, it.command).await,
        Command::Manifests(it) => manifests::run(&it.target.reach()?, it.command).await,
        Command::Mediators(it) => mediation::run(&it.target.reach()?, it.command).await,
        Command::Mailboxes(it) => mediation::mailboxes(&it.target.reach()?, it.command).await,
        Command::Ready(target) => target.ready().await,
        Command::Backup(args) => data::backup(args).await,
        Command::Restore(args) => data::restore(args).await,
        Command::Move(args) => data::move_to(args).await,
        Command::Rekey(args) => data::rekey(args).await,
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "nuncio", &mut script);
            say(String::from_utf8_lossy(&script));
            Ok(())
        }
    }
}
