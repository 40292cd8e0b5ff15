//! The verifier's side: every check of a submission, and the verdict that they add up to.
//!
//! The decision point and the status lists are asked last, and only if nothing else has failed.
//! A failure to reach them is then the only one, and the sender may try again.

mod alone;
mod binding;
mod conformity;
mod constraints;
mod expectation;
mod names;
mod occasion;
mod presentations;
mod sources;
mod submission;
mod trust;
mod verdict;

pub use self::alone::{check_alone, check_presentation};
pub use self::conformity::check_schemas;
pub use self::expectation::{Challenge, Expectation};
pub use self::occasion::check_audiences;
pub use self::sources::Sources;
pub use self::submission::verify;
pub use self::verdict::{Shown, Verified};
