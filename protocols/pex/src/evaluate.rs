//! Whether one credential meets one descriptor. Holder and verifier both ask here.

use std::fmt;

use nuncio_credentials::Credential;
use nuncio_credentials::ld::Contexts;
use nuncio_did::encoding::excerpt;
use serde::Serialize;
use serde_json::{Map, Value};
use utoipa::ToSchema;

use crate::definition::node::Directive;
use crate::definition::{Definition, Descriptor, Field};
use crate::input::Input;
use crate::path::Path;
use crate::subject::{Agreement, Subjects};

/// The values found, by field id.
pub type Fields = Map<String, Value>;

/// Why a credential does not meet a descriptor.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, ToSchema)]
pub struct Failure {
    /// The index of the credential.
    pub credential: usize,
    /// The field's id, or else its first path. Absent when no field is at fault.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub field: Option<String>,
    /// What is wrong.
    pub reason: String,
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.field {
            Some(field) => write!(f, "field `{field}`: {}", self.reason),
            None => f.write_str(&self.reason),
        }
    }
}

/// What a credential that meets a descriptor gave.
#[derive(Clone, Debug, Default)]
pub(crate) struct Met {
    fields: Fields,
    pub subjects: Agreement,
}

impl Definition {
    /// Checks all that one descriptor demands of one credential, but for how much it discloses,
    /// which depends on the other descriptors that it answers.
    pub(crate) fn evaluate(
        &self,
        descriptor: &Descriptor,
        input: Input<'_>,
    ) -> Result<Met, Failure> {
        let subjects = Subjects::of(input);
        let failure = |field: Option<&str>, reason| Failure {
            credential: input.index,
            field: field.map(str::to_owned),
            reason,
        };
        self.check_whole(descriptor, input, &subjects).map_err(|reason| failure(None, reason))?;
        let mut met = Met::default();
        for field in &descriptor.fields {
            let noted = field.evaluate(input, &subjects, &mut met);
            noted.map_err(|reason| failure(Some(field.name()), reason))?;
        }
        Ok(met)
    }

    /// Adds what `descriptor` found to the fields of a submission.
    pub(crate) fn collect(&self, descriptor: &Descriptor, met: &Met, fields: &mut Fields) {
        for (name, value) in &met.fields {
            // Fields without an id go by their path, which several descriptors may share.
            let is_shared = name.starts_with('$') && self.descriptors.len() > 1;
            let name = if is_shared { format!("{} {name}", descriptor.id) } else { name.clone() };
            fields.entry(name).or_insert_with(|| value.clone());
        }
    }

    fn check_whole(
        &self,
        descriptor: &Descriptor,
        input: Input<'_>,
        subjects: &Subjects<'_>,
    ) -> Result<(), String> {
        if let Some(credential) = input.credential {
            for formats in [&self.formats, &descriptor.formats] {
                formats.check_credential(credential.format(), &credential.algorithms())?;
            }
        }
        descriptor.schemas.check(input)?;
        descriptor.statuses.check(input.view, input.state)?;
        self.frame.as_ref().map(|frame| frame.apply(input.view)).transpose()?;
        if descriptor.subject_is_issuer == Some(Directive::Required) && !subjects.are_the_issuer() {
            return Err("its subject is not its issuer (subject_is_issuer)".into());
        }
        Ok(())
    }
}

impl Field {
    /// The first node that `counts` and passes the filter, with the path that led to it. An
    /// optional field may be absent, but not wrong.
    pub(crate) fn find<'v>(
        &self,
        view: &'v Value,
        counts: impl Fn(&Value) -> bool,
    ) -> Result<Option<(&Path, &'v Value)>, String> {
        let mut refusal = None;
        for path in &self.paths {
            for node in path.find(view) {
                let checked = match &self.filter {
                    None if node.is_null() => continue,
                    _ if !counts(node) => Err("its subject is not the holder (is_holder)".into()),
                    None => Ok(node),
                    Some(filter) if view["@context"].is_null() => filter.check(node).map(|()| node),
                    Some(filter) => filter.check_linked(node),
                };
                match checked {
                    Ok(node) => return Ok(Some((path, node))),
                    Err(reason) => drop(refusal.get_or_insert(reason)),
                }
            }
        }
        match refusal {
            Some(reason) => Err(reason),
            None if self.optional => Ok(None),
            None => Err(self.absence() + &self.hint(view)),
        }
    }

    fn name(&self) -> &str {
        self.id.as_deref().unwrap_or_else(|| self.paths[0].text())
    }

    fn absence(&self) -> String {
        let paths: Vec<&str> = self.paths.iter().map(Path::text).collect();
        format!("nothing is at {}", paths.join(" or "))
    }

    /// Says so if the claim seems to be there, under the IRI that an unknown context gives it.
    fn hint(&self, view: &Value) -> String {
        fn find<'v>(value: &'v Value, name: &str) -> Option<&'v str> {
            let is_named = |key: &&String| {
                key.strip_suffix(name)
                    .is_some_and(|start| start.contains(':') && start.ends_with(['#', '/', ':']))
            };
            match value {
                Value::Array(items) => items.iter().find_map(|item| find(item, name)),
                Value::Object(members) => (members.keys().find(is_named).map(String::as_str))
                    .or_else(|| members.values().find_map(|member| find(member, name))),
                _ => None,
            }
        }
        let mut names =
            self.paths[0].text().rsplit(['.', '[', ']', '\'', '"']).filter(|name| !name.is_empty());
        names.find_map(|name| find(&view["credentialSubject"], name)).map_or_else(String::new, |iri| {
            format!(
                "; it has `{}`, which no known context names, so ask for it by that IRI or add its context",
                excerpt(iri)
            )
        })
    }

    fn evaluate(
        &self,
        input: Input<'_>,
        subjects: &Subjects<'_>,
        met: &mut Met,
    ) -> Result<(), String> {
        let found = self.find(input.view, |node| !self.is_holder || subjects.is_holder(node))?;
        if let Some(credential) = input.credential {
            self.check_plain_form(credential, input.contexts, found.map(|(path, _)| path))?;
        }
        let Some((_, node)) = found else { return Ok(()) };
        for &number in &self.same_subject {
            if !subjects.about(node).is_some_and(|subject| met.subjects.note(number, &subject)) {
                return Err("its subject is not that of the other fields (same_subject)".into());
            }
        }
        met.fields.insert(
            self.name().to_owned(),
            if self.predicate { true.into() } else { node.clone() },
        );
        Ok(())
    }

    /// Under an RDF proof a holder can write `["x"]` or `{"id": "x"}` for `"x"`, or use another
    /// known name for a claim, and so slip past a negation, or out of an optional field's path.
    /// Such a field must hold without those choices too.
    fn check_plain_form(
        &self,
        credential: &Credential,
        contexts: &Contexts,
        found_by: Option<&Path>,
    ) -> Result<(), String> {
        let filter_negates = self.filter.as_ref().is_some_and(|filter| filter.negates);
        if found_by.is_some_and(|path| !path.negates() && !filter_negates) {
            return Ok(());
        }
        let is_asked = |name: &str| self.paths.iter().any(|path| path.has_name(name));
        let Some(plain) = credential.plain_view_named(contexts, is_asked) else { return Ok(()) };
        let nodes: Vec<_> = self.paths.iter().flat_map(|path| path.find(&plain)).collect();
        match (&self.filter, nodes.first()) {
            (_, None) if found_by.is_some_and(Path::negates) => Err(self.absence()),
            (Some(filter), Some(first)) if !nodes.iter().any(|node| filter.passes_alone(node)) => {
                filter.check_linked(first).map(drop)
            }
            _ => Ok(()),
        }
    }
}
