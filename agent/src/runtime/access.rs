//! Who is calling, and the tokens that say so.

use nuncio_credentials::Timestamp;
use nuncio_did::encoding::base64url;
use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use super::agent::Agent;
use super::events::emit;
use super::work::Work;
use crate::base::error::{Error, Kind, Result};
use crate::base::text::{bounded, new_id, random_bytes};
use crate::storage::records::{Column, Filter, Record};

/// The name of the token that the operator starts with.
const ROOT: &str = "admin";
/// Who approved a submission that no person reviewed.
pub const POLICY: &str = "policy";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    Admin,
    Reviewer,
    #[default]
    Submitter,
}

/// A token's bearer, or the peer of a connection.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Caller {
    /// What its operations are owned by.
    #[serde(skip)]
    pub owner: String,
    /// What the audit trail calls it.
    pub name: String,
    pub role: Role,
}

impl Caller {
    pub fn connection(id: &str, role: Role) -> Self {
        let owner = format!("connection:{id}");
        Self { name: owner.clone(), owner, role }
    }

    pub fn actor(&self) -> Option<&str> {
        Some(&self.name)
    }

    /// Lets through an admin, and `role`.
    pub fn require(&self, role: Role) -> Result<()> {
        match role {
            _ if self.role == Role::Admin || self.role == role => Ok(()),
            Role::Admin => Err(Error::forbidden("this needs the role admin")),
            Role::Reviewer => Err(Error::forbidden("this needs the role reviewer or admin")),
            Role::Submitter => Err(Error::forbidden("this needs the role submitter or admin")),
        }
    }
}

#[derive(Serialize, Deserialize)]
pub struct Token {
    id: String,
    name: String,
    /// Its name in the audit trail, which no other token has.
    known_as: String,
    role: Role,
    digest: String,
    created_at: Timestamp,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewToken {
    /// What the audit trail will call its bearer.
    #[schema(min_length = 1, max_length = 128)]
    name: String,
    role: Role,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = Token)]
pub struct TokenView {
    id: String,
    name: String,
    role: Role,
    created_at: Timestamp,
    /// Shown only when it is made.
    #[serde(skip_serializing_if = "Option::is_none")]
    token: Option<String>,
}

impl Record for Token {
    const TABLE: &str = "tokens";
    const NOUN: &str = "token";
    const COLUMNS: &[Column<Self>] = &[Column::plain("digest", |token| &token.digest)];

    fn id(&self) -> &str {
        &self.id
    }
}

impl Token {
    pub fn view(self) -> TokenView {
        TokenView {
            id: self.id,
            name: self.name,
            role: self.role,
            created_at: self.created_at,
            token: None,
        }
    }
}

/// Only keyed hashes are compared, so the time taken says nothing about a token.
pub async fn authenticate(agent: &Agent, token: &str) -> Result<Caller> {
    let digest = agent.store.blind(&[token]);
    if digest == agent.root_token {
        return Ok(Caller { owner: format!("token:{ROOT}"), name: ROOT.into(), role: Role::Admin });
    }
    let found = agent.store.scan::<Token>(&Filter::equal("digest", &digest), 0, 1).await?.pop();
    let token = found
        .ok_or_else(|| {
            Error::new(
                Kind::Unauthorized,
                "unauthorized",
                "the token is not known, or has been revoked",
            )
        })?
        .record;
    Ok(Caller { owner: format!("token:{}", token.id), name: token.known_as, role: token.role })
}

/// Whether the token of a caller who was let in earlier has not been revoked since.
pub async fn is_still_valid(agent: &Agent, caller: &Caller) -> Result<bool> {
    let id = caller.owner.trim_start_matches("token:");
    Ok(id == ROOT || agent.store.get::<Token>(id).await?.is_some())
}

pub async fn create_token(work: &Work<'_>, new: &NewToken) -> Result<TokenView> {
    let name = new.name.trim();
    bounded("name", Some(name), 128)?;
    if name.is_empty() || name == POLICY || name.starts_with("connection:") {
        return Err(Error::invalid(
            "name must not be empty, be `policy` or start with `connection:`",
        ));
    }
    let (id, others) = (new_id(), work.tx.find::<Token>(&Filter::NONE).await?);
    let mut taken = others.iter().flat_map(|other| [&*other.name, &other.known_as]).chain([ROOT]);
    let known_as = if taken.any(|other| other.eq_ignore_ascii_case(name)) {
        format!("{name} ({})", &id[..8])
    } else {
        name.to_owned()
    };
    let secret = format!("nuncio_{}", base64url(random_bytes::<32>()));
    let digest = work.agent.store.blind(&[&secret]);
    let token =
        Token { id, known_as, name: name.to_owned(), role: new.role, digest, created_at: work.now };
    work.tx.put(&token)?;
    emit(work, "token.created", json!({"id": token.id, "name": name, "role": token.role})).await?;
    Ok(TokenView { token: Some(secret), ..token.view() })
}

pub async fn revoke_token(work: &Work<'_>, id: &str) -> Result<()> {
    let token: Token = work.tx.require(id).await?;
    work.tx.delete(&token);
    emit(work, "token.revoked", json!({"id": id, "name": token.name})).await
}
