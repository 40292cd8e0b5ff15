//! A rate limit for each key, such as a peer or an address. Each node keeps its own.

use std::hash::Hash;
use std::num::NonZeroUsize;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use lru::LruCache;

use super::cache::lock;

/// Beyond so many, whoever has been quiet for longest starts afresh.
const REMEMBERED: NonZeroUsize = NonZeroUsize::new(1 << 16).unwrap();

/// All of an allowance can be spent at once, and it comes back evenly over its period.
pub struct RateLimit<K> {
    amount: usize,
    period: Duration,
    /// When each will have all of it again.
    whole_at: Mutex<LruCache<K, Instant>>,
}

impl<K: Hash + Eq> RateLimit<K> {
    pub fn new(amount: usize, period: Duration) -> Self {
        let mut whole_at = LruCache::unbounded();
        whole_at.resize(REMEMBERED);
        Self { amount, period, whole_at: Mutex::new(whole_at) }
    }

    /// Spends `cost`, or tells how long it is until that can be done.
    pub fn spend(&self, key: K, cost: usize) -> Result<(), Duration> {
        self.spend_at(key, cost, Instant::now())
    }

    /// Whether there is anything left to spend.
    pub fn is_left(&self, key: &K) -> bool {
        let owed =
            lock(&self.whole_at).peek(key).map(|at| at.saturating_duration_since(Instant::now()));
        owed.is_none_or(|owed| owed + self.worth(1) <= self.period)
    }

    fn spend_at(&self, key: K, cost: usize, now: Instant) -> Result<(), Duration> {
        let mut whole_at = lock(&self.whole_at);
        let at = whole_at.get(&key).map_or(now, |at| now.max(*at)) + self.worth(cost);
        match (at - now).checked_sub(self.period) {
            Some(wait) if !wait.is_zero() => Err(wait),
            _ => {
                whole_at.put(key, at);
                Ok(())
            }
        }
    }

    /// What costs more than the whole takes the whole, so that it is possible at all.
    fn worth(&self, cost: usize) -> Duration {
        let nanoseconds =
            self.period.as_nanos() * cost.min(self.amount) as u128 / self.amount as u128;
        Duration::from_nanos(nanoseconds as u64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_spent_at_once_and_comes_back_evenly() {
        let (allowance, now, second) =
            (RateLimit::new(3, Duration::from_secs(3)), Instant::now(), Duration::from_secs(1));
        assert_eq!(
            [1, 2, 1].map(|cost| allowance.spend_at("a", cost, now)),
            [Ok(()), Ok(()), Err(second)]
        );
        assert_eq!(allowance.spend_at("b", 99, now), Ok(()));
        assert_eq!(
            [1, 1].map(|cost| allowance.spend_at("a", cost, now + second)),
            [Ok(()), Err(second)]
        );
    }
}
