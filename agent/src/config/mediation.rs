//! The settings of queues, pickup and WebSockets.

use std::time::Duration;

use serde::Deserialize;

use super::units::{self, DAY};

#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(default, deny_unknown_fields)]
pub struct Mediation {
    pub queue_messages: usize,
    #[serde(deserialize_with = "units::size")]
    pub queue_size: usize,
    #[serde(deserialize_with = "units::duration")]
    pub queue_age: Duration,
    pub recipients: usize,
    pub sockets: usize,
    #[serde(deserialize_with = "units::duration")]
    pub heartbeat: Duration,
    #[serde(deserialize_with = "units::duration")]
    pub poll: Duration,
}

impl Default for Mediation {
    fn default() -> Self {
        Self {
            queue_messages: 1000,
            queue_size: 64 << 20,
            queue_age: 30 * DAY,
            recipients: 10_000,
            sockets: 512,
            heartbeat: Duration::from_secs(30),
            poll: Duration::from_secs(10),
        }
    }
}

impl Mediation {
    pub(super) fn validate(&self) -> Result<(), String> {
        let zeros = [
            ("queue_messages", self.queue_messages == 0),
            ("queue_size", self.queue_size == 0),
            ("queue_age", self.queue_age.is_zero()),
            ("recipients", self.recipients == 0),
            ("sockets", self.sockets == 0),
            ("heartbeat", self.heartbeat.is_zero()),
            ("poll", self.poll.is_zero()),
        ];
        match zeros.into_iter().find(|(_, is_zero)| *is_zero) {
            Some((name, _)) => Err(format!("mediation.{name} must be more than zero")),
            None => Ok(()),
        }
    }
}
