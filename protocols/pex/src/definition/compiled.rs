//! A whole definition, ready to be evaluated.

use serde_json::Value;

use super::descriptor::{self, Descriptor};
use super::error::DefinitionError;
use super::format::Formats;
use super::frame::Frame;
use super::node::Node;
use super::requirement::Requirement;
use crate::limits::Limits;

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
