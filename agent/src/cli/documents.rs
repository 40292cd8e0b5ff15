//! `nuncio contexts` and `nuncio schemas`: the documents that credentials name by URL.

use std::path::{Path, PathBuf};

use nuncio_did::json::one_or_many;
use serde_json::json;

use super::api::text;
use super::remote::{Listing, Remote, read_published, segment, unwrap};
use super::table::{self, Column};

const CONTEXTS: &str = "/v1/contexts";
const SCHEMAS: &str = "/v1/schemas";
const COLUMNS: [Column; 2] = [("URL", "/url"), ("Added", "/createdAt")];

#[derive(clap::Subcommand)]
pub enum ContextCommand {
    /// List those that were added (the default)
    List(Listing),
    /// Add a context: fetch it with what it imports, or take it from a file
    Add {
        /// The URL by which credentials name it, or open-badges for all of Open Badges 3.0
        #[arg(value_name = "URL")]
        name: String,
        /// A copy of the context, so that nothing is fetched
        file: Option<PathBuf>,
    },
    /// Delete one
    Delete {
        #[arg(value_name = "URL")]
        name: String,
    },
}

#[derive(clap::Subcommand)]
pub enum SchemaCommand {
    /// List those that are stored (the default)
    List(Listing),
    /// Store the JSON Schema in a file, under the URL by which credentials name it
    Add {
        #[arg(value_name = "URL")]
        name: String,
        file: PathBuf,
    },
    /// Delete one
    Delete {
        #[arg(value_name = "URL")]
        name: String,
    },
}

pub async fn contexts(remote: &Remote, command: Option<ContextCommand>) -> Result<(), String> {
    match command.unwrap_or(ContextCommand::List(Listing::default())) {
        ContextCommand::List(listing) => remote.list(CONTEXTS, listing, &[], &COLUMNS).await,
        ContextCommand::Add { name, file: Some(file) } => add(remote, CONTEXTS, &name, &file).await,
        ContextCommand::Add { name, file: None } => {
            let added = remote.api.post(CONTEXTS, json!({"url": name})).await?;
            remote.tell(&added, |added| table::rows(one_or_many(&added["contexts"]), &COLUMNS));
            let failures: Vec<_> = one_or_many(&added["failures"]).iter().map(text).collect();
            if failures.is_empty() { Ok(()) } else { Err(failures.join("\n")) }
        }
        ContextCommand::Delete { name } => delete(remote, CONTEXTS, &name).await,
    }
}

pub async fn schemas(remote: &Remote, command: Option<SchemaCommand>) -> Result<(), String> {
    match command.unwrap_or(SchemaCommand::List(Listing::default())) {
        SchemaCommand::List(listing) => remote.list(SCHEMAS, listing, &[], &COLUMNS).await,
        SchemaCommand::Add { name, file } => add(remote, SCHEMAS, &name, &file).await,
        SchemaCommand::Delete { name } => delete(remote, SCHEMAS, &name).await,
    }
}

async fn add(remote: &Remote, path: &str, url: &str, file: &Path) -> Result<(), String> {
    let document = unwrap(read_published(file)?, "document");
    let added = remote.api.put(path, json!({"url": url, "document": document})).await;
    added.map(|added| remote.show(&added, &COLUMNS))
}

async fn delete(remote: &Remote, path: &str, url: &str) -> Result<(), String> {
    remote.delete(&format!("{path}/{}", segment(url)), "Deleted.").await
}
