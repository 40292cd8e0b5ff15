//! Definitions kept by purpose: a scope names one for each type of wallet owner.

use std::collections::BTreeMap;

use nuncio_credentials::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::definitions::{self, Definition};
use crate::base::error::{Error, Result};
use crate::base::text::bounded;
use crate::runtime::agent::Agent;
use crate::runtime::events::emit;
use crate::runtime::work::Work;
use crate::storage::records::Record;

const MAX_ID: usize = 256;

/// The id of the definition that each type of owner must meet.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Owners {
    #[serde(skip_serializing_if = "Option::is_none")]
    organization: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    user: Option<String>,
}

#[derive(Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Scope {
    id: String,
    definition_ids: Owners,
    created_at: Timestamp,
}

/// The definition for each type of owner.
#[derive(Serialize, ToSchema)]
#[schema(value_type = Object)]
pub struct OwnerMapping(BTreeMap<&'static str, Value>);

impl Record for Scope {
    const TABLE: &str = "scopes";
    const NOUN: &str = "scope";

    fn id(&self) -> &str {
        &self.id
    }
}

impl Owners {
    fn each(&self) -> Vec<(&'static str, &str)> {
        let all = [("organization", &self.organization), ("user", &self.user)];
        all.into_iter().filter_map(|(owner, id)| Some((owner, id.as_deref()?))).collect()
    }
}

/// Makes or replaces a scope. The flag is true if it is new.
pub async fn put(work: &Work<'_>, id: &str, owners: &Owners) -> Result<(Scope, bool)> {
    bounded("the scope", Some(id), MAX_ID)?;
    if owners.each().is_empty() {
        return Err(Error::invalid("give a definition's id as `organization`, `user` or both"));
    }
    for (_, definition_id) in owners.each() {
        definitions::named(work, definition_id).await?;
    }
    let made = work.tx.get::<Scope>(id).await?.map(|old| old.created_at);
    let scope = Scope {
        id: id.to_owned(),
        definition_ids: owners.clone(),
        created_at: made.unwrap_or(work.now),
    };
    work.tx.put(&scope)?;
    emit(work, "scope.updated", json!({"id": id})).await?;
    Ok((scope, made.is_none()))
}

/// A scope of which a definition has been deleted is an error, lest it ask for less than it should.
pub async fn mapping(agent: &Agent, id: &str) -> Result<OwnerMapping> {
    let (scope, mut mapping) = (agent.store.require::<Scope>(id).await?, BTreeMap::new());
    for (owner, definition_id) in scope.definition_ids.each() {
        let definition = agent.store.get::<Definition>(definition_id).await?.ok_or_else(|| {
            Error::wrong_state(format!("the scope's definition `{definition_id}` has been deleted"))
        })?;
        mapping.insert(owner, definition.presentation_definition);
    }
    Ok(OwnerMapping(mapping))
}

pub async fn delete(work: &Work<'_>, id: &str) -> Result<()> {
    work.tx.delete(&work.tx.require::<Scope>(id).await?);
    emit(work, "scope.deleted", json!({"id": id})).await
}
