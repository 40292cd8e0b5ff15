//! The JSON-LD contexts that documents may name, and the limit on processing them.

use std::collections::HashMap;
use std::fmt;
use std::sync::atomic::AtomicUsize;
use std::sync::{Arc, LazyLock, Mutex, OnceLock, PoisonError};

use nuncio_did::encoding::excerpt;
use serde_json::Value;

use super::budget::Budget;
use super::context::library::Library;
use super::context::names::{Name, Names};
use super::context::processor::{Cache, Processor};
use super::error::LdError;
use super::expansion::expand;
use super::expansion::statements::Dataset;
use super::rdf::form::Form;
use crate::basics::model::{CONTEXT_V1, CONTEXT_V2, base_context, is_uri};

/// The default for [`Contexts::with_work_limit`]. It admits a presentation of 256 ordinary
/// credentials.
pub const DEFAULT_WORK_LIMIT: usize = 500_000;

/// The bundled contexts, those that the operator added, and the work limit. Clones are cheap.
#[derive(Clone)]
pub struct Contexts {
    library: Arc<Library>,
    processed: Arc<Cache>,
    added_names: Arc<OnceLock<Names>>,
    work_limit: usize,
    /// The work done so far, if it is counted across documents.
    total: Option<Arc<AtomicUsize>>,
    expansions: Option<Expansions>,
}

/// The documents that one piece of work has expanded, so that it expands each once. It holds
/// their claims, so it should not outlive that work. Clones share it.
#[derive(Clone, Default)]
pub struct Expansions(Arc<Mutex<Datasets>>);

type Datasets = HashMap<(Form, String), Arc<Dataset>>;

impl Default for Contexts {
    /// The bundled contexts.
    fn default() -> Self {
        static BUNDLED: LazyLock<Contexts> = LazyLock::new(|| Contexts {
            library: Library::bundled().into(),
            processed: Arc::default(),
            added_names: Arc::default(),
            work_limit: DEFAULT_WORK_LIMIT,
            total: None,
            expansions: None,
        });
        BUNDLED.clone()
    }
}

impl Contexts {
    /// Adds the document that `url` stands for, or replaces a bundled one. Any context that it
    /// names must be added too, in either order. [`Self::check`] says whether it is valid.
    pub fn add(&mut self, url: &str, document: &Value) -> Result<(), LdError> {
        let refuse = |why| Err(LdError::BadContext(excerpt(url), why));
        if !is_uri(url) {
            return refuse("its name must be an absolute URL");
        }
        if [CONTEXT_V1, CONTEXT_V2].contains(&url) {
            return refuse("the data model's own contexts are fixed");
        }
        if !matches!(document["@context"], Value::Object(_) | Value::Array(_) | Value::String(_)) {
            return refuse("it must be an object with an `@context`");
        }
        Arc::make_mut(&mut self.library).insert(url, document);
        (self.processed, self.added_names, self.expansions) = Default::default();
        Ok(())
    }

    /// Processes the context at `url` with all its scoped contexts, and returns its first fault.
    /// That is [`LdError::UnknownContext`] if it names a context that has not been added.
    pub fn check(&self, url: &str) -> Result<(), LdError> {
        Names::default().add(url, &self.library)
    }

    /// The URLs that the context at `url` refers to, and that are not known.
    pub fn missing_imports(&self, url: &str) -> Vec<String> {
        let mut urls = self.library.with_imports(url);
        urls.retain(|url| !self.knows(url));
        urls
    }

    /// Whether there is a context at `url`.
    pub fn knows(&self, url: &str) -> bool {
        self.library.context(url).is_ok()
    }

    /// Sets how much work it may take to expand a document, and again to label its blank nodes.
    /// A unit is about one short hash.
    pub fn with_work_limit(self, work_limit: usize) -> Self {
        Self { work_limit, ..self }
    }

    /// A copy under which all work is also counted together, up to eight times the work limit.
    pub fn for_one_submission(&self) -> Self {
        Self { total: Some(Arc::default()), ..self.clone() }
    }

    /// A copy that expands no document again which is in `expansions`, and adds to those.
    pub fn remembering(&self, expansions: &Expansions) -> Self {
        Self { expansions: Some(expansions.clone()), ..self.clone() }
    }

    /// The URL of every known context, in no order.
    pub fn urls(&self) -> impl Iterator<Item = &str> {
        self.library.urls()
    }

    /// A copy that remembers its expansions, for itself if it shares them with no other.
    pub(super) fn remembering_at_least_now(&self) -> Self {
        self.remembering(&self.expansions.clone().unwrap_or_default())
    }

    pub(super) fn library(&self) -> &Library {
        &self.library
    }

    pub(super) fn budget(&self) -> Budget {
        Budget::new(self.work_limit, self.total.clone())
    }

    pub(super) fn processor(&self) -> Processor<'_> {
        Processor::new(&self.library, &self.processed, self.budget())
    }

    /// Every name that a known context has for `iri`.
    pub(super) fn names_of(&self, iri: &str) -> impl Iterator<Item = Name> {
        static BUNDLED: LazyLock<Names> = LazyLock::new(|| {
            // A library of its own, so that documents which are not in use are dropped again.
            let library = Library::bundled();
            Names::of(library.urls(), &library)
        });
        let library = &self.library;
        let added = self.added_names.get_or_init(|| {
            Names::of(library.urls().filter(|url| !library.is_bundled(url)), library)
        });
        BUNDLED.of_iri(iri).filter(|name| library.is_bundled(&name.url)).chain(added.of_iri(iri))
    }

    /// The statements of a credential, a presentation or the options of a proof.
    pub(super) fn statements(&self, document: &Value, form: Form) -> Result<Arc<Dataset>, LdError> {
        let Some(Expansions(earlier)) = &self.expansions else {
            return self.expand(document, form, false).map(Arc::new);
        };
        let (key, earlier) = ((form, document.to_string()), || {
            earlier.lock().unwrap_or_else(PoisonError::into_inner)
        });
        if let Some(dataset) = earlier().get(&key) {
            return Ok(dataset.clone());
        }
        let dataset = Arc::new(self.expand(document, form, false)?);
        earlier().insert(key, dataset.clone());
        Ok(dataset)
    }

    /// The statements, with where each stands in the JSON.
    pub(super) fn traced(&self, document: &Value, form: Form) -> Result<Dataset, LdError> {
        self.expand(document, form, true)
    }

    fn expand(&self, document: &Value, form: Form, traces: bool) -> Result<Dataset, LdError> {
        if base_context(document).is_none() {
            let why = "it must start with the credentials context";
            return Err(LdError::Shape("/@context".into(), why));
        }
        let mut processor = self.processor();
        let (items, is_disputed) = expand(document, form, &mut processor)?;
        let mut dataset = Dataset::of(&items, form, traces, &mut processor.budget)?;
        if is_disputed && !dataset.other_forms.contains(&Form::JavaScript) {
            dataset.other_forms.push(Form::JavaScript);
        }
        Ok(dataset)
    }
}

impl fmt::Debug for Contexts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.urls()).finish()
    }
}
