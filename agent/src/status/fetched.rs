//! The status lists of other issuers.

use std::sync::Arc;

use hyper::{Method, StatusCode};
use nuncio_credentials::status::{Entry, Kind, StatusList};
use nuncio_credentials::{Fault, Setting};

use crate::agent::Agent;
use crate::net::{NetError, Outbound};

/// A larger list is not cached, so that the cache's size is bounded by its number of lists.
const MAX_CACHED_BYTES: usize = 1 << 20;

/// The list, if it was fetched and verified not long ago.
pub fn cached(agent: &Agent, entry: &Entry, issuer: &str) -> Option<Arc<StatusList>> {
    let (until, list) = agent.status_lists.get(&key(agent, entry, issuer))?;
    (crate::clock::now() < until).then_some(list)
}

/// Fetches the list and verifies it.
pub async fn fetch(
    agent: &Agent,
    entry: &Entry,
    issuer: &str,
    setting: Setting<'_>,
) -> Result<Arc<StatusList>, Fault> {
    let failed = |error| match error {
        NetError::Refused(why) => Fault::new(format!("it cannot be fetched: {why}")),
        NetError::Failed(why) => {
            Fault::passing(format!("it cannot be fetched at the moment: {why}"))
        }
    };
    let accept = match entry.kind {
        Kind::Token => "application/statuslist+jwt",
        _ => "application/vc+jwt, application/vc, application/ld+json, application/json, */*;q=0.1",
    };
    let limits = &agent.config.limits;
    let request = Outbound::new(Method::GET, &entry.url, limits.body).map_err(failed)?;
    let reply = agent.client.send(request.header("accept", accept)).await.map_err(failed)?;
    let answered = format!("its host answered {}", reply.status);
    match reply.status {
        StatusCode::OK => {}
        status if status.is_server_error() || status == StatusCode::TOO_MANY_REQUESTS => {
            return Err(failed(NetError::Failed(answered)));
        }
        _ => return Err(failed(NetError::Refused(answered))),
    }
    let (list, expires_at) = StatusList::verify(
        &reply.body,
        (entry, issuer),
        limits.status_list,
        setting,
        &agent.resolver,
    )
    .await?;
    let (list, key) = (Arc::new(list), key(agent, entry, issuer));
    let period = list.ttl().into_iter().fold(agent.config.trust.status_cache, Ord::min);
    let until = expires_at.into_iter().fold(setting.clock.now + period, Ord::min);
    if list.size_in_bytes() <= MAX_CACHED_BYTES {
        agent.status_lists.put(key, (until, list.clone()));
    } else {
        agent.status_lists.remove(&key);
    }
    Ok(list)
}

/// A list counts only for the issuer that it was verified against.
fn key(agent: &Agent, entry: &Entry, issuer: &str) -> (Kind, String) {
    (entry.kind, agent.store.blind(&[&entry.url, issuer]))
}
