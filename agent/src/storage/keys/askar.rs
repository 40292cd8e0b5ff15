//! The Askar store as a whole: opening, copying and rekeying it.

use std::sync::Arc;

use askar_storage::any::{AnyBackend, into_any_backend};
use askar_storage::entry::{Entry, EntryOperation};
use askar_storage::postgres::PostgresStoreOptions;
use askar_storage::sqlite::SqliteStoreOptions;
use askar_storage::{
    Argon2Level, Backend, BackendSession, ErrorKind, KdfMethod, PassKey, StoreKeyMethod,
};

use super::Wallet;
use crate::base::error::{Error, Result};
use crate::config::{Location, StoreKey};
use crate::storage::records::{Changes, Tally};

const PROFILE: &str = "default";

impl Wallet {
    /// What Askar drops to make a store anew.
    pub const TABLES: &[&str] =
        &["config", "profiles", "profile_keys", "keys", "items", "items_tags"];

    /// Opens it, or makes it. With `anew`, whatever is there is lost.
    pub async fn open(
        location: &Location,
        key: &StoreKey,
        anew: bool,
        changes: Arc<Changes>,
    ) -> Result<Self, String> {
        match connect(location, key, Some(anew)).await {
            Ok(askar) => Ok(Self::new(askar, None, changes)),
            Err(error) if is_wrong_key(&error) => {
                Err(format!("the store key is wrong: {} does not open {location}", key.source()))
            }
            Err(error) => Err(format!("the wallet {location} cannot be used: {}", line(error))),
        }
    }

    /// Opens one that exists, if `key` is its key.
    pub async fn try_key(
        location: &Location,
        key: &StoreKey,
        changes: Arc<Changes>,
    ) -> Option<Self> {
        connect(location, key, None).await.ok().map(|askar| Self::new(askar, None, changes))
    }

    pub async fn close(&self) -> Result<()> {
        self.askar.close().await.map_err(Error::storage)
    }

    /// Wraps every profile's key by another store key, in one transaction.
    pub async fn rekey(&mut self, key: &StoreKey) -> Result<(), String> {
        let (method, text) = unlocking(key);
        self.askar
            .rekey(method, text)
            .await
            .map_err(|error| format!("the wallet was not rekeyed: {}", line(error)))
    }

    /// Reads every record of every profile, and writes it to `target` if there is one.
    pub async fn read_all(
        &self,
        target: Option<&Self>,
        progress: &dyn Fn(u64),
    ) -> Result<Tally, String> {
        let read = read_all(&self.askar, target.map(|target| &target.askar), progress).await;
        read.map_err(|error| {
            format!("the wallet's records cannot be read or written: {}", line(error))
        })
    }
}

/// With no word on `anew`, none is made.
async fn connect(
    location: &Location,
    key: &StoreKey,
    anew: Option<bool>,
) -> Result<AnyBackend, askar_storage::Error> {
    let ((method, text), profile) = (unlocking(key), Some(PROFILE.into()));
    match location {
        Location::Sqlite(path) => {
            // The driver reads the path as a URL.
            let path = path.to_string_lossy().replace('%', "%25").replace('?', "%3F");
            let options = SqliteStoreOptions::from_path(&path);
            let opened = match anew {
                Some(anew) => options.provision(method, text, profile, anew).await,
                None => options.open(Some(method), text, profile).await,
            };
            opened.map(into_any_backend)
        }
        Location::Postgres(url) => {
            let options = PostgresStoreOptions::new(url.as_str());
            let options = options.map_err(|_| ErrorKind::Unsupported)?;
            let opened = match anew {
                Some(anew) => options.provision(method, text, profile, anew).await,
                None => options.open(Some(method), text, profile).await,
            };
            opened.map(into_any_backend)
        }
    }
}

fn is_wrong_key(error: &askar_storage::Error) -> bool {
    matches!(error.kind(), ErrorKind::Encryption | ErrorKind::Input)
}

async fn read_all(
    source: &AnyBackend,
    target: Option<&AnyBackend>,
    progress: &dyn Fn(u64),
) -> Result<Tally, askar_storage::Error> {
    let (mut profiles, mut tally) = (source.list_profiles().await?, Tally::default());
    profiles.sort_unstable();
    for profile in profiles {
        if let Some(target) = target.filter(|_| profile != PROFILE) {
            target.create_profile(Some(profile.clone())).await?;
        }
        let mut session =
            target.map(|target| target.session(Some(profile.clone()), true)).transpose()?;
        let by_age = Some(askar_storage::backend::OrderBy::Id);
        let mut scan =
            source.scan(Some(profile.clone()), None, None, None, None, None, by_age, false).await?;
        while let Some(entries) = scan.fetch_next().await? {
            for Entry { kind, category, name, value, .. } in &entries {
                tally.add([profile.as_bytes(), category.as_bytes(), name.as_bytes(), value]);
                if let Some(session) = &mut session {
                    session
                        .update(
                            *kind,
                            EntryOperation::Insert,
                            category,
                            name,
                            Some(value),
                            None,
                            None,
                        )
                        .await?;
                }
            }
            progress(tally.records);
        }
        if let Some(session) = &mut session {
            session.close(true).await?;
        }
    }
    Ok(tally)
}

fn unlocking(key: &StoreKey) -> (StoreKeyMethod, PassKey<'_>) {
    match key {
        StoreKey::Passphrase(text) => (
            StoreKeyMethod::DeriveKey(KdfMethod::Argon2i(Argon2Level::Moderate)),
            text.as_str().into(),
        ),
        StoreKey::Raw(text) => (StoreKeyMethod::RawKey, text.as_str().into()),
    }
}

fn line(error: askar_storage::Error) -> String {
    error.to_string().replace('\n', " ")
}
