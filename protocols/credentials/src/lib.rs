//! Verifiable credentials and presentations.
//!
//! Decoding never verifies. [`verify_credentials`] and [`Presentation::verify`] do, and report
//! each thing that they looked at as a named [`Check`].

mod check;
mod credential;
#[cfg(test)]
mod fixtures;
mod hash;
mod issue;
pub mod ld;
mod model;
mod pointer;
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

pub use check::{Check, Checks, Outcome};
pub use credential::{Credential, Format};
pub use issue::{IssueError, PresentationDraft, complete, issue};
pub use model::FormatError;
pub use presentation::Presentation;
pub use time::{Clock, Timestamp};
pub use verify::{CREDENTIAL_CHECKS, verify_credentials};
