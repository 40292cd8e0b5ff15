//! Asking for an offered credential, and checking and storing what comes.

use nuncio_credentials::{Credential, PresentationDraft};
use nuncio_did::json::one_or_many;
use nuncio_machines::issue_credential::{Application, Input, Issued, State, Terms};
use nuncio_machines::present_proof::Presented;
use nuncio_machines::problem;
use nuncio_pex::Answer;
use serde_json::{Value, json};

use super::exchange::{IssuanceRecord, advance};
use super::manifests;
use crate::base::error::{Error, Result};
use crate::base::text::new_id;
use crate::credentials::compiling::compile;
use crate::credentials::holding::{self, Label};
use crate::credentials::presenting::{self, NewPresentation, Parties};
use crate::flows::review::intake;
use crate::peers::dids;
use crate::peers::exchanges::{self, Exchange};
use crate::runtime::work::Work;

/// Answers an offer, as `did` or else as a DID that suits it. `only` limits what an application shows.
pub async fn accept_offer(
    work: &Work<'_>,
    exchange: &mut Exchange,
    did: Option<&str>,
    only: Option<&[String]>,
) -> Result<()> {
    let issuance = exchange.machine_mut::<IssuanceRecord>()?.issuance.clone();
    let terms = issuance.terms();
    if issuance.state() != State::OfferReceived {
        return Err(Error::wrong_state(format!(
            "there is nothing to accept in the state `{}`",
            exchange.state()
        )));
    }
    let (holder, input) = if terms.manifest.is_some() {
        let ((answer, _), beside) = apply(work, exchange, did, only, true).await?;
        let holder = answer.holders.first().cloned();
        let presented = Presented {
            submission: beside.as_ref().map(|_| answer.submission),
            presentation: answer.presentation,
        };
        (holder, Input::Apply(Application { presented, beside }))
    } else if issuance.dialect().requests_by_presentation() {
        let holder = subject(work, did, issuance.dialect().holder_key_type().name()).await?;
        (Some(holder.clone()), Input::Apply(prove_did(work, terms, &holder).await?))
    } else {
        (None, Input::Request(about_us(work, terms.clone(), did).await?))
    };
    exchange.machine_mut::<IssuanceRecord>()?.holder = holder;
    advance(work, exchange, input).await.map(drop)
}

/// The terms, with the credential about `did` or the usual DID, unless it names its subject.
pub async fn about_us(work: &Work<'_>, terms: Terms, did: Option<&str>) -> Result<Terms> {
    match (terms.subject(), did) {
        (Some(named), Some(did)) if named != did => {
            Err(Error::invalid("the credential is about another DID than myDid"))
        }
        (Some(_), _) => Ok(terms),
        (None, _) => Ok(terms.about(&subject(work, did, "Ed25519").await?)),
    }
}

/// The presentation that applies for the offered manifest, and the application if that must travel
/// beside it. Unless `for_real`, no DID is made for it.
pub async fn apply(
    work: &Work<'_>,
    exchange: &Exchange,
    did: Option<&str>,
    only: Option<&[String]>,
    for_real: bool,
) -> Result<((Answer, Vec<String>), Option<Value>)> {
    let terms = exchange.machine::<IssuanceRecord>()?.issuance.terms();
    let manifest = manifests::parse(work.agent, terms.manifest.as_ref().unwrap_or(&Value::Null))?;
    let definition = manifest.definition();
    // Where no credential names the applicant, a DID that outlasts the connection must.
    let holder = match did {
        None if !for_real || compile(work.agent, &definition)?.needs_credentials() => None,
        did => Some(subject(work, did, "Ed25519").await?),
    };
    let application = manifest.application(&new_id());
    let asked = NewPresentation {
        definition,
        challenge: terms.challenge.clone(),
        domain: terms.domain.clone(),
        credential_ids: only.map(<[String]>::to_vec),
        holders: holder.map(|holder| vec![holder]),
        application: Some(application.clone()),
        ..NewPresentation::default()
    };
    let relationship = exchanges::connection_of(work, exchange).await?.relationship;
    let parties = Parties { ours: relationship.my_did(), theirs: relationship.their_did() };
    let answered = presenting::answer(work.agent, &asked, Some(parties)).await?;
    let beside = (!answered.0.embeds_submission).then_some(application);
    Ok((answered, beside))
}

/// Verifies what was issued, compares it with what was asked for, and then takes it.
pub async fn receive_credentials(
    work: &Work<'_>,
    exchange: &mut Exchange,
    issued: Issued,
) -> Result<()> {
    let record = exchange.machine_mut::<IssuanceRecord>()?.clone();
    let terms = record.issuance.terms();
    if !matches!(record.issuance.state(), State::RequestSent | State::PendingReview) {
        return Err(Error::wrong_state("no credential was requested on this thread"));
    }
    if issued.credentials.is_empty() {
        let reason =
            issued.response.as_ref().and_then(|response| response["denial"]["reason"].as_str());
        let reason: Option<String> = reason.map(|reason| reason.chars().take(2048).collect());
        return advance(
            work,
            exchange,
            Input::Reported(problem::DENIED.because(reason.as_deref())),
        )
        .await
        .map(drop);
    }
    let expected = terms
        .manifest
        .as_ref()
        .map_or(1, |manifest| one_or_many(&manifest["output_descriptors"]).len());
    let mut refusal = (issued.credentials.len() > expected)
        .then(|| ("more credentials came than were offered".to_owned(), Vec::new()));
    for encoded in issued.credentials.iter().take(expected) {
        let (credential, checks) = holding::check(work.agent, encoded).await?;
        let compare = |one: Credential| terms.check(&one, record.holder.as_deref()).err();
        let why = match checks.failure() {
            Some(_) if checks.is_passing() => return Err(intake::passing()),
            Some(failure) => Some(format!("the credential does not verify: {}", failure.detail)),
            None => credential
                .and_then(compare)
                .map(|why| format!("the credential is not what was offered: {why}")),
        };
        refusal = refusal.or(why.map(|why| (why, checks.list().to_vec())));
    }
    if let Some((reason, checks)) = refusal {
        return advance(work, exchange, Input::Rejected(reason, checks)).await.map(drop);
    }
    if record.keeping.confirm {
        return advance(work, exchange, Input::Received(issued)).await.map(drop);
    }
    exchange.machine_mut::<IssuanceRecord>()?.issuance.step(Input::Received(issued))?;
    take(work, exchange).await
}

/// Stores the credentials that have come, unless the operator said not to, and confirms.
pub async fn take(work: &Work<'_>, exchange: &mut Exchange) -> Result<()> {
    let record = exchange.machine_mut::<IssuanceRecord>()?;
    let issued = record.issuance.received().cloned().unwrap_or_default();
    let manifest = record
        .issuance
        .terms()
        .manifest
        .as_ref()
        .map(|json| manifests::parse(work.agent, json))
        .transpose()?;
    let response = issued.response.unwrap_or_default();
    let map = one_or_many(
        response["fulfillment"].get("descriptor_map").unwrap_or(&response["descriptor_map"]),
    );
    for (index, encoded) in
        issued.credentials.iter().enumerate().filter(|_| !record.keeping.skips_storage)
    {
        // The response is not signed, so it only says which descriptor a verified credential is for.
        let entry =
            map.iter().find(|entry| entry["path"] == format!("$.verifiableCredential[{index}]"));
        let display = manifest.as_ref().zip(entry.and_then(|entry| entry["id"].as_str())).and_then(
            |(manifest, id)| {
                manifest.resolve(id, Some(encoded), work.agent.config.limits.json_depth).ok()
            },
        );
        let display = display.map(|display| json!(display));
        let label = Label { name: record.keeping.names.get(index).cloned(), display };
        record.credential_ids.push(holding::store(work, encoded, label).await?.0.id);
    }
    advance(work, exchange, Input::Take).await.map(drop)
}

async fn subject(work: &Work<'_>, did: Option<&str>, key_type: &str) -> Result<String> {
    match did {
        Some(did) => Ok(dids::lasting(work, did).await?.did().to_owned()),
        None => dids::usual_holder(work, key_type).await,
    }
}

async fn prove_did(work: &Work<'_>, terms: &Terms, did: &str) -> Result<Application> {
    let draft = PresentationDraft {
        id: &format!("urn:uuid:{}", new_id()),
        credentials: Vec::new(),
        submission: None,
        application: None,
        challenge: terms.challenge.as_deref(),
        domain: terms.domain.as_deref(),
        now: work.now,
        lifetime: work.agent.config.timeouts.delivery,
    };
    let token =
        draft.sign_jwt(&*work.agent.wallet.require_identity(did).await?).map_err(Error::invalid)?;
    Ok(Application {
        presented: Presented { presentation: token.into(), submission: None },
        beside: None,
    })
}
