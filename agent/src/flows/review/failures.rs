//! Presentations that did not verify. The peer is told only that; the cause is kept here.

use nuncio_credentials::{Check, Timestamp};
use nuncio_pex::Rejected;
use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use crate::base::error::Result;
use crate::base::metrics::Count;
use crate::base::text::new_id;
use crate::runtime::access::Caller;
use crate::runtime::events::emit;
use crate::runtime::work::Work;
use crate::storage::records::{Column, Record};

#[derive(Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct FailedAttempt {
    id: String,
    definition_id: Option<String>,
    connection_id: Option<String>,
    /// The token or connection that submitted it.
    submitted_by: String,
    reason: String,
    checks: Vec<Check>,
    created_at: Timestamp,
    /// When it will be deleted.
    expires_at: Timestamp,
}

impl Record for FailedAttempt {
    const TABLE: &str = "failures";
    const NOUN: &str = "failed attempt";
    const COLUMNS: &[Column<Self>] = &[
        Column::plain("definition_id", |one| one.definition_id.as_deref().unwrap_or_default()),
        Column::plain("connection_id", |one| one.connection_id.as_deref().unwrap_or_default()),
    ];

    fn id(&self) -> &str {
        &self.id
    }

    fn due_at(&self) -> Option<Timestamp> {
        Some(self.expires_at)
    }
}

pub async fn record(
    work: &Work<'_>,
    rejected: &Rejected,
    by: &Caller,
    definition_id: Option<&str>,
    connection_id: Option<&str>,
) -> Result<()> {
    let attempt = FailedAttempt {
        id: new_id(),
        definition_id: definition_id.map(str::to_owned),
        connection_id: connection_id.map(str::to_owned),
        submitted_by: by.name.clone(),
        reason: rejected.reason(),
        checks: rejected.checks().list().to_vec(),
        created_at: work.now,
        expires_at: work.purge_at(),
    };
    work.tx.put(&attempt)?;
    work.count(Count::Verdict("rejected"));
    let check = rejected.checks().failure().map(|check| &check.name);
    emit(work, "submission.rejected", json!({"id": attempt.id, "definitionId": definition_id, "connectionId": connection_id, "check": check})).await
}
