//! Presentation definitions. Reading one compiles it, and refuses by name whatever it asks for
//! that would not be enforced.

use std::collections::HashSet;

use nuncio_did::encoding::excerpt;
use serde_json::{Map, Value};

use crate::Limits;
use crate::filter::Filter;
use crate::format::Formats;
use crate::path::Path;

const MAX_ID_LENGTH: usize = 256;
/// Paths and filters in one definition, each of which is compiled.
const MAX_COMPILED: usize = 4096;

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
}

/// What one credential must show.
#[derive(Clone, Debug)]
pub struct Descriptor {
    pub(crate) id: String,
    pub(crate) fields: Vec<Field>,
    /// Its own formats, which narrow the definition's.
    pub(crate) formats: Formats,
}

#[derive(Clone, Debug)]
pub(crate) struct Field {
    pub id: Option<String>,
    pub paths: Vec<Path>,
    pub filter: Option<Filter>,
    pub optional: bool,
}

impl Definition {
    /// Reads and compiles a definition.
    pub fn parse(json: &Value, limits: Limits) -> Result<Self, DefinitionError> {
        let node = Node::object(json, String::new())?;
        node.allow(
            &["id", "name", "purpose", "format", "input_descriptors"],
            &["submission_requirements", "frame"],
        )?;
        node.id()?.ok_or_else(|| node.error("id", "it is required"))?;
        let entries = node.list("input_descriptors")?;
        if entries.is_empty() {
            return Err(node.error("input_descriptors", "it must list at least one descriptor"));
        }
        if entries.len() > limits.descriptors {
            let problem =
                format!("there are more than {} (limits.descriptors)", limits.descriptors);
            return Err(node.error("input_descriptors", problem));
        }
        let mut reader = Reader::default();
        let descriptors =
            entries.iter().map(|entry| reader.descriptor(entry)).collect::<Result<_, _>>()?;
        Ok(Self { descriptors, formats: node.formats()?, json: json.clone() })
    }

    /// The definition's id.
    pub fn id(&self) -> &str {
        self.json["id"].as_str().unwrap_or_default()
    }

    /// The definition as it was given.
    pub fn json(&self) -> &Value {
        &self.json
    }
}

#[derive(Default)]
struct Reader {
    descriptor_ids: HashSet<String>,
    field_ids: HashSet<String>,
    compiled: usize,
}

impl Reader {
    fn descriptor(&mut self, node: &Node<'_>) -> Result<Descriptor, DefinitionError> {
        // Without submission requirements every descriptor is needed, whatever its `group`.
        node.allow(&["id", "name", "purpose", "format", "constraints", "group"], &["schema"])?;
        let id = node.id()?.ok_or_else(|| node.error("id", "it is required"))?;
        if !self.descriptor_ids.insert(id.clone()) {
            return Err(node.error("id", "another descriptor has the same id"));
        }
        let constraints = Node::object(node.value("constraints"), node.child("constraints"))?;
        constraints.allow(
            &["fields", "limit_disclosure"],
            &["statuses", "subject_is_issuer", "is_holder", "same_subject"],
        )?;
        // `preferred` binds nobody, so taking it leaves nothing unenforced.
        let disclosure = constraints.value("limit_disclosure");
        if !disclosure.is_null() && disclosure != "preferred" {
            return Err(constraints.error("limit_disclosure", "only `preferred` is supported"));
        }
        let fields = constraints
            .list("fields")?
            .iter()
            .map(|field| self.field(field))
            .collect::<Result<_, _>>()?;
        Ok(Descriptor { id, fields, formats: node.formats()? })
    }

    fn field(&mut self, node: &Node<'_>) -> Result<Field, DefinitionError> {
        node.allow(
            &["id", "name", "purpose", "path", "filter", "optional", "intent_to_retain"],
            &["predicate"],
        )?;
        let id = node.id()?;
        if id.as_ref().is_some_and(|id| !self.field_ids.insert(id.clone())) {
            return Err(node.error("id", "another field has the same id"));
        }
        let paths = node.value("path").as_array().filter(|paths| !paths.is_empty());
        let paths =
            paths.ok_or_else(|| node.error("path", "it must list at least one JSONPath"))?;
        self.compiled += paths.len() + 1;
        if self.compiled > MAX_COMPILED {
            return Err(node.error(
                "path",
                format!("the definition has more than {MAX_COMPILED} fields and paths"),
            ));
        }
        let path = |(index, path): (usize, &Value)| {
            let parsed =
                path.as_str().ok_or_else(|| "it must be a string".to_owned()).and_then(Path::parse);
            parsed.map_err(|problem| node.error(&format!("path[{index}]"), problem))
        };
        let filter =
            Some(node.value("filter")).filter(|filter| !filter.is_null()).map(Filter::parse);
        let optional = node.value("optional");
        if !optional.is_null() && !optional.is_boolean() {
            return Err(node.error("optional", "it must be true or false"));
        }
        Ok(Field {
            id,
            paths: paths.iter().enumerate().map(path).collect::<Result<_, _>>()?,
            filter: filter.transpose().map_err(|problem| node.error("filter", problem))?,
            optional: optional == true,
        })
    }
}

/// An object in a definition, which knows where it stands.
struct Node<'a> {
    members: &'a Map<String, Value>,
    at: String,
}

impl<'a> Node<'a> {
    fn object(value: &'a Value, at: String) -> Result<Self, DefinitionError> {
        match value.as_object() {
            Some(members) => Ok(Self { members, at }),
            None => Err(DefinitionError {
                at: if at.is_empty() { "presentation_definition".into() } else { at },
                problem: "it must be an object".into(),
            }),
        }
    }

    fn value(&self, name: &str) -> &'a Value {
        self.members.get(name).unwrap_or(&Value::Null)
    }

    fn child(&self, name: &str) -> String {
        if self.at.is_empty() { name.to_owned() } else { format!("{}.{name}", self.at) }
    }

    fn error(&self, name: &str, problem: impl Into<String>) -> DefinitionError {
        DefinitionError { at: self.child(name), problem: problem.into() }
    }

    /// Refuses members beyond `known`. `features` are those of the specification among them.
    fn allow(&self, known: &[&str], features: &[&str]) -> Result<(), DefinitionError> {
        for (name, value) in self.members.iter().filter(|(_, value)| !value.is_null()) {
            let problem = match name.as_str() {
                name if features.contains(&name) => {
                    "this Presentation Exchange feature is not supported"
                }
                name if !known.contains(&name) => "Presentation Exchange has no such member here",
                "name" | "purpose" if !value.is_string() => "it must be a string",
                _ => continue,
            };
            return Err(self.error(&excerpt(name), problem));
        }
        Ok(())
    }

    fn id(&self) -> Result<Option<String>, DefinitionError> {
        match self.value("id") {
            Value::Null => Ok(None),
            Value::String(id)
                if (1..=MAX_ID_LENGTH).contains(&id.len()) && !id.contains(char::is_control) =>
            {
                Ok(Some(id.clone()))
            }
            _ => Err(self.error("id", format!("it must be text of 1 to {MAX_ID_LENGTH} bytes"))),
        }
    }

    fn list(&self, name: &str) -> Result<Vec<Self>, DefinitionError> {
        let item = |(index, item)| Self::object(item, format!("{}[{index}]", self.child(name)));
        match self.value(name) {
            Value::Null => Ok(Vec::new()),
            Value::Array(items) => items.iter().enumerate().map(item).collect(),
            _ => Err(self.error(name, "it must be a list")),
        }
    }

    fn formats(&self) -> Result<Formats, DefinitionError> {
        match self.value("format") {
            Value::Null => Ok(Formats::default()),
            value => Formats::parse(value).map_err(|problem| self.error("format", problem)),
        }
    }
}
