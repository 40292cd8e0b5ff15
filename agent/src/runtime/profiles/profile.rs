//! A profile's record, and unlocking it with its passphrase.

use std::time::Duration;

use nuncio_credentials::Timestamp;
use serde::{Deserialize, Serialize};

use super::wrapping::{Key, Locked};
use crate::base::error::{Error, Kind, Result};
use crate::runtime::agent::Agent;
use crate::runtime::work::Work;
use crate::storage::records::Record;

/// The user whose wallet is the agent's own.
pub const DEFAULT: &str = "default";

/// Wrong guesses after which the next one must wait.
const FREE_GUESSES: u32 = 3;

const FIRST_WAIT: Duration = Duration::from_secs(2);

const LONGEST_WAIT: Duration = Duration::from_secs(15 * 60);

#[derive(Serialize, Deserialize)]
pub struct Profile {
    /// The keyed hash of `user`.
    pub(super) id: String,
    pub(super) user: String,
    /// The name of its records, which no later profile of the same user has.
    pub wallet: String,
    pub(super) key: Locked,
    /// Since the passphrase was last right.
    pub(super) guesses: u32,
    pub(super) next_guess_at: Timestamp,
    pub(super) created_at: Timestamp,
}

impl Record for Profile {
    const TABLE: &str = "profiles";
    const NOUN: &str = "profile";

    fn id(&self) -> &str {
        &self.id
    }
}

/// The profile with its key. A guess is counted before it is tried, so that guesses which are
/// made at the same time, or at several nodes, wait for one another too.
pub(super) async fn unlock(agent: &Agent, user: &str, passphrase: &str) -> Result<(Profile, Key)> {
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
pub(super) async fn unlocked(work: &Work<'_>, before: &Profile) -> Result<Profile> {
    let profile = Profile { guesses: 0, next_guess_at: work.now, ..of(work, &before.user).await? };
    if profile.key != before.key {
        return Err(Error::wrong_state("the passphrase has just been changed"));
    }
    work.tx.put(&profile).map(|()| profile)
}

pub(super) async fn of(work: &Work<'_>, user: &str) -> Result<Profile> {
    if user == DEFAULT {
        return Err(Error::invalid(
            "the profile `default` is the agent's own wallet, which the store key opens",
        ));
    }
    let found = work.tx.get(&record_id(work.agent, user)).await?;
    found.ok_or_else(|| Error::not_found(Profile::NOUN, user))
}

pub(super) fn record_id(agent: &Agent, user: &str) -> String {
    agent.store.blind(&["profile", user])
}
