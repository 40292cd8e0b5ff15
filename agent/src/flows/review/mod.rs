//! The review service (SIP 6). HTTP, DIDComm and the console all call these functions.
//!
//! A definition is asked for in [`requests`]. A presentation is [`submitted`], [`presented`] or in one
//! of the [`applications`], and goes through [`intake`]. It
//! becomes one of the [`failures`], or one of the [`submissions`] with one of the
//! [`operations`]. A verdict then ends the submission, its operation and its exchange together.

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
