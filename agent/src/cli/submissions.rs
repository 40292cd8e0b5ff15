//! `nuncio submissions` and `nuncio operations`.

use std::path::PathBuf;

use nuncio_did::json::one_or_many;
use serde_json::{Value, json};

use super::api::text;
use super::remote::{Listing, Remote, read_token_or_json, segment};
use super::table::{self, Column};

pub const PATH: &str = "/v1/presentations/submissions";
const COLUMNS: [Column; 9] = [
    ("Id", "/id"),
    ("Status", "/status"),
    ("Definition", "/definitionId"),
    ("Holder", "/holder"),
    ("Received", "/createdAt"),
    ("Reviewed by", "/reviewedBy"),
    ("Reviewed", "/reviewedAt"),
    ("Reason", "/reason"),
    ("Erased", "/erased"),
];
const FAILURE: [Column; 5] = [
    ("Id", "/id"),
    ("Definition", "/definitionId"),
    ("Received", "/createdAt"),
    ("Reason", "/reason"),
    ("From", "/submittedBy"),
];
const OPERATION: [Column; 5] = [
    ("Id", "/id"),
    ("Done", "/done"),
    ("Status", "/result/response/status"),
    ("Error", "/result/error"),
    ("Reason", "/result/response/reason"),
];

#[derive(clap::Subcommand)]
pub enum Command {
    /// List them (the default)
    List(Narrowing),
    /// Show what was presented, who issued it, and each check
    Show { id: String },
    /// Submit a file: a presentation in any format, or a whole request body; - is standard input
    Submit { file: PathBuf },
    /// Erase the personal data of one, and keep its decision
    Erase { id: String },
    /// List the presentations that did not verify, or show one
    Failures {
        id: Option<String>,
        #[command(flatten)]
        listing: Listing,
    },
}

#[derive(Default, clap::Args)]
pub struct Narrowing {
    /// Only those with this status, such as pending
    #[arg(long)]
    status: Option<String>,
    /// Only those for this definition
    #[arg(long, value_name = "ID")]
    definition: Option<String>,
    #[command(flatten)]
    listing: Listing,
}

#[derive(clap::Subcommand)]
pub enum OperationCommand {
    /// List them (the default)
    List(Listing),
    /// Show one, by its id or its submission's
    Show { id: String },
    /// Cancel a pending one
    Cancel { id: String },
}

pub async fn run(remote: &Remote, command: Option<Command>) -> Result<(), String> {
    let (api, one) = (&remote.api, |id: &str| format!("{PATH}/{}", segment(id)));
    match command.unwrap_or(Command::List(Narrowing::default())) {
        Command::List(by) => {
            remote
                .list(
                    PATH,
                    by.listing,
                    &[("status", by.status), ("definition_id", by.definition)],
                    &COLUMNS[..6],
                )
                .await?
        }
        Command::Show { id } => remote.tell(&api.get(&one(&id)).await?, describe),
        Command::Submit { file } => {
            let given = read_token_or_json(&file)?;
            let is_body = given.get("presentation").is_some();
            let body = if is_body { given } else { json!({"presentation": given}) };
            remote.show(&api.put(PATH, body).await?, &OPERATION)
        }
        Command::Erase { id } => remote.delete(&one(&id), "Erased.").await?,
        Command::Failures { id: None, listing } => {
            remote.list("/v1/presentations/failures", listing, &[], &FAILURE[..4]).await?
        }
        Command::Failures { id: Some(id), .. } => {
            let failure = api.get(&format!("/v1/presentations/failures/{}", segment(&id))).await?;
            remote.tell(&failure, |failure| {
                table::record(failure, &FAILURE) + &table::checks(failure)
            });
        }
    }
    Ok(())
}

pub async fn operations(remote: &Remote, command: Option<OperationCommand>) -> Result<(), String> {
    let operation = match command.unwrap_or(OperationCommand::List(Listing::default())) {
        OperationCommand::List(listing) => {
            return remote.list("/v1/operations", listing, &[], &OPERATION[..4]).await;
        }
        OperationCommand::Show { id } => {
            remote.api.get(&format!("/v1/operations/{}", segment(&id))).await?
        }
        OperationCommand::Cancel { id } => {
            remote.api.put(&format!("/v1/operations/cancel/{}", segment(&id)), json!({})).await?
        }
    };
    remote.show(&operation, &OPERATION);
    Ok(())
}

/// All that a reviewer needs of a submission.
pub fn describe(submission: &Value) -> String {
    let fields = submission["fields"]
        .as_object()
        .into_iter()
        .flatten()
        .map(|(name, value)| vec![text(&name.as_str().into()), text(value)]);
    let issuer = |shown: &Value| {
        vec![
            if shown["trusted"] == true { "trusted" } else { "NOT LISTED" }.into(),
            text(&shown["issuer"]),
        ]
    };
    let issuers = one_or_many(&submission["credentials"]).iter().map(issuer);
    [
        table::record(submission, &COLUMNS),
        table::section("Shown", fields),
        table::section("Issuers", issuers),
        table::checks(submission),
    ]
    .concat()
}
