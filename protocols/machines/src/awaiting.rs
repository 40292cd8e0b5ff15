//! Whose turn it is in an exchange.

use serde::{Deserialize, Serialize};

/// Whose turn it is in an exchange.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Awaiting {
    /// Ours: it needs an accept, a decline or a counter.
    Operator,
    /// The other side's.
    Peer,
    /// Nobody's: it is finished.
    None,
}
