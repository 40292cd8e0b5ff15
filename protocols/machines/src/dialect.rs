//! The ways in which agents write present-proof and issue-credential, and what the two share on
//! the wire: attachments, problem reports and redirects.

use nuncio_did::KeyType;
use nuncio_did::encoding::excerpt;
use nuncio_did::json::one_or_many;
use nuncio_envelope::{Attachment, Message};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::error::DecodeError;
use crate::problem::Problem;

const MAX_ATTACHMENTS: usize = 16;
const MAX_URL: usize = 2048;

/// A way to write the 2.0 and 3.0 protocols.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Dialect {
    /// The WACI profile: attachments at the top level, and a challenge beside the definition.
    #[default]
    Waci,
    /// SUNET's: attachments in the body, and a bare definition.
    Sunet,
    /// aries-framework-go's: as WACI, with its own request payload and problem reports.
    Afgo,
    /// Identus's `prism/jwt`.
    Identus,
    /// Identus's Presentation Exchange, whose answer carries no challenge.
    IdentusPe,
    /// The 2.0 protocols of Aries: the WACI payloads in v1 messages.
    Aries,
}

/// A message that has attachments.
pub(crate) struct Kind {
    pub name: &'static str,
    /// The field under which SUNET and the 2.0 protocols keep them.
    pub field: &'static str,
}

/// Where a person's browser is to go once an exchange is over.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
pub struct Redirect {
    /// `OK` or `FAIL`.
    pub status: String,
    /// An http or https URL.
    pub url: String,
}

impl Dialect {
    /// Whether the answer to a request carries its challenge.
    pub fn carries_challenge(self) -> bool {
        !matches!(self, Self::Sunet | Self::IdentusPe)
    }

    /// Whether an answer takes the id of what it answers as its thread, even in mid-thread.
    pub fn threads_on_request(self) -> bool {
        self == Self::Sunet
    }

    /// Whether a holder asks for an offered credential with a presentation that proves its DID.
    pub fn requests_by_presentation(self) -> bool {
        self == Self::Identus
    }

    /// Whether its offers and requests can describe any credential or manifest. If not, it carries
    /// only a `jwt_vc`, and an offer has a challenge.
    pub fn describes_credentials(self) -> bool {
        !self.is_identus()
    }

    /// The type of key that issuers in this dialect can check a holder's proof with.
    pub fn holder_key_type(self) -> KeyType {
        if self == Self::Identus { KeyType::Secp256k1 } else { KeyType::Ed25519 }
    }

    /// The version of either protocol that it writes.
    pub fn is_version_2(self) -> bool {
        self == Self::Aries
    }

    /// The dialect to go on in after a message in `shown`. Most messages of the dialects that build
    /// on WACI look like WACI.
    pub fn after(self, shown: Self) -> Self {
        match (self, shown) {
            (Self::Afgo | Self::Identus | Self::IdentusPe, Self::Waci)
            | (Self::IdentusPe, Self::Identus) => self,
            _ => shown,
        }
    }

    pub(crate) fn is_identus(self) -> bool {
        matches!(self, Self::Identus | Self::IdentusPe)
    }

    /// The dialect that the place of a message's attachments shows.
    pub(crate) fn of_layout(message: &Message, kind: &Kind) -> Option<Self> {
        match message.body.get(kind.field) {
            _ if message.is_v1() => Some(Self::Aries),
            Some(_) => Some(Self::Sunet),
            None => (!message.attachments.is_empty()).then_some(Self::Waci),
        }
    }

    pub(crate) fn message(self, protocol: &str, name: &str, mut body: Value) -> Message {
        if let Some(members) = body.as_object_mut() {
            members.retain(|_, value| !value.is_null());
        }
        let kind = format!("{protocol}/{name}");
        if self == Self::Aries { Message::v1(kind, body) } else { Message::new(kind, body) }
    }

    pub(crate) fn attach(
        self,
        protocol: &str,
        kind: &Kind,
        body: Value,
        attachments: Vec<Attachment>,
    ) -> Message {
        let mut message = self.message(protocol, kind.name, body);
        let listed = || {
            attachments
                .iter()
                .map(|one| json!({"attach_id": one.id, "format": one.format}))
                .collect()
        };
        match self {
            Self::Aries => {
                message.body["formats"] = listed();
                message.body[kind.field] = attachments.iter().map(Attachment::to_v1).collect();
            }
            Self::Sunet => {
                let entry = |one: Attachment| json!({"@id": one.id, "media_type": one.media_type, "format": one.format, "data": one.data});
                message.body[kind.field] = attachments.into_iter().map(entry).collect();
            }
            _ => message.attachments = attachments,
        }
        message
    }

    pub(crate) fn report(self, protocol: &str, problem: &Problem, thread: &str) -> Message {
        let common = problem.on(thread);
        match self {
            Self::Aries => problem.in_v1(protocol),
            Self::Sunet | Self::Afgo => {
                Message { kind: format!("{protocol}/problem-report"), ..common }
            }
            _ => common,
        }
    }
}

impl Kind {
    /// Each attachment, wherever it stands, with its format.
    pub fn attachments(&self, message: &Message) -> Result<Vec<Attachment>, DecodeError> {
        let in_body = one_or_many(&message.body[self.field]).iter().map(Attachment::parse);
        let all = in_body.chain(message.attachments.iter().cloned().map(Ok));
        let with_format = |mut one: Attachment| {
            // The 2.0 protocols list the formats beside the attachments.
            let mut listed = one_or_many(&message.body["formats"]).iter();
            let entry = listed.find(|entry| entry["attach_id"].as_str() == one.id.as_deref());
            one.format =
                one.format.or(entry.and_then(|entry| entry["format"].as_str()).map(str::to_owned));
            one
        };
        Ok(all.take(MAX_ATTACHMENTS).map(|one| one.map(with_format)).collect::<Result<_, _>>()?)
    }

    /// The format and content of the first attachment whose format starts as in `takes`, or that has none.
    pub fn content(
        &self,
        message: &Message,
        takes: &[&str],
        max_depth: usize,
    ) -> Result<Option<(String, Value)>, DecodeError> {
        let all = self.attachments(message)?;
        match (
            all.iter().find(|one| is_taken(one, takes)),
            all.iter().find_map(|one| one.format.as_deref()),
        ) {
            (Some(one), _) => {
                Ok(Some((one.format.clone().unwrap_or_default(), one.content(max_depth)?)))
            }
            (None, Some(format)) => Err(DecodeError::new(format!(
                "the attachment format `{}` is not supported",
                excerpt(format)
            ))),
            (None, None) => Ok(None),
        }
    }

    /// The same, of a message that must have one.
    pub fn needed(
        &self,
        message: &Message,
        takes: &[&str],
        max_depth: usize,
    ) -> Result<(String, Value), DecodeError> {
        let missing = || DecodeError::new(format!("a {} needs an attachment", self.name));
        self.content(message, takes, max_depth)?.ok_or_else(missing)
    }
}

pub(crate) fn is_taken(attachment: &Attachment, takes: &[&str]) -> bool {
    attachment
        .format
        .as_ref()
        .is_none_or(|format| takes.iter().any(|start| format.starts_with(start)))
}

impl Redirect {
    /// Whether a browser can be sent to `url`.
    pub fn is_fit(url: &str) -> bool {
        url.len() <= MAX_URL && ["https://", "http://"].iter().any(|scheme| url.starts_with(scheme))
    }

    /// The redirect in a message, in any dialect.
    pub fn of(message: &Message) -> Option<Self> {
        let given = message.headers.get("web_redirect").unwrap_or(&message.body["~web-redirect"]);
        let url = given["redirectUrl"]
            .as_str()
            .or(given["url"].as_str())
            .filter(|url| Self::is_fit(url))?;
        let status = if given["status"] == "FAIL" { "FAIL" } else { "OK" };
        Some(Self { status: status.into(), url: url.to_owned() })
    }

    /// Puts it in a message.
    pub fn add_to(&self, message: &mut Message, dialect: Dialect) {
        match dialect {
            Dialect::Aries => message.body["~web-redirect"] = json!(self),
            Dialect::Afgo if Problem::is_report(message) => {
                message.body["~web-redirect"] = json!(self)
            }
            Dialect::Afgo => drop(message.headers.insert("web_redirect".into(), json!(self))),
            _ => drop(message.headers.insert(
                "web_redirect".into(),
                json!({"status": self.status, "redirectUrl": self.url}),
            )),
        }
    }
}
