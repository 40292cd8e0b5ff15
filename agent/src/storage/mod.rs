//! An agent's two stores together: opening them, copying them elsewhere, and changing their key.

pub mod copy;
pub mod keys;
pub mod records;
pub mod rekey;

use self::keys::Wallet;
use self::records::{Database, Store};
use crate::config::{Config, DataDir, Location, Secret, StoreKey};

/// Where an agent's data is.
pub struct Place {
    pub dir: DataDir,
    pub database: Location,
}

/// Until it is dropped, no other node can start on the same database.
pub struct Stores {
    pub database: Database,
    pub wallet: Wallet,
    pub store: Store,
    /// The store key, in the kind that opened them.
    pub key: StoreKey,
}

impl Place {
    pub fn of(config: &Config) -> Result<Self, String> {
        Ok(Self { dir: DataDir::new(&config.data_dir), database: config.database()? })
    }

    fn wallet(&self) -> Location {
        match &self.database {
            Location::Sqlite(_) => Location::Sqlite(self.dir.wallet_path()),
            shared => shared.clone(),
        }
    }

    /// The passphrase if one is given, or else the key in the data directory.
    pub fn key(&self, passphrase: Option<Secret>) -> Result<StoreKey, String> {
        passphrase.map_or_else(|| self.dir.store_key(), |given| Ok(StoreKey::Passphrase(given)))
    }

    /// Opens the stores, and makes them where there are none. A key is made only for new files:
    /// nodes that each made one would not share it.
    pub async fn open_or_make(&self, passphrase: Option<Secret>) -> Result<Stores, String> {
        let database = Database::open(&self.database).await?;
        let is_new = matches!(self.wallet(), Location::Sqlite(path) if !path.exists());
        if is_new && database.has_agent().await? {
            return Err(database.refusal(format_args!(
                "it belongs to another wallet: {} is missing",
                self.wallet()
            )));
        }
        if is_new {
            database.mark_first_start().await?;
        } else if matches!(self.wallet(), Location::Sqlite(_)) && database.is_untouched().await? {
            // An empty database has forgotten what was spent and revoked, and would take it all again.
            return Err(database.refusal(format_args!("it is missing or empty, though the wallet {} has been used with one; put it back, restore a backup, or start in a new data directory", self.wallet())));
        }
        let key = match passphrase {
            None if is_new => self.dir.store_key_or_new()?,
            given => self.key(given)?,
        };
        self.unlock(database, &key).await
    }

    /// Opens stores that exist.
    pub async fn open(&self, key: &StoreKey) -> Result<Stores, String> {
        let none = || format!("there is no agent's data in {}", self.database);
        if [&self.database, &self.wallet()]
            .iter()
            .any(|one| matches!(one, Location::Sqlite(path) if !path.exists()))
        {
            return Err(none());
        }
        let database = Database::open(&self.database).await?;
        if !database.has_agent().await? && !database.is_unfinished_copy().await? {
            return Err(none());
        }
        self.unlock(database, key).await
    }

    async fn unlock(&self, database: Database, key: &StoreKey) -> Result<Stores, String> {
        if database.is_unfinished_copy().await? {
            return Err(database.refusal(
                "it is a copy that was not finished; run the backup, restore or move again",
            ));
        }
        let (location, changes) = (self.wallet(), &database.changes);
        let (wallet, key) = match Wallet::open(&location, key, false, changes.clone()).await {
            Ok(wallet) => (wallet, key.clone()),
            // People move the text of `store.key` to the variable, and back.
            Err(why) => {
                let key = key.as_other_kind();
                let wallet = Wallet::try_key(&location, &key, changes.clone()).await;
                (wallet.ok_or_else(|| why + self.dir.hint_at_next_key())?, key)
            }
        };
        let state_key = wallet.state_key().await.map_err(|error| error.message)?;
        let store = Store::open(&database, &state_key).await?;
        Ok(Stores { database, wallet, store, key })
    }
}
