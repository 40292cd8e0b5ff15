//! Our invitations. They are records of their own: each answer makes a separate connection.

use std::time::Duration;

use nuncio_credentials::Timestamp;
use nuncio_did::encoding::base64url;
use nuncio_did::{KeyType, ServiceForm};
use nuncio_envelope::Message;
use nuncio_machines::out_of_band::{self, Draft, STREAMLINED_VP, Usage};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::{MAX_LABEL, dids};
use crate::agent::{Agent, Work};
use crate::error::{Error, Kind, Result};
use crate::events::emit;
use crate::store::{Column, Filter, Record};
use crate::text::{bounded, random_bytes};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Invitation {
    pub message: out_of_band::Invitation,
    pub definition_id: Option<String>,
    /// The exchange whose request is attached.
    pub exchange_id: Option<String>,
    request_id: Option<String>,
    pub rotate: bool,
    pub auto_accept: bool,
    short_id: String,
    multi_use: bool,
    usage: Usage,
    /// Whether its DID was made for it, and no connection has used that DID.
    owns_did: bool,
    created_at: Timestamp,
    expires_at: Option<Timestamp>,
    purge_at: Option<Timestamp>,
}

#[derive(Default, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub struct NewInvitation {
    /// `out-of-band/2.0`.
    pub protocol: Option<String>,
    /// The name to show; the configured label unless given.
    pub label: Option<String>,
    /// What it is for, in words.
    pub goal: Option<String>,
    /// The definition to ask for.
    pub definition_id: Option<String>,
    /// Puts the request in the invitation itself.
    pub attach_request: bool,
    pub multi_use: bool,
    /// Seconds. Unless given, `timeouts.exchange` for a single use and no limit for many.
    #[schema(minimum = 1)]
    pub expires_in: Option<u32>,
    /// Whether each connection moves to a DID of its own. True unless given.
    pub rotate: Option<bool>,
    /// Whether an answer makes the connection without the operator. True unless given.
    pub auto_accept: Option<bool>,
    /// One of the agent's DIDs to invite from, in place of a fresh one.
    pub did: Option<String>,
    /// `object`, or `string` for libraries that read only the older service form.
    #[schema(value_type = Option<String>)]
    pub service_form: Option<ServiceForm>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = Invitation)]
pub struct InvitationView {
    id: String,
    #[schema(value_type = Object)]
    invitation: Value,
    /// The long link, which holds the whole invitation.
    pub url: String,
    pub short_url: String,
    status: Usage,
    label: Option<String>,
    definition_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    exchange_id: Option<String>,
    multi_use: bool,
    created_at: Timestamp,
    expires_at: Option<Timestamp>,
}

impl Record for Invitation {
    const TABLE: &str = "invitations";
    const NOUN: &str = "invitation";
    const COLUMNS: &[Column<Self>] = &[
        Column::one_of("status", &["open", "scanned", "used", "expired"], |one| match one.usage {
            Usage::Open => "open",
            Usage::Scanned => "scanned",
            Usage::Used => "used",
            Usage::Expired => "expired",
        }),
        Column::plain("definition_id", |one| one.definition_id.as_deref().unwrap_or_default()),
        Column::personal("short_id", |one| &one.short_id),
        Column::personal("did", |one| one.message.from()),
        Column::plain("request_id", |one| one.request_id.as_deref().unwrap_or_default()),
    ];

    fn id(&self) -> &str {
        self.message.id()
    }

    fn due_at(&self) -> Option<Timestamp> {
        self.purge_at.or(self.expires_at)
    }
}

impl NewInvitation {
    pub fn validate(&self) -> Result<()> {
        bounded("label", self.label.as_deref(), MAX_LABEL)?;
        bounded("goal", self.goal.as_deref(), 1024)?;
        let refusal = match self.protocol.as_deref() {
            Some(other) if other != "out-of-band/2.0" => {
                return Err(Error::unsupported(format!(
                    "the protocol `{}` is not supported; use out-of-band/2.0",
                    nuncio_did::encoding::excerpt(other)
                )));
            }
            _ if self.attach_request && self.multi_use => {
                "multiUse cannot go with attachRequest, since all would share one challenge"
            }
            _ if self.attach_request && self.definition_id.is_none() => {
                "attachRequest needs a definitionId"
            }
            _ if self.did.is_some() && self.service_form.is_some() => {
                "serviceForm cannot go with did, whose service is already written"
            }
            _ if self.expires_in == Some(0) => "expiresIn must be at least 1 second",
            _ => return Ok(()),
        };
        Err(Error::invalid(refusal))
    }

    pub fn expires_at(&self, work: &Work<'_>) -> Option<Timestamp> {
        let default = (!self.multi_use).then_some(work.agent.config.timeouts.exchange);
        self.expires_in
            .map(|seconds| Duration::from_secs(seconds.into()))
            .or(default)
            .map(|lifetime| work.now + lifetime)
    }
}

impl Invitation {
    pub fn usage(&self, now: Timestamp) -> Usage {
        self.usage.at(self.expires_at, now)
    }

    pub fn view(self, agent: &Agent) -> InvitationView {
        InvitationView {
            id: self.id().to_owned(),
            invitation: self.message.to_json(),
            url: self.message.url(agent.public_url.as_str()),
            short_url: format!("{}?_oobid={}", agent.public_url, self.short_id),
            status: self.usage(crate::clock::now()),
            label: self.message.label().map(str::to_owned),
            definition_id: self.definition_id,
            exchange_id: self.exchange_id,
            multi_use: self.multi_use,
            created_at: self.created_at,
            expires_at: self.expires_at,
        }
    }

    /// Refuses an invitation that can make no connection, saying which way.
    pub fn usable(self, now: Timestamp) -> Result<Self> {
        match self.usage(now) {
            Usage::Open | Usage::Scanned => Ok(self),
            Usage::Used => {
                Err(Error::new(Kind::Gone, "invitation_used", "the invitation has been used"))
            }
            Usage::Expired => {
                Err(Error::new(Kind::Gone, "invitation_expired", "the invitation has expired"))
            }
        }
    }
}

/// Makes an invitation. `attached` is a request, with the id of its exchange.
pub async fn create(
    work: &Work<'_>,
    new: &NewInvitation,
    attached: Option<(String, Message)>,
) -> Result<Invitation> {
    let agent = work.agent;
    let did = match &new.did {
        Some(did) => {
            let identity = agent.wallet.require_identity(did).await?;
            let is_lasting =
                work.tx.get::<dids::OwnDid>(nuncio_did::canonical(did)).await?.is_some();
            if !is_lasting || identity.document().endpoints().is_empty() {
                return Err(Error::invalid(
                    "did must be one made with POST /v1/dids by the method web, peer:2 or peer:4",
                ));
            }
            identity.did().to_owned()
        }
        None => {
            let identity =
                dids::pairwise(agent, KeyType::X25519, new.service_form.unwrap_or_default())?;
            agent.wallet.add_identity(&identity).await?;
            identity.did().to_owned()
        }
    };
    let ((exchange_id, request), expires_at) = (attached.unzip(), new.expires_at(work));
    let invitation = Invitation {
        request_id: request.as_ref().map(|request: &Message| request.id.clone()),
        message: out_of_band::Invitation::new(Draft {
            from: &did,
            label: new.label.as_deref().or(agent.config.label.as_deref()),
            goal_code: new.definition_id.as_ref().map(|_| STREAMLINED_VP),
            goal: new.goal.as_deref(),
            expires_at,
            request,
        }),
        definition_id: new.definition_id.clone(),
        exchange_id,
        rotate: new.rotate.unwrap_or(true),
        auto_accept: new.auto_accept.unwrap_or(true),
        short_id: base64url(random_bytes::<16>()),
        multi_use: new.multi_use,
        usage: Usage::Open,
        owns_did: new.did.is_none(),
        created_at: work.now,
        expires_at,
        purge_at: None,
    };
    work.tx.put(&invitation)?;
    emit(
        work,
        "invitation.created",
        json!({"id": invitation.id(), "definitionId": invitation.definition_id}),
    )
    .await?;
    Ok(invitation)
}

pub async fn by_short_id(agent: &Agent, short_id: &str) -> Result<Invitation> {
    let found =
        agent.store.scan::<Invitation>(&Filter::equal("short_id", short_id), 0, 1).await?.pop();
    found.map(|stored| stored.record).ok_or_else(|| Error::not_found(Invitation::NOUN, short_id))
}

/// Whether an invitation from `did` can still be used.
pub async fn is_open_from(work: &Work<'_>, did: &str) -> Result<bool> {
    let found = work.tx.find::<Invitation>(&Filter::equal("did", did)).await?;
    Ok(found.iter().any(|invitation| invitation.usage(work.now).is_usable()))
}

/// Takes one use of an invitation, or gives the problem to report.
pub async fn answer(
    work: &Work<'_>,
    invitation: &mut Invitation,
) -> Result<Result<(), nuncio_machines::problem::Code>> {
    match invitation.usage(work.now).answer(invitation.multi_use) {
        Ok(usage) => (invitation.usage, invitation.owns_did) = (usage, false),
        Err(code) => return Ok(Err(code)),
    }
    invitation.purge_at = (!invitation.usage.is_usable()).then(|| work.purge_at());
    work.tx.put(invitation)?;
    emit(work, "invitation.used", json!({"id": invitation.id(), "status": invitation.usage}))
        .await
        .map(Ok)
}

/// Ends an invitation that could still be used.
pub async fn expire(work: &Work<'_>, invitation: &mut Invitation) -> Result<()> {
    if !invitation.usage.is_usable() {
        return Ok(());
    }
    (invitation.usage, invitation.purge_at) = (Usage::Expired, Some(work.purge_at()));
    work.tx.put(invitation)?;
    emit(work, "invitation.expired", json!({"id": invitation.id()})).await
}

/// Expires or deletes an invitation whose time has come. Returns DIDs whose keys can then go.
pub async fn on_due(work: &Work<'_>, mut invitation: Invitation) -> Result<Vec<String>> {
    if invitation.purge_at.is_none() {
        return expire(work, &mut invitation).await.map(|()| Vec::new());
    }
    work.tx.delete(&invitation);
    Ok(invitation.owns_did.then(|| invitation.message.from().to_owned()).into_iter().collect())
}
