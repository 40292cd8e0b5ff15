//! Whether credentials still stand: the check of their status, and later of their expiry too.

use std::collections::HashMap;
use std::collections::hash_map::Entry as Slot;
use std::sync::Arc;

use nuncio_did::did_of;
use nuncio_did::encoding::excerpt;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Entry, Status, StatusList};
use crate::verify::VALIDITY;
use crate::{Checks, Clock, Credential, Fault, Timestamp};

/// The name of the check.
pub const CHECK: &str = "credential_status";
/// Each list may cost a download.
const MAX_LISTS: usize = 32;

/// A source of status lists.
pub trait Lists: Sync {
    /// The list that `entry` points to, if `issuer` signed it and it is current.
    fn list(
        &self,
        entry: &Entry,
        issuer: &str,
    ) -> impl Future<Output = Result<Arc<StatusList>, Fault>> + Send;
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
}

impl Standing {
    /// Reads where the status is kept. A status that could not be checked is an error.
    pub fn of(credential: &Credential, allowed: Vec<State>) -> Result<Self, Fault> {
        let mut entries = Entry::of_credential(credential.data())?;
        entries.extend(Entry::of_token(credential.secured.claims())?);
        let issuer = did_of(credential.issuer()).to_owned();
        Ok(Self { issuer, entries, expires_at: credential.expires_at(), allowed })
    }

    /// Whether the credential names a status.
    pub fn can_change(&self) -> bool {
        !self.entries.is_empty()
    }

    /// The credential's state now.
    pub async fn state(&self, lists: &impl Lists) -> Result<State, Fault> {
        self.look_up(lists, &mut HashMap::new()).await
    }

    /// Makes the check [`CHECK`] on each of `standings`.
    pub async fn check(standings: &[Self], lists: &impl Lists, checks: &mut Checks) {
        let states = async {
            let (mut fetched, mut worst) = (HashMap::new(), State::Active);
            for (index, standing) in standings.iter().enumerate() {
                let state = standing.look_up(lists, &mut fetched).await;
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

    async fn look_up<'s>(
        &'s self,
        lists: &impl Lists,
        fetched: &mut HashMap<(&'s str, &'s str), Arc<StatusList>>,
    ) -> Result<State, Fault> {
        let mut state = State::Active;
        for entry in &self.entries {
            let in_list =
                |fault: Fault| fault.of(format!("the status list {}", excerpt(&entry.url)));
            let is_full = fetched.len() == MAX_LISTS;
            let list = match fetched.entry((&entry.url, &self.issuer)) {
                Slot::Occupied(slot) => slot.into_mut(),
                Slot::Vacant(_) if is_full => {
                    return Err(Fault::new(format!(
                        "there are more than {MAX_LISTS} status lists"
                    )));
                }
                Slot::Vacant(slot) => {
                    slot.insert(lists.list(entry, &self.issuer).await.map_err(in_list)?)
                }
            };
            match list.status(entry).map_err(|error| in_list(error.into()))? {
                Status::Valid | Status::Notice(_) => {}
                Status::Suspended => state = state.max(State::Suspended),
                Status::Revoked => return Ok(State::Revoked),
                Status::Unknown(value) => {
                    let why = format!("it has the value {value}, whose meaning is not known");
                    return Err(in_list(Fault::new(why)));
                }
            }
        }
        Ok(state)
    }
}
