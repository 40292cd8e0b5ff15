//! The event log: a page from a cursor, or a stream of server-sent events.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::Json;
use axum::extract::State;
use axum::http::{HeaderMap, header};
use axum::response::{IntoResponse, Response};
use futures_util::stream;
use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::extract::{App, Params, Reviewer, Routes};
use crate::base::error::{Error, Kind, Result};
use crate::runtime::access::{self, Caller, Role};
use crate::runtime::agent::Agent;
use crate::runtime::events::{self, Event, Logged};
use crate::storage::records::{Filter, ListQuery};

const STREAM: &str = "text/event-stream";
const HEARTBEAT: Duration = Duration::from_secs(15);

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
struct EventQuery {
    /// The id of the last event that was read. Without it a page starts at the beginning of the
    /// log, and a stream at `Last-Event-ID` or else at the end.
    #[param(minimum = 0)]
    after: Option<i64>,
    /// A filter on `type`.
    filter: Option<String>,
    page_size: Option<usize>,
    page_token: Option<String>,
    order_by: Option<String>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
struct EventPage {
    events: Vec<Event>,
    /// Empty on the last page.
    next_page_token: String,
}

pub fn routes() -> Routes {
    Routes::new().routes(routes!(read_events))
}

/// Read or follow the event log
///
/// With `Accept: text/event-stream` the events are streamed. A reviewer gets only `submission.*`.
#[utoipa::path(get, path = "/v1/events", tag = "events", params(EventQuery),
    responses((status = 200, content((EventPage = "application/json"), ("text/event-stream")))))]
async fn read_events(
    State(agent): App,
    Reviewer(by): Reviewer,
    headers: HeaderMap,
    Params(query): Params<EventQuery>,
) -> Result<Response> {
    let header = |name: &str| headers.get(name).and_then(|value| value.to_str().ok());
    let scope =
        if by.role == Role::Admin { Filter::NONE } else { events::with_prefix("submission.") };
    if header("accept").is_some_and(|accept| accept.contains(STREAM)) {
        let resumed = header("last-event-id").map(|id| {
            id.parse().map_err(|_| Error::invalid("Last-Event-ID must be the id of an event"))
        });
        let filter = Filter::parse(
            query.filter.as_deref().unwrap_or_default(),
            agent.config.limits.filter_length,
        )?;
        return follow(agent, by, scope.and(filter), resumed.transpose()?.or(query.after)).await;
    }
    require_in_log(&agent, query.after).await?;
    let EventQuery { after, filter, page_size, page_token, order_by } = query;
    let scope = scope.and(Filter::After(after.unwrap_or_default()));
    let list = ListQuery { filter, page_size, page_token, order_by };
    let page = agent
        .store
        .list::<Logged>(&list, scope, agent.config.limits.filter_length)
        .await?
        .map(Event::from);
    Ok(Json(EventPage { events: page.items, next_page_token: page.next_page_token })
        .into_response())
}

/// The stream ends when the agent stops, or the token is revoked.
async fn follow(
    agent: Arc<Agent>,
    by: Caller,
    filter: Filter,
    after: Option<i64>,
) -> Result<Response> {
    // A bad filter is refused while there is still a status to refuse it with.
    agent.store.scan::<Logged>(&filter, i64::MAX, 1).await?;
    require_in_log(&agent, after).await?;
    let changes = agent.store.watch::<Logged>();
    let cursor = match after {
        Some(after) => after,
        None => agent.store.last_seq::<Logged>().await?,
    };
    let context = Arc::new((agent, by, filter));
    let chunks =
        stream::unfold((cursor, changes, true), move |(mut cursor, mut changes, opens)| {
            let context = context.clone();
            async move {
                let (agent, by, filter) = &*context;
                let mut chunk =
                    if opens { format!("retry: 1000\nid: {cursor}\n\n") } else { String::new() };
                while chunk.is_empty() {
                    if !access::is_still_valid(agent, by).await.ok()? {
                        return None;
                    }
                    for event in agent
                        .store
                        .scan::<Logged>(filter, cursor, 256)
                        .await
                        .ok()?
                        .into_iter()
                        .map(Event::from)
                    {
                        chunk += &format!(
                            "id: {}\nevent: {}\ndata: {}\n\n",
                            event.id,
                            event.kind,
                            json!(event)
                        );
                        cursor = event.id;
                    }
                    let wait = tokio::time::timeout(HEARTBEAT, changes.changed());
                    if chunk.is_empty() && agent.stopping.run_until_cancelled(wait).await?.is_err()
                    {
                        chunk += ":\n\n";
                    }
                }
                Some((Ok::<_, Infallible>(chunk), (cursor, changes, false)))
            }
        });
    let headers = [
        (header::CONTENT_TYPE, STREAM),
        (header::HeaderName::from_static("x-accel-buffering"), "no"),
    ];
    Ok((headers, axum::body::Body::from_stream(chunks)).into_response())
}

/// A reader whose cursor is ahead, as after a restore, would silently miss the events up to it. An
/// empty log says nothing of its end, since retention may have emptied it.
async fn require_in_log(agent: &Agent, cursor: Option<i64>) -> Result<()> {
    let Some(cursor) = cursor else { return Ok(()) };
    match agent.store.last_seq::<Logged>().await? {
        last if last == 0 || cursor <= last => Ok(()),
        last => Err(Error::new(
            Kind::Invalid,
            "cursor_beyond_end",
            format!(
                "the log ends at {last}, before this cursor; the agent may have been restored, so read it anew"
            ),
        )),
    }
}
