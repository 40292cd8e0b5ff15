//! `nuncio credentials`.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::exchanges::EXCHANGE;
use super::remote::{Listing, Remote, read_json, read_token_or_json, segment, unwrap};
use super::table::{self, Column};

const HELD: &str = "/v1/credentials";
const ISSUED: &str = "/v1/credentials/issued";
const HELD_COLUMNS: [Column; 6] = [
    ("Id", "/id"),
    ("Name", "/name"),
    ("Format", "/format"),
    ("Types", "/types"),
    ("Issuer", "/issuer"),
    ("Expires", "/expiresAt"),
];
const ISSUED_COLUMNS: [Column; 5] = [
    ("Id", "/id"),
    ("Status", "/status"),
    ("Format", "/format"),
    ("Subject", "/subject"),
    ("Issued", "/createdAt"),
];

#[derive(clap::Subcommand)]
pub enum Command {
    /// List those that the agent holds (the default)
    List(Listing),
    /// Verify the credential in a file and keep it; - is standard input
    Add { file: PathBuf },
    /// Verify the credential in a file, and fail if it does not verify
    Verify { file: PathBuf },
    /// Delete a held one
    Delete { id: String },
    /// Sign the credential in a JSON file, and print it
    Issue {
        file: PathBuf,
        /// jwt_vc (the default), vc+jwt, ldp_vc or vc+sd-jwt
        #[arg(long)]
        format: Option<String>,
        /// For ldp_vc: a proof type or a cryptosuite
        #[arg(long, value_name = "SUITE")]
        proof_type: Option<String>,
        /// Give it a place in a status list
        #[arg(long)]
        revocable: bool,
        /// Something that its holder cannot withhold
        #[arg(long, value_name = "POINTER")]
        mandatory: Vec<String>,
    },
    /// Offer the credential in a JSON file on a connection
    Offer(IssuanceArgs),
    /// Propose the credential in a JSON file to an issuer
    Propose(IssuanceArgs),
    /// Request the credential in a JSON file from an issuer
    Request(IssuanceArgs),
    /// List the revocable ones that were issued here
    Issued(Listing),
    /// Revoke an issued one, for good
    Revoke { id: String },
    /// Suspend an issued one
    Suspend { id: String },
    /// End a suspension
    Reinstate { id: String },
}

#[derive(clap::Args)]
pub struct IssuanceArgs {
    connection: String,
    file: PathBuf,
    /// jwt_vc (the default), vc+jwt, ldp_vc or vc+sd-jwt
    #[arg(long)]
    format: Option<String>,
    /// For ldp_vc: a proof type or a cryptosuite
    #[arg(long, value_name = "SUITE")]
    proof_type: Option<String>,
}

impl IssuanceArgs {
    async fn start(self, remote: &Remote, route: &str) -> Result<(), String> {
        let flags = json!({"connectionId": self.connection, "format": self.format, "proofType": self.proof_type});
        let body = body_of(&self.file, flags)?;
        remote
            .api
            .post(&format!("{HELD}/{route}"), body)
            .await
            .map(|made| remote.show(&made, &EXCHANGE))
    }
}

pub async fn run(remote: &Remote, command: Option<Command>) -> Result<(), String> {
    let api = &remote.api;
    let set_status = async |id: String, status: &str| {
        let changed =
            api.put(&format!("{ISSUED}/{}/status", segment(&id)), json!({"status": status})).await;
        changed.map(|credential| remote.show(&credential, &ISSUED_COLUMNS))
    };
    match command.unwrap_or(Command::List(Listing::default())) {
        Command::List(listing) => remote.list(HELD, listing, &[], &HELD_COLUMNS).await,
        Command::Add { file } => {
            api.post(HELD, given(&file)?).await.map(|held| remote.show(&held, &HELD_COLUMNS))
        }
        Command::Verify { file } => {
            let verdict = api.post(&format!("{HELD}/verify"), given(&file)?).await?;
            remote.tell(&verdict, |verdict| table::checks(verdict).trim_start().to_owned());
            if verdict["verified"] == true {
                Ok(())
            } else {
                Err("the credential does not verify".into())
            }
        }
        Command::Delete { id } => {
            remote.delete(&format!("{HELD}/{}", segment(&id)), "Deleted.").await
        }
        Command::Issue { file, format, proof_type, revocable, mandatory } => {
            let (revocable, mandatory) =
                (revocable.then_some(true), Some(mandatory).filter(|all| !all.is_empty()));
            let flags = json!({"format": format, "proofType": proof_type, "revocable": revocable, "mandatory": mandatory});
            let body = body_of(&file, flags)?;
            let print = |issued: &Value| match &issued["credential"] {
                Value::String(token) => token.clone(),
                document => format!("{document:#}"),
            };
            api.post(&format!("{HELD}/issue"), body).await.map(|issued| remote.tell(&issued, print))
        }
        Command::Offer(arguments) => arguments.start(remote, "offers").await,
        Command::Propose(arguments) => arguments.start(remote, "proposals").await,
        Command::Request(arguments) => arguments.start(remote, "requests").await,
        Command::Issued(listing) => remote.list(ISSUED, listing, &[], &ISSUED_COLUMNS).await,
        Command::Revoke { id } => set_status(id, "revoked").await,
        Command::Suspend { id } => set_status(id, "suspended").await,
        Command::Reinstate { id } => set_status(id, "active").await,
    }
}

/// The body of a request, from a file that has either the credential or the whole body. A flag
/// that was given prevails.
fn body_of(file: &Path, flags: Value) -> Result<Value, String> {
    let given = read_json(file)?;
    let credential = unwrap(given.clone(), "credential");
    let mut body = if credential == given { json!({"credential": credential}) } else { given };
    for (name, value) in
        flags.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null())
    {
        body[name] = value.clone();
    }
    Ok(body)
}

fn given(file: &Path) -> Result<Value, String> {
    Ok(json!({"credential": unwrap(read_token_or_json(file)?, "credential")}))
}
