//! The status lists that we host. A list's bits are not stored: they follow from the credentials
//! that are suspended or revoked, so the two cannot disagree.

use std::time::{Duration, Instant};

use nuncio_credentials::ld::{self, Suite};
use nuncio_credentials::status::{Entry, Kind, MIN_ENTRIES, State, StatusList};
use nuncio_credentials::{issue, issue_jose, issue_ld, issue_status_token};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::issued::Revocable;
use crate::base::cache::Cache;
use crate::base::error::{Error, Result};
use crate::base::text::random_bytes;
use crate::credentials::contexts;
use crate::runtime::agent::Agent;
use crate::runtime::events::emit;
use crate::runtime::work::Work;
use crate::storage::records::{Filter, Record};

/// How long an old copy of a list can be passed off as the current one.
const LIFETIME: Duration = Duration::from_secs(60 * 60);
/// Anyone can ask for a list, so an unchanged one is signed only this often.
const SIGNING_INTERVAL: Duration = Duration::from_secs(60);
/// A list in which this many places in a row are taken counts as full.
const DRAWS: usize = 4;
/// The last word of a Token Status List's URL. Those of the other kinds end in their purpose.
const TOKEN: &str = "token";

/// The places of one issuer's credentials of one kind. For the W3C kinds it is served twice, once
/// for revocation and once for suspension.
#[derive(Serialize, Deserialize)]
pub struct List {
    id: String,
    issuer: String,
    kind: Kind,
    /// The suite that signs it. Without one it is a JWT.
    suite: Option<String>,
    revision: u64,
}

/// A place that is taken.
#[derive(Serialize, Deserialize)]
struct Slot {
    id: String,
}

/// A new credential's place, and the entries that point to it.
pub struct Place {
    pub list: String,
    pub index: u64,
    pub entries: Vec<Entry>,
}

/// Our lists as they were last signed: when, the media type, and the text.
struct Signed(Cache<String, (Instant, (&'static str, String))>);

impl Record for List {
    const TABLE: &str = "status_lists";
    const NOUN: &str = "status list";

    fn id(&self) -> &str {
        &self.id
    }
}

impl Record for Slot {
    const TABLE: &str = "status_slots";
    const NOUN: &str = "place in a status list";

    fn id(&self) -> &str {
        &self.id
    }
}

/// Takes a random place, since places in order would tell when each credential was issued.
pub async fn reserve(
    work: &Work<'_>,
    issuer: &str,
    kind: Kind,
    suite: Option<Suite>,
) -> Result<Place> {
    let (suite, mut draw) = (suite.map(|suite| suite.name().to_owned()), 0);
    let (id, index) = loop {
        let name = serde_json::json!([issuer, kind, suite, draw / DRAWS]).to_string();
        let id = work.agent.store.blind(&["status list", &name]).replace(['-', '_'], "");
        let index = u64::from_le_bytes(random_bytes()) % MIN_ENTRIES;
        let slot = Slot { id: format!("{id}/{index}") };
        if work.tx.get::<Slot>(&slot.id).await?.is_none() {
            work.tx.put(&slot)?;
            break (id, index);
        }
        draw += 1;
    };
    let list = match work.tx.get(&id).await? {
        Some(list) => list,
        None => List { id, issuer: issuer.to_owned(), kind, suite, revision: 0 },
    };
    work.tx.put(&list)?;
    let entry =
        |purpose: &&str| list.empty(work.agent, purpose)?.entry(index).map_err(Error::storage);
    let entries = list.purposes().iter().map(entry).collect::<Result<_>>()?;
    Ok(Place { list: list.id, index, entries })
}

/// The list at `url` as it is now, with its issuer, if we host it.
pub async fn at(agent: &Agent, url: &str) -> Result<Option<(StatusList, String)>> {
    let Some((id, purpose)) =
        url.strip_prefix(&base_url(agent)).and_then(|rest| rest.split_once('/'))
    else {
        return Ok(None);
    };
    let list: List = agent.store.require(id).await?;
    Ok(Some((list.current(agent, purpose).await?, list.issuer)))
}

/// The signed list, after its media type.
pub async fn signed(agent: &Agent, id: &str, purpose: &str) -> Result<(&'static str, String)> {
    let list: List = agent.store.require(id).await?;
    let key = format!("{id}/{}/{purpose}", list.revision);
    let recent = agent.state(|| Signed(Cache::new(64)));
    if let Some((_, signed)) = recent.0.get(&key).filter(|(at, _)| at.elapsed() < SIGNING_INTERVAL)
    {
        return Ok(signed);
    }
    let (bits, contexts) = (list.current(agent, purpose).await?, contexts::known(agent).await?);
    let issuer = agent.wallet.require_identity(&list.issuer).await?;
    let sign = || -> Result<_, Box<dyn std::error::Error>> {
        let now = crate::base::clock::now();
        let document = bits.encode(&list.issuer, now, now + LIFETIME);
        Ok(match (list.kind, list.suite.as_deref().map(Suite::from_name).transpose()?) {
            (Kind::Token, _) => {
                ("application/statuslist+jwt", issue_status_token(document, &issuer)?)
            }
            (Kind::Bitstring, None) => ("application/vc+jwt", issue_jose(&document, &issuer)?),
            (Kind::StatusList2021 | Kind::RevocationList2020, None) => {
                ("application/jwt", issue(&document, &issuer)?)
            }
            (_, Some(suite)) => {
                let mut secured = issue_ld(&document, &issuer, (suite, &[]), now, &contexts)?;
                if suite.is_selective() {
                    secured = ld::derive(&secured, &["/credentialSubject"], b"", &contexts)?;
                }
                ("application/ld+json", secured.to_string())
            }
        })
    };
    let signed = tokio::task::block_in_place(|| sign().map_err(Error::storage))?;
    recent.0.put(key, (Instant::now(), signed.clone()));
    Ok(signed)
}

impl List {
    /// Notes that one of its credentials has changed.
    pub(super) fn revise(self, work: &Work<'_>) -> Result<()> {
        work.tx.put(&Self { revision: self.revision + 1, ..self })
    }

    fn purposes(&self) -> &'static [&'static str] {
        if self.kind == Kind::Token { &[TOKEN] } else { &["revocation", "suspension"] }
    }

    fn empty(&self, agent: &Agent, purpose: &str) -> Result<StatusList> {
        if !self.purposes().contains(&purpose) {
            return Err(Error::not_found(Self::NOUN, purpose));
        }
        let url = format!("{}{}/{purpose}", base_url(agent), self.id);
        StatusList::new(self.kind, &url, Some(purpose).filter(|purpose| *purpose != TOKEN))
            .map_err(Error::storage)
    }

    async fn current(&self, agent: &Agent, purpose: &str) -> Result<StatusList> {
        let mut list = self.empty(agent, purpose)?;
        let marks: &[(State, u8)] = match purpose {
            TOKEN => &[(State::Revoked, 1), (State::Suspended, 2)],
            "revocation" => &[(State::Revoked, 1)],
            _ => &[(State::Suspended, 1)],
        };
        // Revoked comes last, so that one that is revoked between the two reads is not missed.
        for (state, value) in marks.iter().rev() {
            let filter = Filter::equal("list", &self.id).and(Filter::equal("status", state.name()));
            for one in agent.store.all::<Revocable>(&filter).await? {
                list.set(one.index, *value).map_err(Error::storage)?;
            }
        }
        Ok(list)
    }
}

fn base_url(agent: &Agent) -> String {
    format!("{}/status/", agent.endpoint().trim_end_matches('/'))
}

/// Revokes, suspends or reinstates a credential.
pub async fn set_status(work: &Work<'_>, id: &str, status: State) -> Result<Revocable> {
    let mut credential: Revocable = work.tx.require(id).await?;
    if credential.status == status {
        return Ok(credential);
    }
    if credential.status == State::Revoked {
        return Err(Error::wrong_state("the credential is revoked, and that cannot be undone"));
    }
    credential.status = status;
    work.tx.put(&credential)?;
    work.tx.require::<super::hosted::List>(&credential.list).await?.revise(work)?;
    emit(work, "credential.updated", json!({"id": id, "status": status})).await?;
    Ok(credential)
}
