//! Taking in the presentation with which a holder asks for a credential.

use nuncio_machines::issue_credential::{Application, Input, Role, State};
use nuncio_pex::manifest::Manifest;
use nuncio_pex::{Challenge, Policy, Rejected, Verified};
use serde_json::{Value, json};

use super::exchange::{IssuanceRecord, advance};
use super::granting;
use crate::base::error::{Error, Result};
use crate::base::text::new_id;
use crate::flows::review::fingerprints::decode_fresh;
use crate::flows::review::intake::{self, admit, review_by_policy};
use crate::flows::review::submissions::{Origin, SubmissionRecord};
use crate::peers::exchanges::Exchange;
use crate::runtime::access::Caller;
use crate::runtime::work::Work;

/// An application for a manifest becomes a submission. For a credential that was offered outright,
/// the presentation only proves the DID to issue it to.
pub async fn receive(
    work: &Work<'_>,
    exchange: &mut Exchange,
    application: &Application,
    by: &Caller,
) -> Result<()> {
    let record = exchange.machine_mut::<IssuanceRecord>()?.clone();
    let (terms, connection_id) =
        (record.issuance.terms(), exchange.connection_id.clone().unwrap_or_default());
    let (Role::Issuer, State::OfferSent, Some(challenge)) =
        (record.issuance.role(), record.issuance.state(), terms.challenge.clone())
    else {
        return Err(Error::wrong_state("no offer awaits a presentation on this thread"));
    };
    let limits = work.agent.config.limits.pex();
    let manifest = terms
        .manifest
        .as_ref()
        .map(|json| Manifest::parse(json, limits).map_err(Error::invalid))
        .transpose()?;
    let definition = manifest
        .as_ref()
        .map_or_else(|| json!({"id": challenge, "input_descriptors": []}), Manifest::definition);
    let (outputs, policy) = record.manifest.clone().unwrap_or_default();

    let outcome = examine(work, application, (&definition, &policy), challenge).await?;
    let outcome = outcome.and_then(|(verified, applied)| {
        let signer = verified.bundle().first().signer();
        let formats: Vec<_> = outputs
            .values()
            .filter_map(|output| output.filled(verified.fields()).format().ok())
            .collect();
        let fits = match &manifest {
            Some(manifest) => manifest.check_application(&applied, signer, &formats),
            None if terms.subject().is_some_and(|offered| offered != signer) => {
                Err("the offer is for someone else".into())
            }
            None => Ok(()),
        };
        fits.map(|()| (verified, applied))
            .map_err(|why| Rejected::by("credential_application", why))
    });
    let definition_id = manifest.as_ref().and(definition["id"].as_str());
    let (verified, applied) =
        match intake::settle(work, outcome, by, definition_id, Some(&connection_id)).await? {
            Ok(examined) => examined,
            Err(rejected) => {
                let input = Input::Rejected(rejected.reason(), rejected.checks().list().to_vec());
                return advance(work, exchange, input).await.map(drop);
            }
        };
    let Some(manifest) = manifest else {
        let requested = terms.clone().about(verified.bundle().first().signer());
        exchange.machine_mut::<IssuanceRecord>()?.issuance.step(Input::Requested(requested))?;
        return granting::issue_requested(work, exchange).await;
    };

    exchange.machine_mut::<IssuanceRecord>()?.application_id =
        applied["id"].as_str().map(|id| id.chars().take(256).collect());
    let mut queued =
        SubmissionRecord::new(work, new_id(), &verified, &definition, Origin::of(exchange));
    queued.submission.manifest_id = Some(manifest.id().to_owned());
    queued.submission.issues = manifest
        .output_ids()
        .filter_map(|id| manifest.resolve(id, None, 0).ok())
        .map(|shown| json!(shown))
        .collect();
    admit(work, &mut queued, &verified, by, None).await?;
    let operation = intake::pending_operation(&queued, &policy).filter(|_| policy.pending_ack);
    let input =
        Input::Applied { proof: &verified, submission_id: &queued.submission.id, operation };
    advance(work, exchange, input).await?;
    review_by_policy(work, &mut queued, &policy).await
}

/// Verifies the presentation, and finds the `credential_application` in it or beside it.
async fn examine(
    work: &Work<'_>,
    application: &Application,
    asked: (&Value, &Policy),
    challenge: String,
) -> Result<Result<(Verified, Value), Rejected>> {
    let mut presented = application.presented.clone();
    let bundle = match decode_fresh(work, &presented.presentation).await? {
        Ok(bundle) => bundle,
        Err(rejected) => return Ok(Err(rejected)),
    };
    let signed = [bundle.first().data(), bundle.first().payload()]
        .into_iter()
        .find_map(|at| at.get("credential_application"));
    let applied = signed.or(application.beside.as_ref()).cloned().unwrap_or_default();
    presented.submission = presented.submission.or(applied.get("presentation_submission").cloned());
    if asked.0["input_descriptors"] == json!([])
        && presented.submission.is_none()
        && bundle.submission().is_none()
    {
        presented.submission =
            Some(json!({"id": new_id(), "definition_id": asked.0["id"], "descriptor_map": []}));
    }
    let outcome = intake::verify(
        work,
        bundle,
        &presented,
        asked,
        Challenge::Required(challenge),
        &work.agent.domain(),
    )
    .await?;
    Ok(outcome.map(|verified| (verified, applied)))
}
