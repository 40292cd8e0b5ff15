//! Users' profiles. Each has a key of its own, under which its records and its wallet are sealed.
//!
//! That key is stored only wrapped: by the passphrase, and while the wallet is open, by each token.
//! So the store key opens no profile, and any node can serve one for whoever has a token.

pub mod inbox;
pub mod profile;
pub mod sessions;
mod wrapping;

use nuncio_credentials::Timestamp;
use nuncio_did::encoding::excerpt;
use serde::Serialize;
use serde_json::json;
use utoipa::ToSchema;
use zeroize::Zeroizing;

use self::profile::{DEFAULT, Profile, of, record_id, unlock, unlocked};
use self::wrapping::Locked;
use super::agent::Agent;
use super::events::emit;
use super::work::Work;
use crate::base::error::{Error, Result};
use crate::base::text::{bounded, new_id, random_bytes};

const MAX_USER: usize = 256;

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

impl ProfileView {
    pub async fn of(agent: &Agent, profile: Profile) -> Result<Self> {
        Ok(Self {
            open: sessions::open_until(agent, &profile.wallet).await?.is_some(),
            waiting: inbox::length(agent, &profile.wallet).await?,
            user: profile.user,
            created_at: Some(profile.created_at),
        })
    }
}

pub async fn view(agent: &Agent, user: &str) -> Result<ProfileView> {
    if user != DEFAULT {
        return ProfileView::of(agent, of(&Work::begin(agent, None), user).await?).await;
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
