//! Verifying and holding credentials. The wallet has each credential, and the store an index of
//! them.

use nuncio_credentials::ld::Contexts;
use nuncio_credentials::status::{self, Standing, State};
use nuncio_credentials::{
    Check, Checks, Credential, Format, Setting, Timestamp, verify_credentials,
};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::sources::Sources;
use crate::base::cpu;
use crate::base::error::{Error, Kind, Result};
use crate::runtime::agent::Agent;
use crate::runtime::events::emit;
use crate::runtime::work::Work;
use crate::storage::keys::contents::{Content, ContentType, Kept};
use crate::storage::records::{Column, Record};

const VALIDITY: &str = nuncio_credentials::CREDENTIAL_CHECKS[2];

#[derive(Serialize, Deserialize)]
pub struct Held {
    pub id: String,
    /// Its id among the wallet's contents.
    pub content_name: String,
    #[serde(default)]
    label: Label,
    issuer: String,
    subject: Option<String>,
    created_at: Timestamp,
}

/// How a credential is shown to its holder.
#[derive(Default, Serialize, Deserialize)]
pub struct Label {
    pub name: Option<String>,
    pub display: Option<Value>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = Credential)]
pub struct CredentialView {
    id: String,
    /// What the operator calls it.
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<String>,
    /// The display that its issuer's manifest gave it. Nothing vouches for that.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Object>)]
    display: Option<Value>,
    format: &'static str,
    /// Whether claims can be withheld when it is presented.
    selective: bool,
    issuer: String,
    subject: Option<String>,
    types: Vec<String>,
    expires_at: Option<Timestamp>,
    /// As it travels.
    credential: Value,
    /// In the data model's terms.
    #[schema(value_type = Object)]
    data: Value,
    created_at: Timestamp,
}

#[derive(Serialize, ToSchema)]
pub struct Verification {
    verified: bool,
    checks: Vec<Check>,
}

impl Record for Held {
    const TABLE: &str = "credentials";
    const NOUN: &str = "credential";
    const COLUMNS: &[Column<Self>] = &[
        Column::personal("issuer", |held| &held.issuer),
        Column::personal("subject", |held| held.subject.as_deref().unwrap_or_default()),
    ];

    fn id(&self) -> &str {
        &self.id
    }
}

impl Held {
    pub async fn view(self, agent: &Agent) -> Result<CredentialView> {
        let credential =
            load(agent, &self.id).await?.ok_or_else(|| Error::not_found(Self::NOUN, &self.id))?;
        let credential =
            as_signed(credential, &crate::credentials::contexts::known(agent.host()).await?);
        Ok(CredentialView {
            format: credential.format().name(),
            selective: credential.is_selective(),
            types: credential.types().map(str::to_owned).collect(),
            expires_at: credential.expires_at(),
            credential: credential.encoded(),
            data: credential.data().clone(),
            id: self.id,
            name: self.label.name,
            display: self.label.display,
            issuer: self.issuer,
            subject: self.subject,
            created_at: self.created_at,
        })
    }
}

pub async fn verify(agent: &Agent, encoded: &Value) -> Result<Verification> {
    let (_, checks) = check_now(&Sources::of(agent).await?, encoded).await;
    Ok(Verification { verified: checks.failure().is_none(), checks: checks.list().to_vec() })
}

/// Keeps a credential that verifies. The flag is false if it was there already.
pub async fn store(work: &Work<'_>, encoded: &Value, label: Label) -> Result<(Held, bool)> {
    let (credential, checks) = check(work.agent, encoded).await?;
    let (Some(credential), None) = (credential, checks.failure()) else {
        let why = checks.failure().map(|check| check.detail.as_str()).unwrap_or_default();
        let error = Error::new(
            Kind::Invalid,
            "verification_failed",
            format!("the credential does not verify: {why}"),
        );
        return Err(Error { checks: checks.list().to_vec(), ..error });
    };
    keep(work, &credential, label).await
}

/// Keeps a credential, whether or not it verifies. The flag is false if it was there already.
pub async fn keep(work: &Work<'_>, credential: &Credential, label: Label) -> Result<(Held, bool)> {
    if credential.has_key_binding() {
        return Err(Error::invalid(
            "an SD-JWT with a key binding JWT is a presentation, not a credential to hold",
        ));
    }
    let (store, kind) = (&work.agent.store, ContentType::Credential);
    let id = store.blind(&[&credential.encoded().to_string()]).replace(['-', '_'], "");
    work.agent.wallet.add_credential(&id, &credential.encoded()).await?;
    if let Some(held) = work.tx.get(&id).await? {
        return Ok((held, false));
    }
    // An issuer chooses a credential's own id, and may give two the same.
    let mut name = credential.data()["id"].as_str().unwrap_or(&id);
    if work.tx.get::<Content>(&kind.id(store, name)).await?.is_some() {
        name = &id;
    }
    work.tx.put(&Content::new(store, kind, name, Kept::Held(id.clone())))?;
    let held = Held {
        content_name: name.to_owned(),
        id,
        label,
        issuer: credential.issuer().to_owned(),
        subject: credential.subjects().next().map(str::to_owned),
        created_at: work.now,
    };
    work.tx.put(&held)?;
    emit(work, "credential.stored", json!({"id": held.id})).await?;
    Ok((held, true))
}

/// The wallet goes first, so that a crash in between leaves no claims behind.
pub async fn delete(work: &Work<'_>, id: &str) -> Result<()> {
    let held: Held = work.tx.require(id).await?;
    let content_id = ContentType::Credential.id(&work.agent.store, &held.content_name);
    work.tx.get::<Content>(&content_id).await?.iter().for_each(|content| work.tx.delete(content));
    work.tx.delete(&held);
    work.agent.wallet.remove_credential(id).await?;
    emit(work, "credential.deleted", json!({"id": id})).await
}

/// Checks whether a credential is worth holding. It may start later, or be meant for a verifier
/// that its issuer names.
pub async fn check(agent: &Agent, encoded: &Value) -> Result<(Option<Credential>, Checks)> {
    let sources = Sources::of(agent).await?;
    let (credential, mut checks) = check_as_holder(&sources, encoded).await;
    if credential.as_ref().is_some_and(|one| one.starts_later(sources.setting().clock)) {
        checks.waive(VALIDITY, "it is not valid yet, and will be presented once it is");
    }
    Ok((credential, checks))
}

/// Checks whether a credential holds here and now.
pub async fn check_now(sources: &Sources<'_>, encoded: &Value) -> (Option<Credential>, Checks) {
    let (credential, mut checks) = check_as_holder(sources, encoded).await;
    nuncio_pex::check_audiences(&Vec::from_iter(&credential), &[], sources, &mut checks).await;
    (credential, checks)
}

/// Only a holder may have a base proof.
async fn check_as_holder(sources: &Sources<'_>, encoded: &Value) -> (Option<Credential>, Checks) {
    let mut checks = Checks::default();
    let credential = cpu::heavy(async {
        let setting = Setting { base_proofs: true, ..sources.setting() };
        let signed = verify_credentials(&[encoded], setting, sources, &mut checks).await;
        let credential = signed.and_then(|mut signed| signed.pop()).map(|signed| signed.credential);
        if let Some(credential) = &credential {
            nuncio_pex::check_schemas(&[credential], sources, &mut checks).await;
        }
        match credential.as_ref().map(|one| Standing::of(one, vec![State::Active])) {
            Some(Ok(standing)) => Standing::check(&[standing], sources, &mut checks).await,
            Some(Err(fault)) => checks.fault(status::CHECK, fault),
            None => checks.skip(status::CHECK, "the credential was not verified"),
        }
        credential
    })
    .await;
    (credential, checks)
}

pub async fn load(agent: &Agent, id: &str) -> Result<Option<Credential>> {
    agent.wallet.credential(id).await?.as_ref().map(decode).transpose()
}

/// The credential as verifiers will see it. If its contexts have been deleted, its JSON stands in.
pub fn as_signed(credential: Credential, contexts: &Contexts) -> Credential {
    match credential.format() {
        Format::Ld => {
            tokio::task::block_in_place(|| credential.as_signed(contexts)).unwrap_or(credential)
        }
        _ => credential,
    }
}

/// It was within the depth limit when it was stored, whatever the limit is now.
pub(super) fn decode(encoded: &Value) -> Result<Credential> {
    Credential::decode(encoded, usize::MAX)
        .map_err(|_| Error::storage("a held credential cannot be read"))
}
