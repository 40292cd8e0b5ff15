//! Offering a credential, and answering a holder's proposal or request.

use nuncio_envelope::Message;
use nuncio_machines::dialect::{Dialect, Redirect};
use nuncio_machines::issue_credential::{Input, Role, State, Terms};

use super::exchange::{IssuanceRecord, advance, new_issuance};
use super::{granting, manifests};
use crate::base::error::{Error, Kind, Result};
use crate::base::text::{bounded, new_id, refuse_given};
use crate::credentials::offers::{self, Offer};
use crate::credentials::signing::NewCredential;
use crate::flows::choices::MAX_REASON;
use crate::flows::review::requests::{Challenge, ChallengeState};
use crate::peers::connections::Connection;
use crate::peers::exchanges::{self, Exchange};
use crate::runtime::work::Work;

/// Starts an issuance with an offer. Without a connection, the offer is returned.
pub async fn start(
    work: &Work<'_>,
    connection: Option<&Connection>,
    natural: Dialect,
    new: &Offer,
) -> Result<(Exchange, Option<Message>)> {
    let connection_id = connection.map(|connection| connection.id.as_str());
    let mut exchange =
        new_issuance(Role::Issuer, new.dialect.unwrap_or(natural), connection_id, work);
    let unsent = offer(work, &mut exchange, new).await?;
    Ok((exchange, unsent))
}

pub async fn offer(
    work: &Work<'_>,
    exchange: &mut Exchange,
    new: &Offer,
) -> Result<Option<Message>> {
    bounded("comment", new.comment.as_deref(), MAX_REASON)?;
    bounded("replacementId", new.replacement_id.as_deref(), 256)?;
    set_redirect(exchange, new.redirect_url.as_deref())?;
    let record = exchange.machine_mut::<IssuanceRecord>()?;
    new.dialect.inspect(|dialect| record.issuance.speak(*dialect));
    let is_limited = !record.issuance.dialect().describes_credentials();
    let mut terms = match (&new.manifest_id, new.credential()) {
        (Some(id), None) => {
            let others = [
                ("format", new.format.is_some()),
                ("proofType", new.proof_type.is_some()),
                ("revocable", new.revocable),
                ("mandatory", !new.mandatory.is_empty()),
                ("this dialect", is_limited),
            ];
            refuse_given(&others, "manifestId")?;
            let stored: manifests::ManifestRecord =
                work.tx.require(id).await.map_err(Error::in_body)?;
            (record.offered, record.manifest) = (None, Some((stored.outputs, stored.policy)));
            Terms { manifest: Some(stored.credential_manifest), ..Terms::default() }
        }
        (None, Some(credential)) => {
            let (terms, completed) = offers::rehearse(work, &credential).await?;
            if is_limited && terms.format.as_deref() != Some("jwt_vc") {
                return Err(Error::unsupported("the identus dialect carries only jwt_vc"));
            }
            (record.offered, record.manifest) = (Some(completed), None);
            terms
        }
        _ => return Err(Error::invalid("give either credential or manifestId")),
    };
    if is_limited || terms.manifest.is_some() {
        let challenge = Challenge { id: new_id(), state: ChallengeState::InExchange };
        work.tx.put(&challenge)?;
        (terms.challenge, terms.domain) = (Some(challenge.id), Some(work.agent.domain()));
    }
    (terms.comment, terms.replacement_id) = (new.comment.clone(), new.replacement_id.clone());
    advance(work, exchange, Input::Offer(terms)).await
}

/// A request that is just what we offered is issued at once. Any other waits for the operator.
pub async fn receive_request(
    work: &Work<'_>,
    exchange: &mut Exchange,
    mut request: Terms,
) -> Result<()> {
    let record = exchange.machine_mut::<IssuanceRecord>()?;
    let offered = record.issuance.terms();
    // An offer with a challenge is for whoever proves a DID.
    let is_granted = record.issuance.state() == State::OfferSent
        && offered.challenge.is_none()
        && offered.grants(&request);
    if is_granted {
        request.status_type.clone_from(&offered.status_type);
        record.issuance.step(Input::Requested(request.clone()))?;
        let (before, mut attempt) = (work.tx.mark(), exchange.clone());
        return match granting::issue_requested(work, &mut attempt).await {
            // The subject that the holder named may not do, which is for the operator to see.
            Err(error) if error.kind != Kind::Unavailable => {
                work.tx.undo(before);
                exchanges::save(work, exchange).await
            }
            done => done,
        };
    }
    advance(work, exchange, Input::Requested(request)).await.map(drop)
}

/// Offers what was proposed, or issues what was requested.
pub async fn accept(work: &Work<'_>, exchange: &mut Exchange) -> Result<()> {
    let IssuanceRecord { issuance, offered, .. } = exchange.machine::<IssuanceRecord>()?;
    match issuance.state() {
        State::RequestReceived => granting::issue_requested(work, exchange).await,
        State::ProposalReceived => {
            let mut wanted = NewCredential::of(issuance.terms())?;
            wanted.keep_terms_of(offered.clone());
            let NewCredential { credential, format, proof_type, revocable, mandatory, .. } = wanted;
            let proposed = Offer {
                credential: Some(credential),
                format,
                proof_type,
                revocable,
                mandatory,
                ..Offer::default()
            };
            offer(work, exchange, &proposed).await.map(drop)
        }
        state => Err(Error::wrong_state(format!(
            "there is nothing to accept in the state `{}`",
            state.name()
        ))),
    }
}

/// Has the holder's browser sent to `url` when the exchange ends.
pub fn set_redirect(exchange: &mut Exchange, url: Option<&str>) -> Result<()> {
    let Some(url) = url else { return Ok(()) };
    if !Redirect::is_fit(url) || exchange.role() != Role::Issuer.name() {
        return Err(Error::invalid("redirectUrl must be an http or https URL, given by an issuer"));
    }
    exchange.machine_mut::<IssuanceRecord>().map(|record| record.redirect_to = Some(url.to_owned()))
}
