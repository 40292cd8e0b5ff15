//! Verifiable credentials and presentations.
//!
//! Decoding never verifies. [`verify_credentials`] and [`Presentation::verify_proof`] do, and
//! each thing that is looked at becomes a named [`Check`].

mod check;
mod credential;
mod disclose;
mod fault;
#[cfg(test)]
mod fixtures;
mod format;
mod hash;
mod issue;
pub mod ld;
mod model;
mod pointer;
mod present;
mod presentation;
pub mod sd_jwt;
pub mod status;
#[cfg(test)]
mod tests;
mod time;
mod token;
#[cfg(test)]
mod vectors;
mod verify;
mod view;

pub use check::{Check, Checks, Outcome};
pub use credential::Credential;
pub use fault::Fault;
pub use format::Format;
pub use issue::{
    IssueError, add_proof, complete, is_version_1, issue, issue_jose, issue_ld, issue_sd_jwt,
    issue_status_token,
};
pub use model::FormatError;
pub use present::{PresentationDraft, unsigned_presentation};
pub use presentation::Presentation;
pub use time::{Clock, Timestamp};
pub use verify::{CREDENTIAL_CHECKS, Setting, Signed, verify_credentials};
pub use view::subject_ids;
