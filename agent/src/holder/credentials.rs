//! Issuing, verifying and holding credentials. The wallet has each credential, and the store an
//! index of them.

use nuncio_credentials::{Check, Checks, Credential, Timestamp, complete, verify_credentials};
use nuncio_did::encoding::excerpt;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;

use crate::agent::{Agent, Work};
use crate::error::{Error, Kind, Result};
use crate::events::emit;
use crate::store::{Column, Filter, Record};
use crate::text::new_id;

#[derive(Serialize, Deserialize)]
pub struct Held {
    id: String,
    issuer: String,
    subject: Option<String>,
    created_at: Timestamp,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = Credential)]
pub struct CredentialView {
    id: String,
    format: &'static str,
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

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct NewCredential {
    /// `issuer` must be one of the agent's DIDs. The context, type, id and issuance date are
    /// filled in where absent.
    #[schema(value_type = Object)]
    credential: Value,
    /// `jwt_vc`.
    format: Option<String>,
    proof_type: Option<String>,
    #[serde(default)]
    revocable: bool,
}

#[derive(Serialize, ToSchema)]
pub struct Issued {
    id: String,
    credential: Value,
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
        Ok(CredentialView {
            format: credential.format().name(),
            types: credential.types().map(str::to_owned).collect(),
            expires_at: credential.expires_at(),
            credential: credential.encoded(),
            data: credential.data().clone(),
            id: self.id,
            issuer: self.issuer,
            subject: self.subject,
            created_at: self.created_at,
        })
    }
}

pub async fn issue(work: &Work<'_>, new: &NewCredential) -> Result<Issued> {
    match new.format.as_deref() {
        None | Some("jwt_vc" | "jwt_vc_json" | "jwt") => {}
        Some(other) => {
            return Err(Error::unsupported(format!(
                "the format `{}` is not supported; use jwt_vc",
                excerpt(other)
            )));
        }
    }
    if new.revocable || new.proof_type.is_some() {
        return Err(Error::unsupported(format!(
            "`{}` is not supported",
            if new.revocable { "revocable" } else { "proofType" }
        )));
    }
    let mut credential = new.credential.clone();
    complete(&mut credential, &format!("urn:uuid:{}", new_id()), work.now);
    let issuer = credential["issuer"].as_str().or(credential["issuer"]["id"].as_str());
    let issuer = work
        .agent
        .wallet
        .require_identity(issuer.ok_or_else(|| Error::invalid("credential.issuer must be a DID"))?)
        .await?;
    let token = nuncio_credentials::issue(&credential, &issuer).map_err(Error::invalid)?;
    let id = credential["id"].as_str().unwrap_or_default().to_owned();
    emit(work, "credential.issued", json!({"id": id, "issuer": issuer.did()})).await?;
    Ok(Issued { id, credential: token.into() })
}

pub async fn verify(agent: &Agent, encoded: &Value) -> Verification {
    let (_, checks) = check(agent, encoded).await;
    Verification { verified: checks.failure().is_none(), checks: checks.list().to_vec() }
}

/// Keeps a credential that verifies. The flag is false if it was there already.
pub async fn store(work: &Work<'_>, encoded: &Value) -> Result<(Held, bool)> {
    let (credential, checks) = check(work.agent, encoded).await;
    let (Some(credential), None) = (credential, checks.failure()) else {
        let why = checks.failure().map(|check| check.detail.as_str()).unwrap_or_default();
        let error = Error::new(
            Kind::Invalid,
            "verification_failed",
            format!("the credential does not verify: {why}"),
        );
        return Err(Error { checks: checks.list().to_vec(), ..error });
    };
    let id = work.agent.store.blind(&[&credential.encoded().to_string()]).replace(['-', '_'], "");
    work.agent.wallet.add_credential(&id, &credential.encoded()).await?;
    if let Some(held) = work.tx.get(&id).await? {
        return Ok((held, false));
    }
    let subject = credential.subjects().next().map(str::to_owned);
    let held = Held { id, issuer: credential.issuer().to_owned(), subject, created_at: work.now };
    work.tx.put(&held)?;
    emit(work, "credential.stored", json!({"id": held.id})).await?;
    Ok((held, true))
}

/// The wallet goes first, so that a crash in between leaves no claims behind.
pub async fn delete(work: &Work<'_>, id: &str) -> Result<()> {
    work.tx.delete(&work.tx.require::<Held>(id).await?);
    work.agent.wallet.remove_credential(id).await?;
    emit(work, "credential.deleted", json!({"id": id})).await
}

/// The credentials that are held, newest first, with their ids.
pub async fn all(agent: &Agent) -> Result<Vec<(String, Credential)>> {
    let mut credentials = Vec::new();
    for held in
        agent.store.scan::<Held>(&Filter::NONE, 0, i32::MAX as usize).await?.into_iter().rev()
    {
        credentials.extend(
            load(agent, &held.record.id).await?.map(|credential| (held.record.id, credential)),
        );
    }
    Ok(credentials)
}

async fn load(agent: &Agent, id: &str) -> Result<Option<Credential>> {
    // It was within the depth limit when it was stored, whatever the limit is now.
    let decode = |encoded| {
        Credential::decode(&encoded, usize::MAX)
            .map_err(|_| Error::storage("a held credential cannot be read"))
    };
    agent.wallet.credential(id).await?.map(decode).transpose()
}

async fn check(agent: &Agent, encoded: &Value) -> (Option<Credential>, Checks) {
    let (mut checks, clock, depth) =
        (Checks::default(), agent.clock(crate::clock::now()), agent.config.limits.json_depth);
    let credentials = verify_credentials(
        std::slice::from_ref(encoded),
        &agent.resolver,
        clock,
        depth,
        &mut checks,
    )
    .await;
    (credentials.and_then(|mut credentials| credentials.pop()), checks)
}
