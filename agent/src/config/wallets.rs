//! The settings of users' wallets.

use std::time::Duration;

use serde::Deserialize;

use super::units::{self, DAY};

#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(default, deny_unknown_fields)]
pub struct Wallets {
    pub open: usize,
    #[serde(deserialize_with = "units::duration")]
    pub expiry: Duration,
    #[serde(deserialize_with = "units::duration")]
    pub longest_expiry: Duration,
    pub queue_messages: usize,
    #[serde(deserialize_with = "units::size")]
    pub queue_size: usize,
    #[serde(deserialize_with = "units::duration")]
    pub queue_age: Duration,
}

impl Default for Wallets {
    fn default() -> Self {
        Self {
            open: 256,
            expiry: Duration::from_secs(600),
            longest_expiry: DAY,
            queue_messages: 100,
            queue_size: 16 << 20,
            queue_age: 30 * DAY,
        }
    }
}

impl Wallets {
    pub(super) fn validate(&self) -> Result<(), String> {
        let counts = [self.open, self.queue_messages, self.queue_size];
        if counts.contains(&0) || self.expiry.is_zero() || self.queue_age.is_zero() {
            return Err("every setting under [wallets] must be more than zero".into());
        }
        if self.expiry > self.longest_expiry {
            return Err("wallets.expiry cannot be more than wallets.longest_expiry".into());
        }
        Ok(())
    }
}
