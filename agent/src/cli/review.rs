//! `nuncio review`.

use std::io::Write;

use serde_json::{Value, json};

use super::api::text;
use super::remote::{Listing, Remote, segment};
use super::submissions::{PATH, describe};
use super::terminal::say;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("verdict").requires("id"))]
pub struct Args {
    /// The submission. Without a verdict you are asked; without an id, about each that is pending.
    id: Option<String>,
    /// Approve it
    #[arg(long, group = "verdict")]
    approve: bool,
    /// Deny it
    #[arg(long, group = "verdict")]
    deny: bool,
    /// Why; the holder is told the reason for a denial
    #[arg(long, requires = "verdict")]
    reason: Option<String>,
}

pub async fn run(remote: &Remote, args: Args) -> Result<(), String> {
    let queue = match &args.id {
        Some(id) if args.approve || args.deny => {
            return decide(remote, id, args.approve, args.reason).await;
        }
        _ if remote.json => return Err("--json needs a submission and --approve or --deny".into()),
        Some(id) => match remote.api.get(&format!("{PATH}/{}", segment(id))).await? {
            one if one["status"] == "PENDING" => vec![one],
            one => return Err(format!("the submission is {} already", text(&one["status"]))),
        },
        None => {
            remote.items(PATH, Listing::default(), &[("status", Some("pending".into()))]).await?
        }
    };
    if queue.is_empty() {
        say("Nothing is waiting for review.");
    }
    for (index, submission) in queue.iter().enumerate() {
        say(format_args!("\n── {} of {} ──\n{}\n", index + 1, queue.len(), describe(submission)));
        let (approved, reason) = loop {
            match ask("[a]pprove, [d]eny, [s]kip or [q]uit? ")?
                .map(|answer| answer.to_lowercase())
                .as_deref()
            {
                Some("a" | "approve") => break (Some(true), None),
                Some("d" | "deny") => {
                    break (
                        Some(false),
                        Some(
                            ask("Reason, which the holder is told: ")?
                                .ok_or("no reason was read, so nothing was decided")?,
                        ),
                    );
                }
                Some("s" | "skip") => break (None, None),
                Some("q" | "quit") | None => return Ok(()),
                Some(_) => {}
            }
        };
        if let Some(approved) = approved {
            // Another reviewer may have come first, which is no reason to leave the queue.
            match decide(remote, submission["id"].as_str().unwrap_or_default(), approved, reason)
                .await
            {
                Err(why) if args.id.is_none() => say(format_args!("Not recorded: {why}")),
                result => result?,
            }
        }
    }
    Ok(())
}

async fn decide(
    remote: &Remote,
    id: &str,
    approved: bool,
    reason: Option<String>,
) -> Result<(), String> {
    let reviewed = remote
        .api
        .put(
            &format!("{PATH}/{}/review", segment(id)),
            json!({"approved": approved, "reason": reason}),
        )
        .await?;
    remote.tell(&reviewed, |reviewed: &Value| {
        format!("{} is {}.", text(&reviewed["id"]), text(&reviewed["status"]))
    });
    Ok(())
}

/// The next line of input, or none at its end.
fn ask(question: &str) -> Result<Option<String>, String> {
    let mut answer = String::new();
    let asked = write!(std::io::stdout(), "{question}").and_then(|()| std::io::stdout().flush());
    let length = asked
        .and_then(|()| std::io::stdin().read_line(&mut answer))
        .map_err(|error| format!("the terminal cannot be used: {error}"))?;
    Ok((length > 0).then(|| answer.trim().to_owned()))
}
