//! All the checks of a submission, in their order.

use nuncio_credentials::status::{self, Lists, Standing, State};
use nuncio_credentials::{
    CREDENTIAL_CHECKS, Checks, Fault, Presentation, Setting, verify_credentials,
};
use nuncio_did::encoding::excerpt;
use nuncio_did::same_did;
use serde_json::Value;

use super::conformity::{self, check_schemas};
use super::expectation::{Expectation, Proven};
use super::names::{BINDING, CONSTRAINTS, DESCRIPTOR_MAP, DISCLOSURE, REQUIREMENTS, TRUST, skip};
use super::presentations::check_presentations;
use super::sources::Sources;
use super::verdict::{Shown, Verified};
use super::{binding, constraints, occasion, trust};
use crate::bundle::Bundle;
use crate::definition::Definition;
use crate::evaluate::Fields;
use crate::rejected::Rejected;
use crate::submission::PresentationSubmission;

/// Makes every check. `beside` is a submission that came with the presentations but not in them.
pub async fn verify(
    bundle: Bundle,
    beside: Option<&Value>,
    expected: &Expectation<'_>,
    sources: &impl Sources,
) -> Result<Verified, Rejected> {
    let (definition, policy, mut checks) =
        (expected.definition, expected.policy, Checks::default());
    let contexts = expected.contexts.for_one_submission();
    let setting = Setting {
        clock: expected.clock,
        max_depth: expected.limits.json_depth,
        contexts: &contexts,
        base_proofs: false,
    };
    let keys =
        check_presentations(&bundle, &definition.formats, setting, sources, &mut checks).await;
    let submission = read_submission(&bundle, beside, definition).map_err(Fault::new);
    let submission = checks.settle(
        "presentation_submission",
        "well formed, and for this definition",
        submission,
    );
    occasion::check_challenge(&bundle, &expected.challenge, &mut checks);
    occasion::check_domain(&bundle, expected, sources, &mut checks).await;

    // Whoever cannot sign a presentation does not get to make us resolve its issuers.
    let (places, encoded): (Vec<usize>, Vec<&Value>) = bundle.credentials().unzip();
    // Nor is work spent on the proofs of an issuer that could be trusted for nothing.
    let distrust = match &keys {
        Some(_) => trust::never_trusted(&encoded, expected, sources).await,
        None => None,
    };
    let signed = match &keys {
        Some(_) if distrust.is_some() => {
            skip(&CREDENTIAL_CHECKS, "an issuer is not trusted", &mut checks)
        }
        Some(_) => verify_credentials(&encoded, setting, sources, &mut checks).await,
        None => {
            skip(&CREDENTIAL_CHECKS, "the presentation's signature did not verify", &mut checks)
        }
    };
    let (Some(keys), Some(signed)) = (keys, signed) else {
        const WHY: &str = "the credentials were not verified";
        skip::<()>(
            &[conformity::CHECK, BINDING, DESCRIPTOR_MAP, REQUIREMENTS, CONSTRAINTS, DISCLOSURE],
            WHY,
            &mut checks,
        );
        match distrust {
            Some(fault) => checks.fault(TRUST, fault),
            None => checks.skip(TRUST, WHY),
        }
        checks.skip(status::CHECK, WHY);
        return Err(Rejected(checks));
    };
    check_schemas(&Vec::from_iter(signed.iter().map(|one| &one.credential)), sources, &mut checks)
        .await;
    let mut proven = Vec::new();
    for (signed, place) in signed.into_iter().zip(places) {
        let presentation = &bundle.presentations()[place];
        let bound =
            binding::of(&signed.credential, presentation.signer(), &keys[place], sources).await;
        proven.push(Proven {
            signed,
            presentation,
            bound,
            answers: Vec::new(),
            fields: Fields::new(),
        });
    }
    binding::check(&bundle, &keys, &proven, policy, &mut checks);
    let fields =
        constraints::check(submission.as_ref(), &bundle, &mut proven, expected, &mut checks);
    let trusted = trust::check(&proven, policy, sources, &mut checks).await;
    let standings = check_status(&proven, sources, &mut checks).await;

    let (Some(submission), Some(fields), Some(standings), None) =
        (submission, fields, standings, checks.failure())
    else {
        return Err(Rejected(checks));
    };
    let records = trusted.iter().map(|one| one.record.clone()).collect();
    let shown = |(one, trust): (Proven<'_>, trust::Trust)| Shown {
        descriptors: one.answers.iter().map(|descriptor| descriptor.id.clone()).collect(),
        self_issued: bundle
            .presentations()
            .iter()
            .any(|by| same_did(by.signer(), one.signed.credential.issuer())),
        fields: one.fields,
        credential: one.signed.credential,
        trusted: trust.is_vouched_for,
    };
    let credentials = proven.into_iter().zip(trusted).map(shown).collect();
    Ok(Verified { bundle, submission, credentials, standings, records, fields, checks })
}

fn read_submission(
    bundle: &Bundle,
    beside: Option<&Value>,
    definition: &Definition,
) -> Result<PresentationSubmission, String> {
    let given = beside.or(bundle.submission()).ok_or("the presentation has none")?;
    if bundle
        .presentations()
        .iter()
        .filter_map(Presentation::submission)
        .any(|signed| signed != given)
    {
        return Err("it differs from the one that the holder signed".into());
    }
    let submission = PresentationSubmission::parse(given)?;
    if submission.definition_id != definition.id() {
        return Err(format!(
            "it answers the definition `{}`, not `{}`",
            excerpt(&submission.definition_id),
            definition.id()
        ));
    }
    Ok(submission)
}

async fn check_status(
    proven: &[Proven<'_>],
    lists: &impl Lists,
    checks: &mut Checks,
) -> Option<Vec<Standing>> {
    if checks.failure().is_some() {
        return skip(
            &[status::CHECK],
            "another check failed, so no status list was fetched",
            checks,
        );
    }
    let standing = |(index, one): (usize, &Proven<'_>)| {
        let takes = |state: &State| match &one.answers[..] {
            [] => *state == State::Active,
            answers => answers.iter().all(|descriptor| descriptor.statuses.allowed.contains(state)),
        };
        Standing::of(&one.signed.credential, State::ALL.into_iter().filter(takes).collect())
            .map(|standing| standing.signed_with(&one.signed.key))
            .map_err(|fault| fault.of_item("credential", index, proven.len()))
    };
    let standings = proven.iter().enumerate().map(standing).collect::<Result<Vec<_>, _>>();
    let standings = standings.map_err(|fault| checks.fault(status::CHECK, fault)).ok()?;
    Standing::check(&standings, lists, checks).await;
    Some(standings)
}
