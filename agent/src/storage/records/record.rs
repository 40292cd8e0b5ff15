//! What the store needs to know of a kind of record.

use nuncio_credentials::Timestamp;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::vault::Vault;
use crate::base::error::{Error, Result};

/// A record's JSON is its storage format: a new field needs a default.
pub trait Record: Serialize + DeserializeOwned + Send + Sync + 'static {
    const TABLE: &'static str;
    /// What error messages call one.
    const NOUN: &'static str;
    const COLUMNS: &'static [Column<Self>] = &[];

    /// Whether it is read from a cursor, which must pass none.
    const IS_LOG: bool = false;
    /// Whether other nodes are told when one changes.
    const IS_NEWS: bool = false;

    fn id(&self) -> &str;

    /// Whom a change to it concerns, where that is not everyone who watches its table.
    fn topic(&self) -> &str {
        ""
    }

    /// When it next needs attention: its deadline, or the end of its retention.
    fn due_at(&self) -> Option<Timestamp> {
        None
    }
}

/// Something that records are searched by. An absent value is the empty string.
pub struct Column<R> {
    pub(super) name: &'static str,
    pub(super) value: fn(&R) -> &str,
    form: Form,
}

enum Form {
    Plain,
    Word,
    OneOf(&'static [&'static str]),
    Personal,
}

impl<R> Column<R> {
    /// Compared as it is.
    pub const fn plain(name: &'static str, value: fn(&R) -> &str) -> Self {
        Self { name, value, form: Form::Plain }
    }

    /// Compared in any letter case, with `_` for `-`.
    pub const fn word(name: &'static str, value: fn(&R) -> &str) -> Self {
        Self { name, value, form: Form::Word }
    }

    /// One of a few words. `stored|other` lets a filter say either.
    pub const fn one_of(
        name: &'static str,
        words: &'static [&'static str],
        value: fn(&R) -> &str,
    ) -> Self {
        Self { name, value, form: Form::OneOf(words) }
    }

    /// A DID or a name, which is stored as a keyed hash.
    pub const fn personal(name: &'static str, value: fn(&R) -> &str) -> Self {
        Self { name, value, form: Form::Personal }
    }

    /// What the column holds for `value`.
    pub(super) fn stored(&self, value: &str, vault: &Vault) -> Result<String> {
        match self.form {
            Form::Plain => Ok(vault.key(value)),
            Form::Word => Ok(vault.key(&value.to_lowercase().replace('_', "-"))),
            Form::Personal => Ok(vault.blind(&[self.name, nuncio_did::canonical(value)])),
            Form::OneOf(words) => {
                let found = words.iter().find(|word| {
                    word.split('|').any(|spelling| spelling.eq_ignore_ascii_case(value))
                });
                let refusal = || {
                    Error::invalid(format!(
                        "`{}` must be one of {}",
                        self.name,
                        words.join(", ").replace('|', " or ")
                    ))
                };
                found.and_then(|word| word.split('|').next()).map(str::to_owned).ok_or_else(refusal)
            }
        }
    }
}

pub(super) fn decode<R: Record>(json: &[u8]) -> Result<R> {
    // The parser's message could quote personal data, and this one is logged.
    serde_json::from_slice(json).map_err(|error| {
        Error::storage(format!(
            "a record in {} cannot be read at byte {}",
            R::TABLE,
            error.column()
        ))
    })
}
