//! What a verifier demands beyond the definition.

use nuncio_did::encoding::excerpt;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Who decides on a presentation that verified.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum ReviewMode {
    /// A reviewer.
    #[default]
    Manual,
    /// The policy approves it at once.
    Auto,
}

/// The rules under which presentations for a definition are taken.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub struct Policy {
    /// The DIDs whose credentials are taken. With none, any issuer's are, and the reviewer judges.
    pub trusted_issuers: Vec<String>,
    /// Who decides.
    pub review: ReviewMode,
    /// Whether a presentation over HTTP must answer a challenge.
    pub require_challenge: bool,
    /// Whether each credential must be about the presentation's signer.
    pub holder_binding: bool,
    /// Whether a dialect that carries no challenge may be used.
    pub allow_unchallenged: bool,
    /// Whether the holder is told that its presentation awaits review.
    pub pending_ack: bool,
}

impl Default for Policy {
    fn default() -> Self {
        Self {
            trusted_issuers: Vec::new(),
            review: ReviewMode::Manual,
            require_challenge: false,
            holder_binding: true,
            allow_unchallenged: false,
            pending_ack: true,
        }
    }
}

impl Policy {
    /// Refuses a policy that would not do what it says.
    pub fn validate(&self) -> Result<(), String> {
        if let Some(other) = self.trusted_issuers.iter().find(|issuer| !nuncio_did::is_did(issuer))
        {
            return Err(format!("trustedIssuers: `{}` is not a DID", excerpt(other)));
        }
        if self.review == ReviewMode::Auto && self.trusted_issuers.is_empty() {
            return Err(
                "review: `auto` needs trustedIssuers, or anyone could approve themselves".into()
            );
        }
        Ok(())
    }

    /// Whether `issuer` is listed.
    pub fn trusts(&self, issuer: &str) -> bool {
        self.trusted_issuers
            .iter()
            .any(|trusted| nuncio_did::same_did(trusted, nuncio_did::did_of(issuer)))
    }
}
