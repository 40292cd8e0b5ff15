//! How often an invitation may be used.

use nuncio_credentials::Timestamp;
use serde::{Deserialize, Serialize};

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
