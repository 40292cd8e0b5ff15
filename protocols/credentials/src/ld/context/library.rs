//! The context documents that are known, by URL. None is ever fetched from here.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use serde_json::Value;

use super::bundled::BUNDLED;
use crate::ld::error::LdError;

/// Longer than any URL that an operator can add.
const MAX_URL_IN_ERROR: usize = 2048;

/// Clones share their documents.
#[derive(Clone)]
pub struct Library(HashMap<String, Arc<Document>>);

pub struct Document {
    /// A bundled document is parsed when it is first used.
    bundled: Option<&'static str>,
    json: OnceLock<Value>,
}

impl Library {
    pub fn bundled() -> Self {
        let entry = |(url, text): &(&str, &'static str)| {
            (url.to_string(), Arc::new(Document { bundled: Some(text), json: OnceLock::new() }))
        };
        Self(BUNDLED.iter().map(entry).collect())
    }

    pub fn insert(&mut self, url: &str, document: &Value) {
        let document = Document { bundled: None, json: document.clone().into() };
        self.0.insert(url.into(), Arc::new(document));
    }

    pub fn urls(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    pub fn is_bundled(&self, url: &str) -> bool {
        self.0.get(url).is_some_and(|document| document.bundled.is_some())
    }

    /// The `@context` of the document at `url`. The error has the whole URL, to be added by.
    pub fn context(&self, url: &str) -> Result<&Value, LdError> {
        let unknown = || LdError::UnknownContext(url.chars().take(MAX_URL_IN_ERROR).collect());
        let document = self.0.get(url).ok_or_else(unknown)?;
        let read =
            || serde_json::from_str(document.bundled.unwrap_or_default()).unwrap_or_default();
        Ok(&document.json.get_or_init(read)["@context"])
    }

    /// Whether two URLs have the same document.
    pub fn are_copies(&self, one: &str, other: &str) -> bool {
        one == other || self.context(one).is_ok_and(|own| self.context(other) == Ok(own))
    }

    /// `url`, and the known URLs that its context is put together from.
    pub fn with_imports(&self, url: &str) -> Vec<String> {
        let (mut urls, mut next) = (vec![url.to_owned()], 0);
        while let Some(url) = urls.get(next).cloned() {
            let found = self.context(&url).map(|context| references(context, &url));
            for import in found.unwrap_or_default() {
                if !urls.contains(&import) {
                    urls.push(import);
                }
            }
            next += 1;
        }
        urls
    }
}

/// The URLs that `context`, which stands in the document at `base_url`, refers to at any depth.
fn references(context: &Value, base_url: &str) -> Vec<String> {
    match context {
        Value::String(url) => vec![resolve(url, Some(base_url))],
        Value::Array(parts) => parts.iter().flat_map(|part| references(part, base_url)).collect(),
        Value::Object(terms) => {
            let scoped = terms.values().filter_map(|term| term.get("@context"));
            let all = terms.get("@import").into_iter().chain(scoped);
            all.flat_map(|inner| references(inner, base_url)).collect()
        }
        _ => Vec::new(),
    }
}

/// The URL that `reference` stands for in the document at `base_url`.
pub fn resolve(reference: &str, base_url: Option<&str>) -> String {
    let base = base_url.and_then(|url| oxiri::Iri::parse(url).ok());
    base.and_then(|base| base.resolve(reference).ok())
        .map_or_else(|| reference.to_owned(), oxiri::Iri::into_inner)
}
