//! Replays. A message takes effect once, by its sender and its id.

use nuncio_credentials::Timestamp;
use nuncio_envelope::Message;
use serde::{Deserialize, Serialize};

use crate::base::error::{Error, Kind, Result};
use crate::flows::messaging::stateless;
use crate::peers::connections::Connection;
use crate::runtime::work::Work;
use crate::storage::records::{Record, Store};

/// Kept for as long as the message would still be taken: for good if it has no dates.
#[derive(Serialize, Deserialize)]
pub struct Receipt {
    id: String,
    until: Option<Timestamp>,
}

/// A reply by return route is not posted too. If the response is lost, the sender repeats its
/// message, and gets this envelope again.
#[derive(Serialize, Deserialize)]
struct KeptReply {
    id: String,
    envelope: String,
    until: Timestamp,
}

impl Record for Receipt {
    const TABLE: &str = "seen";
    const NOUN: &str = "message";

    fn id(&self) -> &str {
        &self.id
    }

    fn due_at(&self) -> Option<Timestamp> {
        self.until
    }
}

impl Record for KeptReply {
    const TABLE: &str = "replies";
    const NOUN: &str = "reply";

    fn id(&self) -> &str {
        &self.id
    }

    fn due_at(&self) -> Option<Timestamp> {
        Some(self.until)
    }
}

impl Receipt {
    /// Refuses a message so old that its receipt could have been deleted.
    pub fn of(work: &Work<'_>, sender: &str, message: &Message) -> Result<Self> {
        let config = &work.agent.config;
        let remembered = config.retention.finished.max(config.timeouts.delivery);
        let too_old_at =
            message.created_time.map(|created| Timestamp::from_seconds(created) + remembered);
        if too_old_at.is_some_and(|end| end < work.now) {
            return Err(Error::new(
                Kind::Invalid,
                "message_too_old",
                "`created_time` is too long ago to tell the message from a replay",
            ));
        }
        let end =
            too_old_at.into_iter().chain(message.expires_time.map(Timestamp::from_seconds)).min();
        // An introducer may pass one invitation on in several introductions.
        let parent = message.pthid.as_deref().filter(|_| message.kind.ends_with("/invitation"));
        let parts: Vec<&str> =
            [nuncio_did::canonical(sender), &message.id].into_iter().chain(parent).collect();
        let id = work.agent.store.blind(&parts);
        Ok(Self {
            id,
            until: end.map(|end| end + config.limits.clock_leeway + config.timeouts.exchange),
        })
    }

    /// If the message has been taken before, the reply that went back with it then, if any.
    pub async fn earlier(&self, work: &Work<'_>) -> Result<Option<Option<String>>> {
        if work.tx.get::<Self>(&self.id).await?.is_none() {
            return Ok(None);
        }
        Ok(Some(work.tx.get::<KeptReply>(&self.id).await?.map(|returned| returned.envelope)))
    }

    pub fn record(self, work: &Work<'_>, returned: Option<&str>) -> Result<()> {
        if let Some(envelope) = returned {
            let until = work.now + work.agent.config.timeouts.delivery;
            let until = self.until.map_or(until, |receipt_until| until.min(receipt_until));
            work.tx.put(&KeptReply {
                id: self.id.clone(),
                envelope: envelope.to_owned(),
                until,
            })?;
        }
        work.tx.put(&self)
    }
}

/// A peer that rotates between two attempts at one message sends it from two DIDs. So after a
/// rotation, a message also gets a receipt under the DID that the peer started with.
pub async fn repeats_across_rotation(
    work: &Work<'_>,
    connection: &Connection,
    message: &Message,
) -> Result<bool> {
    let first = &connection.their_first_did;
    if nuncio_did::same_did(first, connection.relationship.their_did())
        || stateless::is_stateless(message)
    {
        return Ok(false);
    }
    let receipt = Receipt::of(work, first, message)?;
    if receipt.earlier(work).await?.is_some() {
        return Ok(true);
    }
    receipt.record(work, None).map(|()| false)
}

pub async fn purge(store: &Store, now: Timestamp, limit: usize) -> Result<()> {
    store.purge::<KeptReply>(now, limit).await?;
    store.purge::<Receipt>(now, limit).await
}
