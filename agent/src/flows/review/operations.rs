//! Long-running operations. One says whose a piece of work is and whether it is done; its result
//! is read from the resource that its id names, so that erasing the one erases the other.

use nuncio_machines::review::Status;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::submissions::{Submission, SubmissionRecord};
use crate::base::error::{Error, Result};
use crate::base::text::{take_text, typed};
use crate::runtime::access::{Caller, Role};
use crate::runtime::agent::Agent;
use crate::runtime::events;
use crate::runtime::outbox::{self, Parcel};
use crate::runtime::work::Work;
use crate::storage::records::{Column, Filter, Page, Record};

pub const SUBMISSIONS: &str = "presentations/submissions";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Operation {
    id: String,
    owner: String,
    done: bool,
    callback: Option<Callback>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Callback {
    pub url: String,
    pub secret: Option<String>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = Operation)]
pub struct OperationView {
    id: String,
    pub done: bool,
    /// Present once it is done.
    #[serde(skip_serializing_if = "Option::is_none")]
    result: Option<OperationResult>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
enum OperationResult {
    /// The submission, after an approval or a denial.
    Response(Box<Submission>),
    /// Why there was no review.
    Error(String),
}

impl Record for Operation {
    const TABLE: &str = "operations";
    const NOUN: &str = "operation";
    const COLUMNS: &[Column<Self>] = &[
        Column::plain("parent", |one| one.id.rsplit_once('/').map_or("", |(parent, _)| parent)),
        Column::one_of("done", &["true", "false"], |one| if one.done { "true" } else { "false" }),
        Column::plain("owner", |one| &one.owner),
    ];

    fn id(&self) -> &str {
        &self.id
    }
}

impl Operation {
    pub fn submission_id(&self) -> &str {
        self.id.rsplit_once('/').map_or("", |(_, id)| id)
    }
}

/// The operation of `submission`, as a caller with `role` may see it.
pub fn view(submission: &Submission, role: Role) -> OperationView {
    let result = match submission.status {
        Status::Pending => None,
        Status::Cancelled | Status::Expired => {
            Some(OperationResult::Error(submission.reason.clone().unwrap_or_default()))
        }
        Status::Verified | Status::Denied => {
            let mut shown = submission.clone();
            // Who reviewed is not the submitter's business.
            shown.reviewed_by.take_if(|_| role == Role::Submitter);
            Some(OperationResult::Response(Box::new(shown)))
        }
    };
    OperationView { id: id_of(&submission.id), done: result.is_some(), result }
}

/// The operation `id`, if it is the caller's or the caller may see all. Someone else's looks the
/// same as one that does not exist. The id may have a leading slash, or be a submission's.
pub async fn visible(work: &Work<'_>, id: &str, caller: &Caller) -> Result<Operation> {
    let id = id.trim_matches('/');
    let id = if id.contains('/') { id.to_owned() } else { id_of(id) };
    let found = work.tx.get::<Operation>(&id).await?;
    let found =
        found.filter(|operation| caller.role != Role::Submitter || operation.owner == caller.owner);
    found.ok_or_else(|| Error::not_found(Operation::NOUN, &id))
}

pub async fn get(work: &Work<'_>, id: &str, caller: &Caller) -> Result<OperationView> {
    let operation = visible(work, id, caller).await?;
    Ok(view(
        &work.tx.require::<SubmissionRecord>(operation.submission_id()).await?.submission,
        caller.role,
    ))
}

/// `params` are those of any list, and `parent`.
pub async fn list(
    agent: &Agent,
    mut params: Value,
    caller: &Caller,
) -> Result<Page<OperationView>> {
    let parent = take_text(&mut params, "parent")?;
    let mut scope = match parent.as_deref().map(|parent| parent.trim_matches('/')) {
        None | Some("") => Filter::NONE,
        Some(SUBMISSIONS) => Filter::equal("parent", SUBMISSIONS),
        Some(_) => return Err(Error::invalid(format!("parent must be `{SUBMISSIONS}`"))),
    };
    if caller.role == Role::Submitter {
        scope = scope.and(Filter::equal("owner", &caller.owner));
    }
    let page = agent.list::<Operation>(&typed(params)?, scope).await?;
    let mut items = Vec::new();
    for operation in page.items {
        items.push(match operation.done {
            true => view(
                &agent
                    .store
                    .require::<SubmissionRecord>(operation.submission_id())
                    .await?
                    .submission,
                caller.role,
            ),
            false => OperationView { id: operation.id, done: false, result: None },
        });
    }
    Ok(Page { items, next_page_token: page.next_page_token })
}

pub(super) fn start(
    work: &Work<'_>,
    submission: &Submission,
    owner: &Caller,
    callback: Option<Callback>,
) -> Result<()> {
    work.tx.put(&Operation {
        id: id_of(&submission.id),
        owner: owner.owner.clone(),
        done: false,
        callback,
    })
}

/// Marks the operation of a decided submission as done, or deletes it after a cancel.
pub(super) async fn finish(work: &Work<'_>, submission: &Submission) -> Result<()> {
    let mut operation: Operation = work.tx.require(&id_of(&submission.id)).await?;
    if let Some(Callback { url, secret }) = operation.callback.take() {
        let data = json!({"id": operation.id, "done": true, "submissionId": submission.id, "status": submission.status});
        outbox::enqueue(
            work,
            Parcel::Callback { url, secret, event: events::body(work, "operation.done", &data) },
        )?;
    }
    if submission.status == Status::Cancelled {
        work.tx.delete(&operation);
        return Ok(());
    }
    work.tx.put(&Operation { done: true, ..operation })
}

fn id_of(submission_id: &str) -> String {
    format!("{SUBMISSIONS}/{submission_id}")
}
