//! The holder's side: which credentials meet a definition, which of them to present, and how.

mod answer;
mod matches;
mod picking;
mod search;
mod signing;

pub use self::answer::Held;
pub use self::matches::{DescriptorMatches, Matches, Selection};
pub use self::signing::{Answer, Occasion};
