//! Presentation Exchange: one evaluator for holder and verifier.
//!
//! A [`Definition`] exists only if all of it can be enforced. [`verify`] is the only source of a
//! [`Verified`] presentation, and makes one only when no check failed.

mod bundle;
mod definition;
mod disclosure;
mod evaluate;
mod filter;
mod holder;
pub mod manifest;
mod path;
mod policy;
mod schema;
mod subject;
mod submission;
#[cfg(test)]
mod tests;
mod verify;

pub use bundle::Bundle;
pub use definition::{Definition, DefinitionError, Formats, Frame};
pub use evaluate::{Failure, Fields};
pub use holder::{Answer, DescriptorMatches, Held, Matches, Occasion, Selection};
pub use policy::{Policy, ReviewMode, is_issuer_id};
pub use schema::Schema;
pub use submission::PresentationSubmission;
pub use verify::{
    Challenge, Expectation, Rejected, Shown, Sources, Verified, check_alone, check_audiences,
    check_presentation, check_schemas, verify,
};

/// How large a definition or presentation may be.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// Input descriptors in a definition.
    pub descriptors: usize,
    /// Credentials in a presentation.
    pub credentials: usize,
    /// Nesting of JSON inside a token.
    pub json_depth: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self { descriptors: 256, credentials: 256, json_depth: nuncio_did::json::DEFAULT_DEPTH }
    }
}
