//! The ids that a user gives to what a wallet holds.

use nuncio_did::encoding::excerpt;

use crate::base::error::{Error, Result};
use crate::base::text::bounded;
use crate::runtime::work::Work;
use crate::storage::keys::contents::{Content, ContentType};

/// Refuses a name that another content of this type has.
pub(super) async fn require_free(work: &Work<'_>, kind: ContentType, name: &str) -> Result<()> {
    bounded("the content's id", Some(name), MAX_ID)?;
    match work.tx.get::<Content>(&kind.id(&work.agent.store, name)).await? {
        Some(_) => Err(Error::duplicate(format!(
            "the wallet has a {} `{}` already",
            kind.name(),
            excerpt(name)
        ))),
        None => Ok(()),
    }
}

pub(super) const MAX_ID: usize = 4096;
