//! Reading the objects of a definition, with errors that say where they are.

use std::sync::LazyLock;

use nuncio_did::encoding::excerpt;
use nuncio_did::json::one_or_many;
use serde_json::{Map, Value};

use super::error::DefinitionError;
use super::format::Formats;

const MAX_ID_LENGTH: usize = 256;
const MAX_WARNINGS: usize = 16;
/// Members that restrict what is taken, and would do nothing outside their own place.
const OF_OTHER_PLACES: [&str; 16] = [
    "constraints",
    "fields",
    "filter",
    "path",
    "schema",
    "group",
    "frame",
    "limit_disclosure",
    "statuses",
    "subject_is_issuer",
    "is_holder",
    "same_subject",
    "submission_requirements",
    "issuance",
    "policy",
    "presentation_definition",
];
const POLICY_MEMBERS: [&str; 5] =
    ["trustedIssuers", "descriptorIssuers", "decisionPoint", "requireChallenge", "holderBinding"];

/// An object in a definition, which knows where it stands.
pub(super) struct Node<'a> {
    members: &'a Map<String, Value>,
    at: String,
}

impl<'a> Node<'a> {
    pub fn object(value: &'a Value, at: String) -> Result<Self, DefinitionError> {
        match value.as_object() {
            Some(members) => Ok(Self { members, at }),
            None => Err(DefinitionError {
                at: if at.is_empty() { "presentation_definition".into() } else { at },
                problem: "it must be an object".into(),
            }),
        }
    }

    pub fn value(&self, name: &str) -> &'a Value {
        self.members.get(name).unwrap_or(&Value::Null)
    }

    pub fn child(&self, name: &str) -> String {
        if self.at.is_empty() { name.to_owned() } else { format!("{}.{name}", self.at) }
    }

    pub fn error(&self, name: &str, problem: impl Into<String>) -> DefinitionError {
        DefinitionError { at: self.child(name), problem: problem.into() }
    }

    /// Refuses members beyond `known`.
    pub fn allow(&self, known: &[&str]) -> Result<(), DefinitionError> {
        for (name, value) in self.members.iter().filter(|(_, value)| !value.is_null()) {
            let problem = match name.as_str() {
                name if !known.contains(&name) => "Presentation Exchange has no such member here",
                "name" | "purpose" if !value.is_string() => "it must be a string",
                _ => continue,
            };
            return Err(self.error(&excerpt(name), problem));
        }
        Ok(())
    }

    /// As [`Self::allow`] where Presentation Exchange says to ignore unknown members. Returns a
    /// warning for each. One that looks misspelled or misplaced is still refused, since its author
    /// counts on it.
    pub fn tolerate(&self, known: &[&str]) -> Result<Vec<String>, DefinitionError> {
        let unknown = self
            .members
            .iter()
            .filter(|(name, value)| !value.is_null() && !known.contains(&name.as_str()));
        let mut tolerated = Vec::new();
        for (name, _) in unknown {
            let bare = |name: &str| name.to_lowercase().replace(['_', '-', ' '], "");
            let is_like = |other: &&&str| {
                strsim::osa_distance(&bare(&excerpt(name)), &bare(other))
                    <= other.len().div_ceil(6).min(2) - usize::from(other.len() < 4)
            };
            let problem = match (known.iter().find(is_like), OF_OTHER_PLACES.iter().chain(&POLICY_MEMBERS).find(is_like)) {
                (Some(meant), _) => {
                    format!("Presentation Exchange has no such member here; is it `{meant}`?")
                }
                (None, Some(other)) if POLICY_MEMBERS.contains(other) => {
"Presentation Exchange has no such member; it belongs in the `policy` beside the definition".into()
}
(None, Some(_)) => {
"Presentation Exchange has no such member here, where it would have no effect; it belongs at another level".into()
}
                (None, None) => {
                    tolerated.push(name.as_str());
                    continue;
                }
            };
            return Err(self.error(&excerpt(name), problem));
        }
        self.allow(&[known, &tolerated].concat())?;
        let warn = |name: &&str| {
            format!("{}: this member is unknown, and is ignored", self.child(&excerpt(name)))
        };
        Ok(tolerated.iter().take(MAX_WARNINGS).map(warn).collect())
    }

    /// The object under `name`. An absent one is empty.
    pub fn part(&self, name: &str) -> Result<Self, DefinitionError> {
        static EMPTY: LazyLock<Map<String, Value>> = LazyLock::new(Map::new);
        match self.value(name) {
            Value::Null => Ok(Self { members: &EMPTY, at: self.child(name) }),
            value => Self::object(value, self.child(name)),
        }
    }

    pub fn flag(&self, name: &str) -> Result<bool, DefinitionError> {
        match self.value(name) {
            Value::Null => Ok(false),
            value => value.as_bool().ok_or_else(|| self.error(name, "it must be true or false")),
        }
    }

    /// One string, or a list of them.
    pub fn words(&self, name: &str) -> Result<Vec<&'a str>, DefinitionError> {
        let words = one_or_many(self.value(name)).iter().map(Value::as_str);
        words.collect::<Option<_>>().ok_or_else(|| self.error(name, "it must list strings"))
    }

    pub fn directive(&self, name: &str) -> Result<Option<Directive>, DefinitionError> {
        match self.value(name) {
            Value::Null | Value::Bool(false) => Ok(None),
            // Drafts before version 1 wrote `true`.
            value if value == "required" || value == true => Ok(Some(Directive::Required)),
            value if value == "preferred" => Ok(Some(Directive::Preferred)),
            _ => Err(self.error(name, "it must be `required` or `preferred`")),
        }
    }

    pub fn id(&self) -> Result<Option<String>, DefinitionError> {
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

    pub fn list(&self, name: &str) -> Result<Vec<Self>, DefinitionError> {
        let item = |(index, item)| Self::object(item, format!("{}[{index}]", self.child(name)));
        match self.value(name) {
            Value::Null => Ok(Vec::new()),
            Value::Array(items) => items.iter().enumerate().map(item).collect(),
            _ => Err(self.error(name, "it must be a list")),
        }
    }

    pub fn formats(&self) -> Result<Formats, DefinitionError> {
        match self.value("format") {
            Value::Null => Ok(Formats::default()),
            value => Formats::parse(value).map_err(|problem| self.error("format", problem)),
        }
    }
}

/// How much a verifier wants something. What is only preferred guides the holder's choice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Directive {
    Required,
    Preferred,
}
