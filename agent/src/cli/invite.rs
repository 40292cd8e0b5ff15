//! `nuncio invite`.

use std::time::Duration;

use serde_json::json;

use super::api::text;
use super::remote::Remote;
use super::terminal::{say, say_qr};
use crate::config::parse_duration;

#[derive(clap::Args)]
pub struct Args {
    /// Ask whoever answers for this definition
    #[arg(long, short, value_name = "ID")]
    definition: Option<String>,
    /// Offer whoever answers this manifest
    #[arg(long, value_name = "ID", conflicts_with = "definition")]
    manifest: Option<String>,
    /// The name that the wallet shows
    #[arg(long, value_name = "NAME")]
    label: Option<String>,
    /// How the wallet connects; the last three are for Aries wallets
    #[arg(long, value_parser = ["out-of-band/2.0", "didexchange/1.1", "didexchange/1.0", "connections/1.0"])]
    protocol: Option<String>,
    /// Let any number of wallets answer
    #[arg(long)]
    multi_use: bool,
    /// Put the request in the invitation itself
    #[arg(long, requires = "definition")]
    attach_request: bool,
    /// How long it lasts, such as 15m or 7d
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    expires_in: Option<Duration>,
    /// How wallets reach us: direct, or a mediator's connection
    #[arg(long, value_name = "WAY")]
    via: Option<String>,
    /// Show the long link, which holds the whole invitation
    #[arg(long)]
    long: bool,
}

pub async fn run(remote: &Remote, args: Args) -> Result<(), String> {
    let options = json!({
        "definitionId": args.definition,
        "label": args.label,
        "offer": args.manifest.map(|id| json!({"manifestId": id})),
        "protocol": args.protocol,
        "via": args.via,
        "multiUse": args.multi_use,
        "attachRequest": args.attach_request,
        "expiresIn": args.expires_in.map(|lifetime| lifetime.as_secs()),
    });
    let invitation = remote.api.post("/v1/invitations", options).await?;
    let link = text(&invitation[if args.long { "url" } else { "shortUrl" }]);
    if !remote.json {
        // The invitation exists by now, so its link is printed even if no code can hold it.
        say_qr(&link).unwrap_or_else(say);
    }
    remote.tell(&invitation, |_| link);
    Ok(())
}
