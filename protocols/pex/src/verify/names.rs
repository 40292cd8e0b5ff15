//! The names of the checks.

use nuncio_credentials::Checks;

pub(super) const BINDING: &str = "holder_binding";

pub(super) const DESCRIPTOR_MAP: &str = "descriptor_map";

pub(super) const REQUIREMENTS: &str = "submission_requirements";

pub(super) const CONSTRAINTS: &str = "constraints";

pub(super) const DISCLOSURE: &str = "limit_disclosure";

pub(super) const TRUST: &str = "trusted_issuers";

/// Records checks that cannot be made, and so find nothing.
pub(super) fn skip<T>(names: &[&str], why: &str, checks: &mut Checks) -> Option<T> {
    names.iter().for_each(|name| checks.skip(name, why));
    None
}
