//! The kinds of status list, what an entry can say, and why a list is refused.

use serde::{Deserialize, Serialize};

use crate::basics::fault::Fault;

/// The default limit on the size of a list once it is inflated.
pub const DEFAULT_INFLATE_LIMIT: usize = 16 * 1024 * 1024;

/// The fewest entries of a list, so that fetching it says little about any one credential.
pub const MIN_ENTRIES: u64 = 131_072;

/// The context that a JSON-LD credential with a StatusList2021 entry needs.
pub const CONTEXT_2021: &str = crate::basics::model::CONTEXT_STATUS_2021;

/// The `typ` header of a Token Status List's JWT.
pub const TOKEN_TYP: &str = "statuslist+jwt";

/// A family of status lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Kind {
    /// Bitstring Status List, whose terms are in the context of data model 2.0.
    Bitstring,
    /// StatusList2021, for data model 1.1.
    StatusList2021,
    /// Token Status List, for SD-JWT VC.
    Token,
    /// RevocationList2020, which StatusList2021 grew out of. It is only read.
    RevocationList2020,
}

impl Kind {
    /// The `type` of a list's subject. That of an entry adds `Entry`, that of a list `Credential`.
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Bitstring => "BitstringStatusList",
            Self::StatusList2021 => "StatusList2021",
            Self::Token => "Token Status List",
            Self::RevocationList2020 => "RevocationList2020",
        }
    }
}

/// What a list says of one credential.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Status {
    /// Nothing is set.
    Valid,
    /// It is withdrawn for good.
    Revoked,
    /// It is withdrawn for now.
    Suspended,
    /// A value under the purpose `refresh`, which informs and does not withdraw.
    Notice(u8),
    /// A value under the purpose `message`. Only its issuer's words say what it means, so it is
    /// not a pass.
    Message(u8),
    /// A value whose meaning only its issuer knows. It is not a pass.
    Unknown(u8),
}

/// Why a status cannot be read or set.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum StatusError {
    /// The status is kept in a way that is not supported.
    #[error("the status type `{0}` is not supported")]
    Unsupported(String),
    /// A member is missing or of the wrong kind.
    #[error("`{0}` must be {1}")]
    Member(&'static str, &'static str),
    /// The list inflates beyond the limit.
    #[error("the status list inflates to more than the limit of {0} bytes (limits.status_list)")]
    TooLarge(usize),
    /// The list is too short to hide a credential in.
    #[error(
        "the status list has fewer than {MIN_ENTRIES} entries of its `statusSize`, so it would tell who is being checked"
    )]
    TooShort,
    /// The list is not the one that the entry points to.
    #[error("the status list's {0} is not that of the credential's entry")]
    Mismatch(&'static str),
    /// The index lies beyond the list.
    #[error("the index {0} lies beyond the end of the status list")]
    Index(u64),
    /// The entry of a RevocationList2020 is set in one of the two orders that issuers use.
    #[error(
        "its bit is set if each byte is read from its low end, as some issuers of RevocationList2020 write it, so it may be revoked"
    )]
    EitherOrder,
    /// A value does not fit an entry.
    #[error("the status {0} does not fit into {1} bits")]
    Value(u8, u8),
}

impl From<StatusError> for Fault {
    fn from(error: StatusError) -> Self {
        Self::new(error)
    }
}
