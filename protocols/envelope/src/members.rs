//! Reading the members of a plaintext message, one at a time.

use serde_json::{Map, Value};

use crate::error::MessageError;

const MAX_ID_LENGTH: usize = 256;

/// The members of a message that have not been read yet. Null counts as absent.
pub(crate) struct Members(pub Map<String, Value>);

impl Members {
    pub fn object(&mut self, name: &'static str) -> Result<Self, MessageError> {
        match self.take(name) {
            None => Ok(Self(Map::new())),
            Some(Value::Object(members)) => Ok(Self(members)),
            Some(_) => Err(MessageError::Field(name, "an object")),
        }
    }

    pub fn take(&mut self, name: &str) -> Option<Value> {
        self.0.shift_remove(name).filter(|value| !value.is_null())
    }

    pub fn text(&mut self, name: &'static str) -> Result<Option<String>, MessageError> {
        match self.take(name) {
            None => Ok(None),
            Some(Value::String(text)) => Ok(Some(text).filter(|text| !text.is_empty())),
            Some(_) => Err(MessageError::Field(name, "a string")),
        }
    }

    pub fn id(&mut self, name: &'static str) -> Result<Option<String>, MessageError> {
        match self.text(name)? {
            Some(id) if id.len() > MAX_ID_LENGTH => {
                Err(MessageError::Field(name, "at most 256 bytes long"))
            }
            id => Ok(id),
        }
    }

    /// Whole seconds; a fraction is dropped, and digits in a string are read as a number.
    pub(super) fn seconds(&mut self, name: &'static str) -> Result<Option<i64>, MessageError> {
        let Some(value) = self.take(name) else { return Ok(None) };
        let seconds = value.as_i64().or(value.as_f64().map(|seconds| seconds as i64));
        let seconds = seconds.or_else(|| value.as_str()?.parse().ok());
        seconds.map(Some).ok_or(MessageError::Field(name, "a number of seconds since 1970"))
    }

    pub(super) fn recipients(&mut self) -> Result<Option<Vec<String>>, MessageError> {
        let Some(value) = self.take("to") else { return Ok(None) };
        let dids =
            nuncio_did::json::one_or_many(&value).iter().map(|did| did.as_str().map(str::to_owned));
        let dids: Vec<String> =
            dids.collect::<Option<_>>().ok_or(MessageError::Field("to", "a list of DIDs"))?;
        Ok(Some(dids).filter(|dids| !dids.is_empty()))
    }
}
