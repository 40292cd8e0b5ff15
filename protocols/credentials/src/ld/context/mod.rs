//! JSON-LD contexts: which ones are known, and what processing them gives.

pub(super) mod active;
pub(super) mod bundled;
mod definition;
pub(super) mod library;
pub(super) mod names;
pub(super) mod processor;
