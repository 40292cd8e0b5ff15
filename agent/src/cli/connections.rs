//! `nuncio connections`.

use serde_json::json;

use super::api::text;
use super::exchanges::EXCHANGE;
use super::remote::{Listing, Remote, segment};
use super::table::{self, Column};

const CONNECTION: [Column; 11] = [
    ("Id", "/id"),
    ("State", "/state"),
    ("Their label", "/theirLabel"),
    ("Alias", "/alias"),
    ("Created", "/createdAt"),
    ("Role", "/role"),
    ("Protocol", "/protocol"),
    ("Their DID", "/theirDid"),
    ("My DID", "/myDid"),
    ("Invitation", "/invitationId"),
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
        /// The Aries handshake to use, such as didexchange/1.1
        #[arg(long)]
        protocol: Option<String>,
        /// The method of our DID in a handshake
        #[arg(long, value_name = "METHOD", value_parser = ["peer:1", "peer:2", "peer:4", "unqualified"])]
        did_method: Option<String>,
        /// Use a connection that an invitation with the same key made
        #[arg(long)]
        reuse: bool,
        /// Wait until the connection is active
        #[arg(long)]
        wait: bool,
        /// How the peer reaches us: direct, queue (we collect), or a mediator's connection
        #[arg(long, value_name = "WAY")]
        via: Option<String>,
    },
    /// Introduce connections to each other
    Introduce {
        #[arg(num_args = 2.., required = true)]
        ids: Vec<String>,
    },
    /// Ask the peer to introduce you to someone
    Meet { id: String, name: String },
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
    End {
        id: String,
        /// Delete it at once, without a word to the peer
        #[arg(long)]
        remove: bool,
    },
}

pub async fn run(remote: &Remote, command: Option<Command>) -> Result<(), String> {
    const PATH: &str = "/v1/connections";
    let (api, one) = (&remote.api, |id: &str, rest: &str| format!("{PATH}/{}{rest}", segment(id)));
    match command.unwrap_or(Command::List(Listing::default())) {
        Command::List(listing) => remote.list(PATH, listing, &[], &CONNECTION[..6]).await?,
        Command::Show { id } => remote.show(&api.get(&one(&id, "")).await?, &CONNECTION),
        Command::Add { link_or_did, alias, protocol, did_method, reuse, wait, via } => {
            let kind = if link_or_did.starts_with("did:") { "did" } else { "url" };
            let options = json!({kind: link_or_did, "alias": alias, "protocol": protocol, "didMethod": did_method, "reuse": reuse, "via": via});
            let mut made = api.post(PATH, options).await?;
            if wait {
                made = api.get(&one(&text(&made["id"]), "?waitFor=active&timeout=25")).await?;
            }
            remote.show(&made, &CONNECTION);
        }
        Command::Introduce { ids } => {
            let made = api.post("/v1/introductions", json!({"connectionIds": ids})).await?;
            remote.tell(&made, |made| {
                table::rows(nuncio_did::json::one_or_many(&made["exchanges"]), &EXCHANGE[..7])
            });
        }
        Command::Meet { id, name } => {
            let request = json!({"connectionId": id, "name": name});
            remote.show(&api.post("/v1/introductions/requests", request).await?, &EXCHANGE);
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
        Command::End { id, remove: false } => remote.delete(&one(&id, ""), "Ended.").await?,
        Command::End { id, .. } => remote.delete(&one(&id, "?remove=true"), "Removed.").await?,
    }
    Ok(())
}
