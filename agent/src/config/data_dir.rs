//! The data directory, and the secrets that the first start puts in it.

use std::fs::{DirBuilder, File, OpenOptions, TryLockError};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use nuncio_did::encoding::{base58, base64url};
use zeroize::Zeroizing;

use crate::base::text::random_bytes;

const ADMIN_TOKEN: &str = "admin.token";
const ADMIN_URL: &str = "admin.url";
const STORE_KEY: &str = "store.key";
const NEXT_KEY: &str = "store.key.next";

pub type Secret = Zeroizing<String>;

/// What unlocks the wallet.
#[derive(Clone)]
pub enum StoreKey {
    /// From `NUNCIO_STORE_KEY`; it is stretched.
    Passphrase(Secret),
    /// From the data directory; it is random already.
    Raw(Secret),
}

impl StoreKey {
    pub fn as_other_kind(&self) -> Self {
        match self {
            Self::Passphrase(text) => Self::Raw(text.trim().to_owned().into()),
            Self::Raw(text) => Self::Passphrase(text.clone()),
        }
    }

    pub fn source(&self) -> &'static str {
        match self {
            Self::Passphrase(_) => "NUNCIO_STORE_KEY",
            Self::Raw(_) => STORE_KEY,
        }
    }
}

#[derive(Clone)]
pub struct DataDir(PathBuf);

impl DataDir {
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self(path.into())
    }

    /// Makes the directory, and keeps other daemons out of it until the file is dropped.
    pub fn claim(&self) -> Result<File, String> {
        let refuse = |why: &dyn std::fmt::Display| {
            format!("the data directory {} cannot be used: {why}", self.0.display())
        };
        let mut builder = DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        builder.recursive(true).create(&self.0).map_err(|error| refuse(&error))?;
        let file = private().open(self.0.join("lock")).map_err(|error| refuse(&error))?;
        match file.try_lock() {
            Ok(()) => Ok(file),
            Err(TryLockError::WouldBlock) => Err(refuse(&"another nuncio is using it")),
            Err(TryLockError::Error(error)) => Err(refuse(&error)),
        }
    }

    /// Copies the stores to a temporary directory inside `host`, since to open them writes to them.
    pub fn working_copy(&self, host: &Self) -> std::io::Result<tempfile::TempDir> {
        let copy = tempfile::tempdir_in(&host.0)?;
        for name in ["state.db", "state.db-wal", "wallet.db", "wallet.db-wal"] {
            if self.0.join(name).exists() {
                std::io::copy(
                    &mut File::open(self.0.join(name))?,
                    &mut private().open(copy.path().join(name))?,
                )?;
            }
        }
        Ok(copy)
    }

    pub fn state_path(&self) -> PathBuf {
        self.0.join("state.db")
    }

    pub fn wallet_path(&self) -> PathBuf {
        self.0.join("wallet.db")
    }

    pub fn admin_token_path(&self) -> PathBuf {
        self.0.join(ADMIN_TOKEN)
    }

    pub fn admin_token(&self) -> Result<Option<Secret>, String> {
        self.read(ADMIN_TOKEN)
    }

    pub fn admin_token_or_new(&self) -> Result<Secret, String> {
        self.admin_token()?
            .map_or_else(|| self.write(ADMIN_TOKEN, base64url(random_bytes::<32>())), Ok)
    }

    pub fn store_key(&self) -> Result<StoreKey, String> {
        self.read(STORE_KEY)?.map(StoreKey::Raw).ok_or_else(|| {
            format!(
                "the store key is missing: set NUNCIO_STORE_KEY, or restore {}",
                self.0.join(STORE_KEY).display()
            )
        })
    }

    pub fn store_key_or_new(&self) -> Result<StoreKey, String> {
        self.read(STORE_KEY)?
            .map_or_else(|| self.write(STORE_KEY, random_key()), Ok)
            .map(StoreKey::Raw)
    }

    /// Makes a key that waits beside the current one for [`Self::adopt`].
    pub fn next_store_key(&self) -> Result<StoreKey, String> {
        self.write(NEXT_KEY, random_key()).map(StoreKey::Raw)
    }

    /// Puts the key that now opens the wallet in place. The old one is kept under another name,
    /// since older backups need it.
    pub fn adopt(&self, key: &StoreKey) -> Result<(), String> {
        let current = self.0.join(STORE_KEY);
        if let Some(old) = self.read(STORE_KEY)? {
            self.write(
                &format!("{STORE_KEY}.until-{}", crate::base::clock::now().millis()),
                old.to_string(),
            )?;
        }
        let done = match key {
            StoreKey::Raw(_) => std::fs::rename(self.0.join(NEXT_KEY), &current),
            StoreKey::Passphrase(_) if current.exists() => std::fs::remove_file(&current),
            StoreKey::Passphrase(_) => Ok(()),
        };
        done.and_then(|()| sync_directory(&self.0)).map_err(|error| {
            format!("the key is changed, but {} is not: {error}", current.display())
        })
    }

    /// The end of a sentence that says the key is wrong.
    pub fn hint_at_next_key(&self) -> &'static str {
        if self.0.join(NEXT_KEY).exists() {
            "; a rekey was cut short, so try store.key.next in the place of store.key"
        } else {
            ""
        }
    }

    /// Where the daemon that last used the directory took admin requests.
    pub fn admin_url(&self) -> Result<Option<String>, String> {
        Ok(self.read(ADMIN_URL)?.map(|url| url.to_string()))
    }

    pub fn set_admin_url(&self, url: &str) -> Result<(), String> {
        self.write(ADMIN_URL, url.to_owned()).map(drop)
    }

    pub fn read(&self, name: &str) -> Result<Option<Secret>, String> {
        let path = self.0.join(name);
        let refuse =
            |why: &dyn std::fmt::Display| format!("{} cannot be read: {why}", path.display());
        match std::fs::read(&path).map(Zeroizing::new) {
            Ok(bytes) => {
                let text = crate::base::text::decode(&bytes).map_err(|error| refuse(&error))?;
                Ok(Some(Secret::new(text.trim().to_owned())).filter(|text| !text.is_empty()))
            }
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            Err(error) => Err(refuse(&error)),
        }
    }

    /// Writes a whole file or none, and waits until it is on the disk.
    pub fn write(&self, name: &str, text: String) -> Result<Secret, String> {
        let (path, draft, text) =
            (self.0.join(name), self.0.join(format!("{name}.new")), Secret::new(text));
        let write = || {
            let mut file = private().truncate(true).open(&draft)?;
            writeln!(file, "{}", *text)?;
            file.sync_all()?;
            std::fs::rename(&draft, &path)?;
            sync_directory(&self.0)
        };
        write().map_err(|error| format!("{} cannot be written: {error}", path.display()))?;
        Ok(text)
    }
}

fn random_key() -> String {
    base58(random_bytes::<32>())
}

fn private() -> OpenOptions {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.create(true).write(true);
    options
}

fn sync_directory(path: &Path) -> std::io::Result<()> {
    if cfg!(unix) { File::open(path)?.sync_all() } else { Ok(()) }
}
