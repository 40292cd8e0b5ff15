//! List filters: AIP-160 text in, SQL with bound values out.

mod syntax;

use nuncio_did::encoding::excerpt;

use super::backend::Cell;
use super::record::Record;
use super::vault::Vault;
use crate::base::error::{Error, Result};

pub use self::syntax::Filter;

impl Filter {
    pub fn parse(text: &str, max_length: usize) -> Result<Self> {
        if text.chars().count() > max_length {
            return Err(Error::invalid(format!(
                "the filter is longer than {max_length} characters (limits.filter_length)"
            )));
        }
        syntax::parse(text).map_err(|why| refuse(&why))
    }

    pub(super) fn to_sql<R: Record>(&self, vault: &Vault) -> Result<(String, Vec<Cell>)> {
        let mut params = Vec::new();
        Ok((self.write::<R>(vault, &mut params)?, params))
    }

    fn write<R: Record>(&self, vault: &Vault, params: &mut Vec<Cell>) -> Result<String> {
        let mut join = |parts: &[Self], word: &str, empty: &str| {
            let parts = parts
                .iter()
                .map(|part| part.write::<R>(vault, params))
                .collect::<Result<Vec<_>>>()?;
            Ok(format!("({})", if parts.is_empty() { empty.to_owned() } else { parts.join(word) }))
        };
        match self {
            Self::All(parts) => join(parts, " AND ", "TRUE"),
            Self::Any(parts) => join(parts, " OR ", "FALSE"),
            Self::Not(inner) => Ok(format!("(NOT {})", inner.write::<R>(vault, params)?)),
            Self::After(seq) => {
                params.push((*seq).into());
                Ok("seq > ?".into())
            }
            Self::Equal(field, value) if field == "id" => {
                params.push(vault.key(value).into());
                Ok("id = ?".into())
            }
            Self::Equal(field, value) => {
                let squashed = |name: &str| name.replace('_', "").to_lowercase();
                let Some(column) =
                    R::COLUMNS.iter().find(|column| squashed(column.name) == squashed(field))
                else {
                    let known: Vec<&str> = ["id"]
                        .into_iter()
                        .chain(R::COLUMNS.iter().map(|column| column.name))
                        .collect();
                    return Err(refuse(&format!(
                        "there is no field `{}`; use {}",
                        excerpt(field),
                        known.join(", ")
                    )));
                };
                params
                    .push(Cell::Text(column.stored(value, vault).map_err(|error| refuse(&error))?));
                Ok(format!("{} = ?", column.name))
            }
        }
    }
}

fn refuse(why: &dyn std::fmt::Display) -> Error {
    Error::new(
        crate::base::error::Kind::Invalid,
        "invalid_filter",
        format!("the filter cannot be used: {why}"),
    )
}
