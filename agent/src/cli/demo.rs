//! `nuncio demo`: three real agents on loopback, driven through their admin ports.

use std::path::Path;
use std::time::Duration;

use nuncio_did::encoding::excerpt;
use serde_json::{Value, json};

use super::api::{Api, text};
use super::terminal::{say, say_qr, stop_signal};
use crate::config::Config;
use crate::daemon::{Daemon, Secrets};

const DEFINITION: &str = include_str!("../../../config/definitions/degree.json");
const PATIENCE: Duration = Duration::from_secs(60);

#[derive(clap::Args)]
pub struct Args {
    /// Leave the agents running, with the submission pending
    #[arg(long)]
    keep: bool,
}

struct Party {
    role: &'static str,
    daemon: Daemon,
    api: Api,
}

pub async fn run(args: Args) -> Result<(), String> {
    let dir = tempfile::Builder::new()
        .prefix("nuncio-demo-")
        .tempdir()
        .map_err(|error| format!("no temporary directory can be made: {error}"))?;
    let stop = stop_signal()?;
    say("1. Three agents start, each with its own ports and stores.");
    let issuer = Party::start(dir.path(), "issuer", "Example University").await?;
    let holder = Party::start(dir.path(), "holder", "A graduate's wallet").await?;
    let verifier = Party::start(dir.path(), "verifier", "Example Employer").await?;

    let story = async {
        let issuer_did = issue(&issuer.api, &holder.api).await?;
        let link = invite(&verifier.api, &issuer_did).await?;
        let (exchange, submission) = present(&holder.api, &verifier.api, &link).await?;
        if !args.keep {
            return review(&verifier.api, &holder.api, &submission, &exchange).await;
        }
        say(format_args!(
            "\nThe submission {submission} is pending. The agents run until you press Ctrl-C."
        ));
        for Party { role, daemon, .. } in [&issuer, &holder, &verifier] {
            say(format_args!(
                "   {role:<9}{}  token {}  data {}",
                daemon.admin_url,
                *daemon.admin_token,
                dir.path().join(role).display()
            ));
        }
        std::future::pending().await
    };
    let result = tokio::select! {
        result = story => result,
        () = stop => Ok(()),
    };
    tokio::join!(issuer.daemon.stop(), holder.daemon.stop(), verifier.daemon.stop());
    result
}

impl Party {
    async fn start(dir: &Path, role: &'static str, label: &str) -> Result<Self, String> {
        let any_port = ([127, 0, 0, 1], 0).into();
        let config = Config {
            data_dir: dir.join(role),
            listen: any_port,
            admin_listen: any_port,
            label: Some(label.into()),
            ..Config::default()
        };
        let daemon = Daemon::start(config, Secrets::default()).await?;
        say(format_args!(
            "   {role:<9}DIDComm {}, admin {}",
            daemon.agent.endpoint(),
            daemon.admin_url
        ));
        Ok(Self { role, api: Api::new(&daemon.admin_url, daemon.admin_token.clone())?, daemon })
    }
}

/// Returns the issuer's DID.
async fn issue(issuer: &Api, holder: &Api) -> Result<String, String> {
    say("\n2. The issuer signs a credential, and the holder verifies and keeps it.");
    let issuer_did = text(&issuer.post("/v1/dids", json!({"method": "web"})).await?["did"]);
    let holder_did = text(&holder.post("/v1/dids", json!({"method": "key"})).await?["did"]);
    let credential = json!({
        "type": ["VerifiableCredential", "UniversityDegreeCredential"],
        "issuer": issuer_did,
        "credentialSubject": {"id": holder_did, "degree": {"type": "BachelorDegree", "name": "Bachelor of Science", "year": 2024}},
    });
    let issued = issuer
        .post("/v1/credentials/issue", json!({"credential": credential, "format": "jwt_vc"}))
        .await?;
    let held = holder.post("/v1/credentials", json!({"credential": issued["credential"]})).await?;
    say(format_args!(
        "   {} from {}\n   about {}",
        text(&held["types"][1]),
        text(&held["issuer"]),
        text(&held["subject"])
    ));
    Ok(issuer_did)
}

/// Returns the invitation's short link.
async fn invite(verifier: &Api, issuer_did: &str) -> Result<String, String> {
    say("\n3. The verifier says what it wants to see and whom it trusts, and shows a QR code.");
    let mut definition: Value =
        serde_json::from_str(DEFINITION).map_err(|error| error.to_string())?;
    definition["policy"] = json!({"trustedIssuers": [issuer_did]});
    let stored = verifier.put("/v1/presentations/definitions", definition).await?;
    let invitation = verifier
        .post("/v1/invitations", json!({"definitionId": stored["presentation_definition"]["id"]}))
        .await?;
    let link = text(&invitation["shortUrl"]);
    say_qr(&link)?;
    say(format_args!("   {link}"));
    Ok(link)
}

/// Returns the ids of the holder's exchange and of the verifier's submission.
async fn present(holder: &Api, verifier: &Api, link: &str) -> Result<(String, String), String> {
    say("\n4. The holder scans it, connects over DIDComm and is asked for a presentation.");
    let connection = holder.post("/v1/connections", json!({"url": link})).await?;
    let exchange = exchange_in(holder, "request-received").await?;
    let (id, request) = (text(&exchange["id"]), &exchange["request"]);
    say(format_args!(
        "   {} at {} asks for \"{}\"",
        text(&connection["theirLabel"]),
        text(&request["domain"]),
        text(&request["presentation_definition"]["name"])
    ));

    say("\n5. The holder agrees. The verifier checks the presentation and opens an operation.");
    holder.post(&format!("/v1/exchanges/{id}/accept"), json!({})).await?;
    let operation = text(&exchange_in(holder, "pending-review").await?["operationId"]);
    let submission = &verifier.get("/v1/presentations/submissions?filter=status:pending").await?["submissions"]
        [0];
    for check in nuncio_did::json::one_or_many(&submission["checks"]) {
        say(format_args!(
            "   {:<8}{:<25}{}",
            text(&check["result"]),
            text(&check["name"]),
            excerpt(&text(&check["detail"]))
        ));
    }
    say(format_args!("   The holder is told to wait for {operation}"));
    Ok((id, text(&submission["id"])))
}

async fn review(
    verifier: &Api,
    holder: &Api,
    submission: &str,
    exchange: &str,
) -> Result<(), String> {
    say("\n6. A reviewer reads what was shown, and approves.");
    let reviewed = verifier
        .put(
            &format!("/v1/presentations/submissions/{submission}/review"),
            json!({"approved": true}),
        )
        .await?;
    for (name, value) in reviewed["fields"].as_object().into_iter().flatten() {
        say(format_args!("   {name}: {}", text(value)));
    }
    say(format_args!("   The submission is {}", text(&reviewed["status"])));
    say("\n7. The holder hears the result over DIDComm.");
    say(format_args!(
        "   Its exchange {exchange} is {}",
        text(&exchange_in(holder, "verified").await?["state"])
    ));
    Ok(())
}

/// Waits for the holder's one exchange to reach `state`.
async fn exchange_in(holder: &Api, state: &str) -> Result<Value, String> {
    let wait = async {
        loop {
            let exchange = holder.get("/v1/exchanges").await?["exchanges"][0].take();
            if exchange["state"] == state {
                return Ok(exchange);
            }
            if exchange["awaiting"] == "none" {
                return Err(format!(
                    "the exchange ended as {}: {}",
                    text(&exchange["state"]),
                    text(&exchange["reason"])
                ));
            }
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    };
    tokio::time::timeout(PATIENCE, wait)
        .await
        .map_err(|_| format!("the holder's exchange did not reach the state {state}"))?
}
