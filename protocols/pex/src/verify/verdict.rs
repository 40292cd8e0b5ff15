//! What verifying ends in.

use nuncio_credentials::status::Standing;
use nuncio_credentials::{Check, Checks, Credential};

use super::FORMAT;
use crate::{Bundle, Fields, PresentationSubmission};

/// Presentations for which no check failed.
#[derive(Clone, Debug)]
pub struct Verified {
    pub(super) bundle: Bundle,
    pub(super) submission: PresentationSubmission,
    pub(super) credentials: Vec<Shown>,
    pub(super) standings: Vec<Standing>,
    pub(super) records: Vec<Option<String>>,
    pub(super) fields: Fields,
    pub(super) checks: Checks,
}

/// One verified credential of a submission.
#[derive(Clone, Debug)]
pub struct Shown {
    /// The credential.
    pub credential: Credential,
    /// The ids of the descriptors that it meets.
    pub descriptors: Vec<String>,
    /// Whether the policy, or the decision point, vouches for its issuer.
    pub trusted: bool,
    /// Whether its issuer signed one of the presentations.
    pub self_issued: bool,
    /// The values found in it, named as in [`Verified::fields`].
    pub fields: Fields,
}

impl Verified {
    /// The presentations.
    pub fn bundle(&self) -> &Bundle {
        &self.bundle
    }

    /// Their submission.
    pub fn submission(&self) -> &PresentationSubmission {
        &self.submission
    }

    /// Their credentials.
    pub fn credentials(&self) -> &[Shown] {
        &self.credentials
    }

    /// What must be checked again before a later approval.
    pub fn standings(&self) -> &[Standing] {
        &self.standings
    }

    /// For each credential, the id of the issuer's record, if the policy trusts it only by that.
    pub fn trusted_records(&self) -> &[Option<String>] {
        &self.records
    }

    /// The value found for each field, under the field's id or else its first path. Where several
    /// credentials answer a descriptor, its values are those of the first.
    pub fn fields(&self) -> &Fields {
        &self.fields
    }

    /// The checks that were made.
    pub fn checks(&self) -> &[Check] {
        self.checks.list()
    }
}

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
