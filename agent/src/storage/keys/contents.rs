//! What a wallet holds, under the type and the id that its user knows it by.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use crate::base::error::Result;
use crate::storage::records::{Column, Record, Store};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub enum ContentType {
    Collection,
    Credential,
    DidResolutionResponse,
    Metadata,
    Connection,
    Key,
}

#[derive(Serialize, Deserialize)]
pub struct Content {
    /// The keyed hash of its type and name.
    id: String,
    kind: ContentType,
    pub name: String,
    pub collection: Option<String>,
    pub value: Kept,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kept {
    Json(Value),
    /// The credential that is held under this id.
    Held(String),
}

impl ContentType {
    pub fn name(self) -> &'static str {
        match self {
            Self::Collection => "collection",
            Self::Credential => "credential",
            Self::DidResolutionResponse => "didResolutionResponse",
            Self::Metadata => "metadata",
            Self::Connection => "connection",
            Self::Key => "key",
        }
    }

    /// The id of the record of the content `name`.
    pub fn id(self, store: &Store, name: &str) -> String {
        store.blind(&[self.name(), name])
    }
}

impl Record for Content {
    const TABLE: &str = "contents";
    const NOUN: &str = "content";
    const COLUMNS: &[Column<Self>] = &[
        Column::plain("type", |one| one.kind.name()),
        Column::plain(
            "form",
            |one| if matches!(one.value, Kept::Json(_)) { "json" } else { "held" },
        ),
        Column::personal("collection", |one| one.collection.as_deref().unwrap_or_default()),
    ];

    fn id(&self) -> &str {
        &self.id
    }
}

impl Content {
    pub fn new(store: &Store, kind: ContentType, name: &str, value: Kept) -> Self {
        Self { id: kind.id(store, name), kind, name: name.to_owned(), collection: None, value }
    }
}

/// The document of `did` that was added to the wallet.
pub async fn document(store: &Store, did: &str) -> Result<Option<Value>> {
    let found = store.get::<Content>(&ContentType::DidResolutionResponse.id(store, did)).await?;
    Ok(found.and_then(|content| match content.value {
        Kept::Json(mut response) => response.get_mut("didDocument").map(Value::take),
        Kept::Held(_) => None,
    }))
}
