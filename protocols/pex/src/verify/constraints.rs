//! Whether the verified credentials are what the definition asks for.

use std::collections::HashSet;

use nuncio_credentials::{Checks, Fault, Format};
use nuncio_did::encoding::excerpt;

use super::expectation::{Expectation, Proven};
use super::names::{CONSTRAINTS, DESCRIPTOR_MAP, DISCLOSURE, REQUIREMENTS, skip};
use crate::bundle::Bundle;
use crate::definition::Definition;
use crate::definition::node::Directive;
use crate::evaluate::Fields;
use crate::input::{Input, Owner};
use crate::subject::Agreement;
use crate::submission::PresentationSubmission;

/// Pairs descriptors with credentials and evaluates them. Returns the values that were found.
pub(super) fn check<'a>(
    submission: Option<&PresentationSubmission>,
    bundle: &Bundle,
    proven: &mut [Proven<'a>],
    expected: &Expectation<'a>,
    checks: &mut Checks,
) -> Option<Fields> {
    let definition = expected.definition;
    let submitted = match submission {
        Some(submission) => checks.settle(
            DESCRIPTOR_MAP,
            "each entry points at a verified credential",
            pair(submission, bundle, proven, definition).map_err(Fault::new),
        ),
        None => skip(&[DESCRIPTOR_MAP], "there is no usable presentation_submission", checks),
    };
    let Some(submitted) = submitted else {
        proven.iter_mut().for_each(|one| one.answers.clear());
        let why = "the descriptors could not be paired with credentials";
        return skip(&[REQUIREMENTS, CONSTRAINTS, DISCLOSURE], why, checks);
    };
    match definition.requirement.shortfall(&submitted, |index| &definition.descriptors[index].id) {
        Some(why) => checks.fail(REQUIREMENTS, why),
        None => {
            checks.pass(REQUIREMENTS, "the descriptors that are answered are those that are needed")
        }
    }
    let fields = evaluate(proven, expected).map_err(Fault::new);
    let fields = checks.settle(CONSTRAINTS, "each credential meets its descriptor", fields);
    check_disclosure(proven, definition, checks);
    fields
}

/// Gives each credential its descriptors. Returns for each descriptor whether it is answered.
fn pair<'a>(
    submission: &PresentationSubmission,
    bundle: &Bundle,
    proven: &mut [Proven<'a>],
    definition: &'a Definition,
) -> Result<Vec<Option<bool>>, String> {
    let mut submitted = vec![Some(false); definition.descriptors.len()];
    for entry in &submission.entries {
        let name = excerpt(&entry.descriptor);
        let found =
            definition.descriptors.iter().enumerate().find(|(_, one)| one.id == entry.descriptor);
        let (index, descriptor) =
            found.ok_or_else(|| format!("the definition has no descriptor `{name}`"))?;
        let at = |why| format!("descriptor `{name}`: {why}");
        let one = &mut proven[entry.locate(bundle).map_err(at)?];
        entry
            .check_labels(one.signed.credential.format(), one.presentation.format())
            .map_err(at)?;
        if one.answers.iter().all(|known| known.id != descriptor.id) {
            one.answers.push(descriptor);
        }
        submitted[index] = Some(true);
    }
    Ok(submitted)
}

/// Gives each credential its fields. Of those that answer one descriptor, the first alone gives
/// the submission's, so that values from different issuers are never mixed.
fn evaluate(proven: &mut [Proven<'_>], expected: &Expectation<'_>) -> Result<Fields, String> {
    let (mut fields, mut subjects) = (Fields::new(), Agreement::default());
    let mut answered = HashSet::new();
    for (index, one) in proven.iter_mut().enumerate() {
        let owner = Some(Owner { did: Some(one.presentation.signer()), bound: one.bound.is_ok() });
        let input = Input { owner, ..Input::of(index, &one.signed.credential, expected.contexts) };
        for descriptor in &one.answers {
            let at = |why: String| format!("descriptor `{}`, {why}", descriptor.id);
            descriptor
                .formats
                .check_presentation(one.presentation.format(), one.presentation.algorithm())
                .map_err(at)?;
            if one.presentation.format() != Format::SdJwt {
                for formats in [&expected.definition.formats, &descriptor.formats] {
                    formats
                        .check_key_binding(
                            one.signed.credential.format(),
                            one.presentation.algorithm(),
                        )
                        .map_err(at)?;
                }
            }
            let met = expected
                .definition
                .evaluate(descriptor, input)
                .map_err(|failure| at(failure.to_string()))?;
            if !subjects.join(&met.subjects) {
                return Err(
                    at("its subject is not that of the other fields (same_subject)".into()),
                );
            }
            expected.definition.collect(descriptor, &met, &mut one.fields);
            if answered.insert(descriptor.id.as_str()) {
                expected.definition.collect(descriptor, &met, &mut fields);
            }
        }
    }
    Ok(fields)
}

fn check_disclosure(proven: &[Proven<'_>], definition: &Definition, checks: &mut Checks) {
    let mut answered = proven.iter().flat_map(|one| &one.answers);
    if definition.frame.is_none()
        && !answered.any(|one| one.limit_disclosure == Some(Directive::Required))
    {
        return checks.skip(DISCLOSURE, "the definition does not limit what is disclosed");
    }
    let limited = proven.iter().filter(|one| !one.answers.is_empty()).try_for_each(|one| {
        let limited = definition.check_disclosure(&one.answers, one.signed.credential.view());
        limited.map_err(|why| Fault::new(format!("descriptor `{}`: {why}", one.answers[0].id)))
    });
    checks.settle(DISCLOSURE, "no credential shows more than it may", limited);
}
