//! The revocable credentials that we have issued. Their claims are not kept.

use nuncio_credentials::Timestamp;
use nuncio_credentials::status::State;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::storage::records::{Column, Record};

#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Revocable {
    pub id: String,
    pub issuer: String,
    pub subject: Option<String>,
    pub types: Vec<String>,
    pub format: String,
    pub status: State,
    /// The status list that has it, and its place there.
    pub list: String,
    pub index: u64,
    pub created_at: Timestamp,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct StatusChange {
    pub status: State,
}

impl Record for Revocable {
    const TABLE: &str = "issued";
    const NOUN: &str = "revocable credential";
    const COLUMNS: &[Column<Self>] = &[
        Column::personal("issuer", |one| &one.issuer),
        Column::personal("subject", |one| one.subject.as_deref().unwrap_or_default()),
        Column::one_of("status", &["active", "suspended", "revoked"], |one| one.status.name()),
        Column::plain("list", |one| &one.list),
    ];

    fn id(&self) -> &str {
        &self.id
    }
}
