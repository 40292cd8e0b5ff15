//! Whose turn it is. Only the first pending delivery of a lane can be claimed, and it stays first
//! while it is leased, so a lane's order holds across nodes.

use nuncio_credentials::Timestamp;

use super::Delivery;
use crate::base::clock;
use crate::base::error::Result;
use crate::runtime::agent::Agent;
use crate::runtime::work::Work;
use crate::storage::records::Store;

const IS_FIRST: &str = "NOT EXISTS (SELECT 1 FROM outbox AS other WHERE other.profile = outbox.profile AND other.lane = outbox.lane AND other.state = 'pending' AND other.seq < outbox.seq)";
/// Names the lane's index, which the planner might otherwise pass over for that of `due_at`.
const WAITS_IN_LANE: &str = "lane = ? AND state = 'pending' AND leased = 'false'";

/// Claims the first delivery of each lane, where its time has come.
pub async fn claim(
    agent: &Agent,
    with_retries: bool,
    limit: usize,
    under_way: &[&str],
) -> Result<Vec<Delivery>> {
    let fresh = if with_retries { "" } else { "AND retried = 'false'" };
    let condition = format!("{fresh} AND {IS_FIRST} ORDER BY due_at DESC");
    agent
        .store
        .claim(&condition, (clock::now(), agent.config.timeouts.lease), limit, under_way)
        .await
}

/// Keeps the lease of a delivery that is still under way.
pub async fn renew(agent: &Agent, id: &str) -> Result<()> {
    let until = clock::now() + agent.config.timeouts.lease;
    agent
        .store
        .reschedule::<Delivery>(
            until,
            "id = ? AND leased = 'true'",
            vec![agent.store.key(id).into()],
        )
        .await
}

/// Keeps the courier from a new delivery, for as long as it may take by another way.
pub fn hold(work: &Work<'_>, delivery: Delivery) -> Result<()> {
    let next_attempt_at = work.now + work.agent.config.timeouts.request;
    work.tx.put(&Delivery { next_attempt_at, is_held: true, ..delivery })
}

/// Gives a delivery that was held to the courier.
pub async fn let_go(store: &Store, id: &str) -> Result<()> {
    store
        .reschedule::<Delivery>(
            clock::now(),
            "id = ? AND state = 'pending'",
            vec![store.key(id).into()],
        )
        .await
}

/// Ends the back-off of one lane, or of all.
pub async fn hurry(store: &Store, lane: Option<&str>, now: Timestamp) -> Result<()> {
    let (waiting, mut params) = lane.map_or(("leased = 'false'", Vec::new()), |lane| {
        (WAITS_IN_LANE, vec![store.key(lane).into()])
    });
    params.push(now.millis().into());
    store.reschedule::<Delivery>(now, &format!("{waiting} AND due_at > ?"), params).await
}

/// Lets a lane rest for as long as its first delivery does, so that no claim has to pass over it.
pub async fn rest(store: &Store, lane: &str, until: Timestamp) -> Result<()> {
    let condition = format!("{WAITS_IN_LANE} AND retried = 'false' AND due_at < ?");
    store
        .reschedule::<Delivery>(
            until,
            &condition,
            vec![store.key(lane).into(), until.millis().into()],
        )
        .await
}

/// Returns once every delivery whose turn it is has had an attempt.
pub async fn tried(store: &Store) -> Result<()> {
    let mut changes = store.watch::<Delivery>();
    while store
        .any::<Delivery>(
            &format!("state = 'pending' AND retried = 'false' AND {IS_FIRST}"),
            Vec::new(),
        )
        .await?
    {
        changes.changed().await;
    }
    Ok(())
}
