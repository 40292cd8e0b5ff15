//! The review of a submission, and the DIDComm protocol that mirrors the HTTP API.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::error::WrongState;

/// The protocol's URI.
pub const PROTOCOL: &str = "urn:nuncio:didcomm/review/1.0";

/// The names of the protocol's replies.
pub const REPLIES: [&str; 6] =
    ["operation", "operations", "challenge", "submission", "submissions", "definition"];

/// Where a submission stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "UPPERCASE")]
#[schema(as = SubmissionStatus)]
pub enum Status {
    /// It awaits review.
    Pending,
    /// It was approved.
    Verified,
    /// It was denied.
    Denied,
    /// It was withdrawn before a review.
    Cancelled,
    /// Nobody reviewed it in time.
    Expired,
}

/// What ends a review.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// Approved, perhaps with a reason.
    Approved(Option<String>),
    /// Denied, perhaps with a reason.
    Denied(Option<String>),
    /// Withdrawn.
    Cancelled,
    /// Not reviewed in time.
    Expired,
}

impl Status {
    /// The status in lower case, as events and filters have it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Pending => "pending",
            Self::Verified => "verified",
            Self::Denied => "denied",
            Self::Cancelled => "cancelled",
            Self::Expired => "expired",
        }
    }

    /// The status after `verdict`. A submission is decided once.
    pub fn decide(self, verdict: &Verdict) -> Result<Self, WrongState> {
        match (self, verdict) {
            (Self::Pending, Verdict::Approved(_)) => Ok(Self::Verified),
            (Self::Pending, Verdict::Denied(_)) => Ok(Self::Denied),
            (Self::Pending, Verdict::Cancelled) => Ok(Self::Cancelled),
            (Self::Pending, Verdict::Expired) => Ok(Self::Expired),
            _ => Err(WrongState { input: "a second decision", state: self.name() }),
        }
    }
}

impl Verdict {
    /// A reviewer's verdict. An empty reason is no reason.
    pub fn of(approved: bool, reason: Option<String>) -> Self {
        let reason = reason.filter(|reason| !reason.trim().is_empty());
        if approved { Self::Approved(reason) } else { Self::Denied(reason) }
    }

    /// Why the review ended.
    pub fn reason(&self) -> Option<&str> {
        match self {
            Self::Approved(reason) | Self::Denied(reason) => reason.as_deref(),
            Self::Cancelled => Some("operation cancelled"),
            Self::Expired => Some("the review timed out"),
        }
    }
}
