//! The state machine in an exchange, as far as code that knows no protocol can see it.

use std::any::Any;
use std::collections::BTreeMap;
use std::fmt::Debug;
use std::sync::OnceLock;

use nuncio_machines::Awaiting;
use serde::de::{DeserializeOwned, Error as _};
use serde::ser::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;

use crate::base::error::{Error, Result};

/// The kinds of machine that stored exchanges can hold. It is set once, from the table of protocols.
static KINDS: OnceLock<Vec<MachineKind>> = OnceLock::new();

/// The state that one protocol keeps in an exchange.
pub trait Machine: Any + Clone + Debug + Send + Sync + Serialize + DeserializeOwned {
    /// The key that it is stored under. It is part of the storage format.
    const TAG: &str;
    /// What errors call such an exchange, as in "an issuance".
    const NOUN: &str;

    fn position(&self) -> Position;
}

/// Where an exchange stands, in the words of the API.
pub struct Position {
    pub protocol: &'static str,
    pub role: &'static str,
    pub state: &'static str,
    pub awaiting: Awaiting,
    pub deadline: Deadline,
}

/// How long an open exchange may stay in its state.
pub enum Deadline {
    /// For `timeouts.exchange`.
    Usual,
    /// Long enough for the peer to review what we sent.
    AfterTheirReview,
    /// Until its submission is decided or expires.
    OfOurReview,
}

/// A machine of any protocol. It is stored as `{TAG: state}`.
#[derive(Debug)]
pub struct AnyMachine(Box<dyn Erased>);

/// How to read one kind of machine from the store.
pub struct MachineKind {
    pub tag: &'static str,
    read: fn(Value) -> serde_json::Result<AnyMachine>,
}

/// [`Machine`] in a form that can stand behind a pointer.
trait Erased: Any + Debug + Send + Sync {
    fn tag(&self) -> &'static str;
    fn position(&self) -> Position;
    fn to_json(&self) -> serde_json::Result<Value>;
    fn copy(&self) -> AnyMachine;
}

/// Says which kinds of machine there are. Only the first call in a process counts.
pub fn register(kinds: impl Iterator<Item = MachineKind>) {
    KINDS.get_or_init(|| kinds.collect());
}

impl MachineKind {
    pub fn of<M: Machine>() -> Self {
        Self { tag: M::TAG, read: |json| serde_json::from_value::<M>(json).map(AnyMachine::new) }
    }
}

impl AnyMachine {
    pub fn new(machine: impl Machine) -> Self {
        Self(Box::new(machine))
    }

    pub fn tag(&self) -> &'static str {
        self.0.tag()
    }

    pub fn position(&self) -> Position {
        self.0.position()
    }

    pub fn get<M: Machine>(&self) -> Result<&M> {
        (&*self.0 as &dyn Any).downcast_ref().ok_or_else(not_a::<M>)
    }

    pub fn get_mut<M: Machine>(&mut self) -> Result<&mut M> {
        (&mut *self.0 as &mut dyn Any).downcast_mut().ok_or_else(not_a::<M>)
    }
}

impl Clone for AnyMachine {
    fn clone(&self) -> Self {
        self.0.copy()
    }
}

impl Serialize for AnyMachine {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map([(self.tag(), self.0.to_json().map_err(S::Error::custom)?)])
    }
}

impl<'de> Deserialize<'de> for AnyMachine {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let unknown = || D::Error::custom("no protocol has this kind of exchange");
        let mut tagged = BTreeMap::<String, Value>::deserialize(deserializer)?;
        let (tag, json) = tagged.pop_first().ok_or_else(unknown)?;
        let kind = KINDS.get().into_iter().flatten().find(|kind| kind.tag == tag);
        (kind.ok_or_else(unknown)?.read)(json).map_err(D::Error::custom)
    }
}

impl<M: Machine> Erased for M {
    fn tag(&self) -> &'static str {
        M::TAG
    }

    fn position(&self) -> Position {
        Machine::position(self)
    }

    fn to_json(&self) -> serde_json::Result<Value> {
        serde_json::to_value(self)
    }

    fn copy(&self) -> AnyMachine {
        AnyMachine::new(self.clone())
    }
}

fn not_a<M: Machine>() -> Error {
    Error::wrong_state(format!("this can be done only in {}", M::NOUN))
}
