//! An invitation of any version.

use nuncio_credentials::Timestamp;
use nuncio_did::encoding::{base64url, excerpt};
use nuncio_envelope::{Attachment, Message};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::error::DecodeError;
use crate::message_type::message_name;

/// The protocol's URI.
pub const PROTOCOL: &str = "https://didcomm.org/out-of-band/2.0";

/// The URI of its Aries version.
pub const PROTOCOL_V1: &str = "https://didcomm.org/out-of-band/1.1";

/// The goal code of an invitation to present credentials.
pub const STREAMLINED_VP: &str = "streamlined-vp";

/// The goal code of an invitation to be issued a credential.
pub const STREAMLINED_VC: &str = "streamlined-vc";

/// A well-formed invitation.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Invitation(pub(super) Message);

/// What a new invitation says.
#[derive(Clone, Debug, Default)]
pub struct Draft<'a> {
    /// The inviter's DID.
    pub from: &'a str,
    /// The inviter's name.
    pub label: Option<&'a str>,
    /// What the invitation is for, as a code.
    pub goal_code: Option<&'a str>,
    /// What the invitation is for, in words.
    pub goal: Option<&'a str>,
    /// When it expires.
    pub expires_at: Option<Timestamp>,
    /// A first message for the invitee to answer.
    pub request: Option<Message>,
}

impl Invitation {
    /// Makes an invitation.
    pub fn new(draft: Draft<'_>) -> Self {
        let mut body = json!({});
        for (name, value) in
            [("goal_code", draft.goal_code), ("goal", draft.goal), ("label", draft.label)]
        {
            if let Some(value) = value {
                body[name] = value.into();
            }
        }
        body["accept"] = json!(["didcomm/v2"]);
        let mut message = Message::new(format!("{PROTOCOL}/invitation"), body);
        message.from = Some(draft.from.to_owned());
        message.expires_time = draft.expires_at.map(Timestamp::seconds);
        if let Some(request) = draft.request {
            let request =
                Message { from: message.from.clone(), pthid: Some(message.id.clone()), ..request };
            message.attachments.push(Attachment::json(request.to_json()));
        }
        Self(message)
    }

    /// Reads an invitation.
    pub fn parse(value: Value) -> Result<Self, DecodeError> {
        let message = Message::try_from(value)?;
        if message.is_v1() {
            return Self(message).check_aries();
        }
        if message_name(&message.kind, PROTOCOL) != Some("invitation") {
            return Err(DecodeError::new(format!(
                "`{}` is not the type of an invitation",
                excerpt(&message.kind)
            )));
        }
        if !message.from.as_deref().is_some_and(nuncio_did::is_did) {
            return Err(DecodeError::new("an invitation's `from` must be a DID"));
        }
        Ok(Self(message))
    }

    /// The id, which answers name in `pthid`.
    pub fn id(&self) -> &str {
        &self.0.id
    }

    /// The inviter's DID, in a v2 invitation.
    pub fn from(&self) -> &str {
        self.0.from.as_deref().unwrap_or_default()
    }

    /// The name that the inviter gives itself.
    pub fn label(&self) -> Option<&str> {
        self.0.body["label"].as_str().or(self.0.header("label"))
    }

    /// What it is for, in words.
    pub fn goal(&self) -> Option<&str> {
        self.0.body["goal"].as_str()
    }

    /// The goal code.
    pub fn goal_code(&self) -> Option<&str> {
        self.0.body["goal_code"].as_str()
    }

    /// When it expires.
    pub fn expires_at(&self) -> Option<Timestamp> {
        self.0.expires_time.map(Timestamp::from_seconds)
    }

    /// The attached messages, most preferred first.
    pub fn requests(&self, max_depth: usize) -> Result<Vec<Message>, DecodeError> {
        let read = |attachment: &Attachment| Ok(Message::try_from(attachment.content(max_depth)?)?);
        let in_body = self.attached_v1().map(Attachment::parse).collect::<Result<Vec<_>, _>>()?;
        self.0.attachments.iter().chain(&in_body).map(read).collect()
    }

    /// The invitation as JSON.
    pub fn to_json(&self) -> Value {
        self.0.to_json()
    }

    /// The long link, which holds the whole invitation.
    pub fn url(&self, base: &str) -> String {
        let parameter = match message_name(&self.0.kind, PROTOCOL_V1) {
            _ if !self.is_aries() => "_oob",
            Some(_) => "oob",
            None => "c_i",
        };
        format!("{base}?{parameter}={}", base64url(self.to_json().to_string()))
    }
}
