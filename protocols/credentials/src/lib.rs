//! Verifiable credentials and presentations.
//!
//! Decoding never verifies. [`verify_credentials`] and [`Presentation::verify_proof`] do, and
//! each thing that is looked at becomes a named [`Check`].

mod basics;
mod decoded;
#[cfg(test)]
mod fixtures;
mod jwt;
pub mod ld;
pub mod sd_jwt;
mod signing;
pub mod status;
#[cfg(test)]
mod tests;
#[cfg(test)]
mod vectors;
mod verify;

pub use self::basics::check::{Check, Checks, Outcome};
pub use self::basics::fault::Fault;
pub use self::basics::model::FormatError;
pub use self::basics::time::{Clock, Timestamp};
pub use self::decoded::credential::Credential;
pub use self::decoded::format::Format;
pub use self::decoded::presentation::Presentation;
pub use self::decoded::view::subject_ids;
pub use self::signing::issue::{
    IssueError, add_proof, complete, is_version_1, issue, issue_jose, issue_ld, issue_sd_jwt,
    issue_status_token,
};
pub use self::signing::present::{PresentationDraft, unsigned_presentation};
pub use self::verify::{CREDENTIAL_CHECKS, Setting, Signed, verify_credentials};
