//! `nuncio submissions` and `nuncio operations`.

use std::path::PathBuf;

use nuncio_did::json::one_or_many;
use serde_json::{Value, json};

use super::api::text;
use super::remote::{Listing, Remote, read_token_or_json, segment};
use super::table::{self, Column};

pub const PATH: &str = "/v1/presentations/submissions";
/// A claim is cut to this many characters, so that it cannot push its issuer off the screen.
const MAX_VALUE: usize = 200;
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
    /// Erase the personal data of one, and keep its decision; a pending one is cancelled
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
            let is_body = ["presentation", "presentationJwt", "submissionJwt"]
                .iter()
                .any(|name| given.get(name).is_some());
            let body = if is_body { given } else { json!({"presentation": given}) };
            remote.show(&api.put(PATH, body).await?, &OPERATION)
        }
        Command::Erase { id } => {
            let was_pending = api.get(&one(&id)).await?["status"] == "PENDING";
            let words = if was_pending {
                "Erased, and its pending review is cancelled."
            } else {
                "Erased."
            };
            remote.delete(&one(&id), words).await?
        }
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
    let credentials: String =
        one_or_many(&submission["credentials"]).iter().map(credential).collect();
    [table::record(submission, &COLUMNS), credentials, table::checks(submission)].concat()
}

/// The values of one credential, under its own issuer.
fn credential(shown: &Value) -> String {
    let trust = if shown["trusted"] == true { "trusted" } else { "NOT LISTED" };
    let own = if shown["selfIssued"] == true { ", SELF-ISSUED" } else { "" };
    let name = shown.get("issuerName").map_or_else(String::new, |name| format!("{}, ", text(name)));
    let heading = format!("Issued by {name}{} ({trust}{own})", text(&shown["issuer"]));
    let fields = shown["fields"].as_object().into_iter().flatten();
    let mut lines: Vec<_> =
        fields.map(|(name, value)| vec![text(&name.as_str().into()), cut(text(value))]).collect();
    if lines.is_empty() {
        lines.push(vec!["No field is taken from it.".into()]);
    }
    table::section(&heading, lines.into_iter())
}

fn cut(value: String) -> String {
    match value.char_indices().nth(MAX_VALUE) {
        Some((end, _)) => format!("{}… (cut; --json shows all)", &value[..end]),
        None => value,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_value_is_cut_and_stands_under_its_own_issuer() {
        let words = describe(&json!({"credentials": [
            {"issuer": "did:example:a", "selfIssued": true, "fields": {"name": "é".repeat(201)}},
            {"issuer": "did:example:b", "trusted": true, "fields": {"name": "Ann"}},
        ]}));
        let own =
            format!("did:example:a (NOT LISTED, SELF-ISSUED)\n  name  {}… (cut", "é".repeat(200));
        assert!(
            words.contains(&own) && words.contains("did:example:b (trusted)\n  name  Ann"),
            "{words}"
        );
    }
}
