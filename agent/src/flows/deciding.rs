//! The one way to decide: whatever waits for the operator is accepted, declined or countered.

use super::choices::{Accept, Counter, Decline, MAX_REASON};
use super::protocol::{self, Cause};
use crate::base::error::Result;
use crate::base::text::{bounded, refuse_given};
use crate::peers::exchanges::Exchange;
use crate::runtime::access::Caller;
use crate::runtime::work::Work;

pub async fn accept(work: &Work<'_>, id: &str, choice: &Accept, by: &Caller) -> Result<Exchange> {
    decide(work, id, Cause::Accept(choice, by), ("accept", &choice.given())).await
}

pub async fn decline(
    work: &Work<'_>,
    id: &str,
    decline: &Decline,
    by: &Caller,
) -> Result<Exchange> {
    bounded("reason", decline.reason.as_deref(), MAX_REASON)?;
    let given = [("redirectUrl", decline.redirect_url.is_some())];
    decide(work, id, Cause::Decline(decline, by), ("decline", &given)).await
}

pub async fn counter(work: &Work<'_>, id: &str, counter: &Counter) -> Result<Exchange> {
    bounded("comment", counter.comment.as_deref(), MAX_REASON)?;
    decide(work, id, Cause::Counter(counter), ("counter", &[])).await
}

/// An option that the exchange's protocol has no use for is refused, and never ignored.
async fn decide(
    work: &Work<'_>,
    id: &str,
    cause: Cause<'_>,
    (verb, given): (&str, &[(&str, bool)]),
) -> Result<Exchange> {
    let mut exchange: Exchange = work.tx.require(id).await?;
    let (protocol, role, state) = (protocol::of(&exchange)?, exchange.role(), exchange.state());
    let taken = protocol.options(&exchange);
    let misplaced: Vec<_> =
        given.iter().copied().filter(|(name, _)| !taken.contains(name)).collect();
    refuse_given(&misplaced, &format!("this {verb}, by a {role} in the state `{state}`"))?;
    protocol.act(work, &mut exchange, cause).await?;
    work.tx.require(id).await
}
