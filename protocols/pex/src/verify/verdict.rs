//! What verifying ends in.

use nuncio_credentials::status::Standing;
use nuncio_credentials::{Check, Checks, Credential};

use crate::bundle::Bundle;
use crate::evaluate::Fields;
use crate::submission::PresentationSubmission;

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
    /// The credential, with only what its proof covers.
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
    /// The presentations as they were submitted.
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
