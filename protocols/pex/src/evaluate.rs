//! Whether one credential meets one descriptor. Holder and verifier both ask here.

use std::fmt;

use nuncio_credentials::Credential;
use serde::Serialize;
use serde_json::{Map, Value};
use utoipa::ToSchema;

use crate::definition::Field;
use crate::{Definition, Descriptor};

/// The values found, by field id.
pub type Fields = Map<String, Value>;

/// Why a credential does not meet a descriptor.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, ToSchema)]
pub struct Failure {
    /// The index of the credential.
    pub credential: usize,
    /// The field's id, or else its first path. Absent when the format is at fault.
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

/// What a descriptor is evaluated on.
#[derive(Clone, Copy)]
pub(crate) struct Input<'a> {
    pub index: usize,
    pub view: &'a Value,
    /// The JWT's algorithm. Plain JSON has none, and meets every format.
    pub algorithm: Option<&'a str>,
}

impl<'a> Input<'a> {
    pub fn of(index: usize, credential: &'a Credential) -> Self {
        Self { index, view: credential.view(), algorithm: Some(credential.algorithm()) }
    }
}

impl Definition {
    pub(crate) fn evaluate(
        &self,
        descriptor: &Descriptor,
        input: Input<'_>,
    ) -> Result<Fields, Failure> {
        let failure = |field, reason| Failure { credential: input.index, field, reason };
        if let Some(algorithm) = input.algorithm {
            for formats in [&self.formats, &descriptor.formats] {
                formats.check_credential(algorithm).map_err(|reason| failure(None, reason))?;
            }
        }
        let mut fields = Fields::new();
        for field in &descriptor.fields {
            let found = field
                .find(input.view)
                .map_err(|reason| failure(Some(field.name().to_owned()), reason))?;
            if let Some(value) = found {
                fields.insert(field.name().to_owned(), value.clone());
            }
        }
        Ok(fields)
    }
}

impl Field {
    fn name(&self) -> &str {
        self.id.as_deref().unwrap_or_else(|| self.paths[0].text())
    }

    /// The first node that passes the filter. An optional field may be absent, but not wrong.
    fn find<'v>(&self, view: &'v Value) -> Result<Option<&'v Value>, String> {
        let mut refusal = None;
        for node in self.paths.iter().flat_map(|path| path.find(view)) {
            match &self.filter {
                None if node.is_null() => {}
                None => return Ok(Some(node)),
                Some(filter) => match filter.check(node) {
                    Ok(()) => return Ok(Some(node)),
                    Err(reason) => drop(refusal.get_or_insert(reason)),
                },
            }
        }
        match refusal {
            Some(reason) => Err(reason),
            None if self.optional => Ok(None),
            None => {
                let paths: Vec<&str> = self.paths.iter().map(|path| path.text()).collect();
                Err(format!("nothing is at {}", paths.join(" or ")))
            }
        }
    }
}
