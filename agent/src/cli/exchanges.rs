//! `nuncio exchanges`.

use nuncio_did::json::one_or_many;
use serde_json::{Value, json};

use super::api::text;
use super::remote::{Listing, Remote, segment};
use super::table::{self, Column};

const PATH: &str = "/v1/exchanges";
pub const EXCHANGE: [Column; 18] = [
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
    ("Credential", "/terms/credential"),
    ("Manifest", "/terms/manifest/id"),
    ("Credential ids", "/credentialIds"),
    ("Redirect", "/redirect/url"),
    ("Introduces", "/introduced/name"),
    ("Described as", "/introduced/description"),
    ("New connection", "/newConnectionId"),
    ("Reason", "/reason"),
];

#[derive(clap::Subcommand)]
pub enum Command {
    /// List them (the default)
    List(Listing),
    /// Show one, with its history and what accepting it would disclose
    Show { id: String },
    /// Accept one that waits for the operator
    Accept {
        id: String,
        /// What to ask for in answer to a proposal
        #[arg(long, value_name = "ID")]
        definition: Option<String>,
        /// Present nothing but this held credential; may be repeated
        #[arg(long = "credential", value_name = "ID")]
        credentials: Option<Vec<String>>,
        /// What to call an offered credential in the wallet; may be repeated
        #[arg(long = "name", value_name = "NAME")]
        names: Option<Vec<String>>,
        /// Take an offered credential without storing it
        #[arg(long)]
        no_store: bool,
        /// The connection to introduce to whoever asked
        #[arg(long, value_name = "ID")]
        candidate: Option<String>,
        /// Agree to an introduction, but give no invitation
        #[arg(long)]
        without_invitation: bool,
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
    let (api, one) = (&remote.api, |id: &str, rest: &str| format!("{PATH}/{}{rest}", segment(id)));
    let exchange = match command.unwrap_or(Command::List(Listing::default())) {
        Command::List(listing) => return remote.list(PATH, listing, &[], &EXCHANGE[..6]).await,
        Command::Show { id } => api.get(&one(&id, "")).await?,
        Command::Accept {
            id,
            definition,
            credentials,
            names,
            no_store,
            candidate,
            without_invitation,
        } => {
            let choice = json!({
                "definitionId": definition,
                "credentialIds": credentials,
                "names": names,
                "store": no_store.then_some(false),
                "connectionId": candidate,
                "withInvitation": without_invitation.then_some(false),
            });
            api.post(&one(&id, "/accept"), choice).await?
        }
        Command::Decline { id, reason } => {
            api.post(&one(&id, "/decline"), json!({"reason": reason})).await?
        }
    };
    let mut disclosed = String::new();
    let asks = [("/request", "request-received"), ("/terms/manifest", "offer-received")];
    if asks
        .iter()
        .any(|(member, state)| exchange.pointer(member).is_some() && exchange["state"] == *state)
    {
        let lines = match api.get(&one(&text(&exchange["id"]), "/disclosure")).await {
            Ok(disclosure) => ["credentialIds", "credentials"]
                .iter()
                .flat_map(|list| one_or_many(&disclosure[list]))
                .map(|shown| vec![text(shown)])
                .collect(),
            Err(obstacle) => vec![vec![obstacle]],
        };
        disclosed = table::section("Accepting discloses", lines.into_iter());
    }
    let turn = |turn: &Value| ["at", "state", "by"].map(|member| text(&turn[member])).into();
    let history = table::section("History", one_or_many(&exchange["history"]).iter().map(turn));
    remote.tell(&exchange, |exchange| {
        [table::record(exchange, &EXCHANGE), disclosed, history, table::checks(exchange)].concat()
    });
    Ok(())
}
