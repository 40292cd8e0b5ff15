//! The review service (SIP 6). HTTP, DIDComm and the console all call these functions.
//!
//! A presentation is [`submitted`] directly, or comes in an exchange of some protocol. Either way it
//! goes through [`intake`], and becomes one of the [`failures`], or one of the [`submissions`] with
//! one of the [`operations`]. A verdict then ends the submission, its operation and its exchange together.

pub mod definitions;
pub mod failures;
pub mod fingerprints;
pub mod intake;
pub mod operations;
pub mod protocol;
pub mod requests;
pub mod scopes;
pub mod submissions;
pub mod submitted;
pub mod verdicts;
