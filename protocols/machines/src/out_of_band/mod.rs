//! Out-of-band 2.0: invitations, the links that carry them, and how often they may be used.

use nuncio_credentials::Timestamp;
use nuncio_did::encoding::{base64url, excerpt, from_any_base64};
use nuncio_did::json;
use nuncio_envelope::{Attachment, Message};
use percent_encoding::percent_decode_str;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::{DecodeError, message_name};

/// The protocol's URI.
pub const PROTOCOL: &str = "https://didcomm.org/out-of-band/2.0";
/// The goal code of an invitation to present credentials.
pub const STREAMLINED_VP: &str = "streamlined-vp";

/// A well-formed invitation.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Invitation(Message);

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

    /// The inviter's DID.
    pub fn from(&self) -> &str {
        self.0.from.as_deref().unwrap_or_default()
    }

    /// The name that the inviter gives itself.
    pub fn label(&self) -> Option<&str> {
        self.0.body["label"].as_str().or(self.0.header("label"))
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
        self.0.attachments.iter().map(read).collect()
    }

    /// The invitation as JSON.
    pub fn to_json(&self) -> Value {
        self.0.to_json()
    }

    /// The long link, which holds the whole invitation.
    pub fn url(&self, base: &str) -> String {
        format!("{base}?_oob={}", base64url(self.to_json().to_string()))
    }
}

/// What a scanned or pasted link turns out to be.
#[derive(Clone, Debug, PartialEq)]
pub enum Link {
    /// It held the invitation.
    Long(Box<Invitation>),
    /// The invitation must be fetched from this URL.
    Short(String),
}

impl Link {
    /// Reads a link. White space is dropped, since mail programs wrap long ones.
    pub fn parse(text: &str, max_depth: usize) -> Result<Self, DecodeError> {
        let text: String =
            text.chars().filter(|char| !char.is_whitespace() && *char != '\u{feff}').collect();
        let text = text.trim_matches(['<', '>', '"']);
        let parameter = |name: &str| {
            text.split(['?', '#', '&'])
                .skip(1)
                .find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='))
        };
        let Some(encoded) = ["_oob", "oob", "c_i", "d_m"].into_iter().find_map(parameter) else {
            let fetchable = ["http://", "https://"]
                .iter()
                .any(|scheme| text.to_ascii_lowercase().starts_with(scheme));
            let refusal =
                || DecodeError::new("the link has no `_oob` parameter, and is not an http URL");
            return fetchable.then(|| Self::Short(text.to_owned())).ok_or_else(refusal);
        };
        let bytes = from_any_base64(&percent_decode_str(encoded).decode_utf8_lossy());
        let bytes = bytes.ok_or_else(|| {
            DecodeError::new("the link's invitation is not base64url; it may be cut short")
        })?;
        let value = json::parse(&bytes, max_depth)
            .map_err(|error| DecodeError::new(format!("the link's invitation is {error}")))?;
        Ok(Self::Long(Box::new(Invitation::parse(value)?)))
    }
}

/// How far one of our invitations has been used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Usage {
    /// Nobody has answered it.
    Open,
    /// It has been answered, and may be again.
    Scanned,
    /// It has been answered, and was for one use.
    Used,
    /// Its time has passed, or the operator withdrew it.
    Expired,
}

impl Usage {
    /// The usage at `now`, given when the invitation expires.
    pub fn at(self, expires_at: Option<Timestamp>, now: Timestamp) -> Self {
        if self.is_usable() && expires_at.is_some_and(|end| end <= now) {
            Self::Expired
        } else {
            self
        }
    }

    /// Whether it can make a connection.
    pub fn is_usable(self) -> bool {
        matches!(self, Self::Open | Self::Scanned)
    }

    /// The usage after one more answer, or the problem to report instead.
    pub fn answer(self, multi_use: bool) -> Result<Self, crate::problem::Code> {
        match self {
            Self::Open | Self::Scanned => Ok(if multi_use { Self::Scanned } else { Self::Used }),
            Self::Used => Err(crate::problem::INVITATION_USED),
            Self::Expired => Err(crate::problem::INVITATION_EXPIRED),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn links_are_written_unpadded_and_read_however_they_arrive() {
        for label in ["???", "~~~~", ">>>>>"] {
            let invitation = Invitation::new(Draft {
                from: "did:example:a",
                label: Some(label),
                ..Draft::default()
            });
            let url = invitation.url("https://a.example/");
            let encoded = url.split_once("_oob=").unwrap().1;
            assert!(!encoded.contains(['=', '+', '/']));
            let padding = "=".repeat((4 - encoded.len() % 4) % 4);
            for link in [
                url.clone(),
                format!("{url}{padding}"),
                format!("{url}{}&x=1", padding.replace('=', "%3D")),
                format!("didcomm://invite#_oob={}", encoded.replace('-', "+").replace('_', "/")),
                format!(" <{}\r\n  {}>\n", &url[..60], &url[60..]),
            ] {
                assert_eq!(
                    Link::parse(&link, 64).unwrap(),
                    Link::Long(Box::new(invitation.clone())),
                    "{link}"
                );
            }
        }
    }

    #[test]
    fn short_and_malformed_links_are_told_apart() {
        assert!(matches!(Link::parse("https://a.example/?_oobid=1", 64), Ok(Link::Short(_))));
        for link in [
            "https://a.example/?_oob=eyJ0",
            "https://a.example/?_oob=!",
            "hello",
            "https://a.example/?_oob=e30",
        ] {
            assert!(Link::parse(link, 64).is_err(), "{link}");
        }
    }
}
