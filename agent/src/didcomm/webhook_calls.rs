//! One call to a webhook or a callback, and what its answer means under Standard Webhooks.

use std::time::{Duration, SystemTime};

use hyper::{Method, StatusCode};
use serde_json::Value;

use super::transport::answer_of;
use crate::base::clock;
use crate::net::{Outbound, Reply, Trust};
use crate::runtime::agent::Agent;
use crate::runtime::events::subscribers::Webhook;
use crate::runtime::events::{Logged, webhooks};
use crate::runtime::outbox::Failure;
use crate::storage::records::Filter;

/// A receiver cannot put a call off for longer than this at a time.
const LONGEST_PAUSE: Duration = Duration::from_secs(3600);

/// `logged` names the event's record in the log, whose place there is known only after its commit.
pub async fn to_webhook(
    agent: &Agent,
    delivery_id: &str,
    webhook_id: &str,
    event: &Value,
    logged: Option<&str>,
) -> Result<(), Failure> {
    let webhook: Webhook = agent.store.require(webhook_id).await?;
    if webhook.disabled {
        return Err(Failure::Gone("the webhook is disabled, since it answered 410".into()));
    }
    let mut event = event.clone();
    if let Some(id) = logged
        && let Some(row) = agent.store.scan::<Logged>(&Filter::equal("id", id), 0, 1).await?.pop()
    {
        event["id"] = row.seq.into();
    }
    call(
        agent,
        delivery_id,
        (&webhook.url, Trust::Operator),
        &webhook.secrets(clock::now()),
        &event,
    )
    .await
}

pub async fn call(
    agent: &Agent,
    id: &str,
    (url, trust): (&str, Trust),
    secrets: &[&str],
    event: &Value,
) -> Result<(), Failure> {
    let (body, seconds) = (event.to_string(), clock::now().seconds());
    let request = Outbound::new(Method::POST, url, agent.config.limits.body)?;
    // A redirect would hand a signed event to a host that nobody registered.
    let mut request = Outbound { trust, stops_at: |_| true, ..request }
        .header("webhook-id", id)
        .header("webhook-timestamp", seconds.to_string());
    if !secrets.is_empty() {
        request =
            request.header("webhook-signature", webhooks::signature(secrets, id, seconds, &body));
    }
    let reply = agent.client.send(request.body("application/json", body)).await.map_err(
        |error| match error.into() {
            // The operator's receiver may be put right, whatever is wrong with it now.
            Failure::Refused(why) if trust == Trust::Operator => Failure::Passing(why),
            failure => failure,
        },
    )?;
    match (reply.status, retry_after(&reply)) {
        (status, _) if status.is_success() => Ok(()),
        (StatusCode::GONE, _) => Err(Failure::Gone(answer_of(&reply))),
        (_, Some(pause)) => Err(Failure::Later(answer_of(&reply), pause.min(LONGEST_PAUSE))),
        (_, None) => Err(Failure::Passing(answer_of(&reply))),
    }
}

fn retry_after(reply: &Reply) -> Option<Duration> {
    let text = reply.headers.get("retry-after")?.to_str().ok()?.trim();
    let now = SystemTime::UNIX_EPOCH + Duration::from_secs(clock::now().seconds().try_into().ok()?);
    let until_date = || httpdate::parse_http_date(text).ok()?.duration_since(now).ok();
    text.parse().ok().map(Duration::from_secs).or_else(until_date)
}
