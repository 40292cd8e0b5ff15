//! Whether presentations were made for this request, and for us.

use nuncio_credentials::{Checks, Credential, Format, Presentation};
use nuncio_did::encoding::excerpt;
use nuncio_did::json::strings;

use super::Expectation;
use crate::Bundle;

/// What the verifier knows of the challenge that a presentation should answer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Challenge {
    /// It must answer this one, and name our domain if it names any.
    Required(String),
    /// It need not answer any, but answers this one, which we gave out.
    Offered(String),
    /// It need not answer any, and answers none of ours.
    NotNeeded,
    /// The request could carry none. It must still name our domain if it names any.
    NotCarried,
    /// What it answers cannot be taken, for this reason.
    Refused(String),
}

pub(super) fn check_challenge(bundle: &Bundle, challenge: &Challenge, checks: &mut Checks) {
    const NAME: &str = "challenge";
    if bundle.presentations().iter().any(|one| one.challenge() != bundle.challenge()) {
        return checks.fail(NAME, "the presentations do not all answer the same challenge");
    }
    match (challenge, bundle.challenge()) {
        (Challenge::Refused(why), _) => checks.fail(NAME, why),
        (Challenge::NotCarried, _) => {
            checks.skip(NAME, "the dialect carries no challenge, and the policy allows that")
        }
        (Challenge::NotNeeded, None) => {
            checks.skip(NAME, "the presentation has no nonce, and the policy needs none")
        }
        (Challenge::NotNeeded, Some(_)) => {
            checks.skip(NAME, "the nonce is not one that we gave out, and the policy needs none")
        }
        (_, None) => checks.fail(NAME, "the presentation has no nonce, so it could be a replay"),
        (Challenge::Required(ours) | Challenge::Offered(ours), Some(theirs)) if ours == theirs => {
            checks.pass(NAME, "the presentation answers our challenge");
        }
        _ => checks.fail(NAME, "the nonce is not the challenge of this request"),
    }
}

pub(super) fn check_domain(bundle: &Bundle, expected: &Expectation<'_>, checks: &mut Checks) {
    const NAME: &str = "domain";
    let (all, ours) = (bundle.presentations(), expected.domain);
    // A key binding JWT is held against the issuer's `aud` along with its signature.
    let wrapped =
        all.iter().filter(|one| one.format() != Format::SdJwt).flat_map(Presentation::credentials);
    let is_for_others = |one: Credential| {
        let allowed = one.view().get("aud").filter(|_| one.format() == Format::SdJwt);
        allowed
            .is_some_and(|allowed| !strings(allowed).any(|one| one.trim_end_matches('/') == ours))
    };
    if wrapped
        .filter_map(|one| Credential::decode(one, expected.limits.json_depth).ok())
        .any(is_for_others)
    {
        return checks
            .fail(NAME, format!("the `aud` that an SD-JWT's issuer set does not have {ours}"));
    }
    let is_ours =
        |one: &Presentation| one.domains().any(|domain| domain.trim_end_matches('/') == ours);
    let other = all.iter().filter(|one| !is_ours(one)).find_map(|one| one.domains().next());
    match other.map(excerpt) {
        Some(other)
            if matches!(expected.challenge, Challenge::Required(_) | Challenge::NotCarried) =>
        {
            checks.fail(NAME, format!("the presentation is meant for `{other}`, not for {ours}"))
        }
        Some(other) => {
            checks.skip(NAME, format!("the audience `{other}` is not one that we gave out"))
        }
        None if all.iter().all(is_ours) => {
            checks.pass(NAME, format!("the presentation is meant for {ours}"))
        }
        None => checks.skip(NAME, "the presentation names no audience"),
    }
}
