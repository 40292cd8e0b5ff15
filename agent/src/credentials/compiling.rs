//! Presentation definitions in the form that evaluates credentials.

use std::sync::Arc;

use nuncio_pex::Definition;
use serde_json::Value;
use sha2::{Digest, Sha256};

use crate::base::cache::Cache;
use crate::base::error::Result;
use crate::base::text::new_id;
use crate::runtime::agent::Agent;

/// Gives a definition an id if it has none.
pub fn with_id(definition: &Value) -> Value {
    match definition.as_object() {
        Some(members) if definition["id"].is_null() => {
            let rest = members.clone().into_iter().filter(|(name, _)| name != "id");
            Value::Object([("id".to_owned(), new_id().into())].into_iter().chain(rest).collect())
        }
        _ => definition.clone(),
    }
}

/// A compiled definition is larger than its text, and peers choose the text.
const MAX_CACHED_TEXT: usize = 64 << 10;

/// Definitions by the hash of their text.
struct Compiled(Cache<[u8; 32], Arc<Definition>>);

pub fn compile(agent: &Agent, definition: &Value) -> Result<Arc<Definition>> {
    let (text, cache) = (definition.to_string(), agent.state(|| Compiled(Cache::new(128))));
    let key = Sha256::digest(&text).into();
    if let Some(compiled) = cache.0.get(&key) {
        return Ok(compiled);
    }
    // Patterns can take long to compile, and other requests must not wait for that.
    let compiled = Arc::new(tokio::task::block_in_place(|| {
        Definition::parse(definition, agent.config.limits.pex())
    })?);
    if text.len() <= MAX_CACHED_TEXT {
        cache.0.put(key, compiled.clone());
    }
    Ok(compiled)
}
