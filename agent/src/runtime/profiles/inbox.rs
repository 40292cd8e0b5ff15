//! Envelopes for a profile. They are stored as they came, since only the open wallet has the keys.

use std::collections::BTreeMap;

use nuncio_credentials::Timestamp;
use nuncio_did::{Identity, canonical, verkey};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::base::error::{Error, Kind, Result};
use crate::runtime::agent::Agent;
use crate::runtime::events::emit;
use crate::runtime::work::Work;
use crate::storage::records::{Column, Filter, Record};

/// Leads from a DID or key to the wallet that has it.
#[derive(Serialize, Deserialize)]
struct Address {
    /// The keyed hash of its name.
    id: String,
    wallet: String,
}

/// How much waits for a wallet. Every change writes it, which is what makes a limit hold.
#[derive(Default, Serialize, Deserialize)]
struct Tray {
    id: String,
    envelopes: usize,
    bytes: usize,
    /// How many wait in each lane.
    #[serde(default)]
    lanes: BTreeMap<String, usize>,
}

#[derive(Serialize, Deserialize)]
pub struct Waiting {
    pub id: String,
    wallet: String,
    pub envelope: String,
    /// The envelopes of one lane are taken in order.
    #[serde(default)]
    pub lane: String,
    until: Timestamp,
}

impl Record for Address {
    const TABLE: &str = "addresses";
    const NOUN: &str = "address";
    const COLUMNS: &[Column<Self>] = &[Column::plain("wallet", |one| &one.wallet)];

    fn id(&self) -> &str {
        &self.id
    }
}

impl Record for Tray {
    const TABLE: &str = "trays";
    const NOUN: &str = "tray";

    fn id(&self) -> &str {
        &self.id
    }
}

impl Record for Waiting {
    const TABLE: &str = "waiting";
    const NOUN: &str = "envelope";
    const IS_NEWS: bool = true;
    const COLUMNS: &[Column<Self>] = &[Column::plain("wallet", |one| &one.wallet)];

    fn id(&self) -> &str {
        &self.id
    }

    fn topic(&self) -> &str {
        &self.wallet
    }

    fn due_at(&self) -> Option<Timestamp> {
        Some(self.until)
    }
}

/// Has envelopes for a new DID, or for its keys, kept for `wallet`.
pub fn listen(work: &Work<'_>, wallet: &str, identity: &Identity) -> Result<()> {
    let address = |id| Address { id, wallet: wallet.to_owned() };
    address_ids(work, identity).into_iter().try_for_each(|id| work.tx.put(&address(id)))
}

pub async fn stop_listening(work: &Work<'_>, identity: &Identity) -> Result<()> {
    for id in address_ids(work, identity) {
        work.tx.get::<Address>(&id).await?.iter().for_each(|one| work.tx.delete(one));
    }
    Ok(())
}

/// Keeps an envelope for each wallet that has one of these DIDs or keys. False if none has.
pub async fn put(work: &Work<'_>, recipients: &[String], envelope: &str) -> Result<bool> {
    let mut is_known = false;
    for name in recipients {
        if let Some(Address { wallet, .. }) = work.tx.get(&address_id(work, name)).await? {
            keep(work, &wallet, envelope).await?;
            is_known = true;
        }
    }
    Ok(is_known)
}

pub async fn keep(work: &Work<'_>, wallet: &str, envelope: &str) -> Result<()> {
    let (limits, id) = (&work.agent.config.wallets, work.agent.store.blind(&[wallet, envelope]));
    if work.tx.get::<Waiting>(&id).await?.is_some() {
        return Ok(());
    }
    let mut tray = tray(work, wallet).await?;
    (tray.envelopes, tray.bytes) = (tray.envelopes + 1, tray.bytes + envelope.len());
    if tray.envelopes > limits.queue_messages || tray.bytes > limits.queue_size {
        let message = "the recipient's queue is full (wallets.queue_messages, wallets.queue_size)";
        return Err(Error::new(Kind::Unavailable, "queue_full", message));
    }
    let (lane, until) = (lane(work.agent, envelope), work.now + limits.queue_age);
    *tray.lanes.entry(lane.clone()).or_default() += 1;
    work.tx.put(&tray)?;
    work.tx.put(&Waiting {
        id,
        wallet: wallet.to_owned(),
        envelope: envelope.to_owned(),
        lane,
        until,
    })
}

/// Whether an earlier envelope between the same parties still waits. Order is kept only until they
/// have a third of the queue, since one sender could otherwise fill it for all.
pub async fn is_behind_another(agent: &Agent, wallet: &str, envelope: &str) -> Result<bool> {
    let tray = agent.store.get::<Tray>(wallet).await?.filter(|tray| tray.envelopes > 0);
    let waiting = tray.and_then(|tray| tray.lanes.get(&lane(agent, envelope)).copied());
    Ok(waiting.is_some_and(|count| count < agent.config.wallets.queue_messages / 3))
}

pub async fn remove(work: &Work<'_>, id: &str) -> Result<()> {
    let Some(waiting) = work.tx.get::<Waiting>(id).await? else { return Ok(()) };
    let mut tray = tray(work, &waiting.wallet).await?;
    tray.envelopes = tray.envelopes.saturating_sub(1);
    tray.bytes = tray.bytes.saturating_sub(waiting.envelope.len());
    tray.lanes.retain(|lane, count| {
        *count -= usize::from(*lane == waiting.lane);
        *count > 0
    });
    work.tx.delete(&waiting);
    work.tx.put(&tray)
}

/// Drops an envelope whose wallet was not opened in time.
pub async fn expire(work: &Work<'_>, waiting: &Waiting) -> Result<()> {
    remove(work, &waiting.id).await?;
    emit(work, "envelope.expired", json!({"wallet": waiting.wallet})).await
}

pub(super) async fn length(agent: &Agent, wallet: &str) -> Result<usize> {
    Ok(agent.store.get::<Tray>(wallet).await?.map_or(0, |tray| tray.envelopes))
}

pub(super) async fn erase(work: &Work<'_>, wallet: &str) -> Result<()> {
    let own = Filter::equal("wallet", wallet);
    work.tx.find::<Waiting>(&own).await?.iter().for_each(|one| work.tx.delete(one));
    work.tx.find::<Address>(&own).await?.iter().for_each(|one| work.tx.delete(one));
    work.tx.delete(&tray(work, wallet).await?);
    Ok(())
}

async fn tray(work: &Work<'_>, wallet: &str) -> Result<Tray> {
    let found = work.tx.get(wallet).await?;
    Ok(found.unwrap_or_else(|| Tray { id: wallet.to_owned(), ..Tray::default() }))
}

fn lane(agent: &Agent, envelope: &str) -> String {
    agent.store.blind(&["lane", &nuncio_envelope::parties(envelope.as_bytes()).join(" ")])
}

fn address_ids(work: &Work<'_>, identity: &Identity) -> Vec<String> {
    let keys = identity.messaging_secrets().map(|secret| verkey::name(secret.public()));
    keys.chain([identity.did().to_owned()]).map(|name| address_id(work, &name)).collect()
}

fn address_id(work: &Work<'_>, name: &str) -> String {
    work.agent.store.blind(&["address", canonical(name)])
}
