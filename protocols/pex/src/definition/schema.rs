//! The `schema` lists of version 1 definitions.

use nuncio_did::encoding::excerpt;
use nuncio_did::json::{one_or_many, strings};
use serde_json::Value;

use super::error::DefinitionError;
use super::node::Node;
use crate::input::Input;

/// What every credential of a data model has.
const UNIVERSAL: [&str; 4] = [
    "VerifiableCredential",
    "https://www.w3.org/2018/credentials#VerifiableCredential",
    "https://www.w3.org/2018/credentials/v1",
    "https://www.w3.org/ns/credentials/v2",
];
const MAX_URIS: usize = 64;

/// Lists of which a credential must meet one. With none, it is free.
#[derive(Clone, Debug)]
pub(crate) struct Schemas(Vec<Vec<Schema>>);

#[derive(Clone, Debug)]
struct Schema {
    uri: String,
    required: bool,
}

impl Schemas {
    pub(super) fn read(descriptor: &Node<'_>) -> Result<Self, DefinitionError> {
        let schema = descriptor.value("schema");
        // ACA-Py writes alternatives in this way.
        let lists = match schema.get("oneof_filter") {
            Some(lists) => one_or_many(lists),
            None if schema.is_null() => return Ok(Self(Vec::new())),
            None => std::slice::from_ref(schema),
        };
        let sizes = || lists.iter().map(|list| one_or_many(list).len());
        if sizes().min().is_none_or(|least| least == 0) || sizes().sum::<usize>() > MAX_URIS {
            return Err(descriptor.error("schema", format!("it must list 1 to {MAX_URIS} URIs")));
        }
        let entry = |entry: &Value| {
            let node = Node::object(entry, descriptor.child("schema"))?;
            node.allow(&["uri", "required", "name", "purpose"])?;
            let uri = node
                .value("uri")
                .as_str()
                .ok_or_else(|| node.error("uri", "it must be a string"))?;
            Ok(Schema { uri: uri.to_owned(), required: node.flag("required")? })
        };
        let list = |list| one_or_many(list).iter().map(entry).collect();
        lists.iter().map(list).collect::<Result<_, _>>().map(Self)
    }

    pub fn check(&self, input: Input<'_>) -> Result<(), String> {
        let missing: Option<Vec<_>> = self.0.iter().map(|list| missing(list, input)).collect();
        match missing.unwrap_or_default().first() {
            Some(one) => Err(format!(
                "no context, type or credentialSchema of it is `{}`",
                excerpt(&one.uri)
            )),
            None => Ok(()),
        }
    }
}

/// A credential needs every required URI, and at least one URI. One that all credentials have
/// does not count as that one, or `[VerifiableCredential, Degree]` would take anything.
fn missing<'s>(list: &'s [Schema], input: Input<'_>) -> Option<&'s Schema> {
    let has = |schema: &Schema| has(&schema.uri, input);
    let mut telling: Vec<_> =
        list.iter().filter(|one| !UNIVERSAL.contains(&one.uri.as_str())).collect();
    if telling.is_empty() {
        telling.extend(list);
    }
    let required = list.iter().find(|one| one.required && !has(one));
    required.or_else(|| telling.first().copied().filter(|_| !telling.iter().any(|one| has(one))))
}

fn has(uri: &str, input: Input<'_>) -> bool {
    let lists = |member: &str, name: &str| strings(&input.view[member]).any(|own| own == name);
    let schemas = one_or_many(&input.view["credentialSchema"]);
    ["@context", "type", "vct"].iter().any(|member| lists(member, uri))
        || schemas.iter().any(|schema| schema == uri || schema["id"] == uri)
        || uri
            .split_once('#')
            .is_some_and(|(context, name)| lists("@context", context) && lists("type", name))
        || match input.credential {
            Some(credential) => {
                credential.expanded_types(input.contexts).iter().any(|iri| iri == uri)
            }
            None => nuncio_credentials::ld::expanded_types(input.view, input.contexts)
                .iter()
                .any(|iri| iri == uri),
        }
}
