//! Coordinate mediation 1.0, 2.0 and 3.0, which differ in their words alone.

use nuncio_did::encoding::excerpt;
use nuncio_did::json::{one_or_many, strings};
use nuncio_did::method::{Route, key};
use nuncio_did::verkey;
use nuncio_envelope::{Layout, Message};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::approval::Approval;
use crate::error::DecodeError;
use crate::message_type::message_name;

/// The most changes in one update, and the most recipients in one list.
pub const MAX_ENTRIES: usize = 1000;

named! {
    /// A version of the protocol.
    pub enum Version {
        /// For Aries agents, which name keys.
        V1 = "coordinate-mediation/1.0",
        /// For DIDComm v2.
        V2 = "coordinate-mediation/2.0",
        /// As 2.0, with `recipient` for `keylist`.
        V3 = "coordinate-mediation/3.0",
    }
}

named! {
    /// A change to the list of recipients.
    pub enum Action {
        /// Forwards for it are to be taken.
        Add = "add",
        /// They are no longer.
        Remove = "remove",
    }
}

named! {
    /// What became of a change.
    pub enum Outcome {
        /// It was made.
        Success = "success",
        /// It was so already.
        NoChange = "no_change",
        /// It is not allowed.
        ClientError = "client_error",
        /// The mediator failed.
        ServerError = "server_error",
    }
}

/// One entry of an update, or of its response.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Change {
    /// The DID or key, as the client wrote it.
    pub recipient: String,
    /// What is asked for.
    pub action: Action,
    /// In a response, what became of it.
    pub outcome: Option<Outcome>,
}

/// Where a mediator takes forwards.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Grant {
    /// In 1.0.
    Keys(Route),
    /// In later versions: a DID to use as an endpoint.
    Did(String),
}

/// A message of the protocol.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Coordination {
    /// The client asks for mediation.
    Request,
    /// The mediator agrees.
    Grant(Grant),
    /// The mediator refuses.
    Deny,
    /// The client changes its recipients.
    Update(Vec<Change>),
    /// The mediator's answer to that.
    Updated(Vec<Change>),
    /// The client asks for a page of its recipients.
    Query {
        /// How many to skip.
        offset: usize,
        /// How many to give.
        limit: usize,
    },
    /// That page.
    List {
        /// Its DIDs or keys.
        recipients: Vec<String>,
        /// How many came before it.
        offset: usize,
        /// How many come after it.
        remaining: usize,
    },
}

/// A request for mediation that waits for the operator.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Application {
    /// The version to answer in.
    pub version: Version,
    /// The layout to answer in.
    pub layout: Layout,
    /// Whether the operator has granted it yet.
    pub approval: Approval,
}

impl Version {
    /// Every version.
    pub const ALL: [Self; 3] = [Self::V1, Self::V2, Self::V3];

    /// The protocol's URI.
    pub const fn uri(self) -> &'static str {
        match self {
            Self::V1 => "https://didcomm.org/coordinate-mediation/1.0",
            Self::V2 => "https://didcomm.org/coordinate-mediation/2.0",
            Self::V3 => "https://didcomm.org/coordinate-mediation/3.0",
        }
    }

    /// The version that `message` belongs to, and its name there.
    pub fn of(message: &Message) -> Option<(Self, &str)> {
        Self::ALL.into_iter().find_map(|one| Some((one, message_name(&message.kind, one.uri())?)))
    }

    /// The layout that a client writes it in.
    pub fn layout(self) -> Layout {
        if self == Self::V1 { Layout::V1 } else { Layout::V2 }
    }

    fn list(self) -> &'static str {
        if self == Self::V3 { "recipient" } else { "keylist" }
    }

    fn member(self) -> &'static str {
        if self == Self::V1 { "recipient_key" } else { "recipient_did" }
    }

    fn members(self) -> &'static str {
        if self == Self::V3 { "dids" } else { "keys" }
    }
}

impl Coordination {
    /// Reads a message of any version.
    pub fn parse(message: &Message) -> Result<(Version, Self), DecodeError> {
        let unknown = || DecodeError::new(format!("`{}` is not known", excerpt(&message.kind)));
        let (version, name) = Version::of(message).ok_or_else(unknown)?;
        let body = &message.body;
        let number = |value: &Value| value.as_u64().and_then(|number| number.try_into().ok());
        let read = match (name, name.strip_prefix(version.list())) {
            ("mediate-request", _) => Self::Request,
            ("mediate-deny", _) => Self::Deny,
            ("mediate-grant", _) => Self::Grant(grant(version, body)?),
            (_, Some("-update")) => Self::Update(changes(version, body, "updates")?),
            (_, Some("-update-response")) => Self::Updated(changes(version, body, "updated")?),
            (_, Some("-query")) => Self::Query {
                offset: number(&body["paginate"]["offset"]).unwrap_or(0),
                limit: number(&body["paginate"]["limit"]).unwrap_or(MAX_ENTRIES).min(MAX_ENTRIES),
            },
            (_, Some("")) => Self::List {
                recipients: (one_or_many(&body[version.members()]).iter())
                    .filter_map(|entry| Some(entry[version.member()].as_str()?.to_owned()))
                    .collect(),
                offset: number(&body["pagination"]["offset"]).unwrap_or(0),
                remaining: number(&body["pagination"]["remaining"]).unwrap_or(0),
            },
            _ => return Err(unknown()),
        };
        Ok((version, read))
    }

    /// Writes it, on no thread yet.
    pub fn write(&self, version: Version, layout: Layout) -> Message {
        let of_list = |rest: &str| format!("{}{rest}", version.list());
        let entries = |changes: &[Change]| -> Value {
            let entry = |change: &Change| {
                let mut entry =
                    json!({version.member(): change.recipient, "action": change.action});
                change.outcome.iter().for_each(|outcome| entry["result"] = outcome.name().into());
                entry
            };
            changes.iter().map(entry).collect()
        };
        let (name, body) = match self {
            Self::Request => ("mediate-request".into(), json!({})),
            Self::Deny => ("mediate-deny".into(), json!({})),
            Self::Grant(Grant::Keys(route)) => {
                let keys: Value = route.keys.iter().map(key::did_of).collect();
                ("mediate-grant".into(), json!({"endpoint": route.endpoint, "routing_keys": keys}))
            }
            Self::Grant(Grant::Did(did)) => {
                let did = if version == Version::V3 { json!([did]) } else { json!(did) };
                ("mediate-grant".into(), json!({"routing_did": did}))
            }
            Self::Update(changes) => (of_list("-update"), json!({"updates": entries(changes)})),
            Self::Updated(changes) => {
                (of_list("-update-response"), json!({"updated": entries(changes)}))
            }
            Self::Query { offset, limit } => {
                (of_list("-query"), json!({"paginate": {"offset": offset, "limit": limit}}))
            }
            Self::List { recipients, offset, remaining } => {
                let list: Value =
                    recipients.iter().map(|one| json!({version.member(): one})).collect();
                let page =
                    json!({"count": recipients.len(), "offset": offset, "remaining": remaining});
                (of_list(""), json!({version.members(): list, "pagination": page}))
            }
        };
        Message { layout, ..Message::new(format!("{}/{name}", version.uri()), body) }
    }
}

fn grant(version: Version, body: &Value) -> Result<Grant, DecodeError> {
    if version != Version::V1 {
        let did = strings(&body["routing_did"]).map(nuncio_did::did_of).next();
        let did = did.filter(|did| nuncio_did::is_did(did)).map(|did| Grant::Did(did.to_owned()));
        return did.ok_or_else(|| DecodeError::new("`routing_did` must be a DID"));
    }
    let keys = strings(&body["routing_keys"]).map(verkey::read).collect::<Option<_>>();
    match (body["endpoint"].as_str(), keys) {
        (Some(endpoint), Some(keys)) => Ok(Grant::Keys(Route { endpoint: endpoint.into(), keys })),
        _ => Err(DecodeError::new("a grant needs an `endpoint`, and `routing_keys` that are keys")),
    }
}

fn changes(version: Version, body: &Value, name: &str) -> Result<Vec<Change>, DecodeError> {
    let read = |entry: &Value| {
        Some(Change {
            recipient: entry[version.member()].as_str()?.to_owned(),
            action: Action::deserialize(&entry["action"]).ok()?,
            outcome: Outcome::deserialize(&entry["result"]).ok(),
        })
    };
    let entries = body[name].as_array().filter(|entries| entries.len() <= MAX_ENTRIES);
    entries.and_then(|entries| entries.iter().map(read).collect()).ok_or_else(|| {
        DecodeError::new(format!(
            "`{name}` must list at most {MAX_ENTRIES} entries, each with `{}` and `action`",
            version.member()
        ))
    })
}
