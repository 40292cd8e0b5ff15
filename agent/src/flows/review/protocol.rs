//! The review protocol: the HTTP API's JSON, over a connection.

use async_trait::async_trait;
use nuncio_did::encoding::excerpt;
use nuncio_envelope::Message;
use nuncio_machines::review::{PROTOCOL, REPLIES};
use nuncio_machines::{message_name, problem};
use serde::Deserialize;
use serde_json::{Value, json};

use super::definitions::{self, Definition};
use super::submissions::{Origin, SubmissionRecord};
use super::submitted::{self, NewSubmission};
use super::{intake, operations, requests, verdicts};
use crate::base::error::{Error, Result};
use crate::base::text::{take_text, typed};
use crate::flows::protocol::{Incoming, Protocol};
use crate::peers::connections::{self, Connection};
use crate::runtime::access::{Caller, Role};
use crate::runtime::work::Work;
use crate::storage::records::Filter;

pub struct ReviewProtocol;

#[async_trait]
impl Protocol for ReviewProtocol {
    fn takes(&self, _: &Connection, message: &Message) -> bool {
        message_name(&message.kind, PROTOCOL).is_some_and(|name| !REPLIES.contains(&name))
    }

    async fn receive(&self, work: &Work<'_>, incoming: Incoming<'_>) -> Result<Option<Message>> {
        let Incoming { connection, message, authcrypted } = incoming;
        // A role counts only under authcrypt, since a signed message can be passed on by anyone.
        let role = if authcrypted { connection.role } else { Role::Submitter };
        let name = message_name(&message.kind, PROTOCOL).unwrap_or_default();
        answer(work, connection, &Caller::connection(&connection.id, role), name, message)
            .await
            .map(|()| None)
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Named {
    id: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
struct ForDefinition {
    definition_id: String,
}

async fn answer(
    work: &Work<'_>,
    connection: &Connection,
    caller: &Caller,
    name: &str,
    message: &Message,
) -> Result<()> {
    let (agent, mut body) = (work.agent, message.body.clone());
    work.act_as(&caller.name);
    // A reviewer's connection reads and cancels only the operations that it started.
    let as_owner = &Caller {
        role: if caller.role == Role::Admin { Role::Admin } else { Role::Submitter },
        ..caller.clone()
    };
    let (reply, body) = match name {
        "get-operation" => {
            ("operation", json!(operations::get(work, &id_in(body)?, as_owner).await?))
        }
        "cancel-operation" => {
            let id = id_in(body)?;
            ("operation", json!(verdicts::cancel(work, &id, as_owner).await?))
        }
        "list-operations" => {
            let page = operations::list(agent, body, caller).await?;
            ("operations", json!({"operations": page.items, "nextPageToken": page.next_page_token}))
        }
        "get-challenge" => {
            let definition: Definition =
                work.tx.require(&typed::<ForDefinition>(body)?.definition_id).await?;
            ("challenge", json!(requests::challenge(work, definition, Some(&connection.id))?))
        }
        "submit" => return submit(work, connection, caller, message).await,
        "get-submission" => {
            caller.require(Role::Reviewer)?;
            (
                "submission",
                json!(work.tx.require::<SubmissionRecord>(&id_in(body)?).await?.submission),
            )
        }
        "list-submissions" => {
            caller.require(Role::Reviewer)?;
            let page = agent
                .list::<SubmissionRecord>(&typed(body)?, Filter::NONE)
                .await?
                .map(|stored| stored.submission);
            (
                "submissions",
                json!({"submissions": page.items, "nextPageToken": page.next_page_token}),
            )
        }
        "review" => {
            let id =
                take_text(&mut body, "id")?.ok_or_else(|| Error::invalid("missing field `id`"))?;
            ("submission", json!(verdicts::review(work, &id, &typed(body)?, caller).await?))
        }
        "get-definition" => {
            ("definition", json!(work.tx.require::<Definition>(&id_in(body)?).await?))
        }
        "put-definition" => {
            caller.require(Role::Admin)?;
            ("definition", json!(definitions::put(work, &body).await?.0))
        }
        "delete-definition" => {
            caller.require(Role::Admin)?;
            ("definition", json!(definitions::delete(work, &id_in(body)?).await?))
        }
        _ => {
            return Err(Error::invalid(format!(
                "the review protocol has no message `{}`",
                excerpt(name)
            )));
        }
    };
    connections::send(work, connection, message.reply(format!("{PROTOCOL}/{reply}"), body))
}

async fn submit(
    work: &Work<'_>,
    connection: &Connection,
    caller: &Caller,
    message: &Message,
) -> Result<()> {
    let new: NewSubmission = typed(message.body.clone())?;
    if new.has_callback() {
        return Err(Error::invalid(
            "callbackUrl is not taken over DIDComm; the verdict comes on this thread",
        ));
    }
    let origin = Origin::Thread {
        connection_id: connection.id.clone(),
        thread: message.thread().to_owned(),
    };
    let reply = match submitted::submit(work, &new, caller, origin, None).await? {
        // The verdict has been queued already, and says it all.
        Ok(operation) if operation.done => return Ok(()),
        Ok(operation) => message.reply(format!("{PROTOCOL}/operation"), json!(operation)),
        Err(rejected) if rejected.checks().is_passing() => return Err(intake::passing()),
        Err(_) => problem::NOT_VERIFIED.plain().about(message),
    };
    connections::send(work, connection, reply)
}

fn id_in(body: Value) -> Result<String> {
    Ok(typed::<Named>(body)?.id)
}
