//! What the tests of several formats share.

use std::time::Duration;

use futures_util::FutureExt;
use nuncio_did::method::key;
use nuncio_did::{Identity, KeyType, SecretKey};
use proptest::test_runner::{Config, RngSeed};

use crate::basics::time::{Clock, Timestamp};

pub fn party(kind: KeyType) -> Identity {
    key::create(SecretKey::generate(kind).unwrap()).unwrap()
}

/// A clock with a minute of leeway, `seconds` after a fixed instant in 2027.
pub fn clock(seconds: i64) -> Clock {
    Clock { now: Timestamp::from_seconds(1_800_000_000 + seconds), leeway: Duration::from_secs(60) }
}

/// The result of a future that resolves only local DIDs, and so never waits.
pub fn ready<T>(future: impl Future<Output = T> + Send) -> T {
    future.now_or_never().unwrap()
}

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// Asserts that `result` is an error whose message holds `words`.
#[track_caller]
pub fn refused<T: std::fmt::Debug>(result: Result<T, impl ToString>, words: &str) {
    let message = result.map_err(|error| error.to_string()).unwrap_err();
    assert!(message.contains(words), "expected `{words}` in: {message}");
}
