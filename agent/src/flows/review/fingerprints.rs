//! What keeps a signed presentation from being taken twice.

use nuncio_pex::{Bundle, Rejected};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::base::error::Result;
use crate::credentials::contexts;
use crate::runtime::work::Work;
use crate::storage::records::Record;

/// A presentation that has been taken. It outlasts a cancel and an erasure.
#[derive(Serialize, Deserialize)]
struct Fingerprint {
    id: String,
}

impl Record for Fingerprint {
    const TABLE: &str = "fingerprints";
    const NOUN: &str = "presentation";

    fn id(&self) -> &str {
        &self.id
    }
}

/// Decodes what a peer has presented in an exchange, and rejects it if it is a replay.
pub async fn decode_fresh(
    work: &Work<'_>,
    presentation: &Value,
) -> Result<Result<Bundle, Rejected>> {
    Ok(match Bundle::decode(presentation, work.agent.config.limits.pex()) {
        Ok(bundle) if is_taken(work, &bundle).await? => {
            Err(Rejected::by("replay", "this presentation has been taken before"))
        }
        decoded => decoded,
    })
}

/// Whether any of the presentations has been taken.
pub async fn is_taken(work: &Work<'_>, bundle: &Bundle) -> Result<bool> {
    for fingerprint in of(work, bundle).await? {
        if work.tx.get::<Fingerprint>(&fingerprint.id).await?.is_some() {
            return Ok(true);
        }
    }
    Ok(false)
}

pub async fn take(work: &Work<'_>, bundle: &Bundle) -> Result<()> {
    of(work, bundle).await?.iter().try_for_each(|fingerprint| work.tx.put(fingerprint))
}

async fn of(work: &Work<'_>, bundle: &Bundle) -> Result<Vec<Fingerprint>> {
    let contexts = contexts::known(work.agent).await?.remembering(&work.expansions);
    let digests = bundle.presentations().iter().flat_map(|one| one.fingerprints(&contexts));
    let blinded = digests.map(|digest| Fingerprint { id: work.agent.store.blind(&[&digest]) });
    Ok(tokio::task::block_in_place(|| blinded.collect()))
}
