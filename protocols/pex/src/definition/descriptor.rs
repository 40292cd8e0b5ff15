//! Input descriptors and their fields.

use std::collections::{HashMap, HashSet};

use nuncio_did::encoding::excerpt;
use serde_json::Value;

use super::error::DefinitionError;
use super::format::Formats;
use super::node::{Directive, Node};
use super::schema::Schemas;
use super::statuses::Statuses;
use crate::filter::Filter;
use crate::path::Path;

/// Paths, filters and references to fields in one definition.
const MAX_COMPILED: usize = 4096;

/// What one credential must show.
#[derive(Clone, Debug)]
pub(crate) struct Descriptor {
    pub id: String,
    pub fields: Vec<Field>,
    /// Its own formats, which narrow the definition's.
    pub formats: Formats,
    pub schemas: Schemas,
    pub statuses: Statuses,
    pub limit_disclosure: Option<Directive>,
    pub subject_is_issuer: Option<Directive>,
}

#[derive(Clone, Debug)]
pub(crate) struct Field {
    pub id: Option<String>,
    pub paths: Vec<Path>,
    pub filter: Option<Filter>,
    pub optional: bool,
    /// Whether its result is that the filter passed, in place of the value.
    pub predicate: bool,
    /// Whether its subject must be the holder.
    pub is_holder: bool,
    /// The numbers of the required `same_subject` entries that list it.
    pub same_subject: Vec<usize>,
}

pub(super) fn read_all(
    nodes: &[Node<'_>],
    warnings: &mut Vec<String>,
) -> Result<Vec<Descriptor>, DefinitionError> {
    let mut reader = Reader::default();
    for node in nodes {
        warnings.extend(node.tolerate(&[
            "id",
            "name",
            "purpose",
            "format",
            "constraints",
            "group",
            "schema",
        ])?);
        reader.descriptor(node)?;
    }
    // A relation may name the fields of a later descriptor.
    for node in nodes {
        let constraints = node.part("constraints")?;
        for entry in constraints.list("is_holder")? {
            reader.relation(&entry, |field, _| field.is_holder = true)?;
        }
        for entry in constraints.list("same_subject")? {
            reader.relation(&entry, |field, number| field.same_subject.push(number))?;
        }
    }
    Ok(reader.descriptors)
}

#[derive(Default)]
struct Reader {
    descriptors: Vec<Descriptor>,
    descriptor_ids: HashSet<String>,
    /// The index of each named field's descriptor, and its own index there.
    fields: HashMap<String, (usize, usize)>,
    compiled: usize,
    pattern_bytes: usize,
}

impl Reader {
    fn descriptor(&mut self, node: &Node<'_>) -> Result<(), DefinitionError> {
        let id = node.id()?.ok_or_else(|| node.error("id", "it is required"))?;
        if !self.descriptor_ids.insert(id.clone()) {
            return Err(node.error("id", "another descriptor has the same id"));
        }
        if node.value("constraints").is_null() && node.value("schema").is_null() {
            return Err(node.error("constraints", "it must be an object"));
        }
        let constraints = node.part("constraints")?;
        constraints.allow(&[
            "fields",
            "limit_disclosure",
            "statuses",
            "subject_is_issuer",
            "is_holder",
            "same_subject",
        ])?;
        let fields = constraints.list("fields")?;
        let fields = fields.iter().enumerate().map(|(index, field)| self.field(field, index));
        let fields = fields.collect::<Result<_, _>>()?;
        self.descriptors.push(Descriptor {
            id,
            fields,
            formats: node.formats()?,
            schemas: Schemas::read(node)?,
            statuses: Statuses::read(&constraints)?,
            limit_disclosure: constraints.directive("limit_disclosure")?,
            subject_is_issuer: constraints.directive("subject_is_issuer")?,
        });
        Ok(())
    }

    fn field(&mut self, node: &Node<'_>, index: usize) -> Result<Field, DefinitionError> {
        node.allow(&[
            "id",
            "name",
            "purpose",
            "path",
            "filter",
            "optional",
            "intent_to_retain",
            "predicate",
        ])?;
        let (id, place) = (node.id()?, (self.descriptors.len(), index));
        if id.as_ref().is_some_and(|id| self.fields.insert(id.clone(), place).is_some()) {
            return Err(node.error("id", "another field has the same id"));
        }
        let paths = node.words("path")?;
        if paths.is_empty() {
            return Err(node.error("path", "it must list at least one JSONPath"));
        }
        self.count(paths.len() + 1, node, "path")?;
        let path = |(index, path)| {
            Path::parse(path).map_err(|problem| node.error(&format!("path[{index}]"), problem))
        };
        let filter = Some(node.value("filter")).filter(|filter| !filter.is_null());
        let filter = filter
            .map(|filter| Filter::parse(filter, &mut self.pattern_bytes))
            .transpose()
            .map_err(|problem| node.error("filter", problem))?;
        Ok(Field {
            id,
            paths: paths.into_iter().enumerate().map(path).collect::<Result<_, _>>()?,
            predicate: read_predicate(node, filter.is_some())?,
            filter,
            optional: node.flag("optional")?,
            is_holder: false,
            same_subject: Vec::new(),
        })
    }

    /// Marks the fields of a required entry, giving `mark` a number that no other entry has.
    fn relation(
        &mut self,
        node: &Node<'_>,
        mark: fn(&mut Field, usize),
    ) -> Result<(), DefinitionError> {
        node.allow(&["field_id", "directive"])?;
        let directive = node
            .directive("directive")?
            .ok_or_else(|| node.error("directive", "it is required"))?;
        let ids = node.words("field_id")?;
        if ids.is_empty() {
            return Err(node.error("field_id", "it must list at least one field"));
        }
        self.count(ids.len(), node, "field_id")?;
        for id in ids {
            let &(descriptor, field) = self.fields.get(id).ok_or_else(|| {
                node.error("field_id", format!("no field has the id `{}`", excerpt(id)))
            })?;
            if directive == Directive::Required {
                mark(&mut self.descriptors[descriptor].fields[field], self.compiled);
            }
        }
        Ok(())
    }

    fn count(&mut self, more: usize, node: &Node<'_>, name: &str) -> Result<(), DefinitionError> {
        self.compiled += more;
        if self.compiled > MAX_COMPILED {
            let problem = format!("the definition has more than {MAX_COMPILED} fields and paths");
            return Err(node.error(name, problem));
        }
        Ok(())
    }
}

/// No supported proof can show that a value passes a filter without showing the value. So only a
/// boolean that the issuer signed can meet a required predicate.
fn read_predicate(node: &Node<'_>, has_filter: bool) -> Result<bool, DefinitionError> {
    let filter = node.value("filter");
    let is_boolean = filter["type"] == "boolean" || Value::is_boolean(&filter["const"]);
    match node.directive("predicate")? {
        Some(_) if !has_filter => Err(node.error("predicate", "it needs a filter")),
        Some(Directive::Required) if !is_boolean => Err(node.error(
            "predicate",
            "no supported format proves a predicate without its value; use `preferred`, or ask for a boolean claim",
        )),
        directive => Ok(directive.is_some()),
    }
}
