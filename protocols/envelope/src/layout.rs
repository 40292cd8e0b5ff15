//! Whether a message is written as in DIDComm v2 or as in Aries.

use serde::{Deserialize, Serialize};

const PREFIX: &str = "https://didcomm.org/";

const OLDER_PREFIX: &str = "did:sov:BzCbsNYhMrjHiqZDTUASHg;spec/";

/// How a message is written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Layout {
    /// DIDComm v2.
    #[default]
    V2,
    /// DIDComm v1.
    V1,
    /// DIDComm v1 with the older `did:sov:` type prefix.
    V1Sov,
}

impl Layout {
    /// A type or a protocol's URI with this layout's prefix.
    pub fn spell(self, uri: &str) -> String {
        match uri.strip_prefix(PREFIX) {
            Some(rest) if self == Self::V1Sov => format!("{OLDER_PREFIX}{rest}"),
            _ => uri.to_owned(),
        }
    }

    /// A v1 type or protocol's URI with the current prefix, and the layout that it showed.
    pub fn read(uri: &str) -> (String, Self) {
        match uri.strip_prefix(OLDER_PREFIX) {
            Some(rest) => (format!("{PREFIX}{rest}"), Self::V1Sov),
            None => (uri.to_owned(), Self::V1),
        }
    }
}
