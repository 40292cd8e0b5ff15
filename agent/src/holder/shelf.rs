//! Every credential of a wallet, decoded once, so that matching does not wait for the store.

use std::collections::HashMap;
use std::sync::Arc;

use nuncio_credentials::Credential;
use serde_json::Value;

use super::credentials::Held;
use crate::agent::{Agent, Shelf};
use crate::error::{Error, Result};

/// Up to so many are fetched by name. Beyond that, reading all is faster.
const FEW: usize = 64;

/// The credentials that are held, newest first, with their ids.
pub async fn all(agent: &Agent) -> Result<Shelf> {
    let (mut cached, stamp) = (agent.shelf.lock().await, agent.store.stamp::<Held>().await?);
    let (at, before) = cached.clone().unwrap_or_default();
    if at == stamp {
        return Ok(before);
    }
    let mut index = agent.store.all::<Held>(&stamp.since(at)).await?;
    let (mut known, mut older) = (HashMap::new(), &before[..]);
    if !stamp.only_adds(at, index.len()) {
        (known, older) = (before.iter().cloned().collect(), &[]);
        index = agent.store.all(&stamp.since(Default::default())).await?;
    }
    let mut fetched = HashMap::new();
    if index.iter().filter(|held| !known.contains_key(&held.id)).count() > FEW {
        fetched = agent.wallet.credentials().await?;
    }
    let mut shelf = Vec::with_capacity(index.len());
    for Held { id, .. } in index.into_iter().rev() {
        // An id is the hash of its credential, so what was read before still holds.
        let credential = match (known.remove(&id), fetched.remove(&agent.wallet.listed_as(&id))) {
            (Some(credential), _) => Some(credential),
            (None, Some(encoded)) => Some(Arc::new(decode(&encoded)?)),
            (None, None) => load(agent, &id).await?.map(Arc::new),
        };
        shelf.extend(credential.map(|credential| (id, credential)));
    }
    shelf.extend_from_slice(older);
    Ok(cached.insert((stamp, shelf.into())).1.clone())
}

pub async fn load(agent: &Agent, id: &str) -> Result<Option<Credential>> {
    agent.wallet.credential(id).await?.as_ref().map(decode).transpose()
}

/// It was within the depth limit when it was stored, whatever the limit is now.
fn decode(encoded: &Value) -> Result<Credential> {
    Credential::decode(encoded, usize::MAX)
        .map_err(|_| Error::storage("a held credential cannot be read"))
}
