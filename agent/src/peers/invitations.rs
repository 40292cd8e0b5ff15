//! Our invitations. They are records of their own: each answer makes a separate connection.

use std::sync::Arc;
use std::time::Duration;

use nuncio_credentials::Timestamp;
use nuncio_did::encoding::{base64url, excerpt};
use nuncio_did::method::aries::{self, Method};
use nuncio_did::{KeyType, Profile, ServiceForm};
use nuncio_envelope::Message;
use nuncio_machines::handshake::Protocol;
use nuncio_machines::out_of_band::{self, Draft, STREAMLINED_VC, STREAMLINED_VP, Terms, Usage};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::connections::{Connection, MAX_LABEL};
use super::routes::{self, Address};
use super::{dids, registrations};
use crate::base::error::{Error, Kind, Result};
use crate::base::text::{bounded, random_bytes, refuse_given};
use crate::credentials::offers::Offer;
use crate::runtime::agent::Agent;
use crate::runtime::events::emit;
use crate::runtime::work::Work;
use crate::storage::records::{Column, Filter, Record};

const V2: &str = "out-of-band/2.0";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Invitation {
    pub message: out_of_band::Invitation,
    /// The DID whose keys it gives.
    pub did: String,
    pub protocol: Option<Protocol>,
    /// The method of each connection's DID, in a handshake.
    pub did_method: Option<Method>,
    pub definition_id: Option<String>,
    pub offer: Option<Offer>,
    /// The exchange whose request is attached.
    pub exchange_id: Option<String>,
    request_id: Option<String>,
    pub rotate: bool,
    pub auto_accept: bool,
    short_id: String,
    multi_use: bool,
    usage: Usage,
    /// Whether its DID was made for it.
    owns_did: bool,
    /// Whether wallets reach us through a mediator.
    #[serde(default)]
    mediated: bool,
    /// Whether it ended because its definition was deleted.
    #[serde(default)]
    pub is_orphaned: bool,
    created_at: Timestamp,
    expires_at: Option<Timestamp>,
    purge_at: Option<Timestamp>,
}

#[derive(Default, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub struct NewInvitation {
    /// `out-of-band/2.0` (the default), `didexchange/1.1`, `didexchange/1.0` or `connections/1.0`.
    pub protocol: Option<String>,
    /// The name to show; the configured label unless given.
    pub label: Option<String>,
    /// What it is for, in words.
    pub goal: Option<String>,
    /// The definition to ask for.
    pub definition_id: Option<String>,
    /// What to offer whoever answers.
    pub offer: Option<Offer>,
    /// Puts the request or the offer in the invitation itself.
    pub attach_request: bool,
    pub multi_use: bool,
    /// Seconds. Unless given, `timeouts.exchange` for a single use and no limit for many.
    #[schema(format = Int64, minimum = 1, maximum = 4294967295_u32)]
    pub expires_in: Option<u32>,
    /// Whether each connection moves to a DID of its own. True unless given.
    pub rotate: Option<bool>,
    /// Whether an answer makes the connection without the operator. True unless given.
    pub auto_accept: Option<bool>,
    /// One of the agent's DIDs to invite from, in place of a fresh one.
    pub did: Option<String>,
    pub service_form: Option<Form>,
    /// How wallets reach us: `direct`, or the id of a mediator. The default mediator, unless given.
    pub via: Option<String>,
    /// Aries: the method of each connection's DID: `peer:1`, `peer:2`, `peer:4` or `unqualified`.
    /// The requester's own method, unless given.
    #[schema(value_type = Option<String>)]
    pub did_method: Option<Method>,
    /// DID exchange: the profiles to take, the most preferred first: `didcomm/aip2;env=rfc19` (the
    /// default) and `didcomm/aip2;env=rfc587`.
    #[schema(value_type = Option<Vec<String>>)]
    pub accept: Option<Vec<Profile>>,
}

/// How an invitation gives its service. In DIDComm v2: `object`, or `string` for libraries that read
/// only the older form. In an Aries invitation: `inline`, or `did` for a did:peer:2.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[schema(as = ServiceForm)]
pub enum Form {
    Object,
    String,
    Inline,
    Did,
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
    protocol: &'static str,
    status: Usage,
    label: Option<String>,
    definition_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    offer: Option<Offer>,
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
        Column::personal("did", |one| &one.did),
        Column::plain("request_id", |one| one.request_id.as_deref().unwrap_or_default()),
    ];

    fn id(&self) -> &str {
        self.message.id()
    }

    fn due_at(&self) -> Option<Timestamp> {
        self.purge_at.or(self.expires_at)
    }
}

/// The handshake of this name. DIDComm v2 has none.
pub fn handshake_named(name: Option<&str>) -> Result<Option<Protocol>> {
    let Some(name) = name.filter(|name| *name != V2) else { return Ok(None) };
    let refusal = || {
        let known = Protocol::ALL.map(Protocol::name).join(", ");
        Error::unsupported(format!(
            "the protocol `{}` is not supported; use {V2}, {known}",
            excerpt(name)
        ))
    };
    Protocol::ALL.into_iter().find(|known| known.name() == name).map(Some).ok_or_else(refusal)
}

impl NewInvitation {
    pub fn handshake(&self) -> Result<Option<Protocol>> {
        handshake_named(self.protocol.as_deref())
    }

    pub fn validate(&self) -> Result<()> {
        bounded("label", self.label.as_deref(), MAX_LABEL)?;
        bounded("goal", self.goal.as_deref(), 1024)?;
        routes::require_endpoint(self.via.as_deref())?;
        refuse_given(&[("via", self.via.is_some() && self.did.is_some())], "did")?;
        let is_aries_form = self.service_form.map(|form| matches!(form, Form::Inline | Form::Did));
        let (did_method, accept) =
            (("didMethod", self.did_method.is_some()), ("accept", self.accept.is_some()));
        match self.handshake()? {
            None => refuse_given(
                &[did_method, accept, ("this serviceForm", is_aries_form == Some(true))],
                V2,
            )?,
            Some(protocol) => {
                let legacy = protocol == Protocol::Connections10;
                let misfits = [
                    ("this serviceForm", is_aries_form == Some(false)),
                    ("rotate: false without did", self.rotate == Some(false) && self.did.is_none()),
                    ("didMethod and rotate: false", did_method.1 && self.rotate == Some(false)),
                    (
                        "this didMethod",
                        legacy
                            && self.did_method.is_some_and(|method| method != Method::Unqualified),
                    ),
                    ("accept", legacy && accept.1),
                    ("attachRequest", legacy && self.attach_request),
                    ("goal", legacy && self.goal.is_some()),
                ];
                refuse_given(&misfits, protocol.name())?;
            }
        }
        let refusal = match self.accept.as_deref() {
            Some(profiles)
                if profiles.is_empty() || profiles.len() > 2 || profiles.contains(&Profile::V2) =>
            {
                "accept must have didcomm/aip2;env=rfc19, didcomm/aip2;env=rfc587 or both"
            }
            _ if self.attach_request && self.multi_use => {
                "multiUse cannot go with attachRequest, since all would share one challenge"
            }
            _ if self.attach_request && self.definition_id.is_none() && self.offer.is_none() => {
                "attachRequest needs a definitionId or an offer"
            }
            _ if self.offer.as_ref().is_some_and(|offer| {
                self.definition_id.is_some() || offer.connection_id.is_some()
            }) =>
            {
                "an offer cannot go with definitionId or connectionId"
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
        let url = self.message.url(agent.public_url.as_str());
        // Behind a mediator, and with no public URL, there is no port to serve a short link.
        let is_hidden = self.mediated && agent.config.public_url.is_none();
        InvitationView {
            id: self.id().to_owned(),
            invitation: self.message.to_json(),
            short_url: if is_hidden {
                url.clone()
            } else {
                format!("{}?_oobid={}", agent.public_url, self.short_id)
            },
            url,
            protocol: self.protocol.map_or(V2, Protocol::name),
            status: self.usage(crate::base::clock::now()),
            label: self.message.label().map(str::to_owned),
            definition_id: self.definition_id,
            offer: self.offer,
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
            Usage::Expired if self.is_orphaned => Err(Error::new(
                Kind::Gone,
                "invitation_withdrawn",
                "the invitation has been withdrawn, since what it asked for is no longer asked",
            )),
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
    let (protocol, accept) = (new.handshake()?, new.accept.as_deref().unwrap_or(&[Profile::Rfc19]));
    let address = Address::of(work, new.via.as_deref()).await?;
    let identity = match (&new.did, protocol, new.service_form) {
        (Some(did), ..) => dids::public(work, did).await?,
        (None, None, form) => {
            let form =
                if form == Some(Form::String) { ServiceForm::String } else { ServiceForm::Object };
            let made = dids::pairwise(&address, KeyType::X25519, form)?;
            agent.wallet.add_identity(&made).await.map(|()| Arc::new(made))?
        }
        (None, Some(_), form) => {
            let made = match form {
                Some(Form::Did) => aries::create_routed(
                    Method::Peer2,
                    &address.aries_routes()?,
                    accept,
                    KeyType::X25519,
                )?,
                _ => aries::invitation_key()?,
            };
            agent.wallet.add_addressable(&made).await.map(|()| Arc::new(made))?
        }
    };
    if new.did.is_none() {
        address.register(work, &identity).await?;
    }
    let keys = identity.document().messaging_keys();
    let signing_key = keys.iter().find(|key| key.kind() == KeyType::Ed25519);
    if protocol.is_some() && accept.contains(&Profile::Rfc19) && signing_key.is_none() {
        return Err(Error::invalid("the v1 envelope needs a DID with an Ed25519 key"));
    }
    let inline = signing_key.filter(|_| identity.document().endpoints().is_empty());
    let ((exchange_id, request), expires_at) = (attached.unzip(), new.expires_at(work));
    let request_id = request.as_ref().map(|request: &Message| request.id.clone());
    let draft = Draft {
        from: identity.did(),
        label: new.label.as_deref().or(agent.config.label.as_deref()),
        goal_code: new
            .definition_id
            .as_ref()
            .map(|_| STREAMLINED_VP)
            .or(new.offer.as_ref().map(|_| STREAMLINED_VC)),
        goal: new.goal.as_deref(),
        expires_at,
        request,
    };
    let inline = inline.map(|key| address.aries_route().map(|route| (key, route))).transpose()?;
    let invitation = Invitation {
        message: match protocol {
            Some(protocol) => {
                out_of_band::Invitation::aries(draft, &Terms { protocol, accept, inline })
            }
            None => out_of_band::Invitation::new(draft),
        },
        did: identity.did().to_owned(),
        protocol,
        did_method: new.did_method,
        request_id,
        definition_id: new.definition_id.clone(),
        offer: new.offer.clone(),
        exchange_id,
        rotate: new.rotate.unwrap_or(true),
        auto_accept: new.auto_accept.unwrap_or(true),
        short_id: base64url(random_bytes::<16>()),
        multi_use: new.multi_use,
        usage: Usage::Open,
        is_orphaned: false,
        owns_did: new.did.is_none(),
        mediated: registrations::is_mediated(work, identity.did()).await?,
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

/// The invitations that ask for a definition, and have not ended.
pub async fn usable_for(work: &Work<'_>, definition_id: &str) -> Result<Vec<Invitation>> {
    let usable =
        Filter::Any(["open", "scanned"].map(|status| Filter::equal("status", status)).into());
    work.tx.find(&Filter::equal("definition_id", definition_id).and(usable)).await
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
        Ok(usage) => invitation.usage = usage,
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
    // Its DID goes with it, and so it stays for as long as a connection has that DID.
    let made = work
        .agent
        .store
        .all::<Connection>(&Filter::equal("invitation_id", invitation.id()))
        .await?;
    let uses_did = |one: &Connection| {
        one.relationship.my_dids().any(|did| nuncio_did::same_did(did, &invitation.did))
    };
    if invitation.owns_did && made.iter().any(uses_did) {
        invitation.purge_at = Some(work.purge_at());
        return work.tx.put(&invitation).map(|()| Vec::new());
    }
    work.tx.delete(&invitation);
    if invitation.owns_did {
        registrations::release(work, &invitation.did).await?;
    }
    Ok(invitation.owns_did.then_some(invitation.did).into_iter().collect())
}
