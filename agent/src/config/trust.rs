//! The settings under `[trust]`.

use std::time::Duration;

use serde::Deserialize;
use url::Url;

use super::units;

#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(default, deny_unknown_fields)]
pub struct Trust {
    /// The URL to which AuthZEN evaluation requests are posted.
    pub decision_point: Option<String>,
    /// The longest time for which another issuer's status list is used without being fetched.
    #[serde(deserialize_with = "units::duration")]
    pub status_cache: Duration,
    /// How long a host may say that a DID document or a status list is missing before that is final.
    #[serde(deserialize_with = "units::duration")]
    pub missing_grace: Duration,
}

impl Default for Trust {
    fn default() -> Self {
        Self {
            decision_point: None,
            status_cache: Duration::from_secs(5 * 60),
            missing_grace: Duration::from_secs(10 * 60),
        }
    }
}

impl Trust {
    pub(super) fn validate(&self) -> Result<(), String> {
        let is_http = |text: &str| {
            Url::parse(text).is_ok_and(|url| ["http", "https"].contains(&url.scheme()))
        };
        if !self.decision_point.as_deref().is_none_or(is_http) {
            return Err("trust.decision_point must be an http or https URL".into());
        }
        Ok(())
    }
}
