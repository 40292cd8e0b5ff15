//! The JSON Schemas that the operator has stored for `credentialSchema`. None is ever fetched.

use std::collections::HashMap;
use std::sync::Arc;

use nuncio_credentials::Timestamp;
use nuncio_pex::Schema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;

use crate::base::error::{Error, Result};
use crate::base::text::bounded;
use crate::runtime::agent::Agent;
use crate::runtime::events::emit;
use crate::runtime::work::Work;
use crate::storage::records::{Filter, Record, Stamp};

const MAX_URL: usize = 2000;

#[derive(Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct CredentialSchema {
    /// The URL by which credentials name it.
    url: String,
    /// The JSON Schema.
    #[schema(value_type = Object)]
    document: Value,
    created_at: Timestamp,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewSchema {
    /// The URL by which credentials name it.
    url: String,
    /// A JSON Schema, or a JsonSchemaCredential that holds one. A `$ref` may lead to another that is stored.
    #[schema(value_type = Object)]
    document: Value,
}

/// The schemas that have been compiled since the stored ones last changed, by URL.
#[derive(Default)]
struct Compiled(tokio::sync::Mutex<Option<(Stamp, HashMap<String, Schema>)>>);

impl Record for CredentialSchema {
    const TABLE: &str = "credential_schemas";
    const NOUN: &str = "schema";

    fn id(&self) -> &str {
        &self.url
    }
}

/// Stores a schema. The flag is false if the same one was there already.
pub async fn put(work: &Work<'_>, new: &NewSchema) -> Result<(CredentialSchema, bool)> {
    bounded("url", Some(&new.url), MAX_URL)?;
    if new.url.is_empty()
        || new.url.contains(char::is_whitespace)
        || [".", ".."].contains(&&*new.url)
    {
        return Err(Error::invalid(
            "url must be the `id` that credentials have in `credentialSchema`",
        ));
    }
    match work.tx.get::<CredentialSchema>(&new.url).await? {
        Some(old) if old.document == new.document => return Ok((old, false)),
        Some(_) => {
            return Err(Error::duplicate("another schema has this URL; delete that one first"));
        }
        None => {}
    }
    let mut documents = documents(work.agent).await?;
    documents.insert(new.url.clone(), new.document.clone());
    compile(&new.url, documents)?;
    let schema = CredentialSchema {
        url: new.url.clone(),
        document: new.document.clone(),
        created_at: work.now,
    };
    work.tx.put(&schema)?;
    emit(work, "schema.created", json!({"url": schema.url})).await?;
    Ok((schema, true))
}

pub async fn delete(work: &Work<'_>, url: &str) -> Result<()> {
    work.tx.delete(&work.tx.require::<CredentialSchema>(url).await?);
    emit(work, "schema.deleted", json!({"url": url})).await
}

/// The schema at `url`, if one is stored.
pub async fn compiled(agent: &Agent, url: &str) -> Result<Option<Schema>> {
    let stamp = agent.store.stamp::<CredentialSchema>().await?;
    let state = agent.state(Compiled::default);
    let mut cached = state.0.lock().await;
    cached.take_if(|(at, _)| *at != stamp);
    let (_, schemas) = cached.get_or_insert((stamp, HashMap::new()));
    if !schemas.contains_key(url) && agent.store.get::<CredentialSchema>(url).await?.is_some() {
        schemas.insert(url.to_owned(), compile(url, documents(agent).await?)?);
    }
    Ok(schemas.get(url).cloned())
}

async fn documents(agent: &Agent) -> Result<HashMap<String, Value>> {
    let all = agent.store.all::<CredentialSchema>(&Filter::NONE).await?;
    Ok(all.into_iter().map(|one| (one.url, one.document)).collect())
}

fn compile(url: &str, documents: HashMap<String, Value>) -> Result<Schema> {
    let schema = tokio::task::block_in_place(|| Schema::compile(url, &Arc::new(documents)));
    schema.map_err(|why| Error::invalid(format!("the schema cannot be used: {why}")))
}
