//! The time and the limits under which an envelope is opened.

use nuncio_did::json;

/// The time and the limits under which an envelope is opened.
#[derive(Clone, Debug)]
pub struct OpenOptions {
    /// Seconds since the epoch.
    pub now: i64,
    /// Seconds by which the sender's clock may differ.
    pub leeway: i64,
    /// Whether plaintext and merely signed messages are refused.
    pub require_encryption: bool,
    /// The most layers around the plaintext.
    pub max_layers: usize,
    /// The most recipients of one layer.
    pub max_recipients: usize,
    /// The deepest nesting of JSON.
    pub max_depth: usize,
}

impl OpenOptions {
    /// The default limits at `now`.
    pub fn at(now: i64) -> Self {
        Self {
            now,
            leeway: 60,
            require_encryption: true,
            max_layers: 4,
            max_recipients: 64,
            max_depth: json::DEFAULT_DEPTH,
        }
    }
}
