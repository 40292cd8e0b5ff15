//! Where a database is.

use std::fmt;
use std::path::PathBuf;

use super::data_dir::Secret;

#[derive(Clone)]
pub enum Location {
    Sqlite(PathBuf),
    Postgres(Secret),
}

impl Location {
    /// The URL may hold a password, so an error never repeats it.
    pub fn parse(url: &str) -> Result<Self, String> {
        let url = url.trim();
        match url.split_once(':') {
            Some(("sqlite", path)) if !["", "//", ":memory:", "//:memory:"].contains(&path) => {
                Ok(Self::Sqlite(path.strip_prefix("//").unwrap_or(path).into()))
            }
            Some(("postgres" | "postgresql", _)) => match url::Url::parse(url) {
                Ok(parsed) if !parsed.username().is_empty() && parsed.path().len() > 1 => {
                    Ok(Self::Postgres(url.to_owned().into()))
                }
                _ => Err("a PostgreSQL URL must have the form postgres://USER:PASSWORD@HOST/NAME, with the password percent-encoded".into()),
            },
            _ => Err("database_url must have the form sqlite://FILE or postgres://USER@HOST/NAME".into()),
        }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sqlite(path) => path.display().fmt(f),
            Self::Postgres(url) => {
                let url = url::Url::parse(url).map_err(|_| fmt::Error)?;
                write!(
                    f,
                    "postgres://{}",
                    &url[url::Position::BeforeHost..url::Position::AfterPath]
                )
            }
        }
    }
}
