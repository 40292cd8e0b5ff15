//! Whether the issuers are ones that the policy takes.

use nuncio_credentials::{Checks, Credential, Fault};
use nuncio_did::encoding::excerpt;
use nuncio_did::{PublicKey, did_of, same_did};
use serde_json::Value;

use super::expectation::{Expectation, Proven};
use super::names::TRUST;
use super::sources::Sources;
use crate::policy::Policy;

/// What the policy's lists say of one credential's issuer.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Listing {
    Trusted,
    /// The decision point must say.
    Referred,
    /// The reviewer must judge.
    Unjudged,
}

/// What is known of the issuer of a credential that passed.
pub(super) struct Trust {
    pub is_vouched_for: bool,
    /// The id of its record, if the policy's lists would not have it without that.
    pub record: Option<String>,
}

/// An issuer, by each name that a list may have for it.
#[derive(Clone, Copy)]
struct Named<'a> {
    did: &'a str,
    record: Option<&'a str>,
}

/// Makes the check. Returns what it found for each credential.
pub(super) async fn check(
    proven: &[Proven<'_>],
    policy: &Policy,
    sources: &impl Sources,
    checks: &mut Checks,
) -> Vec<Trust> {
    let (mut listings, mut records) = (Vec::new(), Vec::new());
    for one in proven {
        let did = one.signed.credential.issuer();
        let listed = record_of(did, policy, sources).await.and_then(|record| {
            let by_did = listing(one, Named { did, record: None }, policy);
            let by_either = listing(one, Named { did, record: record.as_deref() }, policy)?;
            Ok((by_either, record.filter(|_| by_did != Ok(by_either))))
        });
        match listed {
            Ok((listing, record)) => {
                listings.push(listing);
                records.push(record);
            }
            Err(fault) => {
                checks.fault(TRUST, fault);
                return Vec::new();
            }
        }
    }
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
    let trust = |(listing, record)| Trust { is_vouched_for: listing != Listing::Unjudged, record };
    listings.into_iter().zip(records).map(trust).collect()
}

/// The first issuer that unverified credentials claim, and that could be trusted for nothing.
pub(super) async fn never_trusted(
    encoded: &[&Value],
    expected: &Expectation<'_>,
    sources: &impl Sources,
) -> Option<Fault> {
    let policy =
        Some(expected.policy).filter(|policy| policy.judges_all() && !policy.decision_point)?;
    for one in encoded {
        let Ok(one) = Credential::decode(one, expected.limits.json_depth) else { continue };
        let record = match record_of(one.issuer(), policy, sources).await {
            Ok(record) => record,
            Err(fault) => return Some(fault),
        };
        let issuer = Named { did: one.issuer(), record: record.as_deref() };
        let mut lists = policy.descriptor_issuers.values().chain([&policy.trusted_issuers]);
        if !lists.any(|list| has(list, issuer)) {
            return Some(distrust(issuer, ""));
        }
    }
    None
}

async fn record_of(
    did: &str,
    policy: &Policy,
    sources: &impl Sources,
) -> Result<Option<String>, Fault> {
    let names_any = policy.issuer_ids().next().is_some();
    if names_any { sources.issuer_id(did_of(did)).await } else { Ok(None) }
}

/// A descriptor's own list takes the place of the definition's list and of the decision point.
fn listing(one: &Proven<'_>, issuer: Named<'_>, policy: &Policy) -> Result<Listing, Fault> {
    let mut needs_general = one.answers.is_empty();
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

fn has(list: &[String], issuer: Named<'_>) -> bool {
    list.iter()
        .any(|trusted| same_did(trusted, did_of(issuer.did)) || issuer.record == Some(trusted))
}

fn distrust(issuer: Named<'_>, purpose: &str) -> Fault {
    Fault::new(format!("the issuer `{}` is not trusted{purpose}", excerpt(issuer.did)))
}
