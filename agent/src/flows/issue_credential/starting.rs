//! Starting an issuance, from either side.

use nuncio_machines::dialect::Dialect;
use nuncio_machines::issue_credential::{Input, Role, Terms};
use serde::Deserialize;
use serde_json::Value;
use utoipa::ToSchema;

use super::exchange::{IssuanceRecord, StoreOptions, advance, new_issuance};
use super::{holder, issuer};
use crate::base::error::{Error, Result};
use crate::base::text::bounded;
use crate::credentials::offers::Offer;
use crate::credentials::signing::NewCredential;
use crate::flows::choices::MAX_REASON;
use crate::peers::connections::{self, MAX_LABEL};
use crate::peers::exchanges::Exchange;
use crate::runtime::work::Work;

/// A holder's proposal or request.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
#[schema(as = Asking)]
pub struct CredentialRequest {
    connection_id: String,
    /// The credential that we want, without a proof. A proposal may leave it to the issuer.
    #[schema(value_type = Option<Object>)]
    credential: Option<Value>,
    /// `jwt_vc` (the default), `vc+jwt`, `ldp_vc` or `vc+sd-jwt`.
    format: Option<String>,
    /// For `ldp_vc`: a proof type or a cryptosuite.
    proof_type: Option<String>,
    dialect: Option<Dialect>,
    comment: Option<String>,
    /// With a request: what to call the credential in the wallet.
    names: Option<Vec<String>>,
    /// With a request: false takes the credential without storing it.
    store: Option<bool>,
    /// With a request: whether the credential, once it has come, waits for another accept.
    confirm: Option<bool>,
}

pub async fn offer(work: &Work<'_>, new: &Offer) -> Result<Exchange> {
    let id =
        new.connection_id.as_deref().ok_or_else(|| Error::invalid("connectionId is required"))?;
    let connection = connections::active(work, id, "an offer").await?;
    Ok(issuer::start(work, Some(&connection), connection.dialect(), new).await?.0)
}

pub async fn propose(work: &Work<'_>, new: &CredentialRequest) -> Result<Exchange> {
    if new.names.is_some() || new.store.is_some() || new.confirm.is_some() {
        return Err(Error::invalid(
            "names, store and confirm are given when the offer is accepted",
        ));
    }
    let (mut exchange, terms) = begin(work, new).await?;
    advance(work, &mut exchange, Input::Propose(terms)).await.map(|_| exchange)
}

pub async fn request(work: &Work<'_>, new: &CredentialRequest) -> Result<Exchange> {
    let (mut exchange, terms) = begin(work, new).await?;
    if terms.credential.is_none()
        || new.dialect.is_some_and(|dialect| !dialect.describes_credentials())
    {
        return Err(Error::invalid("a request needs a credential, and a dialect that carries one"));
    }
    choose(
        &mut exchange.machine_mut::<IssuanceRecord>()?.keeping,
        new.names.as_deref(),
        new.store,
        new.confirm,
    )?;
    let terms = holder::about_us(work, terms, None).await?;
    advance(work, &mut exchange, Input::Request(terms)).await.map(|_| exchange)
}

/// What a holder says that it wants.
pub fn terms(
    credential: &Option<Value>,
    format: &Option<String>,
    proof_type: &Option<String>,
    comment: &Option<String>,
) -> Result<Terms> {
    bounded("comment", comment.as_deref(), MAX_REASON)?;
    let wanted = NewCredential { format: format.clone(), ..NewCredential::default() }.format()?;
    let fits = match credential {
        Some(credential) => {
            credential.is_object()
                && proof_type.is_some() == (wanted == nuncio_credentials::Format::Ld)
        }
        None => format.is_none() && proof_type.is_none(),
    };
    if !fits {
        return Err(Error::invalid(
            "format needs a credential, which is an object; ldp_vc alone takes a proofType, and needs one",
        ));
    }
    let format = credential.as_ref().map(|_| wanted.name().to_owned());
    Ok(Terms {
        credential: credential.clone(),
        format,
        proof_type: proof_type.clone(),
        comment: comment.clone(),
        ..Terms::default()
    })
}

/// Applies the choices that were made.
pub fn choose(
    keeping: &mut StoreOptions,
    names: Option<&[String]>,
    store: Option<bool>,
    confirm: Option<bool>,
) -> Result<()> {
    names.into_iter().flatten().try_for_each(|name| bounded("a name", Some(name), MAX_LABEL))?;
    keeping.names = names.unwrap_or(&keeping.names).iter().take(64).cloned().collect();
    keeping.skips_storage = store.map_or(keeping.skips_storage, |store| !store);
    keeping.confirm = confirm.unwrap_or(keeping.confirm);
    Ok(())
}

async fn begin(work: &Work<'_>, new: &CredentialRequest) -> Result<(Exchange, Terms)> {
    let connection = connections::active(work, &new.connection_id, "starting an exchange").await?;
    let dialect = new.dialect.unwrap_or(connection.dialect());
    let terms = terms(&new.credential, &new.format, &new.proof_type, &new.comment)?;
    Ok((new_issuance(Role::Holder, dialect, Some(&connection.id), work), terms))
}
