//! The operator's Credential Manifests, each with what an approved application is issued.

use std::collections::BTreeMap;

use nuncio_credentials::Timestamp;
use nuncio_did::encoding::excerpt;
use nuncio_did::json::one_or_many;
use nuncio_pex::Policy;
use nuncio_pex::manifest::{Manifest, Resolved};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use utoipa::ToSchema;

use crate::base::error::{Error, Result};
use crate::base::text::bounded;
use crate::credentials::compiling::with_id;
use crate::credentials::offers::{self, Output};
use crate::flows::review::definitions::{self, Definition};
use crate::runtime::agent::Agent;
use crate::runtime::events::emit;
use crate::runtime::work::Work;
use crate::storage::records::Record;

#[derive(Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Manifest)]
pub struct ManifestRecord {
    #[schema(value_type = Object)]
    pub credential_manifest: Value,
    /// What to issue for each output descriptor, by its id.
    pub outputs: BTreeMap<String, Output>,
    /// The policy of the manifest's definition.
    #[serde(default)]
    pub policy: Policy,
    /// Output only.
    #[serde(rename = "createdAt")]
    created_at: Option<Timestamp>,
}

/// A manifest, and either a response or a credential with its descriptor.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct Resolving {
    #[schema(value_type = Object)]
    pub manifest: Value,
    /// A presentation that has a `credential_response`.
    #[schema(value_type = Option<Object>)]
    pub response: Option<Value>,
    pub credential: Option<Value>,
    pub descriptor_id: Option<String>,
}

impl Record for ManifestRecord {
    const TABLE: &str = "manifests";
    const NOUN: &str = "manifest";

    fn id(&self) -> &str {
        self.credential_manifest["id"].as_str().unwrap_or_default()
    }
}

pub fn parse(agent: &Agent, json: &Value) -> Result<Manifest> {
    let manifest = tokio::task::block_in_place(|| Manifest::parse(json, agent.config.limits.pex()));
    manifest.map_err(|why| Error::invalid(format!("the manifest is refused: {why}")))
}

/// Stores a manifest. The flag is false if the same one was there already.
pub async fn put(work: &Work<'_>, given: &ManifestRecord) -> Result<(ManifestRecord, bool)> {
    let mut new = ManifestRecord {
        credential_manifest: with_id(&given.credential_manifest),
        created_at: Some(work.now),
        ..given.clone()
    };
    let manifest = parse(work.agent, &new.credential_manifest)?;
    bounded("the manifest's id", Some(manifest.id()), 256)?;
    if [".", "..", "resolve"].contains(&manifest.id()) {
        return Err(Error::invalid("the manifest's id cannot stand in its URL"));
    }
    let definition = manifest.definition();
    check_outputs(work, &manifest, &definition, &mut new.outputs).await?;
    definitions::check(
        work,
        &Definition {
            presentation_definition: definition,
            policy: new.policy.clone(),
            created_at: work.now,
            warnings: Vec::new(),
        },
    )
    .await?;
    match work.tx.get::<ManifestRecord>(manifest.id()).await? {
        Some(old) if (ManifestRecord { created_at: old.created_at, ..new.clone() }) == old => {
            Ok((old, false))
        }
        Some(_) => Err(Error::duplicate(format!(
            "another manifest has the id `{}`",
            excerpt(manifest.id())
        ))),
        None => {
            work.tx.put(&new)?;
            emit(work, "manifest.created", json!({"id": new.id()})).await.map(|()| (new, true))
        }
    }
}

pub async fn delete(work: &Work<'_>, id: &str) -> Result<()> {
    work.tx.delete(&work.tx.require::<ManifestRecord>(id).await?);
    emit(work, "manifest.deleted", json!({"id": id})).await
}

pub fn resolve(agent: &Agent, asked: &Resolving) -> Result<Vec<Resolved>> {
    let (manifest, depth) = (parse(agent, &asked.manifest)?, agent.config.limits.json_depth);
    let resolved = match (&asked.response, &asked.credential, &asked.descriptor_id) {
        (Some(response), None, None) => manifest.resolve_response(response, depth),
        (None, credential, Some(id)) => {
            manifest.resolve(id, credential.as_ref(), depth).map(|one| vec![one])
        }
        (None, None, None) => {
            manifest.output_ids().map(|id| manifest.resolve(id, None, depth)).collect()
        }
        _ => Err("give either a response, or a credential with its descriptorId".into()),
    };
    resolved.map_err(Error::invalid)
}

/// Each output is signed once on trial, so that no approval fails for a fault of the template.
async fn check_outputs(
    work: &Work<'_>,
    manifest: &Manifest,
    definition: &Value,
    outputs: &mut BTreeMap<String, Output>,
) -> Result<()> {
    if !manifest.output_ids().all(|id| outputs.contains_key(id))
        || manifest.output_ids().count() != outputs.len()
    {
        return Err(Error::invalid(
            "outputs must have one entry for each output descriptor, and no other",
        ));
    }
    let fields = one_or_many(&definition["input_descriptors"])
        .iter()
        .flat_map(|one| one_or_many(&one["constraints"]["fields"]));
    let samples: Map<String, Value> = fields
        .filter_map(|field| Some((field["id"].as_str()?.to_owned(), "sample".into())))
        .collect();
    for (id, output) in outputs {
        let refuse =
            |why: &dyn std::fmt::Display| Error::invalid(format!("outputs.{}: {why}", excerpt(id)));
        if let Some(unknown) = output.claims.values().find(|field| !samples.contains_key(*field)) {
            return Err(refuse(&format!("the definition has no field `{}`", excerpt(unknown))));
        }
        let members = output
            .credential
            .as_object_mut()
            .ok_or_else(|| refuse(&"credential must be an object"))?;
        if members.get("credentialSubject").is_some_and(|subject| !subject.is_object()) {
            return Err(refuse(
                &"its one subject is the applicant, so credentialSubject must be an object",
            ));
        }
        members.entry("issuer").or_insert(manifest.issuer().into());
        let (terms, _) =
            offers::rehearse(work, &output.filled(&samples)).await.map_err(|why| refuse(&why))?;
        let issuer = &output.credential["issuer"];
        if issuer.get("id").unwrap_or(issuer) != manifest.issuer() {
            return Err(refuse(&"its issuer is not the manifest's"));
        }
        if terms.subject().is_some()
            || ["id", "jti"].iter().any(|name| output.credential.get(name).is_some())
        {
            return Err(refuse(
                &"it must have no id and no subject id, since each applicant gets its own",
            ));
        }
    }
    Ok(())
}
