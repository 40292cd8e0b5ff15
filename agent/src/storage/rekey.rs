//! Changing the store key.

use super::Place;
use super::copy::{Progress, Summary};
use crate::config::{Location, Secret, StoreKey};

/// Changes to `passphrase`, or else to a new random key in the data directory. That key is on the
/// disk before the wallet needs it, and takes the old one's place only afterwards.
pub async fn rekey(
    place: &Place,
    old: &StoreKey,
    passphrase: Option<Secret>,
    progress: Progress<'_>,
) -> Result<Summary, String> {
    let mut stores = place.open(old).await?;
    if stores.database.is_served().await? {
        return Err(stores.database.refusal("a node is running on it; stop them all first"));
    }
    let before = stores.read_back(progress).await?;
    let new = passphrase
        .map_or_else(|| place.dir.next_store_key(), |given| Ok(StoreKey::Passphrase(given)))?;
    stores.wallet.rekey(&new).await?;
    place.dir.adopt(&new)?;
    stores.wallet.close().await.map_err(|error| error.message)?;
    drop(stores);
    if let Location::Sqlite(path) = place.wallet() {
        // Free pages would still hold what the old key opens.
        let vacuum = rusqlite::Connection::open(path).and_then(|file| file.execute_batch("VACUUM"));
        vacuum.map_err(|error| format!("the key is changed, but old pages remain: {error}"))?;
    }
    let stores = place.open(&new).await?;
    let after = stores.read_back(progress).await?;
    stores.wallet.close().await.map_err(|error| error.message)?;
    if after == before {
        Ok(after)
    } else {
        Err("the key is changed, but the data reads back differently".into())
    }
}
