//! Presentation definitions. Reading one compiles it, and refuses by name whatever it asks for
//! that would not be enforced.

mod descriptor;
mod format;
mod frame;
mod node;
mod requirement;
mod schema;
mod statuses;

pub(crate) use descriptor::{Descriptor, Field};
pub use format::Formats;
pub use frame::Frame;
pub(crate) use frame::Framed;
pub(crate) use requirement::Requirement;
use serde_json::Value;

use self::node::Node;
use crate::Limits;

/// Why a definition was refused, and where in it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{at}: {problem}")]
pub struct DefinitionError {
    /// The member at fault, such as `input_descriptors[0].constraints`.
    pub at: String,
    /// What is wrong with it.
    pub problem: String,
}

/// A compiled presentation definition.
#[derive(Clone, Debug)]
pub struct Definition {
    json: Value,
    pub(crate) descriptors: Vec<Descriptor>,
    pub(crate) formats: Formats,
    pub(crate) frame: Option<Frame>,
    /// All its submission requirements; or, if it has none, all its descriptors.
    pub(crate) requirement: Requirement,
    warnings: Vec<String>,
}

/// How much a verifier wants something. What is only preferred guides the holder's choice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Directive {
    Required,
    Preferred,
}

impl Definition {
    /// Reads and compiles a definition.
    pub fn parse(json: &Value, limits: Limits) -> Result<Self, DefinitionError> {
        let node = Node::object(json, String::new())?;
        let mut warnings = node.tolerate(&[
            "id",
            "name",
            "purpose",
            "format",
            "frame",
            "input_descriptors",
            "submission_requirements",
        ])?;
        node.id()?.ok_or_else(|| node.error("id", "it is required"))?;
        if node.value("input_descriptors").is_null() {
            return Err(node.error("input_descriptors", "it is required"));
        }
        let entries = node.list("input_descriptors")?;
        if entries.len() > limits.descriptors {
            let problem =
                format!("there are more than {} (limits.descriptors)", limits.descriptors);
            return Err(node.error("input_descriptors", problem));
        }
        let frame = Some(node.value("frame")).filter(|frame| !frame.is_null()).map(Frame::parse);
        Ok(Self {
            descriptors: descriptor::read_all(&entries, &mut warnings)?,
            requirement: Requirement::read_all(&node, &entries, &mut warnings)?,
            formats: node.formats()?,
            frame: frame.transpose().map_err(|problem| node.error("frame", problem))?,
            json: json.clone(),
            warnings,
        })
    }

    /// The definition's id.
    pub fn id(&self) -> &str {
        self.json["id"].as_str().unwrap_or_default()
    }

    /// The definition as it was given.
    pub fn json(&self) -> &Value {
        &self.json
    }

    /// What in it has no effect, each in a sentence that says where.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Whether a presentation without credentials would fall short of it.
    pub fn needs_credentials(&self) -> bool {
        self.requirement.outlook(&vec![Some(false); self.descriptors.len()]) != Some(true)
    }
}
