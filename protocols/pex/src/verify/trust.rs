//! Whether the issuers are ones that the policy takes.

use nuncio_credentials::{Checks, Credential, Fault};
use nuncio_did::encoding::excerpt;
use nuncio_did::{PublicKey, did_of, same_did};
use serde_json::Value;

use super::{Expectation, Proven, Sources, TRUST};
use crate::Policy;

/// What the policy's lists say of one credential's issuer.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Listing {
    Trusted,
    /// The decision point must say.
    Referred,
    /// The reviewer must judge.
    Unjudged,
}

/// Makes the check. Returns for each credential whether its issuer is vouched for.
pub(super) async fn check(
    proven: &[Proven<'_>],
    policy: &Policy,
    sources: &impl Sources,
    checks: &mut Checks,
) -> Vec<bool> {
    let listings =
        match proven.iter().map(|one| listing(one, policy)).collect::<Result<Vec<_>, _>>() {
            Ok(listings) => listings,
            Err(fault) => {
                checks.fault(TRUST, fault);
                return Vec::new();
            }
        };
    let referred =
        proven.iter().zip(&listings).filter(|(_, listing)| **listing == Listing::Referred);
    let referred: Vec<_> = referred
        .map(|(one, _)| (did_of(one.signed.credential.issuer()), &one.signed.key))
        .collect();
    if !referred.is_empty() && checks.failure().is_some() {
        checks.skip(TRUST, "another check failed, so the decision point was not asked");
    } else if let Err(fault) = ask(&referred, sources).await {
        checks.fault(TRUST, fault);
    } else if listings.contains(&Listing::Unjudged) {
        checks.skip(TRUST, "the policy lists no trusted issuers for a credential, so the reviewer must judge who issued it");
    } else {
        checks.pass(TRUST, "each credential is from a trusted issuer");
    }
    listings.iter().map(|listing| *listing != Listing::Unjudged).collect()
}

/// The first issuer that unverified credentials claim, and that could be trusted for nothing.
pub(super) fn never_trusted(encoded: &[&Value], expected: &Expectation<'_>) -> Option<Fault> {
    let policy =
        Some(expected.policy).filter(|policy| policy.judges_all() && !policy.decision_point)?;
    let lists = || policy.descriptor_issuers.values().chain([&policy.trusted_issuers]);
    let mut claimed =
        encoded.iter().filter_map(|one| Credential::decode(one, expected.limits.json_depth).ok());
    claimed
        .find(|one| !lists().any(|list| has(list, one.issuer())))
        .map(|one| distrust(one.issuer(), ""))
}

/// A descriptor's own list takes the place of the definition's list and of the decision point.
fn listing(one: &Proven<'_>, policy: &Policy) -> Result<Listing, Fault> {
    let (issuer, mut needs_general) = (one.signed.credential.issuer(), one.answers.is_empty());
    for descriptor in &one.answers {
        match policy.descriptor_issuers.get(&descriptor.id) {
            Some(list) if has(list, issuer) => {}
            Some(_) => {
                return Err(distrust(issuer, &format!(" for the descriptor `{}`", descriptor.id)));
            }
            None => needs_general = true,
        }
    }
    let is_listed_for_some = || {
        one.answers.is_empty() && policy.descriptor_issuers.values().any(|list| has(list, issuer))
    };
    match policy {
        _ if !needs_general || has(&policy.trusted_issuers, issuer) => Ok(Listing::Trusted),
        Policy { decision_point: true, .. } => Ok(Listing::Referred),
        // It answers nothing, so it need only be from an issuer that the policy knows.
        _ if !policy.judges_all() || is_listed_for_some() => Ok(Listing::Unjudged),
        _ => Err(distrust(issuer, "")),
    }
}

async fn ask(referred: &[(&str, &PublicKey)], sources: &impl Sources) -> Result<(), Fault> {
    for (index, question @ (issuer, key)) in referred.iter().enumerate() {
        if !referred[..index].contains(question) {
            let answer = sources.vouch(issuer, key).await;
            answer.map_err(|fault| fault.of(format!("the issuer `{}`", excerpt(issuer))))?;
        }
    }
    Ok(())
}

fn has(list: &[String], issuer: &str) -> bool {
    list.iter().any(|trusted| same_did(trusted, did_of(issuer)))
}

fn distrust(issuer: &str, purpose: &str) -> Fault {
    Fault::new(format!("the issuer `{}` is not trusted{purpose}", excerpt(issuer)))
}
