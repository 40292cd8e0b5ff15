//! The holder's side: which credentials meet a definition, which of them to present, and how.

mod answer;
mod matches;
mod picking;
mod search;
mod signing;

pub use answer::{Answer, Held, Occasion};
pub use matches::{DescriptorMatches, Matches, Selection};
