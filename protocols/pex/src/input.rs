//! A credential as a definition is evaluated on it.

use nuncio_credentials::Credential;
use nuncio_credentials::ld::Contexts;
use nuncio_credentials::status::State;
use serde_json::Value;

/// What a descriptor is evaluated on.
#[derive(Clone, Copy)]
pub(crate) struct Input<'a> {
    pub index: usize,
    pub view: &'a Value,
    /// Plain JSON has none, and meets every format.
    pub credential: Option<&'a Credential>,
    pub contexts: &'a Contexts,
    /// Who presents it, where that is known.
    pub owner: Option<Owner<'a>>,
    /// What its issuer says of it, where that is known.
    pub state: Option<State>,
}

impl<'a> Input<'a> {
    pub fn plain(index: usize, view: &'a Value, contexts: &'a Contexts) -> Self {
        Self { index, view, credential: None, contexts, owner: None, state: None }
    }

    pub fn of(index: usize, credential: &'a Credential, contexts: &'a Contexts) -> Self {
        Self { credential: Some(credential), ..Self::plain(index, credential.view(), contexts) }
    }
}

/// Who presents a credential.
#[derive(Clone, Copy)]
pub(crate) struct Owner<'a> {
    /// Absent for a wallet that has the keys of none of its subjects.
    pub did: Option<&'a str>,
    /// Whether the credential as a whole is theirs, by its subject or its `cnf`.
    pub bound: bool,
}
