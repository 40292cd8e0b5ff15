//! A submission that did not verify.

use nuncio_credentials::Checks;

/// The checks of a presentation for which at least one failed.
#[derive(Clone, Debug)]
pub struct Rejected(pub(super) Checks);

impl Rejected {
    /// The name of the check of the presentations' own signatures.
    pub const SIGNATURE_CHECK: &str = "presentation_signature";

    /// A presentation that failed one check before the others could be made.
    pub fn by(check: &str, detail: impl ToString) -> Self {
        let mut checks = Checks::default();
        checks.fail(check, detail);
        Self(checks)
    }

    /// A presentation that could not be decoded.
    pub fn unreadable(detail: impl ToString) -> Self {
        Self::by(FORMAT, detail)
    }

    /// The checks that were made.
    pub fn checks(&self) -> &Checks {
        &self.0
    }

    /// The first failure, in a sentence.
    pub fn reason(&self) -> String {
        self.0.failure().map_or_else(String::new, |check| {
            format!("the check `{}` failed: {}", check.name, check.detail)
        })
    }
}

pub(super) const FORMAT: &str = "presentation_format";
