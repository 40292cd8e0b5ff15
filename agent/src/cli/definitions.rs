//! `nuncio definitions`.

use std::path::PathBuf;

use nuncio_did::json::one_or_many;
use serde_json::{Value, json};

use super::api::text;
use super::remote::{Listing, Remote, read_json, segment};
use super::table::{self, Column};

const PATH: &str = "/v1/presentations/definitions";
const COLUMNS: [Column; 13] = [
    ("Id", "/presentation_definition/id"),
    ("Name", "/presentation_definition/name"),
    ("Review", "/policy/review"),
    ("Trusted issuers", "/policy/trustedIssuers"),
    ("Created", "/createdAt"),
    ("Purpose", "/presentation_definition/purpose"),
    ("Issuers by descriptor", "/policy/descriptorIssuers"),
    ("Decision point", "/policy/decisionPoint"),
    ("Several holders", "/policy/severalHolders"),
    ("Require challenge", "/policy/requireChallenge"),
    ("Holder binding", "/policy/holderBinding"),
    ("Allow unchallenged", "/policy/allowUnchallenged"),
    ("Pending ack", "/policy/pendingAck"),
];

#[derive(clap::Subcommand)]
pub enum Command {
    /// List them (the default)
    List(Listing),
    /// Show one, with its policy
    Show { id: String },
    /// Store the definition in a JSON file; - is standard input
    Add { file: PathBuf },
    /// Change parts of a definition's policy
    Policy {
        id: String,
        #[command(flatten)]
        change: PolicyChange,
    },
    /// Delete one; its submissions stay
    Delete { id: String },
}

#[derive(clap::Args)]
pub struct PolicyChange {
    /// Add a trusted issuer, by its id or a DID
    #[arg(long, value_name = "ISSUER")]
    trust: Vec<String>,
    /// Remove a trusted issuer
    #[arg(long, value_name = "ISSUER")]
    distrust: Vec<String>,
    /// Apply --trust and --distrust to this descriptor alone
    #[arg(long, value_name = "ID")]
    descriptor: Option<String>,
    /// Whether the decision point is asked about issuers that are not listed
    #[arg(long, value_name = "BOOL")]
    decision_point: Option<bool>,
    /// Whether one submission may be signed by several holders
    #[arg(long, value_name = "BOOL")]
    several_holders: Option<bool>,
    /// Who decides
    #[arg(long, value_parser = ["manual", "auto"])]
    review: Option<String>,
    /// Whether a submission over HTTP must answer a challenge
    #[arg(long, value_name = "BOOL")]
    require_challenge: Option<bool>,
    /// Whether each credential must be about the signer
    #[arg(long, value_name = "BOOL")]
    holder_binding: Option<bool>,
    /// Whether a dialect without a challenge may be used
    #[arg(long, value_name = "BOOL")]
    allow_unchallenged: Option<bool>,
    /// Whether the holder is told that a review is pending
    #[arg(long, value_name = "BOOL")]
    pending_ack: Option<bool>,
}

impl PolicyChange {
    fn apply(self, policy: &mut Value) -> Result<(), String> {
        let listed = self
            .descriptor
            .as_ref()
            .map_or(&policy["trustedIssuers"], |id| &policy["descriptorIssuers"][id]);
        let mut issuers: Vec<String> =
            nuncio_did::json::strings(listed).map(str::to_owned).collect();
        if let Some(unknown) = self.distrust.iter().find(|did| !issuers.contains(did)) {
            return Err(format!("{unknown} is not a trusted issuer of this definition"));
        }
        issuers.retain(|did| !self.distrust.contains(did) && !self.trust.contains(did));
        issuers.extend(self.trust);
        match (self.descriptor, policy["descriptorIssuers"].as_object_mut()) {
            (Some(id), Some(lists)) if issuers.is_empty() => drop(lists.shift_remove(&id)),
            (Some(id), _) => policy["descriptorIssuers"][id] = issuers.into(),
            (None, _) => policy["trustedIssuers"] = issuers.into(),
        }
        let changes = [
            ("decisionPoint", json!(self.decision_point)),
            ("severalHolders", json!(self.several_holders)),
            ("review", json!(self.review)),
            ("requireChallenge", json!(self.require_challenge)),
            ("holderBinding", json!(self.holder_binding)),
            ("allowUnchallenged", json!(self.allow_unchallenged)),
            ("pendingAck", json!(self.pending_ack)),
        ];
        changes
            .into_iter()
            .filter(|(_, value)| !value.is_null())
            .for_each(|(name, value)| policy[name] = value);
        Ok(())
    }
}

/// An empty list would print nothing, though it is the most lenient setting.
fn with_trust_in_words(definition: &Value) -> Value {
    let (mut worded, policy) = (definition.clone(), &definition["policy"]);
    let descriptors = one_or_many(&definition["presentation_definition"]["input_descriptors"]);
    let has_list = |one: &Value| {
        !policy["descriptorIssuers"][one["id"].as_str().unwrap_or_default()].is_null()
    };
    if let Some(listed) =
        worded.pointer_mut("/policy/trustedIssuers").filter(|listed| one_or_many(listed).is_empty())
    {
        *listed = match descriptors.iter().filter(|one| has_list(one)).count() {
            _ if policy["decisionPoint"] == true => "none: the decision point is asked",
            0 => "none: any issuer passes",
            all if all == descriptors.len() => "none: each descriptor has its own list",
            _ => "none: any issuer passes for a descriptor without its own list",
        }
        .into();
    }
    worded
}

pub async fn run(remote: &Remote, command: Option<Command>) -> Result<(), String> {
    let (api, one) = (&remote.api, |id: &str| format!("{PATH}/{}", segment(id)));
    let definition = match command.unwrap_or(Command::List(Listing::default())) {
        Command::List(listing) => return remote.list(PATH, listing, &[], &COLUMNS[..5]).await,
        Command::Show { id } => api.get(&one(&id)).await?,
        Command::Add { file } => api.put(PATH, read_json(&file)?).await?,
        Command::Policy { id, change } => {
            let mut policy = api.get(&one(&id)).await?["policy"].take();
            change.apply(&mut policy)?;
            api.put(&format!("{}/policy", one(&id)), policy).await?
        }
        Command::Delete { id } => return remote.delete(&one(&id), "Deleted.").await,
    };
    remote.tell(&definition, |definition| {
        let field = |field: &Value| {
            vec![text(&field["id"]), text(&field["path"][0]), text(&field["filter"])]
        };
        let descriptor = |one: &Value| {
            table::section(
                &format!("Descriptor {}", text(&one["id"])),
                one_or_many(&one["constraints"]["fields"]).iter().map(field),
            )
        };
        let descriptors = one_or_many(&definition["presentation_definition"]["input_descriptors"]);
        table::record(&with_trust_in_words(definition), &COLUMNS)
            + &descriptors.iter().map(descriptor).collect::<String>()
            + &table::section(
                "Warnings",
                one_or_many(&definition["warnings"]).iter().map(|one| vec![text(one)]),
            )
    });
    Ok(())
}
