//! `nuncio manifests`.

use std::path::PathBuf;

use serde_json::json;

use super::exchanges::EXCHANGE;
use super::remote::{Listing, Remote, read_json, segment};
use super::table::Column;

const PATH: &str = "/v1/manifests";
const COLUMNS: [Column; 6] = [
    ("Id", "/credential_manifest/id"),
    ("Name", "/credential_manifest/name"),
    ("Review", "/policy/review"),
    ("Created", "/createdAt"),
    ("Issuer", "/credential_manifest/issuer/id"),
    ("Outputs", "/outputs"),
];

#[derive(clap::Subcommand)]
pub enum Command {
    /// List them (the default)
    List(Listing),
    /// Show one
    Show { id: String },
    /// Store the manifest, outputs and policy in a JSON file; - is standard input
    Add { file: PathBuf },
    /// Offer one on a connection
    Offer { id: String, connection: String },
    /// Delete one
    Delete { id: String },
}

pub async fn run(remote: &Remote, command: Option<Command>) -> Result<(), String> {
    let (api, one) = (&remote.api, |id: &str| format!("{PATH}/{}", segment(id)));
    match command.unwrap_or(Command::List(Listing::default())) {
        Command::List(listing) => remote.list(PATH, listing, &[], &COLUMNS[..4]).await?,
        Command::Show { id } => remote.show(&api.get(&one(&id)).await?, &COLUMNS),
        Command::Add { file } => remote.show(&api.put(PATH, read_json(&file)?).await?, &COLUMNS),
        Command::Offer { id, connection } => {
            let offer = json!({"manifestId": id, "connectionId": connection});
            remote.show(&api.post("/v1/credentials/offers", offer).await?, &EXCHANGE);
        }
        Command::Delete { id } => remote.delete(&one(&id), "Deleted.").await?,
    }
    Ok(())
}
