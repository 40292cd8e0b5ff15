//! Users' profiles. Each has a key of its own, under which its records and its wallet are sealed.
//!
//! That key is stored only wrapped: by the passphrase, and while the wallet is open, by each token.
//! So the store key opens no profile, and any node can serve one for whoever has a token.

pub mod inbox;
pub mod sessions;
mod wrapping;

use std::time::Duration;

use nuncio_credentials::Timestamp;
use nuncio_did::encoding::excerpt;
use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;
use zeroize::Zeroizing;

use self::wrapping::Locked;
use super::agent::Agent;
use super::events::emit;
use super::work::Work;
use crate::base::error::{Error, Kind, Result};
use crate::base::text::{bounded, new_id, random_bytes};
use crate::storage::records::Record;

pub use self::wrapping::Key;

/// The user whose wallet is the agent's own.
pub const DEFAULT: &str = "default";
const MAX_USER: usize = 256;
/// Wrong guesses after which the next one must wait.
const FREE_GUESSES: u32 = 3;
const FIRST_WAIT: Duration = Duration::from_secs(2);
const LONGEST_WAIT: Duration = Duration::from_secs(15 * 60);

#[derive(Serialize, Deserialize)]
pub struct Profile {
    /// The keyed hash of `user`.
    id: String,
    user: String,
    /// The name of its records, which no later profile of the same user has.
    pub wallet: String,
    key: Locked,
    /// Since the passphrase was last right.
    guesses: u32,
    next_guess_at: Timestamp,
    created_at: Timestamp,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = Profile)]
pub struct ProfileView {
    #[serde(rename = "userID")]
    user: String,
    /// Whether a token for it is valid.
    open: bool,
    /// How many envelopes wait for it to be opened.
    waiting: usize,
    created_at: Option<Timestamp>,
}

impl Record for Profile {
    const TABLE: &str = "profiles";
    const NOUN: &str = "profile";

    fn id(&self) -> &str {
        &self.id
    }
}

impl Profile {
    pub async fn view(self, agent: &Agent) -> Result<ProfileView> {
        Ok(ProfileView {
            open: sessions::open_until(agent, &self.wallet).await?.is_some(),
            waiting: inbox::length(agent, &self.wallet).await?,
            user: self.user,
            created_at: Some(self.created_at),
        })
    }
}

pub async fn view(agent: &Agent, user: &str) -> Result<ProfileView> {
    if user != DEFAULT {
        return of(&Work::begin(agent, None), user).await?.view(agent).await;
    }
    let open = sessions::open_until(agent, DEFAULT).await?.is_some();
    Ok(ProfileView { user: user.to_owned(), open, waiting: 0, created_at: None })
}

pub async fn create(agent: &Agent, by: Option<&str>, user: &str, passphrase: &str) -> Result<()> {
    bounded("userID", Some(user), MAX_USER)?;
    if user.trim().is_empty() {
        return Err(Error::invalid("userID must not be empty"));
    }
    let (id, wallet) = (record_id(agent, user), new_id());
    let taken = || Error::duplicate(format!("there is a profile `{}` already", excerpt(user)));
    if user == DEFAULT || agent.store.get::<Profile>(&id).await?.is_some() {
        return Err(taken());
    }
    let key = Locked::new(&Zeroizing::new(random_bytes()), passphrase, &wallet).await?;
    agent.wallet.create_profile(&wallet).await?;
    transact!(agent, by, |work| {
        if work.tx.get::<Profile>(&id).await?.is_some() {
            return Err(taken());
        }
        work.tx.put(&Profile {
            id: id.clone(),
            user: user.to_owned(),
            wallet: wallet.clone(),
            key: key.clone(),
            guesses: 0,
            next_guess_at: work.now,
            created_at: work.now,
        })?;
        emit(work, "profile.created", json!({"id": user})).await
    })
}

/// The profile with its key. A guess is counted before it is tried, so that guesses which are
/// made at the same time, or at several nodes, wait for one another too.
async fn unlock(agent: &Agent, user: &str, passphrase: &str) -> Result<(Profile, Key)> {
    let profile = transact!(agent, None, |work| {
        let mut profile = of(work, user).await?;
        if profile.next_guess_at > work.now {
            let seconds = (profile.next_guess_at - work.now).as_secs() + 1;
            let message = format!("too many wrong passphrases; try again in {seconds} s");
            return Err(Error::new(Kind::TooMany, "too_many_guesses", message));
        }
        profile.guesses = profile.guesses.saturating_add(1);
        if let Some(over) = profile.guesses.checked_sub(FREE_GUESSES) {
            profile.next_guess_at = work.now + (FIRST_WAIT * (1 << over.min(16))).min(LONGEST_WAIT);
        }
        work.tx.put(&profile).map(|()| profile)
    })?;
    let key = profile.key.open(passphrase, &profile.wallet).await?;
    let wrong = || Error::new(Kind::Forbidden, "wrong_passphrase", "the passphrase is wrong");
    Ok((profile, key.ok_or_else(wrong)?))
}

/// Reads a profile that has been unlocked again, and forgets the guesses.
async fn unlocked(work: &Work<'_>, before: &Profile) -> Result<Profile> {
    let profile = Profile { guesses: 0, next_guess_at: work.now, ..of(work, &before.user).await? };
    if profile.key != before.key {
        return Err(Error::wrong_state("the passphrase has just been changed"));
    }
    work.tx.put(&profile).map(|()| profile)
}

/// What shows that a caller may have a profile's key.
pub enum Proof<'a> {
    Passphrase(&'a str),
    Token(&'a str),
}

/// Wraps the same key by a new passphrase, and ends every token but the one that was shown.
pub async fn change_passphrase(
    agent: &Agent,
    by: Option<&str>,
    user: &str,
    proof: Proof<'_>,
    passphrase: &str,
) -> Result<()> {
    let before = of(&Work::begin(agent, None), user).await?;
    let ((before, key), token) = match proof {
        Proof::Passphrase(old) => (unlock(agent, user, old).await?, None),
        Proof::Token(token) => {
            let session = sessions::find(agent, user, token).await?;
            ((before, session.key(token)?), Some(token))
        }
    };
    let key = Locked::new(&key, passphrase, &before.wallet).await?;
    transact!(agent, by, |work| {
        work.tx.put(&Profile { key: key.clone(), ..unlocked(work, &before).await? })?;
        sessions::end(work, &before.wallet, token).await?;
        emit(work, "profile.updated", json!({"id": user})).await
    })?;
    agent.store.scrub().await
}

/// The key goes first, so that a crash in between leaves nothing that can be read. Returns the
/// name that its records had.
pub async fn erase(agent: &Agent, by: Option<&str>, user: &str) -> Result<String> {
    let wallet = transact!(agent, by, |work| {
        let profile = of(work, user).await?;
        work.tx.delete(&profile);
        sessions::end(work, &profile.wallet, None).await?;
        inbox::erase(work, &profile.wallet).await?;
        emit(work, "profile.deleted", json!({"id": user})).await.map(|()| profile.wallet)
    })?;
    agent.store.erase_profile(&wallet).await?;
    agent.wallet.erase_profile(&wallet).await?;
    agent.store.scrub().await.map(|()| wallet)
}

async fn of(work: &Work<'_>, user: &str) -> Result<Profile> {
    if user == DEFAULT {
        return Err(Error::invalid(
            "the profile `default` is the agent's own wallet, which the store key opens",
        ));
    }
    let found = work.tx.get(&record_id(work.agent, user)).await?;
    found.ok_or_else(|| Error::not_found(Profile::NOUN, user))
}

fn record_id(agent: &Agent, user: &str) -> String {
    agent.store.blind(&["profile", user])
}
