//! The one place that reads the time.

use std::time::{SystemTime, UNIX_EPOCH};

use nuncio_credentials::Timestamp;

pub fn now() -> Timestamp {
    Timestamp::from_millis(0) + SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default()
}
