//! `nuncio connections` and `nuncio exchanges`.

use nuncio_did::json::one_or_many;
use serde_json::{Value, json};

use super::api::text;
use super::remote::{Listing, Remote, segment};
use super::table::{self, Column};

const CONNECTION: [Column; 10] = [
    ("Id", "/id"),
    ("State", "/state"),
    ("Their label", "/theirLabel"),
    ("Alias", "/alias"),
    ("Created", "/createdAt"),
    ("Role", "/role"),
    ("Their DID", "/theirDid"),
    ("My DID", "/myDid"),
    ("Invitation", "/invitationId"),
    ("Reason", "/reason"),
];
const EXCHANGE: [Column; 11] = [
    ("Id", "/id"),
    ("Protocol", "/protocol"),
    ("Role", "/role"),
    ("State", "/state"),
    ("Awaiting", "/awaiting"),
    ("Created", "/createdAt"),
    ("Connection", "/connectionId"),
    ("Asks for", "/request/presentation_definition/name"),
    ("Domain", "/request/domain"),
    ("Submission", "/submissionId"),
    ("Reason", "/reason"),
];

#[derive(clap::Subcommand)]
pub enum Command {
    /// List them (the default)
    List(Listing),
    /// Show one
    Show { id: String },
    /// Connect to an invitation's link, or to a DID
    Add {
        link_or_did: String,
        /// What to call the peer here
        #[arg(long, value_name = "NAME")]
        alias: Option<String>,
    },
    /// Ask the peer for a presentation
    Request { id: String, definition: String },
    /// Send the peer a text
    Send { id: String, text: String },
    /// Ping the peer, and wait for the answer
    Ping { id: String },
    /// Move to a new DID
    Rotate { id: String },
    /// Give the peer a role in the review protocol
    Role {
        id: String,
        #[arg(value_parser = ["submitter", "reviewer", "admin"])]
        role: String,
    },
    /// End the relationship
    End { id: String },
}

#[derive(clap::Subcommand)]
pub enum ExchangeCommand {
    /// List them (the default)
    List(Listing),
    /// Show one, with its history
    Show { id: String },
    /// Accept one that waits for the operator
    Accept {
        id: String,
        /// What to ask for in answer to a proposal
        #[arg(long, value_name = "ID")]
        definition: Option<String>,
    },
    /// Decline one
    Decline {
        id: String,
        /// The peer is told it
        #[arg(long)]
        reason: Option<String>,
    },
}

pub async fn run(remote: &Remote, command: Option<Command>) -> Result<(), String> {
    const PATH: &str = "/v1/connections";
    let (api, one) = (&remote.api, |id: &str, rest: &str| format!("{PATH}/{}{rest}", segment(id)));
    match command.unwrap_or(Command::List(Listing::default())) {
        Command::List(listing) => remote.list(PATH, listing, &[], &CONNECTION[..6]).await?,
        Command::Show { id } => remote.show(&api.get(&one(&id, "")).await?, &CONNECTION),
        Command::Add { link_or_did, alias } => {
            let kind = if link_or_did.starts_with("did:") { "did" } else { "url" };
            remote.show(
                &api.post(PATH, json!({kind: link_or_did, "alias": alias})).await?,
                &CONNECTION,
            );
        }
        Command::Request { id, definition } => {
            let request = api
                .post(
                    "/v1/presentations/requests",
                    json!({"connectionId": id, "definitionId": definition}),
                )
                .await?;
            remote.tell(&request, |request| {
                format!("Asked, in the exchange {}.", text(&request["id"]))
            });
        }
        Command::Send { id, text } => remote
            .tell(&api.post(&one(&id, "/messages"), json!({"content": text})).await?, |_| {
                "Queued.".into()
            }),
        Command::Ping { id } => remote
            .tell(&api.post(&one(&id, "/ping"), json!({})).await?, |pong| {
                format!("Answered in {} ms.", pong["roundTripMs"])
            }),
        Command::Rotate { id } => {
            remote.show(&api.post(&one(&id, "/rotate"), json!({})).await?, &CONNECTION)
        }
        Command::Role { id, role } => {
            remote.show(&api.put(&one(&id, "/role"), json!({"role": role})).await?, &CONNECTION)
        }
        Command::End { id } => remote.delete(&one(&id, ""), "Ended.").await?,
    }
    Ok(())
}

pub async fn exchanges(remote: &Remote, command: Option<ExchangeCommand>) -> Result<(), String> {
    const PATH: &str = "/v1/exchanges";
    let (api, one) = (&remote.api, |id: &str, rest: &str| format!("{PATH}/{}{rest}", segment(id)));
    let exchange = match command.unwrap_or(ExchangeCommand::List(Listing::default())) {
        ExchangeCommand::List(listing) => {
            return remote.list(PATH, listing, &[], &EXCHANGE[..6]).await;
        }
        ExchangeCommand::Show { id } => api.get(&one(&id, "")).await?,
        ExchangeCommand::Accept { id, definition } => {
            api.post(&one(&id, "/accept"), json!({"definitionId": definition})).await?
        }
        ExchangeCommand::Decline { id, reason } => {
            api.post(&one(&id, "/decline"), json!({"reason": reason})).await?
        }
    };
    let turn = |turn: &Value| ["at", "state", "by"].map(|member| text(&turn[member])).into();
    let history = table::section("History", one_or_many(&exchange["history"]).iter().map(turn));
    remote.tell(&exchange, |exchange| {
        [table::record(exchange, &EXCHANGE), history, table::checks(exchange)].concat()
    });
    Ok(())
}
