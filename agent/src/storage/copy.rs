//! A backup, a restore and a move are one thing: a copy that is read back before it counts.

use serde::{Deserialize, Serialize};

use super::keys::Wallet;
use super::records::{Database, FORMAT, Store, Tally};
use super::{Place, Stores};
use crate::config::{Location, StoreKey};

/// Is told what is being done, and to how many records so far.
pub type Progress<'a> = &'a dyn Fn(&'static str, u64);

/// What a copy holds.
#[derive(PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Summary {
    pub format: usize,
    pub records: u64,
    pub wallet_records: u64,
    digests: [String; 2],
}

impl Summary {
    fn of(state: &Tally, wallet: &Tally) -> Self {
        Self {
            format: FORMAT,
            records: state.records,
            wallet_records: wallet.records,
            digests: [state.digest(), wallet.digest()],
        }
    }
}

/// Copies an agent, which may be running, to a place that has none. `expected` is what the source
/// is known to hold.
pub async fn copy(
    source: &Place,
    target: &Place,
    key: &StoreKey,
    expected: Option<Summary>,
    progress: Progress<'_>,
) -> Result<Summary, String> {
    let mut source = source.open(key).await?;
    source.database.let_others_start();
    let database = Database::open(&target.database).await?;
    let has_files = matches!(target.wallet(), Location::Sqlite(path) if path.exists());
    if !database.is_unfinished_copy().await? {
        if has_files || database.has_agent().await? {
            return Err(format!(
                "{} holds an agent already, and nothing is overwritten",
                target.database
            ));
        }
        database.require_none_of(Wallet::TABLES).await?;
    }
    database.begin_copy().await?;
    let wallet =
        Wallet::open(&target.wallet(), &source.key, true, database.changes.clone()).await?;
    // Keys are written before the state that names them, so they are copied after it.
    let state =
        source.database.copy_to(&database, &|count| progress("Copying records", count)).await?;
    let keys = source
        .wallet
        .read_all(Some(&wallet), &|count| progress("Copying the wallet", count))
        .await?;
    let copied = Summary::of(&state, &keys);
    // A migration changes the rows of an older backup.
    let is_migrated = |expected: &Summary| (1..FORMAT).contains(&expected.format);
    if expected.is_some_and(|expected| !is_migrated(&expected) && expected != copied) {
        return Err("the backup does not hold what it did when it was made".into());
    }
    if read_back(&database, &wallet, progress).await? != copied {
        return Err("the copy does not read back as it was written".into());
    }
    Store::open(&database, &*wallet.state_key().await.map_err(|error| error.message)?).await?;
    for wallet in [&source.wallet, &wallet] {
        wallet.close().await.map_err(|error| error.message)?;
    }
    database.finish_copy().await.map(|()| copied)
}

impl Stores {
    pub(super) async fn read_back(&self, progress: Progress<'_>) -> Result<Summary, String> {
        read_back(&self.database, &self.wallet, progress).await
    }
}

async fn read_back(
    database: &Database,
    wallet: &Wallet,
    progress: Progress<'_>,
) -> Result<Summary, String> {
    let keys = wallet.read_all(None, &|count| progress("Reading the wallet back", count)).await?;
    let state_key = wallet.state_key().await.map_err(|error| error.message)?;
    let state =
        database.read_back(&state_key, &|count| progress("Reading records back", count)).await?;
    Ok(Summary::of(&state, &keys))
}
