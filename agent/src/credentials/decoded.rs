//! Every credential of a wallet, decoded once, so that matching does not wait for the store.

use std::collections::HashMap;
use std::sync::Arc;

use nuncio_credentials::Credential;

use super::contexts::{self, Context};
use super::holding::{Held, as_signed, decode, load};
use crate::base::error::Result;
use crate::runtime::agent::Agent;
use crate::storage::records::Stamp;

/// Up to so many are fetched by name. Beyond that, reading all is faster.
const FEW: usize = 64;

/// Held credentials with their ids.
pub type Decoded = Arc<[(String, Arc<Credential>)]>;

/// The credentials, with the state of their table and of the contexts when they were read.
#[derive(Default)]
struct LastRead(tokio::sync::Mutex<Option<([Stamp; 2], Decoded)>>);

/// The credentials that are held, newest first, with their ids.
pub async fn all(agent: &Agent) -> Result<Decoded> {
    let state = agent.state(LastRead::default);
    let (mut cached, stamp) = (state.0.lock().await, agent.store.stamp::<Held>().await?);
    // What a JSON-LD credential's claims are called depends on the contexts.
    let of_contexts = agent.host().store.stamp::<Context>().await?;
    let ([at, _], before) =
        cached.clone().filter(|([_, at], _)| *at == of_contexts).unwrap_or_default();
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
    let contexts = contexts::known(agent.host()).await?;
    let read = |credential| Arc::new(as_signed(credential, &contexts));
    let mut held = Vec::with_capacity(index.len());
    for Held { id, .. } in index.into_iter().rev() {
        // An id is the hash of its credential, so what was read before still holds.
        let credential = match (known.remove(&id), fetched.remove(&agent.wallet.listed_as(&id))) {
            (Some(credential), _) => Some(credential),
            (None, Some(encoded)) => Some(read(decode(&encoded)?)),
            (None, None) => load(agent, &id).await?.map(read),
        };
        held.extend(credential.map(|credential| (id, credential)));
    }
    held.extend_from_slice(older);
    Ok(cached.insert(([stamp, of_contexts], held.into())).1.clone())
}
