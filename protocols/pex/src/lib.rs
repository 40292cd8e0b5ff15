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
mod input;
mod limits;
pub mod manifest;
mod path;
mod policy;
mod rejected;
mod schema;
mod subject;
mod submission;
#[cfg(test)]
mod tests;
mod verify;

pub use self::bundle::Bundle;
pub use self::definition::{Definition, DefinitionError, Formats, Frame};
pub use self::evaluate::{Failure, Fields};
pub use self::holder::{Answer, DescriptorMatches, Held, Matches, Occasion, Selection};
pub use self::limits::Limits;
pub use self::policy::{Policy, ReviewMode, is_issuer_id};
pub use self::rejected::Rejected;
pub use self::schema::Schema;
pub use self::submission::PresentationSubmission;
pub use self::verify::{
    Challenge, Expectation, Shown, Sources, Verified, check_alone, check_audiences,
    check_presentation, check_schemas, verify,
};
