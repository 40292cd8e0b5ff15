//! Why a check failed, and whether it might hold later.

use nuncio_did::ResolveError;

/// Why a check failed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{why}")]
pub struct Fault {
    pub(crate) why: String,
    pub(crate) passing: bool,
}

impl Fault {
    /// A fault of the input.
    pub fn new(why: impl ToString) -> Self {
        Self { why: why.to_string(), passing: false }
    }

    /// Something was unreachable, so the same input may verify later.
    pub fn passing(why: impl ToString) -> Self {
        Self { why: why.to_string(), passing: true }
    }

    /// Whether the same input may verify later.
    pub fn is_passing(&self) -> bool {
        self.passing
    }

    /// Says what the fault is a fault of.
    pub fn of(self, what: impl std::fmt::Display) -> Self {
        Self { why: format!("{what}: {}", self.why), ..self }
    }

    /// Says which of `count` items is at fault, if there are several.
    pub fn of_item(self, noun: &str, index: usize, count: usize) -> Self {
        if count == 1 { self } else { self.of(format!("{noun} {} of {count}", index + 1)) }
    }
}

impl From<ResolveError> for Fault {
    fn from(error: ResolveError) -> Self {
        Self { passing: error.is_passing(), why: error.to_string() }
    }
}
