//! How the client commands find a running agent, and how they print its answers.

use std::io::Read;
use std::path::{Path, PathBuf};

use nuncio_did::json::{self, JsonError};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use super::api::Api;
use super::table::{self, Column};
use super::terminal::{say, secret};
use crate::config::{Config, DataDir};

/// The API's own limit on a page.
const PAGE_SIZE: usize = 1000;
/// The agent holds a file to its own limit on nesting.
const MAX_DEPTH: usize = 120;

#[derive(clap::Args)]
#[command(next_help_heading = "Reaching the agent")]
pub struct Target {
    /// The data directory of an agent on this machine [default: nuncio-data]
    #[arg(long, env = "NUNCIO_DATA_DIR", value_name = "DIR", global = true)]
    data_dir: Option<PathBuf>,
    /// A settings file that names the data directory
    #[arg(long, env = "NUNCIO_CONFIG", value_name = "FILE", global = true)]
    config: Option<PathBuf>,
    /// The admin port of another agent; its token goes in NUNCIO_ADMIN_TOKEN
    #[arg(long, env = "NUNCIO_ADMIN_URL", value_name = "URL", global = true)]
    admin_url: Option<String>,
    /// Print the API's JSON
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Default, clap::Args)]
pub struct Listing {
    /// An AIP-160 filter
    #[arg(long)]
    filter: Option<String>,
    /// Show only the newest N, newest first
    #[arg(long, value_name = "N")]
    last: Option<std::num::NonZeroUsize>,
}

pub struct Remote {
    pub api: Api,
    pub json: bool,
}

impl Target {
    pub async fn ready(self) -> Result<(), String> {
        let (_, url, _) = self.locate()?;
        Api::new(&url, String::new().into())?.get("/readyz").await.map(|_| say("Ready."))
    }

    /// The data directory, the admin URL, and whether that is the directory's own.
    fn locate(&self) -> Result<(DataDir, String, bool), String> {
        let config = self.config.as_deref().map(Config::read).transpose()?.unwrap_or_default();
        let path = self.data_dir.clone().unwrap_or(config.data_dir);
        let dir = DataDir::new(&path);
        let local = if self.admin_url.is_some() {
            dir.admin_url().ok().flatten()
        } else {
            dir.admin_url()?
        };
        let url = self.admin_url.clone().or(local.clone());
        let url = url.ok_or_else(|| {
            format!(
                "no agent has run in {}; start `nuncio serve`, or give --data-dir or --admin-url",
                path.display()
            )
        })?;
        let is_local = local.as_deref() == Some(url.trim_end_matches('/'));
        Ok((dir, url, is_local))
    }

    pub fn reach(self) -> Result<Remote, String> {
        let (dir, url, is_local) = self.locate()?;
        let token = match secret("NUNCIO_ADMIN_TOKEN")? {
            // The directory's token goes only to the directory's agent.
            None if is_local => dir.admin_token()?,
            given => given,
        };
        let token = token
            .ok_or_else(|| format!("set NUNCIO_ADMIN_TOKEN to a token of the agent at {url}"))?;
        Ok(Remote { api: Api::new(&url, token.trim().to_owned().into())?, json: self.json })
    }
}

impl Remote {
    /// Prints an answer as JSON, or else as `words` has it.
    pub fn tell(&self, answer: &Value, words: impl FnOnce(&Value) -> String) {
        if self.json { say(format_args!("{answer:#}")) } else { say(words(answer)) }
    }

    /// Prints one record, a column to a line.
    pub fn show(&self, record: &Value, columns: &[Column]) {
        self.tell(record, |record| table::record(record, columns));
    }

    /// A deletion has no answer, so with `--json` nothing is printed.
    pub async fn delete(&self, path: &str, words: &str) -> Result<(), String> {
        self.api.call(hyper::Method::DELETE, path, None).await?;
        if !self.json {
            say(words);
        }
        Ok(())
    }

    /// Prints a list, whose items stand under the last word of its path.
    pub async fn list(
        &self,
        path: &str,
        listing: Listing,
        equal: &[(&str, Option<String>)],
        columns: &[Column],
    ) -> Result<(), String> {
        let (plural, items) =
            (path.rsplit('/').next().unwrap_or_default(), self.items(path, listing, equal).await?);
        let words =
            if items.is_empty() { format!("No {plural}.") } else { table::rows(&items, columns) };
        self.tell(&json!({plural: items}), |_| words);
        Ok(())
    }

    /// Every page of a list, narrowed to the fields in `equal` that have a value.
    pub async fn items(
        &self,
        path: &str,
        listing: Listing,
        equal: &[(&str, Option<String>)],
    ) -> Result<Vec<Value>, String> {
        let comparisons = equal
            .iter()
            .filter_map(|(field, value)| Some(format!("{field}={}", json!(value.as_ref()?))));
        let filter: Vec<String> =
            comparisons.chain(listing.filter.map(|filter| format!("({filter})"))).collect();
        let (order, limit) =
            listing.last.map_or(("createdAt", usize::MAX), |last| ("createdAt desc", last.get()));
        let query =
            format!("{path}?filter={}&orderBy={}", segment(&filter.join(" AND ")), segment(order));
        let (plural, mut items, mut token) =
            (path.rsplit('/').next().unwrap_or_default(), Vec::new(), String::new());
        loop {
            let page = self
                .api
                .get(&format!(
                    "{query}&pageSize={}&pageToken={token}",
                    PAGE_SIZE.min(limit - items.len())
                ))
                .await?;
            items.extend_from_slice(json::one_or_many(&page[plural]));
            token = segment(page["nextPageToken"].as_str().unwrap_or_default());
            if token.is_empty() || items.len() >= limit {
                return Ok(items);
            }
        }
    }
}

/// Text as one segment of a URL.
pub fn segment(text: &str) -> String {
    utf8_percent_encode(text, NON_ALPHANUMERIC).to_string()
}

/// The text of a file, or of standard input for `-`.
pub fn read_text(path: &Path) -> Result<String, String> {
    let refuse = |why: &dyn std::fmt::Display| format!("{} cannot be read: {why}", path.display());
    let mut bytes = Vec::new();
    let read = if path == Path::new("-") {
        std::io::stdin().read_to_end(&mut bytes)
    } else {
        std::fs::File::open(path).and_then(|mut file| file.read_to_end(&mut bytes))
    };
    read.map_err(|error| refuse(&error))?;
    Ok(crate::base::text::decode(&bytes).map_err(|error| refuse(&error))?.into_owned())
}

pub fn read_json(path: &Path) -> Result<Value, String> {
    parse(&read_text(path)?, path)
}

/// A context or a schema, as someone else has published it.
pub fn read_published(path: &Path) -> Result<Value, String> {
    json::parse_foreign(read_text(path)?.as_bytes(), MAX_DEPTH)
        .map_err(|error| format!("{} cannot be read: {error}", path.display()))
}

/// A credential or presentation as it travels, or a request or answer of the API that holds one.
pub fn read_token_or_json(path: &Path) -> Result<Value, String> {
    match read_text(path)?.trim() {
        json if json.starts_with(['{', '[']) => parse(json, path),
        token => {
            let token = token.trim_matches(['"', '\'', '`', '“', '”', '‘', '’']);
            Ok(nuncio_did::encoding::unwrapped(token).into())
        }
    }
}

/// What stands under `name`, if `given` is the API's JSON around it and no credential itself.
pub fn unwrap(mut given: Value, name: &str) -> Value {
    let is_bare =
        ["@context", "vct", "credentialSubject"].iter().any(|own| given.get(own).is_some());
    given.get_mut(name).filter(|_| !is_bare).map(Value::take).unwrap_or(given)
}

fn parse(text: &str, path: &Path) -> Result<Value, String> {
    json::parse(text.as_bytes(), MAX_DEPTH).map_err(|error| match error {
        JsonError::Syntax(error) => format!("{} is not valid JSON: {error}", path.display()),
        other => format!("{} cannot be read: {other}", path.display()),
    })
}
