//! Whether presentations were made for this request, and for us.

use nuncio_credentials::{Checks, Credential, Format, Presentation};
use nuncio_did::encoding::excerpt;
use nuncio_did::{did_of, same_did};

use super::expectation::{Challenge, Expectation};
use super::sources::Sources;
use crate::bundle::Bundle;

const DOMAIN: &str = "domain";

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

pub(super) async fn check_domain(
    bundle: &Bundle,
    expected: &Expectation<'_>,
    sources: &impl Sources,
    checks: &mut Checks,
) {
    let (all, ours) = (bundle.presentations(), expected.domain);
    // A key binding JWT is held against the issuer's `aud` along with its signature.
    for one in all.iter().filter(|one| one.format() != Format::SdJwt) {
        let decode = |encoded| Credential::decode(encoded, expected.limits.json_depth).ok();
        let tokens: Vec<_> = one.credentials().iter().filter_map(decode).collect();
        if !check_audiences(&Vec::from_iter(&tokens), &[ours, one.signer()], sources, checks).await
        {
            return;
        }
    }
    let is_ours =
        |one: &Presentation| one.domains().any(|domain| domain.trim_end_matches('/') == ours);
    let other = all.iter().filter(|one| !is_ours(one)).find_map(|one| one.domains().next());
    match other.map(excerpt) {
        // Whoever answers our challenge for another verifier may have been led to by that verifier.
        Some(other)
            if !matches!(expected.challenge, Challenge::NotNeeded | Challenge::Refused(_)) =>
        {
            checks.fail(DOMAIN, format!("the presentation is meant for `{other}`, not for {ours}"))
        }
        Some(other) => {
            checks.skip(DOMAIN, format!("the audience `{other}` is not one that we gave out"))
        }
        None if all.iter().all(is_ours) => {
            checks.pass(DOMAIN, format!("the presentation is meant for {ours}"))
        }
        None => checks.skip(DOMAIN, "the presentation names no audience"),
    }
}

/// Fails the check `domain` if an issuer has set an `aud` that names neither the verifier, nor the
/// credential's subject, nor any of `parties`. Returns whether all credentials pass.
pub async fn check_audiences(
    credentials: &[&Credential],
    parties: &[&str],
    sources: &impl Sources,
    checks: &mut Checks,
) -> bool {
    /// Each may cost a look-up.
    const MAX_AUDIENCES: usize = 64;
    for credential in credentials {
        let audiences: Vec<_> = credential.audiences().take(MAX_AUDIENCES).collect();
        let names = |audience: &str, party: &str| {
            audience.trim_end_matches('/') == party
                || (party.starts_with("did:") && same_did(did_of(audience), did_of(party)))
        };
        let mut is_allowed = audiences.is_empty();
        for audience in &audiences {
            is_allowed = is_allowed
                || parties
                    .iter()
                    .copied()
                    .chain(credential.subjects())
                    .any(|party| names(audience, party))
                || sources.is_us(audience).await;
        }
        if !is_allowed {
            let other = excerpt(audiences[0]);
            checks.fail(DOMAIN, format!("a credential's issuer set its `aud` to `{other}`, which is neither this verifier nor its holder"));
            return false;
        }
    }
    true
}
