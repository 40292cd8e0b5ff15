//! What a verifier demands beyond the definition.

use std::collections::BTreeMap;

use nuncio_did::encoding::excerpt;
use nuncio_did::is_did;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::definition::Definition;

/// Who decides on a presentation that verified.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum ReviewMode {
    /// A person approves or denies each submission.
    #[default]
    Manual,
    /// The policy approves it at once.
    Auto,
}

/// The rules under which presentations for a definition are taken.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub struct Policy {
    /// The issuers whose credentials are taken, each by its id or a DID. With none, any issuer's are, and the reviewer judges.
    pub trusted_issuers: Vec<String>,
    /// By descriptor id, the issuers whose credentials alone can answer that descriptor.
    pub descriptor_issuers: BTreeMap<String, Vec<String>>,
    /// Whether the decision point is asked about issuers that `trustedIssuers` does not list.
    pub decision_point: bool,
    /// Who decides.
    pub review: ReviewMode,
    /// Whether a presentation over HTTP must answer a challenge.
    pub require_challenge: bool,
    /// Whether each credential must be about the presentation's signer.
    pub holder_binding: bool,
    /// Whether the presentations of one submission may be signed by different holders.
    pub several_holders: bool,
    /// Whether a dialect that carries no challenge may be used.
    pub allow_unchallenged: bool,
    /// Whether the holder is told that its presentation awaits review.
    pub pending_ack: bool,
}

impl Default for Policy {
    fn default() -> Self {
        Self {
            trusted_issuers: Vec::new(),
            descriptor_issuers: BTreeMap::new(),
            decision_point: false,
            several_holders: false,
            review: ReviewMode::Manual,
            require_challenge: false,
            holder_binding: true,
            allow_unchallenged: false,
            pending_ack: true,
        }
    }
}

impl Policy {
    /// Refuses a policy that would not do what it says for `definition`.
    pub fn validate(&self, definition: &Definition) -> Result<(), String> {
        let lists = self.descriptor_issuers.values().map(|list| ("descriptorIssuers", list));
        for (name, list) in lists.chain([("trustedIssuers", &self.trusted_issuers)]) {
            if let Some(other) = list.iter().find(|one| !is_did(one) && !is_issuer_id(one)) {
                return Err(format!(
                    "{name}: `{}` is not a DID, nor the id of an issuer",
                    excerpt(other)
                ));
            }
        }
        for (id, list) in &self.descriptor_issuers {
            let problem = match definition.descriptors.iter().find(|known| known.id == *id) {
                None => "is not a descriptor of the definition",
                Some(_) if list.is_empty() => "lists no issuer, so nothing could answer it",
                Some(_) => continue,
            };
            return Err(format!("descriptorIssuers: `{}` {problem}", excerpt(id)));
        }
        let has_own = |id: &String| self.descriptor_issuers.contains_key(id);
        let needs = match self.review {
            ReviewMode::Manual => return Ok(()),
            _ if !definition.needs_credentials() => "a definition that needs a credential",
            _ if self.judges_all() || definition.descriptors.iter().all(|one| has_own(&one.id)) => {
                return Ok(());
            }
            _ => "trustedIssuers, decisionPoint or descriptorIssuers for each descriptor",
        };
        Err(format!("review: `auto` needs {needs}, or anyone could approve themselves"))
    }

    /// The ids of the issuer records that it names.
    pub fn issuer_ids(&self) -> impl Iterator<Item = &str> {
        let lists = self.descriptor_issuers.values().chain([&self.trusted_issuers]);
        lists.flatten().map(String::as_str).filter(|entry| is_issuer_id(entry))
    }

    /// Whether it has a say on the issuer of every credential.
    pub(crate) fn judges_all(&self) -> bool {
        self.decision_point || !self.trusted_issuers.is_empty()
    }
}

/// Whether `text` can be the id of an issuer's record. No DID can.
pub fn is_issuer_id(text: &str) -> bool {
    (1..=128).contains(&text.len())
        && text.starts_with(|first: char| first.is_ascii_alphanumeric())
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-:".contains(&byte))
        && !text.to_ascii_lowercase().starts_with("did:")
}
