//! `nuncio mediators` and `nuncio mailboxes`.

use serde_json::json;

use super::remote::{Listing, Remote, segment};
use super::table::Column;

const MEDIATOR: [Column; 7] = [
    ("Connection", "/id"),
    ("State", "/state"),
    ("Protocol", "/protocol"),
    ("Default", "/default"),
    ("Created", "/createdAt"),
    ("Routing DID", "/routingDid"),
    ("Reason", "/reason"),
];
const MAILBOX: [Column; 5] = [
    ("Connection", "/id"),
    ("Mediated", "/mediated"),
    ("Recipients", "/recipients"),
    ("Messages", "/messages"),
    ("Bytes", "/bytes"),
];

#[derive(clap::Subcommand)]
pub enum Command {
    /// List them (the default)
    List(Listing),
    /// Show one
    Show { connection: String },
    /// Ask the peer of a connection for mediation
    Add {
        connection: String,
        /// How its messages get here
        #[arg(long, value_parser = ["live", "poll", "off"])]
        pickup: Option<String>,
        /// Use it only where --via names it
        #[arg(long)]
        no_default: bool,
    },
    /// Stop using one; peers can no longer write to the DIDs that name it
    Remove { connection: String },
}

#[derive(clap::Subcommand)]
pub enum MailboxCommand {
    /// List them (the default)
    List(Listing),
    /// Delete one with its messages, and end its mediation
    Delete { connection: String },
}

pub async fn run(remote: &Remote, command: Option<Command>) -> Result<(), String> {
    const PATH: &str = "/v1/mediators";
    let one = |id: &str| format!("{PATH}/{}", segment(id));
    let mediator = match command.unwrap_or(Command::List(Listing::default())) {
        Command::List(listing) => return remote.list(PATH, listing, &[], &MEDIATOR[..5]).await,
        Command::Remove { connection } => {
            return remote.delete(&one(&connection), "Removed.").await;
        }
        Command::Show { connection } => remote.api.get(&one(&connection)).await?,
        Command::Add { connection, pickup, no_default } => {
            let new = json!({"connectionId": connection, "pickup": pickup, "default": !no_default});
            remote.api.post(PATH, new).await?
        }
    };
    remote.show(&mediator, &MEDIATOR);
    Ok(())
}

pub async fn mailboxes(remote: &Remote, command: Option<MailboxCommand>) -> Result<(), String> {
    const PATH: &str = "/v1/mailboxes";
    match command.unwrap_or(MailboxCommand::List(Listing::default())) {
        MailboxCommand::List(listing) => remote.list(PATH, listing, &[], &MAILBOX).await,
        MailboxCommand::Delete { connection } => {
            remote.delete(&format!("{PATH}/{}", segment(&connection)), "Deleted.").await
        }
    }
}
