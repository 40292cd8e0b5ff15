//! The JSON Schemas that credentials name in `credentialSchema`.

use std::collections::HashMap;
use std::sync::Arc;

use jsonschema::error::ValidationErrorKind as Kind;
use jsonschema::{Retrieve, Uri, ValidationError, Validator};
use nuncio_credentials::Credential;
use nuncio_did::encoding::excerpt;
use nuncio_did::json::one_or_many;
use serde_json::Value;

/// A stored JSON Schema, ready to be held against credentials.
#[derive(Clone, Debug)]
pub struct Schema {
    validator: Arc<Validator>,
    /// Before the W3C's specification, a schema often described just the subject.
    may_be_of_subject: bool,
}

/// The documents that a `$ref` may lead to. None is ever fetched.
struct Others(Arc<HashMap<String, Value>>);

impl Schema {
    /// Compiles the document at `url` among `documents`, which has all that it may refer to.
    pub fn compile(url: &str, documents: &Arc<HashMap<String, Value>>) -> Result<Self, String> {
        let schema = documents.get(url).map(unwrap).filter(|schema| schema.is_object());
        let schema = schema.ok_or("it must be a JSON Schema object")?;
        // ssi-service names a schema by a bare id, against which nothing can be resolved.
        let is_url = Uri::parse(url).is_ok_and(|url| !url.has_fragment());
        let validator = jsonschema::options()
            .with_base_uri(if is_url { url } else { "urn:schema" }.to_owned())
            .with_retriever(Others(documents.clone()))
            .should_validate_formats(true)
            .build(schema)
            .map_err(|error| error.to_string().chars().take(400).collect::<String>())?;
        let may_be_of_subject = !schema.to_string().contains("credentialSubject");
        Ok(Self { validator: validator.into(), may_be_of_subject })
    }

    /// Holds `credential` against it. `kind` is the `type` under which the credential names it.
    pub(crate) fn check(&self, credential: &Credential, kind: &Value) -> Result<(), String> {
        let mut whole = credential.data().clone();
        let written = credential.encoded();
        if let Some(proof) = written.get("proof") {
            whole["proof"] = proof.clone();
        }
        let is_withheld =
            |error: &ValidationError<'_>| credential.may_be_partial() && is_absence(error);
        let Some(plain) = credential.plain_view() else {
            return self.first_breach(&whole, kind, |error, _| !is_withheld(error));
        };
        // The signed view is laid out otherwise than the issuer's JSON, which the schema is about.
        let kept_as_written =
            self.first_breach(&written, kind, |error, _| !is_withheld(error)).is_ok();
        let parts = self.described(&written, kind);
        self.first_breach(&whole, kind, |error, index| {
            let as_written =
                parts.get(index).and_then(|part| part.pointer(error.instance_path().as_str()));
            !(is_withheld(error)
                || (kept_as_written && is_of_layout(error, as_written.unwrap_or(&Value::Null))))
        })?;
        // JSON Schema lets `[3]` pass a minimum, and a holder can write that for `3`.
        self.first_breach(&plain["vc"], kind, |error, _| is_of_value(error))
    }

    /// The parts of a credential that the schema is about.
    fn described<'v>(&self, whole: &'v Value, kind: &Value) -> &'v [Value] {
        let is_w3c = kind == "JsonSchema" || kind == "JsonSchemaCredential";
        match self.may_be_of_subject && !is_w3c {
            true => one_or_many(whole.get("credentialSubject").unwrap_or(whole)),
            false => std::slice::from_ref(whole),
        }
    }

    /// `counts` gets an error, and the index of the part that has it.
    fn first_breach(
        &self,
        whole: &Value,
        kind: &Value,
        counts: impl Fn(&ValidationError<'_>, usize) -> bool,
    ) -> Result<(), String> {
        let mut parts = self.described(whole, kind).iter().enumerate();
        let breach = parts.find_map(|(index, part)| {
            self.validator.iter_errors(part).find(|error| counts(error, index))
        });
        let Some(error) = breach else { return Ok(()) };
        let (place, shown) =
            (error.instance_path().to_string(), excerpt(&error.instance().to_string()));
        let why: String = error.masked_with(shown).to_string().chars().take(400).collect();
        Err(if place.is_empty() { why } else { format!("at `{}`, {why}", excerpt(&place)) })
    }
}

impl Retrieve for Others {
    fn retrieve(
        &self,
        uri: &Uri<String>,
    ) -> Result<Value, Box<dyn std::error::Error + Send + Sync>> {
        let found = self.0.get(uri.as_str()).map(unwrap).cloned();
        found.ok_or_else(|| "that schema is not stored; add it first".into())
    }
}

/// Whether `error` could come from what a holder has withheld.
fn is_absence(error: &ValidationError<'_>) -> bool {
    match error.kind() {
        Kind::AnyOf { context } | Kind::OneOfNotValid { context } => {
            context.iter().any(|branch| branch.iter().all(is_absence))
        }
        kind => matches!(
            kind,
            Kind::Required { .. }
                | Kind::MinItems { .. }
                | Kind::MinProperties { .. }
                | Kind::Contains
        ),
    }
}

/// Whether `error` comes only from how the signed view shows what was `written`: it leaves out an
/// empty member, and describes a node that was only named.
fn is_of_layout(error: &ValidationError<'_>, written: &Value) -> bool {
    match error.kind() {
        Kind::Required { property } => written
            .get(property.as_str().unwrap_or_default())
            .is_some_and(|member| one_or_many(member).is_empty()),
        Kind::AnyOf { .. } | Kind::OneOfNotValid { .. } | Kind::Type { .. } => {
            written.is_string() && error.instance()["id"] == *written
        }
        _ => false,
    }
}

/// Whether `error` is of a keyword that is about one string or number.
fn is_of_value(error: &ValidationError<'_>) -> bool {
    matches!(
        error.kind(),
        Kind::Minimum { .. }
            | Kind::Maximum { .. }
            | Kind::ExclusiveMinimum { .. }
            | Kind::ExclusiveMaximum { .. }
            | Kind::MultipleOf { .. }
            | Kind::MinLength { .. }
            | Kind::MaxLength { .. }
            | Kind::Pattern { .. }
            | Kind::Format { .. }
    )
}

/// The schema itself, if `document` is a credential or an answer that holds it.
fn unwrap(document: &Value) -> &Value {
    let inner = [&document["credentialSubject"]["jsonSchema"], &document["schema"]];
    inner.into_iter().find(|inner| inner.is_object()).unwrap_or(document)
}
