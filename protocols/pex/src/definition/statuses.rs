//! The `statuses` constraint.

use nuncio_credentials::status::State;
use nuncio_did::encoding::excerpt;
use nuncio_did::json::{one_or_many, strings};
use serde_json::Value;

use super::error::DefinitionError;
use super::node::Node;

const MAX_TYPES: usize = 64;

/// The states that a descriptor takes, and the ways in which a status may be kept.
#[derive(Clone, Debug)]
pub(crate) struct Statuses {
    /// Only `active`, unless the descriptor says otherwise.
    pub allowed: Vec<State>,
    types: Vec<String>,
}

impl Statuses {
    pub(super) fn read(constraints: &Node<'_>) -> Result<Self, DefinitionError> {
        let node = constraints.part("statuses")?;
        node.allow(&State::ALL.map(State::name))?;
        let (mut allowed, mut required, mut types) = (Vec::new(), Vec::new(), Vec::new());
        for state in State::ALL {
            let entry = node.part(state.name())?;
            entry.allow(&["directive", "type"])?;
            types.extend(entry.words("type")?.into_iter().map(str::to_owned));
            match entry.value("directive").as_str() {
                Some("required") => required.push(state),
                Some("allowed") => allowed.push(state),
                Some("disallowed") => {}
                _ if node.value(state.name()).is_null() => {
                    allowed.extend((state == State::Active).then_some(state))
                }
                _ => {
                    return Err(entry
                        .error("directive", "it must be `required`, `allowed` or `disallowed`"));
                }
            }
        }
        if required.len() > 1 || (required.is_empty() && allowed.is_empty()) {
            return Err(constraints.error("statuses", "no credential could meet its directives"));
        }
        if types.len() > MAX_TYPES {
            return Err(
                constraints.error("statuses", format!("it lists more than {MAX_TYPES} types"))
            );
        }
        Ok(Self { allowed: if required.is_empty() { allowed } else { required }, types })
    }

    /// Checks the type of a credential's status, and its state if that is known.
    pub fn check(&self, view: &Value, state: Option<State>) -> Result<(), String> {
        let mut own =
            one_or_many(&view["credentialStatus"]).iter().flat_map(|entry| strings(&entry["type"]));
        if !self.types.is_empty() && !own.any(|name| self.types.iter().any(|listed| listed == name))
        {
            return Err(format!(
                "it has no credentialStatus of the type {}",
                excerpt(&self.types.join(" or "))
            ));
        }
        match state.filter(|state| !self.allowed.contains(state)) {
            Some(state) => Err(format!("it is {}", state.name())),
            None => Ok(()),
        }
    }
}
