//! `nuncio issuers`.

use nuncio_did::json::strings;
use serde_json::{Value, json};

use super::remote::{Listing, Remote, segment};
use super::table::Column;

const PATH: &str = "/v1/issuers";
const COLUMNS: [Column; 5] = [
    ("Id", "/id"),
    ("Name", "/name"),
    ("DIDs", "/dids"),
    ("Status signers", "/statusSigners"),
    ("Created", "/createdAt"),
];

#[derive(clap::Subcommand)]
pub enum Command {
    /// List them (the default)
    List(Listing),
    /// Show one
    Show { id: String },
    /// Add an issuer
    Add {
        /// What policies will name it by, such as city-college
        id: String,
        /// What reviewers see it as
        #[arg(long)]
        name: String,
        #[command(flatten)]
        added: Dids,
    },
    /// Rename one, or add and remove its DIDs
    Change {
        id: String,
        /// What reviewers see it as
        #[arg(long)]
        name: Option<String>,
        #[command(flatten)]
        added: Dids,
        /// Take a DID off its DIDs and its status signers
        #[arg(long, value_name = "DID")]
        remove: Vec<String>,
    },
    /// Delete one that no policy names
    Delete { id: String },
}

#[derive(clap::Args)]
pub struct Dids {
    /// A DID that it signs credentials with
    #[arg(long, value_name = "DID")]
    did: Vec<String>,
    /// The DID of a service that may sign its status lists
    #[arg(long, value_name = "DID")]
    status_signer: Vec<String>,
}

pub async fn run(remote: &Remote, command: Option<Command>) -> Result<(), String> {
    let (api, one) = (&remote.api, |id: &str| format!("{PATH}/{}", segment(id)));
    let issuer = match command.unwrap_or(Command::List(Listing::default())) {
        Command::List(listing) => return remote.list(PATH, listing, &[], &COLUMNS[..3]).await,
        Command::Show { id } => api.get(&one(&id)).await?,
        Command::Add { id, name, added } => {
            if api.get(&one(&id)).await.is_ok() {
                return Err(format!(
                    "there is an issuer `{id}` already; use `nuncio issuers change`"
                ));
            }
            let body =
                json!({"name": name, "dids": added.did, "statusSigners": added.status_signer});
            api.put(&one(&id), body).await?
        }
        Command::Change { id, name, added, remove } => {
            let mut issuer = api.get(&one(&id)).await?;
            change(&mut issuer, added, &remove)?;
            name.into_iter().for_each(|name| issuer["name"] = name.into());
            api.put(&one(&id), issuer).await?
        }
        Command::Delete { id } => return remote.delete(&one(&id), "Deleted.").await,
    };
    remote.show(&issuer, &COLUMNS);
    Ok(())
}

fn change(issuer: &mut Value, added: Dids, remove: &[String]) -> Result<(), String> {
    let lists = [("dids", added.did), ("statusSigners", added.status_signer)];
    let has =
        |did: &&String| lists.iter().any(|(list, _)| strings(&issuer[list]).any(|own| own == *did));
    if let Some(unknown) = remove.iter().find(|did| !has(did)) {
        return Err(format!("{unknown} is not a DID of this issuer"));
    }
    for (list, added) in lists {
        let kept =
            strings(&issuer[list]).filter(|did| !remove.iter().any(|removed| removed == did));
        issuer[list] = kept.map(str::to_owned).chain(added).collect();
    }
    Ok(())
}
