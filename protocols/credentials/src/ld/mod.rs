//! Proofs embedded in JSON-LD credentials and presentations.
//!
//! [`sign()`] adds a proof, [`verify()`] checks every proof of a document, and [`derive()`] turns a
//! selective disclosure base proof into one that shows only some fields. Contexts come from a
//! [`Contexts`] value and are never fetched.
//!
//! # What a proof says about the JSON
//!
//! All suites but the two JCS ones sign RDF statements, and many JSON texts give the same
//! statements. A holder could therefore rewrite a signed credential to mislead whoever reads it
//! by path. A document is taken only if each of its values is exactly one signed statement, made
//! in the plain way. These are refused, in signing as in verifying:
//!
//! | Shape | What it would allow |
//! |---|---|
//! | An undefined term, a relative or invalid IRI, `null`, an empty array, `@direction`, `@index` | Adding unsigned claims |
//! | A repeated value, nested arrays | Changing counts |
//! | An inline context other than a lone `@vocab`; a context below the top of a credential | Renaming or swapping terms |
//! | A key or type that reaches, through an inline `@vocab`, an IRI that a known context names otherwise | Renaming a claim or type |
//! | Contexts that disagree on a term in use | Choosing a meaning by their order |
//! | An IRI as a key or type; a compact IRI as a value; another name for a term of the data model; two names for one property | Hiding a claim, the status or the expiry |
//! | Keywords such as `@graph`, `@included`, `@nest`, `@reverse`, `@id` and `@set`; typed value objects; index and language maps | The same |
//! | Blank node ids; a node described twice; a subject or status described elsewhere; a reference to the top node | Moving claims by id |
//! | A string for a number or boolean, or the reverse, where a term's datatype makes them alike | Slipping past a filter's bounds |
//!
//! Some freedom remains, because issuers use both forms of each: the order of an array; one value
//! or an array of one; `"x"` or `{"id": "x"}`; which mention of any other node carries its
//! description; a context that nothing uses (see [`Meaning::contexts`]); and the name that
//! another known context gives to the same IRI, by a term or by its own `@vocab`.

mod bbs;
mod canonical;
mod cbor;
mod contexts;
mod ecdsa_sd;
mod error;
mod expand;
mod plain;
mod proof;
mod selective;
mod shape;
mod sign;
mod suite;
#[cfg(test)]
mod tests;
mod trace;
mod trimming;
mod verify;

pub use contexts::{Contexts, DEFAULT_WORK_LIMIT};
pub use error::LdError;
pub use expand::{Expansions, Meaning, canonicalize, meaning};
pub(crate) use proof::signed_text;
pub use selective::{derive, essential_pointers, is_derivable};
pub use sign::{ProofOptions, sign};
pub use suite::Suite;
pub use verify::{Expected, Verified, verify};
