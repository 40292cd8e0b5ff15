//! Whether credentials still stand: the check of their status, and later of their expiry too.

use std::collections::HashMap;
use std::collections::hash_map::Entry as Slot;
use std::sync::Arc;

use nuncio_did::encoding::excerpt;
use nuncio_did::json::one_or_many;
use nuncio_did::{At, KeyError, PublicKey, Purpose, Resolve, did_of};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use super::entry::{Entry, messages};
use super::kinds::{Status, StatusError};
use super::list::StatusList;
use crate::basics::check::Checks;
use crate::basics::fault::Fault;
use crate::basics::time::{Clock, Timestamp};
use crate::decoded::credential::Credential;
use crate::verify::{SIGNATURE, VALIDITY};

/// The name of the check.
pub const CHECK: &str = "credential_status";
/// Each list may cost a download.
const MAX_LISTS: usize = 32;

/// By a list's URL and issuer, what it says of each entry that points into it.
type Readings<'s> = HashMap<(&'s str, &'s str), Vec<Reading<'s>>>;
type Reading<'s> = (&'s Entry, Result<State, Fault>);

/// A source of status lists.
pub trait Lists: Sync {
    /// The list that `entry` points to, if `issuer` signed it and it is current.
    fn list(
        &self,
        entry: &Entry,
        issuer: &str,
    ) -> impl Future<Output = Result<Arc<StatusList>, Fault>> + Send;

    /// The list as it is now, if the one that [`Self::list`] gave came from a cache.
    fn list_again(
        &self,
        _entry: &Entry,
        _issuer: &str,
    ) -> impl Future<Output = Result<Option<Arc<StatusList>>, Fault>> + Send {
        std::future::ready(Ok(None))
    }
}

/// What its issuer says of a credential, from the best to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[schema(as = CredentialState)]
pub enum State {
    /// It stands.
    Active,
    /// It is withdrawn for now.
    Suspended,
    /// It is withdrawn for good.
    Revoked,
}

impl State {
    /// Every state.
    pub const ALL: [Self; 3] = [Self::Active, Self::Suspended, Self::Revoked];

    /// Its name in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Active => "active",
            Self::Suspended => "suspended",
            Self::Revoked => "revoked",
        }
    }
}

/// What about a credential can change after it was verified, and what of that is acceptable.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Standing {
    issuer: String,
    entries: Vec<Entry>,
    expires_at: Option<Timestamp>,
    allowed: Vec<State>,
    /// For each entry, the issuer's words for its values.
    #[serde(default)]
    messages: Vec<Vec<(u8, String)>>,
    /// The issuer's key that signed, as a JWK.
    #[serde(default)]
    key: Option<Value>,
}

impl Standing {
    /// Reads where the status is kept. A status that could not be checked is an error.
    pub fn of(credential: &Credential, allowed: Vec<State>) -> Result<Self, Fault> {
        let mut entries = Entry::of_credential(credential.data())?;
        entries.extend(Entry::of_token(credential.secured.claims())?);
        if credential.secured.claims()["vc"]["status"]["status_list"].is_object() {
            entries.extend(Entry::of_token(credential.data())?);
        }
        let messages =
            one_or_many(&credential.data()["credentialStatus"]).iter().map(messages).collect();
        let issuer = did_of(credential.issuer()).to_owned();
        Ok(Self {
            issuer,
            entries,
            expires_at: credential.expires_at(),
            allowed,
            messages,
            key: None,
        })
    }

    /// Notes the key that signed, so that [`Self::check_keys`] can tell whether it still counts.
    pub fn signed_with(self, key: &PublicKey) -> Self {
        Self { key: Some(key.to_jwk()), ..self }
    }

    /// Checks that each issuer still lists the key that signed, and has not revoked it since.
    pub async fn check_keys(
        standings: &[Self],
        clock: Clock,
        resolver: &impl Resolve,
        checks: &mut Checks,
    ) {
        let resolver = At { resolver, now: clock.now.millis() };
        let all = async {
            for (index, standing) in standings.iter().enumerate() {
                let at = |fault: Fault| fault.of_item("credential", index, standings.len());
                standing.check_key(&resolver).await.map_err(at)?;
            }
            Ok(())
        };
        checks.settle(SIGNATURE, "each issuer still has the key that signed", all.await);
    }

    async fn check_key(&self, resolver: &impl Resolve) -> Result<(), Fault> {
        let Some(key) = self.key.as_ref().and_then(|jwk| PublicKey::from_jwk(jwk).ok()) else {
            return Ok(());
        };
        let document = resolver.resolve(&self.issuer).await?;
        if document.methods(Purpose::Assertion).any(|method| method.key == key) {
            return Ok(());
        }
        Err(match document.unusable_key(|unusable| *unusable == key) {
            Some(why @ KeyError::Withdrawn(..)) => Fault::new(why),
            _ => Fault::new("its issuer's DID document no longer lists the key that signed it"),
        })
    }

    /// Whether the credential names a status.
    pub fn can_change(&self) -> bool {
        !self.entries.is_empty()
    }

    /// The credential's state now.
    pub async fn state(&self, lists: &impl Lists) -> Result<State, Fault> {
        self.look_up(std::slice::from_ref(self), lists, &mut HashMap::new()).await
    }

    /// Makes the check [`CHECK`] on each of `standings`.
    pub async fn check(standings: &[Self], lists: &impl Lists, checks: &mut Checks) {
        let states = async {
            let (mut fetched, mut worst) = (HashMap::new(), State::Active);
            for (index, standing) in standings.iter().enumerate() {
                let state = standing.look_up(standings, lists, &mut fetched).await;
                let state = state.and_then(|state| standing.allow(state));
                let at = |fault: Fault| fault.of_item("credential", index, standings.len());
                worst = worst.max(state.map_err(at)?);
            }
            Ok(worst)
        };
        match states.await {
            Ok(_) if !standings.iter().any(Self::can_change) => {
                checks.skip(CHECK, "no credential names a status")
            }
            Ok(State::Active) => checks.pass(CHECK, "no credential is revoked or suspended"),
            Ok(state) => checks.pass(
                CHECK,
                format!("a credential is {}, which the definition allows", state.name()),
            ),
            Err(fault) => checks.fault(CHECK, fault),
        }
    }

    /// Checks again what may have changed since the credentials were verified.
    pub async fn check_again(standings: &[Self], clock: Clock, lists: &impl Lists) -> Checks {
        let mut checks = Checks::default();
        let current = standings.iter().enumerate().try_for_each(|(index, standing)| match standing
            .expires_at
            .filter(|end| *end + clock.leeway < clock.now)
        {
            Some(end) => Err(Fault::new(format!("it expired at {end}")).of_item(
                "credential",
                index,
                standings.len(),
            )),
            None => Ok(()),
        });
        if checks.settle(VALIDITY, "no credential has expired", current).is_some() {
            Self::check(standings, lists, &mut checks).await;
        }
        checks
    }

    fn allow(&self, state: State) -> Result<State, Fault> {
        match state {
            _ if self.allowed.contains(&state) => Ok(state),
            State::Active => Err(Fault::new("it is active, which `statuses` does not allow")),
            _ => Err(Fault::new(format!("its issuer has {} it", state.name()))),
        }
    }

    /// A list is read for `all` when it is first needed, so that only one is in memory at a time.
    async fn look_up<'s>(
        &'s self,
        all: &'s [Self],
        lists: &impl Lists,
        fetched: &mut Readings<'s>,
    ) -> Result<State, Fault> {
        let mut state = State::Active;
        for entry in &self.entries {
            let in_list =
                |fault: Fault| fault.of(format!("the status list {}", excerpt(&entry.url)));
            let is_full = fetched.len() == MAX_LISTS;
            let readings = match fetched.entry((&entry.url, &self.issuer)) {
                Slot::Occupied(slot) => slot.into_mut(),
                Slot::Vacant(_) if is_full => {
                    return Err(Fault::new(format!(
                        "there are more than {MAX_LISTS} status lists"
                    )));
                }
                Slot::Vacant(slot) => {
                    let list = lists.list(entry, &self.issuer).await.map_err(in_list)?;
                    let mut readings = self.read_all(all, &entry.url, &list);
                    // A list that has grown since it was cached would refuse its newest entries.
                    let is_beyond = |(entry, _): &(&Entry, _)| {
                        matches!(list.status(entry), Err(StatusError::Index(_)))
                    };
                    if readings.iter().any(is_beyond)
                        && let Some(newer) =
                            lists.list_again(entry, &self.issuer).await.map_err(in_list)?
                    {
                        readings = self.read_all(all, &entry.url, &newer);
                    }
                    slot.insert(readings)
                }
            };
            for (_, reading) in readings.iter().filter(|(other, _)| std::ptr::eq(*other, entry)) {
                state = state.max(reading.clone().map_err(in_list)?);
            }
            if state == State::Revoked {
                break;
            }
        }
        Ok(state)
    }

    /// What `list` says of each entry among `all` that points to `url` and is of this issuer.
    fn read_all<'s>(&self, all: &'s [Self], url: &str, list: &StatusList) -> Vec<Reading<'s>> {
        let mut readings = Vec::new();
        for one in all.iter().filter(|one| one.issuer == self.issuer) {
            for (index, entry) in
                one.entries.iter().enumerate().filter(|(_, entry)| entry.url == url)
            {
                let messages = one.messages.get(index).map(Vec::as_slice).unwrap_or_default();
                readings.push((entry, read(list, entry, messages)));
            }
        }
        readings
    }
}

fn read(list: &StatusList, entry: &Entry, messages: &[(u8, String)]) -> Result<State, Fault> {
    match list.status(entry)? {
        Status::Valid | Status::Notice(_) => Ok(State::Active),
        Status::Suspended => Ok(State::Suspended),
        Status::Revoked => Ok(State::Revoked),
        Status::Message(value) => {
            let words = messages.iter().chain(list.messages()).find(|(own, _)| *own == value);
            let words = words
                .map_or(", for which it gives no message".into(), |(_, text)| format!(": {text}"));
            Err(Fault::new(format!("its issuer has set its status to {value:#x}{words}")))
        }
        Status::Unknown(value) => {
            Err(Fault::new(format!("it has the value {value}, whose meaning is not known")))
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use super::*;
    use crate::fixtures::ready;
    use crate::status::Kind;

    /// Keeps each list that it gave out, in which the second entry is set.
    #[derive(Default)]
    struct Given(Mutex<Vec<Arc<StatusList>>>);

    fn list(url: &str) -> StatusList {
        StatusList::new(Kind::Bitstring, url, Some("revocation")).unwrap()
    }

    impl Lists for Given {
        async fn list(&self, entry: &Entry, _: &str) -> Result<Arc<StatusList>, Fault> {
            let (mut given, mut list) = (self.0.lock().unwrap(), list(&entry.url));
            assert!(given.iter().all(|one| Arc::strong_count(one) == 1), "a list is still held");
            list.set(1, 1).unwrap();
            given.push(Arc::new(list));
            Ok(given[given.len() - 1].clone())
        }
    }

    #[test]
    fn each_list_is_fetched_once_and_dropped_before_the_next() {
        let standings =
            [("urn:x:a", 0), ("urn:x:b", 0), ("urn:x:a", 1)].map(|(url, index)| Standing {
                issuer: "did:example:issuer".into(),
                entries: vec![list(url).entry(index).unwrap()],
                expires_at: None,
                allowed: vec![State::Active],
                messages: Vec::new(),
                key: None,
            });
        let (given, mut checks) = (Given::default(), Checks::default());
        ready(Standing::check(&standings, &given, &mut checks));
        assert_eq!(
            checks.failure().unwrap().detail,
            "credential 3 of 3: its issuer has revoked it"
        );
        assert_eq!(given.0.lock().unwrap().len(), 2);
    }
}
