//! Proofs embedded in JSON-LD credentials and presentations.
//!
//! [`sign()`] adds a proof, [`verify()`] checks the proofs of a document, and [`derive()`] turns a
//! selective disclosure base proof into one that shows only some fields. Contexts come from a
//! [`Contexts`] value and are never fetched.
//!
//! All suites but the two JCS ones sign RDF statements, and many JSON texts give the same
//! statements. So never read the JSON of such a document. Read [`crate::Credential::view`] of the
//! verified credential, which is rebuilt from what was signed.

mod bbs;
mod budget;
mod cbor;
mod context;
mod contexts;
mod derive;
mod ecdsa_sd;
mod error;
mod expansion;
mod jcs;
mod options;
mod plain;
mod proof;
mod rdf;
mod selection;
mod selective;
mod sign;
mod suite;
mod suite_checks;
#[cfg(test)]
mod tests;
mod verify;
mod view;

pub use self::contexts::{Contexts, DEFAULT_WORK_LIMIT, Expansions};
pub(crate) use self::derive::derive_from_view;
pub use self::derive::{derive, essential_pointers, is_derivable};
pub use self::error::LdError;
pub use self::proof::canonicalize;
pub(crate) use self::proof::{signed_texts, unverified_view};
pub use self::sign::{ProofOptions, sign};
pub use self::suite::Suite;
pub use self::verify::{Expected, Verified, verify};
pub(crate) use self::verify::{Reading, verify_and_read};
pub(crate) use self::view::GivenNames;
pub use self::view::{Meaning, expanded_types, meaning};
