//! A relationship between two DIDs, either of which may rotate.

use nuncio_credentials::Timestamp;
use nuncio_did::{KeyIdStyle, ServiceForm, same_did};
use nuncio_envelope::rotation::Rotation;
use nuncio_envelope::{Recipient, Sender};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::aries::Wire;
use crate::error::WrongState;

/// Rotations that the peer has not followed yet; each keeps a DID of ours alive.
const MAX_UNCONFIRMED: usize = 16;

/// Where a connection stands, in the order in which it gets there.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, utoipa::ToSchema,
)]
#[serde(rename_all = "lowercase")]
#[schema(as = ConnectionState)]
pub enum State {
    /// We hold an invitation, and the operator has not decided.
    Invited,
    /// A request was made, and the inviter has not answered it.
    Requested,
    /// We answered a request, and the peer has not confirmed that.
    Responded,
    /// It is usable.
    Active,
    /// Either side ended it.
    Ended,
}

impl State {
    /// The state's name in the API.
    pub fn name(self) -> &'static str {
        match self {
            Self::Invited => "invited",
            Self::Requested => "requested",
            Self::Responded => "responded",
            Self::Active => "active",
            Self::Ended => "ended",
        }
    }
}

/// How a peer's library writes and reads did:peer:2.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Habits {
    /// How it names our keys.
    pub my_keys: KeyIdStyle,
    /// How it names its own.
    pub their_keys: KeyIdStyle,
    /// The service form that it reads.
    pub service: ServiceForm,
}

impl Habits {
    /// The habits that an envelope shows.
    pub fn shown_by(sender: &Sender, recipient: &Recipient) -> Self {
        let (mine, theirs) = (KeyIdStyle::of(&recipient.kid), KeyIdStyle::of(sender.kid()));
        let endpoint = sender.document().endpoints().first().filter(|_| theirs.is_some());
        Self {
            my_keys: mine.or(theirs).unwrap_or_default(),
            their_keys: theirs.unwrap_or_default(),
            service: endpoint.map(|endpoint| endpoint.form).unwrap_or_default(),
        }
    }
}

/// A DID of ours, with the time at which we began to use it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct OwnDid {
    /// The DID.
    pub did: String,
    /// Since when.
    pub since: Timestamp,
}

/// The two sides of a connection.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Relationship {
    state: State,
    /// The DID that the peer last used for us.
    confirmed: OwnDid,
    /// The DIDs that we have rotated to since, in order.
    unconfirmed: Vec<OwnDid>,
    theirs: String,
    /// How to write to the peer.
    pub habits: Habits,
    /// How to write to the peer, if it is an Aries agent.
    pub wire: Option<Wire>,
    /// The peer's document, if it was handed over. It counts for this relationship alone.
    pub their_document: Option<Value>,
}

impl Relationship {
    /// A relationship that begins at `now`.
    pub fn new(state: State, mine: &str, theirs: &str, habits: Habits, now: Timestamp) -> Self {
        let confirmed = OwnDid { did: mine.to_owned(), since: now };
        Self {
            state,
            confirmed,
            unconfirmed: Vec::new(),
            theirs: theirs.to_owned(),
            habits,
            wire: None,
            their_document: None,
        }
    }

    /// Where it stands.
    pub fn state(&self) -> State {
        self.state
    }

    /// Our newest DID.
    pub fn my_did(&self) -> &str {
        &self.unconfirmed.last().unwrap_or(&self.confirmed).did
    }

    /// Every DID of ours that the peer may still write to, oldest first.
    pub fn my_dids(&self) -> impl Iterator<Item = &str> {
        [&self.confirmed].into_iter().chain(&self.unconfirmed).map(|own| own.did.as_str())
    }

    /// The peer's DID.
    pub fn their_did(&self) -> &str {
        &self.theirs
    }

    /// Whether the peer has yet to follow a rotation of ours.
    pub fn is_rotating(&self) -> bool {
        !self.unconfirmed.is_empty()
    }

    /// Whether neither DID has been retired.
    pub fn joins(&self, mine: &str, theirs: &str) -> bool {
        same_did(theirs, &self.theirs) && self.my_dids().any(|did| same_did(did, mine))
    }

    /// The DID from which to send a message that was written as `written_as`, and the DID that
    /// its `from_prior` must name. Messages thus show a chain of rotations in its order.
    pub fn voice(&self, written_as: &str) -> (&OwnDid, Option<&str>) {
        let found =
            self.unconfirmed.iter().zip(self.my_dids()).find(|(own, _)| own.did == written_as);
        found.map_or((&self.confirmed, None), |(own, prior)| (own, Some(prior)))
    }

    /// The peer wrote to `mine`, which retires our DIDs before it.
    pub fn heard_at(&mut self, mine: &str) {
        if let Some(index) = self.unconfirmed.iter().position(|own| same_did(&own.did, mine))
            && let Some(used) = self.unconfirmed.drain(..=index).next_back()
        {
            self.confirmed = used;
        }
    }

    /// We take a new DID.
    pub fn rotate(&mut self, did: &str, now: Timestamp) -> Result<(), WrongState> {
        if self.state == State::Ended {
            return Err(self.refuse("a rotation"));
        }

        if self.unconfirmed.len() == MAX_UNCONFIRMED {
            return Err(WrongState {
                input: "another rotation",
                state: "waiting for the peer to follow 16 rotations",
            });
        }
        self.unconfirmed.push(OwnDid { did: did.to_owned(), since: now });
        Ok(())
    }

    /// The peer takes the DID of `sender`, or ends the relationship.
    pub fn follow(
        &mut self,
        rotation: &Rotation,
        sender: Option<&Sender>,
    ) -> Result<(), WrongState> {
        if self.state == State::Ended || !same_did(rotation.prior(), &self.theirs) {
            return Err(self.refuse("a rotation by a DID that is not the current peer"));
        }
        match sender.filter(|_| !rotation.ends()) {
            Some(sender) => (self.theirs, self.their_document) = (sender.did().to_owned(), None),
            None => self.state = State::Ended,
        }
        Ok(())
    }

    /// A connection that was being made becomes usable.
    pub fn accept(&mut self) -> Result<(), WrongState> {
        if !matches!(self.state, State::Requested | State::Responded) {
            return Err(self.refuse("accepting"));
        }
        self.state = State::Active;
        Ok(())
    }

    /// A handshake gives us the DID that we keep, and moves on to `state`.
    pub fn take_did(&mut self, state: State, mine: &str, now: Timestamp) {
        (self.state, self.confirmed) = (state, OwnDid { did: mine.to_owned(), since: now });
    }

    /// The peer's response gives the DID that it keeps.
    pub fn learn_did(&mut self, theirs: &str, document: Option<Value>) {
        (self.theirs, self.their_document) = (theirs.to_owned(), document);
        self.wire.iter_mut().for_each(|wire| wire.accept.clear());
    }

    /// The relationship ends.
    pub fn end(&mut self) {
        self.state = State::Ended;
    }

    /// Refuses `input` unless the connection is usable.
    pub fn require_active(&self, input: &'static str) -> Result<(), WrongState> {
        if self.state == State::Active { Ok(()) } else { Err(self.refuse(input)) }
    }

    fn refuse(&self, input: &'static str) -> WrongState {
        WrongState { input, state: self.state.name() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn old_dids_last_until_the_peer_uses_a_newer_one() {
        let now = Timestamp::from_seconds(0);
        let mut relationship =
            Relationship::new(State::Active, "a", "peer", Habits::default(), now);
        relationship.rotate("b", now).unwrap();
        relationship.rotate("c", now).unwrap();
        let voice = |relationship: &Relationship, did| {
            let (own, prior) = relationship.voice(did);
            (own.did.clone(), prior.map(str::to_owned))
        };
        assert_eq!(voice(&relationship, "b"), ("b".into(), Some("a".into())));
        assert_eq!(voice(&relationship, "c"), ("c".into(), Some("b".into())));

        relationship.heard_at("a");
        assert!(relationship.joins("a", "peer") && relationship.joins("c", "peer"));
        relationship.heard_at("b");
        assert!(!relationship.joins("a", "peer") && relationship.is_rotating());
        assert_eq!(voice(&relationship, "a"), ("b".into(), None));
        relationship.heard_at("c");
        assert!(!relationship.joins("b", "peer") && !relationship.is_rotating());
    }
}
