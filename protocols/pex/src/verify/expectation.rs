//! What the verifier holds a submission against.

use nuncio_credentials::ld::Contexts;
use nuncio_credentials::{Clock, Fault, Presentation, Signed};

use crate::definition::{Definition, Descriptor};
use crate::evaluate::Fields;
use crate::limits::Limits;
use crate::policy::Policy;

/// What the verifier knows of the challenge that a presentation should answer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Challenge {
    /// It must answer this one, and name our domain if it names any.
    Required(String),
    /// It need not answer any, but answers this one, which we gave out. It must then name our
    /// domain if it names any.
    Offered(String),
    /// It need not answer any, and answers none of ours.
    NotNeeded,
    /// The request could carry none. It must still name our domain if it names any.
    NotCarried,
    /// What it answers cannot be taken, for this reason.
    Refused(String),
}

/// What a submission is held against.
#[derive(Clone, Debug)]
pub struct Expectation<'a> {
    /// What was asked for.
    pub definition: &'a Definition,
    /// Which issuers are trusted, and which checks are optional.
    pub policy: &'a Policy,
    /// The nonce that the presentations must answer, or why there is none.
    pub challenge: Challenge,
    /// The verifier's domain.
    pub domain: &'a str,
    /// The time by which dates and keys are judged.
    pub clock: Clock,
    /// How many credentials may be shown, and how deeply they may nest.
    pub limits: Limits,
    /// The JSON-LD contexts that are known.
    pub contexts: &'a Contexts,
}

/// A credential whose proof holds, in a presentation whose proof holds.
pub(super) struct Proven<'a> {
    pub(super) signed: Signed,
    pub(super) presentation: &'a Presentation,
    /// Why it is not the signer's own, if it is not.
    pub(super) bound: Result<(), Fault>,
    /// The distinct descriptors that the submission answers with it.
    pub(super) answers: Vec<&'a Descriptor>,
    /// The values that those found in it.
    pub(super) fields: Fields,
}
