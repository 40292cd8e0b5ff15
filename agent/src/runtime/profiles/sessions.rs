//! The tokens of open wallets.

use std::time::Duration;

use nuncio_credentials::Timestamp;
use nuncio_did::encoding::base64url;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::profile::{self, DEFAULT};
use super::wrapping::{self, Key};
use crate::base::error::{Error, Kind, Result};
use crate::base::text::random_bytes;
use crate::runtime::agent::Agent;
use crate::runtime::events::emit;
use crate::runtime::work::Work;
use crate::storage::records::{Column, Filter, Record};

/// Opening a wallet once more ends its oldest token.
const MAX_TOKENS: usize = 16;

#[derive(Serialize, Deserialize)]
pub struct Session {
    /// The keyed hash of the user and the token.
    id: String,
    pub wallet: String,
    /// Wrapped by the token. The agent's own wallet has none.
    key: Option<String>,
    until: Timestamp,
}

impl Record for Session {
    const TABLE: &str = "sessions";
    const NOUN: &str = "token";
    const IS_NEWS: bool = true;
    const COLUMNS: &[Column<Self>] = &[Column::plain("wallet", |one| &one.wallet)];

    fn id(&self) -> &str {
        &self.id
    }

    fn topic(&self) -> &str {
        &self.wallet
    }

    fn due_at(&self) -> Option<Timestamp> {
        Some(self.until)
    }
}

impl Session {
    pub fn key(&self, token: &str) -> Result<Key> {
        let unwrap = |key| wrapping::unwrap(key, &wrapping::of_token(token), &self.wallet);
        self.key.as_deref().and_then(unwrap).ok_or_else(closed)
    }
}

/// Returns a new token, which is good for `expiry`.
pub async fn open(
    agent: &Agent,
    by: Option<&str>,
    user: &str,
    passphrase: &str,
    expiry: Option<Duration>,
) -> Result<String> {
    let limits = &agent.config.wallets;
    let expiry = expiry.unwrap_or(limits.expiry);
    if !(Duration::from_secs(1)..=limits.longest_expiry).contains(&expiry) {
        return Err(Error::invalid(format!(
            "expiry is in nanoseconds: at least a second, and at most {} (wallets.longest_expiry)",
            limits.longest_expiry.as_nanos()
        )));
    }
    let token = format!("wallet_{}", base64url(random_bytes::<32>()));
    let unlocked = match (user, passphrase) {
        (DEFAULT, "") => None,
        _ => Some(profile::unlock(agent, user, passphrase).await?),
    };
    transact!(agent, by, |work| {
        let (mut wallet, mut wrapped) = (DEFAULT.to_owned(), None);
        if let Some((profile, key)) = &unlocked {
            wallet = profile::unlocked(work, profile).await?.wallet;
            wrapped = Some(wrapping::wrap(key, &wrapping::of_token(&token), &wallet)?);
        }
        let earlier = work.tx.find::<Session>(&Filter::equal("wallet", &wallet)).await?;
        earlier.iter().rev().skip(MAX_TOKENS - 1).for_each(|old| work.tx.delete(old));
        let id = record_id(agent, user, &token);
        work.tx.put(&Session { id, wallet, key: wrapped, until: work.now + expiry })?;
        emit(work, "profile.opened", json!({"id": user})).await
    })?;
    Ok(token)
}

/// Ends every token of a user. False if the wallet was closed already.
pub async fn close(agent: &Agent, by: Option<&str>, user: &str) -> Result<bool> {
    let was_open = transact!(agent, by, |work| {
        let wallet = match user {
            DEFAULT => DEFAULT.to_owned(),
            _ => profile::of(work, user).await?.wallet,
        };
        let was_open = end(work, &wallet, None).await?;
        if was_open {
            emit(work, "profile.closed", json!({"id": user})).await?;
        }
        Ok(was_open)
    })?;
    agent.store.scrub().await.map(|()| was_open)
}

/// Ends a token that was never given out.
pub async fn discard(agent: &Agent, user: &str, token: &str) -> Result<()> {
    transact!(agent, None, |work| {
        work.tx
            .get::<Session>(&record_id(agent, user, token))
            .await?
            .inspect(|one| work.tx.delete(one));
        Ok(())
    })
}

/// The store is asked every time, so that a token which has ended is refused at every node.
pub async fn find(agent: &Agent, user: &str, token: &str) -> Result<Session> {
    let found = agent.store.get::<Session>(&record_id(agent, user, token)).await?;
    found.filter(|session| session.until > crate::base::clock::now()).ok_or_else(closed)
}

/// When the last token of a wallet expires, if it is open.
pub async fn open_until(agent: &Agent, wallet: &str) -> Result<Option<Timestamp>> {
    let all = agent.store.all::<Session>(&Filter::equal("wallet", wallet)).await?;
    Ok(all.iter().map(|session| session.until).max().filter(|end| *end > crate::base::clock::now()))
}

/// Ends the tokens of a wallet but `kept`. False if none of them was valid.
pub(super) async fn end(work: &Work<'_>, wallet: &str, kept: Option<&str>) -> Result<bool> {
    let mut all = work.tx.find::<Session>(&Filter::equal("wallet", wallet)).await?;
    all.retain(|session| kept.is_none_or(|token| session.key(token).is_err()));
    all.iter().for_each(|session| work.tx.delete(session));
    Ok(all.iter().any(|session| session.until > work.now))
}

fn record_id(agent: &Agent, user: &str, token: &str) -> String {
    agent.store.blind(&["session", user, token])
}

pub fn closed() -> Error {
    let message = "the wallet is locked: `auth` is no valid token of this userID; open it again";
    Error::new(Kind::Forbidden, "wallet_locked", message)
}
