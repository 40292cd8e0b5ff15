//! What a user does with an open wallet.
//!
//! An open profile is an [`Agent`](crate::agent::Agent) of its own, which sees only that profile's
//! records and keys. So everything here is the same code for the agent's own wallet.

pub mod contents;
pub mod flows;
pub mod ids;
pub mod keys;
pub mod proofs;
pub mod query;
mod running;
pub mod threads;

use std::time::Duration;

pub use self::running::Wallets;

/// Go writes an empty string where there is no value.
fn given(text: &Option<String>) -> Option<&str> {
    text.as_deref().filter(|text| !text.is_empty())
}

/// Go writes a duration in nanoseconds, and zero where there is none.
pub fn duration(nanoseconds: Option<u64>) -> Option<Duration> {
    nanoseconds.filter(|count| *count > 0).map(Duration::from_nanos)
}
