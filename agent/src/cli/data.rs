//! `nuncio backup`, `restore`, `move` and `rekey`.

use std::cell::Cell;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::terminal::{say, secret};
use crate::config::{Config, DataDir, Location, StoreKey};
use crate::storage::copy::{Summary, copy};
use crate::storage::{Place, rekey};

const SUMMARY: &str = "backup.json";

// Where the agent's data is. A doc comment here would replace the help of a command.
#[derive(clap::Args)]
pub struct Data {
    /// A TOML file of settings
    #[arg(long, env = "NUNCIO_CONFIG", value_name = "FILE")]
    config: Option<PathBuf>,
    /// Where the secrets, and the stores on SQLite, live [default: nuncio-data]
    #[arg(long, env = "NUNCIO_DATA_DIR", value_name = "DIR")]
    data_dir: Option<PathBuf>,
    /// A database elsewhere, as postgres://USER@HOST/NAME or sqlite://FILE
    #[arg(long, env = "NUNCIO_DATABASE_URL", value_name = "URL", hide_env_values = true)]
    database_url: Option<String>,
}

#[derive(clap::Args)]
pub struct Archive {
    /// The backup's directory
    directory: PathBuf,
    #[command(flatten)]
    data: Data,
}

#[derive(clap::Args)]
pub struct Move {
    /// An empty database, as postgres://USER@HOST/NAME
    #[arg(long, env = "NUNCIO_MOVE_TO", value_name = "URL", hide_env_values = true)]
    to: String,
    #[command(flatten)]
    data: Data,
}

impl Data {
    pub(super) fn over_file(self) -> Result<Config, String> {
        let file = self.config.as_deref().map(Config::read).transpose()?.unwrap_or_default();
        Ok(Config {
            data_dir: self.data_dir.unwrap_or(file.data_dir),
            database_url: self.database_url.or(file.database_url),
            ..file
        })
    }

    fn find(self) -> Result<(Place, StoreKey), String> {
        let place = Place::of(&self.over_file()?)?;
        let key = place.key(secret("NUNCIO_STORE_KEY")?)?;
        Ok((place, key))
    }
}

pub async fn backup(args: Archive) -> Result<(), String> {
    let ((source, key), target) = (args.data.find()?, archive(&args.directory));
    let _claim = target.dir.claim()?;
    let summary = copy(&source, &target, &key, None, &progress()).await?;
    target.dir.write(SUMMARY, serde_json::json!(summary).to_string())?;
    tell(
        &summary,
        &format!("are in {}. The store key is not: keep it apart.", args.directory.display()),
    );
    Ok(())
}

pub async fn restore(args: Archive) -> Result<(), String> {
    let ((target, key), source) = (args.data.find()?, archive(&args.directory));
    let summary = source.dir.read(SUMMARY)?.and_then(|text| serde_json::from_str(&text).ok());
    let summary = summary.ok_or_else(|| {
        format!(
            "{} is no finished backup: {SUMMARY} is missing or damaged",
            args.directory.display()
        )
    })?;
    let _claim = target.dir.claim()?;
    let scratch = source.dir.working_copy(&target.dir);
    let scratch = scratch.map_err(|error| format!("the backup cannot be read: {error}"))?;
    tell(
        &copy(&archive(scratch.path()), &target, &key, Some(summary), &progress()).await?,
        &format!("are restored to {}.", target.database),
    );
    Ok(())
}

pub async fn move_to(args: Move) -> Result<(), String> {
    let (source, key) = args.data.find()?;
    let target = Place { dir: source.dir.clone(), database: Location::parse(&args.to)? };
    if !matches!((&source.database, &target.database), (Location::Sqlite(_), Location::Postgres(_)))
    {
        return Err(
            "move goes from SQLite to PostgreSQL; for any other way, use backup and restore".into(),
        );
    }
    let _claim = source.dir.claim()?;
    let summary = copy(&source, &target, &key, None, &progress()).await?;
    tell(
        &summary,
        &format!(
            "are in {}. Serve with that --database-url; the SQLite files are as they were.",
            target.database
        ),
    );
    Ok(())
}

pub async fn rekey(data: Data) -> Result<(), String> {
    let ((place, old), new) = (data.find()?, secret("NUNCIO_NEW_STORE_KEY")?);
    let _claim = place.dir.claim()?;
    let next = match new {
        Some(_) => "open with the new passphrase. Put it in NUNCIO_STORE_KEY.",
        None => "open with the new store.key in the data directory. Unset NUNCIO_STORE_KEY.",
    };
    tell(
        &rekey::rekey(&place, &old, new, &progress()).await?,
        &format!("{} will {next}", place.database),
    );
    Ok(())
}

fn archive(directory: &Path) -> Place {
    let dir = DataDir::new(directory);
    Place { database: Location::Sqlite(dir.state_path()), dir }
}

fn tell(summary: &Summary, outcome: &str) {
    if std::io::stderr().is_terminal() {
        eprint!("\r\x1b[K");
    }
    let Summary { records, wallet_records, .. } = summary;
    say(format_args!(
        "{records} records and {wallet_records} wallet records were read back, and {outcome}"
    ));
}

/// Shows each stage when it begins, and then once a second.
fn progress() -> impl Fn(&'static str, u64) {
    let last = Cell::new(("", Instant::now()));
    move |stage, count| {
        let (shown, at) = last.get();
        if shown != stage || at.elapsed() >= Duration::from_secs(1) {
            last.set((stage, Instant::now()));
            let (start, end) =
                if std::io::stderr().is_terminal() { ("\r\x1b[K", "") } else { ("", "\n") };
            eprint!("{start}{stage}: {count}{end}");
        }
    }
}
