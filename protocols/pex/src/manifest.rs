//! Credential Manifest: what an issuer issues, what it asks for first, and how to show the result.

use nuncio_credentials::{Credential, Format};
use nuncio_did::encoding::excerpt;
use nuncio_did::json::one_or_many;
use serde::Serialize;
use serde_json::{Value, json};
use utoipa::ToSchema;

use crate::definition::Definition;
use crate::limits::Limits;
use crate::path::Path;

/// The version of the specification that applications and responses name.
pub const SPEC_VERSION: &str = "https://identity.foundation/credential-manifest/spec/v1.0.0/";
const MAX_OUTPUTS: usize = 64;
const MAX_PROPERTIES: usize = 64;
/// A longer value gives way to the fallback, since each property may repeat it.
const MAX_VALUE: usize = 2048;
const MAX_PATHS: usize = 16;

/// A well-formed manifest.
#[derive(Clone, Debug)]
pub struct Manifest(Value);

/// An output descriptor's display, filled in from a credential.
#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
#[schema(as = ResolvedDescriptor)]
pub struct Resolved {
    /// The descriptor's id.
    pub descriptor_id: String,
    /// The heading that a wallet shows for the credential.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub title: Option<Value>,
    /// The line under the heading.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub subtitle: Option<Value>,
    /// What the credential is, in the issuer's words.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub description: Option<Value>,
    /// Its styles, as the manifest has them.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Object>)]
    pub styles: Option<Value>,
    /// Each property's `label`, `schema` and `value`.
    #[schema(value_type = Vec<Object>)]
    pub properties: Vec<Value>,
}

impl Manifest {
    /// Reads a manifest. Its definition must be one that can be enforced.
    pub fn parse(json: &Value, limits: Limits) -> Result<Self, String> {
        let manifest = Self(json.clone());
        let outputs = manifest.outputs();
        if manifest.id().is_empty() || manifest.issuer().is_empty() {
            return Err("`id` and `issuer.id` must be strings".into());
        }
        if !json["output_descriptors"].is_array() || !(1..=MAX_OUTPUTS).contains(&outputs.len()) {
            return Err(format!("`output_descriptors` must have 1 to {MAX_OUTPUTS} entries"));
        }
        for (index, output) in outputs.iter().enumerate() {
            let at = |why: String| format!("output_descriptors[{index}]: {why}");
            if !output["id"].is_string()
                || outputs[..index].iter().any(|other| other["id"] == output["id"])
            {
                return Err(at("`id` must be a string that no other has".into()));
            }
            resolve(output, &[]).map_err(at)?;
        }
        Definition::parse(&manifest.definition(), limits)
            .map_err(|error| format!("presentation_definition: {error}"))?;
        Ok(manifest)
    }

    /// The id by which offers and applications name it.
    pub fn id(&self) -> &str {
        self.0["id"].as_str().unwrap_or_default()
    }

    /// The issuer's DID.
    pub fn issuer(&self) -> &str {
        nuncio_did::did_of(self.0["issuer"]["id"].as_str().unwrap_or_default())
    }

    /// The ids of its output descriptors.
    pub fn output_ids(&self) -> impl Iterator<Item = &str> {
        self.outputs().iter().filter_map(|output| output["id"].as_str())
    }

    /// What an applicant must present. Without a definition of its own, that is only its DID.
    pub fn definition(&self) -> Value {
        let bare = || json!({"id": self.id(), "name": self.0["name"].as_str().unwrap_or(self.id()), "input_descriptors": []});
        Some(self.0["presentation_definition"].clone())
            .filter(|own| !own.is_null())
            .unwrap_or_else(bare)
    }

    /// A `credential_application`, without its applicant and its submission.
    pub fn application(&self, id: &str) -> Value {
        let mut application =
            json!({"id": id, "spec_version": SPEC_VERSION, "manifest_id": self.id()});
        if let Some(formats) = self.0.get("format") {
            application["format"] = formats.clone();
        }
        application
    }

    /// Checks that an application is for this manifest, by `signer`, and takes `formats`.
    pub fn check_application(
        &self,
        application: &Value,
        signer: &str,
        formats: &[Format],
    ) -> Result<(), String> {
        let takes = |format: &&Format| {
            application["format"]
                .as_object()
                .is_none_or(|taken| taken.keys().any(|name| format.is_named(name)))
        };
        if application["manifest_id"] != self.id() {
            return Err("it has no `credential_application` for this manifest".into());
        }
        if application["applicant"]
            .as_str()
            .is_some_and(|applicant| !nuncio_did::same_did(applicant, signer))
        {
            return Err("its `applicant` did not sign it".into());
        }
        formats
            .iter()
            .find(|format| !takes(format))
            .map_or(Ok(()), |format| Err(format!("it does not take the format {}", format.name())))
    }

    /// The display of one output descriptor, for a credential or, without one, from its fallbacks.
    pub fn resolve(
        &self,
        descriptor_id: &str,
        credential: Option<&Value>,
        max_depth: usize,
    ) -> Result<Resolved, String> {
        let output = self.outputs().iter().find(|output| output["id"] == descriptor_id);
        let output = output.ok_or_else(|| {
            format!("the manifest has no output descriptor `{}`", excerpt(descriptor_id))
        })?;
        // A document without a proof is read as it stands, since showing it vouches for nothing.
        match credential.map(|encoded| (Credential::decode(encoded, max_depth), encoded)) {
            Some((Ok(credential), _)) => resolve(output, &[credential.view(), credential.data()]),
            Some((Err(_), plain)) if plain.is_object() => resolve(output, &[plain]),
            Some((Err(error), _)) => Err(format!("the credential cannot be read: {error}")),
            None => resolve(output, &[]),
        }
    }

    /// The display of each credential in a presentation that has a `credential_response`.
    pub fn resolve_response(
        &self,
        presentation: &Value,
        max_depth: usize,
    ) -> Result<Vec<Resolved>, String> {
        let response = presentation
            .get("credential_response")
            .unwrap_or(&presentation["credential_fulfillment"]);
        if response["manifest_id"] != self.id() {
            return Err("it has no `credential_response` for this manifest".into());
        }
        let map = one_or_many(
            response["fulfillment"].get("descriptor_map").unwrap_or(&response["descriptor_map"]),
        );
        let resolve = |entry: &Value| {
            let path = Path::parse_plain(entry["path"].as_str().unwrap_or_default())?;
            let credential = path
                .find(presentation)
                .pop()
                .ok_or_else(|| format!("`{}` selects nothing", excerpt(path.text())))?;
            self.resolve(entry["id"].as_str().unwrap_or_default(), Some(credential), max_depth)
        };
        map.iter().take(MAX_OUTPUTS).map(resolve).collect()
    }

    fn outputs(&self) -> &[Value] {
        one_or_many(&self.0["output_descriptors"])
    }
}

fn resolve(output: &Value, views: &[&Value]) -> Result<Resolved, String> {
    let display = &output["display"];
    let properties = one_or_many(&display["properties"]);
    if properties.len() > MAX_PROPERTIES {
        return Err(format!("it displays more than {MAX_PROPERTIES} properties"));
    }
    let property = |one: &Value| {
        Ok(json!({"label": one["label"], "schema": one["schema"], "value": mapped(one, views)?}))
    };
    Ok(Resolved {
        descriptor_id: output["id"].as_str().unwrap_or_default().to_owned(),
        title: mapped(&display["title"], views)?,
        subtitle: mapped(&display["subtitle"], views)?,
        description: mapped(&display["description"], views)?,
        styles: output.get("styles").cloned(),
        properties: properties.iter().map(property).collect::<Result<_, String>>()?,
    })
}

/// The first value that a display mapping's paths find and its type admits, or else its own text.
fn mapped(mapping: &Value, views: &[&Value]) -> Result<Option<Value>, String> {
    let paths = one_or_many(&mapping["path"])
        .iter()
        .take(MAX_PATHS)
        .map(|path| Path::parse(path.as_str().unwrap_or_default()));
    let paths = paths.collect::<Result<Vec<_>, _>>()?;
    let admits = |value: &&Value| match mapping["schema"]["type"].as_str() {
        _ if value.is_object()
            || value.is_array()
            || value.as_str().is_some_and(|text| text.len() > MAX_VALUE) =>
        {
            false
        }
        Some("string") => value.is_string(),
        Some("boolean") => value.is_boolean(),
        Some("number") => value.is_number(),
        Some("integer") => value.is_i64() || value.is_u64(),
        _ => true,
    };
    let found =
        paths.iter().flat_map(|path| views.iter().flat_map(|view| path.find(view))).find(admits);
    Ok(found.or(mapping.get("text")).or(mapping.get("fallback")).cloned())
}
