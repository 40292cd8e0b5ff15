//! The JSON-LD contexts that the operator has added. No credential can cause one to be fetched.

pub mod fetching;

use nuncio_credentials::Timestamp;
use nuncio_credentials::ld::{Contexts, LdError};
use nuncio_did::encoding::excerpt;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;

use crate::base::error::{Error, Result};
use crate::base::text::bounded;
use crate::runtime::agent::Agent;
use crate::runtime::events::emit;
use crate::runtime::work::Work;
use crate::storage::records::{Filter, Record, Watch};

const MAX_URL: usize = 2000;

#[derive(Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Context {
    url: String,
    #[schema(value_type = Object)]
    document: Value,
    created_at: Timestamp,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewContext {
    /// The URL by which credentials name it.
    url: String,
    /// An object with an `@context`.
    #[schema(value_type = Object)]
    document: Value,
}

/// The contexts as they were last read, with what tells of a change to them.
#[derive(Default)]
struct Known(tokio::sync::Mutex<Option<(Watch, Contexts)>>);

impl Record for Context {
    const TABLE: &str = "contexts";
    const NOUN: &str = "context";
    const IS_NEWS: bool = true;

    fn id(&self) -> &str {
        &self.url
    }
}

/// Adds a context. The flag is false if the same one was there already.
pub async fn put(work: &Work<'_>, new: &NewContext) -> Result<(Context, bool)> {
    bounded("url", Some(&new.url), MAX_URL)?;
    match work.tx.get::<Context>(&new.url).await? {
        Some(old) if old.document == new.document => Ok((old, false)),
        // Proofs that were made under the old one would stop verifying.
        Some(_) => Err(Error::duplicate("another document has this URL; delete that one first")),
        None => {
            check(&mut known(work.agent).await?, new)?;
            let context = Context {
                url: new.url.clone(),
                document: new.document.clone(),
                created_at: work.now,
            };
            work.tx.put(&context)?;
            emit(work, "context.created", json!({"url": context.url})).await?;
            Ok((context, true))
        }
    }
}

/// Refuses a context that is not valid. One that builds on a context that is yet to be added can
/// only be judged up to there.
fn check(known: &mut Contexts, new: &NewContext) -> Result<()> {
    known.add(&new.url, &new.document).map_err(Error::invalid)?;
    match tokio::task::block_in_place(|| known.check(&new.url)) {
        Ok(()) | Err(LdError::UnknownContext(_)) => Ok(()),
        Err(why) => Err(Error::invalid(format!(
            "the context `{}` cannot be added: {why}",
            excerpt(&new.url)
        ))),
    }
}

pub async fn delete(work: &Work<'_>, url: &str) -> Result<()> {
    work.tx.delete(&work.tx.require::<Context>(url).await?);
    emit(work, "context.deleted", json!({"url": url})).await
}

/// The bundled contexts and the operator's. They are read again after each change.
pub async fn known(agent: &Agent) -> Result<Contexts> {
    let state = agent.state(Known::default);
    let mut cached = state.0.lock().await;
    if let Some((changes, contexts)) = &mut *cached
        && !changes.has_changed()
    {
        return Ok(contexts.clone());
    }
    *cached = None;
    let changes = agent.store.watch::<Context>();
    let added = agent.store.all::<Context>(&Filter::NONE).await?;
    let contexts = tokio::task::block_in_place(|| {
        let mut contexts = Contexts::default().with_work_limit(agent.config.limits.json_ld_work);
        let all = added.iter().try_for_each(|one| contexts.add(&one.url, &one.document));
        all.map(|()| contexts).map_err(Error::storage)
    })?;
    *cached = Some((changes, contexts.clone()));
    Ok(contexts)
}
