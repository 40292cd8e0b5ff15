//! Signing what an issuance has agreed on, in the step that sends it.

use nuncio_credentials::Format;
use nuncio_machines::issue_credential::{Input, Issued, Terms};
use nuncio_machines::review::Verdict;
use nuncio_pex::manifest::SPEC_VERSION;
use serde_json::json;

use super::exchange::{IssuanceRecord, advance};
use crate::base::error::{Error, Result};
use crate::base::text::new_id;
use crate::credentials::signing::{self, NewCredential};
use crate::flows::protocol::Reviewed;
use crate::peers::exchanges::Exchange;
use crate::runtime::work::Work;

/// Issues the credential that was requested.
pub async fn issue_requested(work: &Work<'_>, exchange: &mut Exchange) -> Result<()> {
    let record = exchange.machine_mut::<IssuanceRecord>()?;
    let mut new = NewCredential::of(record.issuance.terms())?;
    new.keep_terms_of(record.offered.take());
    let signed = signing::issue(work, &new).await?;
    record.credential_ids = vec![signed.id];
    let issued = Issued { credentials: vec![signed.credential], response: None };
    advance(work, exchange, Input::Issue(issued)).await.map(drop)
}

/// Ends the review of an application. An approval issues each output of the manifest to
/// the applicant, with claims from the fields that it showed.
pub async fn conclude(
    work: &Work<'_>,
    exchange: &mut Exchange,
    Reviewed { verdict, holder: applicant, fields }: Reviewed<'_>,
) -> Result<()> {
    let record = exchange.machine_mut::<IssuanceRecord>()?;
    let (Verdict::Approved(_), Some((outputs, _))) = (verdict, record.manifest.take()) else {
        return advance(work, exchange, Input::Reviewed(verdict)).await.map(drop);
    };
    let (mut credentials, mut map) = (Vec::new(), Vec::new());
    for (id, output) in outputs {
        let mut new = output.filled(fields);
        new.credential = Terms { credential: Some(new.credential), ..Terms::default() }
            .about(applicant)
            .credential
            .unwrap_or_default();
        let unsigned = |why: Error| Error {
            message: format!("the output `{id}` cannot be issued: {why}"),
            ..why
        };
        let signed = signing::issue(work, &new).await.map_err(unsigned)?;
        let path = format!("$.verifiableCredential[{}]", credentials.len());
        map.push(json!({"id": id, "format": new.format().map(Format::name)?, "path": path}));
        record.credential_ids.push(signed.id);
        credentials.push(signed.credential);
    }
    let response = json!({
        "id": new_id(),
        "spec_version": SPEC_VERSION,
        "applicant": applicant,
        "manifest_id": record.issuance.terms().manifest.as_ref().map(|manifest| &manifest["id"]),
        "application_id": record.application_id.clone().unwrap_or_default(),
        "fulfillment": {"descriptor_map": map},
    });
    advance(work, exchange, Input::Issue(Issued { credentials, response: Some(response) }))
        .await
        .map(drop)
}
