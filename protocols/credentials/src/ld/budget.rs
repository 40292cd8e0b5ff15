//! The limit on the work that one document, and one submission, may cause.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::error::LdError;

/// How many times the work limit all the documents of one submission may take together.
const SUBMISSION_FACTOR: usize = 8;

/// Work that is counted against a limit. A unit is about one short hash.
pub(super) struct Budget {
    limit: usize,
    spent: usize,
    /// The work of the whole submission, if there is one.
    total: Option<Arc<AtomicUsize>>,
}

impl Budget {
    pub fn new(limit: usize, total: Option<Arc<AtomicUsize>>) -> Self {
        Self { limit, spent: 0, total }
    }

    pub fn spend(&mut self, units: usize) -> Result<(), LdError> {
        self.spent = self.spent.saturating_add(units);
        if self.spent > self.limit { Err(self.exhausted()) } else { self.spend_of_total(units) }
    }

    /// Counts the copying of `text`. A long prefix that many values use is copied for each.
    pub fn spend_on(&mut self, text: &str) -> Result<(), LdError> {
        self.spend(text.len() / 64)
    }

    /// Counts work against the submission alone, if there is one.
    pub fn spend_of_total(&self, units: usize) -> Result<(), LdError> {
        let limit = self.limit.saturating_mul(SUBMISSION_FACTOR);
        match &self.total {
            Some(total)
                if total.fetch_add(units, Ordering::Relaxed).saturating_add(units) > limit =>
            {
                Err(LdError::TooMuchInAll(limit))
            }
            _ => Ok(()),
        }
    }

    pub fn spent(&self) -> usize {
        self.spent
    }

    pub fn exhausted(&self) -> LdError {
        LdError::TooMuchWork(self.limit)
    }
}
