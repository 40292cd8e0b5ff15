//! Putting disclosures in the places of their digests (RFC 9901, section 7.1).

use std::collections::{BTreeSet, HashMap, HashSet};

use nuncio_did::encoding::{excerpt, from_base64url};
use nuncio_did::json;
use serde_json::{Map, Value};

use super::error::SdJwtError;
use super::parts::digest;
use crate::basics::hash::Hash;
use crate::basics::pointer::Selection;

/// The names that no claim may have.
pub(super) const RESERVED: [&str; 3] = ["_sd", "...", "_sd_alg"];

pub(super) struct Processed {
    pub claims: Value,
    /// The indexes of the disclosures that the selection needs.
    pub selected: BTreeSet<usize>,
}

pub(super) fn process(
    payload: &Value,
    disclosures: &[String],
    hash: Hash,
    max_depth: usize,
    selection: Option<&Selection>,
) -> Result<Processed, SdJwtError> {
    let mut walk = Walk {
        unused: HashMap::new(),
        digests: HashSet::new(),
        selected: BTreeSet::new(),
        max_depth,
    };
    for (index, text) in disclosures.iter().enumerate() {
        let disclosure = Disclosure::read(index, text, max_depth)?;
        if walk.unused.insert(digest(hash, text), disclosure).is_some() {
            return Err(refusal(index, "is repeated"));
        }
    }
    let mut payload = payload.as_object().cloned().unwrap_or_default();
    payload.shift_remove("_sd_alg");
    // aries-framework-go writes it into the credential.
    payload.get_mut("vc").and_then(Value::as_object_mut).map(|vc| vc.shift_remove("_sd_alg"));
    let claims = walk.value(payload.into(), selection, 1)?;
    match walk.unused.values().map(|disclosure| disclosure.index).min() {
        Some(index) => Err(refusal(index, "matches no digest that the issuer signed")),
        None => Ok(Processed { claims, selected: walk.selected }),
    }
}

struct Disclosure {
    index: usize,
    /// An array item has none.
    name: Option<String>,
    value: Value,
}

impl Disclosure {
    fn read(index: usize, text: &str, max_depth: usize) -> Result<Self, SdJwtError> {
        let json =
            from_base64url(text).and_then(|bytes| json::parse_foreign(&bytes, max_depth).ok());
        let (name, value) = match json.as_ref().and_then(Value::as_array).map(Vec::as_slice) {
            Some([Value::String(_), value]) => (None, value),
            Some([Value::String(_), Value::String(name), value]) => (Some(name.clone()), value),
            _ => {
                return Err(refusal(
                    index,
                    "is not a JSON array of a salt, perhaps a name, and a value",
                ));
            }
        };
        Ok(Self { index, name, value: value.clone() })
    }
}

fn refusal(index: usize, why: &'static str) -> SdJwtError {
    SdJwtError::Disclosure(index + 1, why)
}

struct Walk {
    unused: HashMap<String, Disclosure>,
    digests: HashSet<String>,
    selected: BTreeSet<usize>,
    max_depth: usize,
}

impl Walk {
    fn value(
        &mut self,
        value: Value,
        selection: Option<&Selection>,
        depth: usize,
    ) -> Result<Value, SdJwtError> {
        match value {
            Value::Object(_) | Value::Array(_) if depth > self.max_depth => {
                Err(SdJwtError::TooDeep(self.max_depth))
            }
            Value::Object(members) => self.object(members, selection, depth),
            Value::Array(items) => self.array(items, selection, depth),
            other => Ok(other),
        }
    }

    fn object(
        &mut self,
        mut members: Map<String, Value>,
        selection: Option<&Selection>,
        depth: usize,
    ) -> Result<Value, SdJwtError> {
        let digests = members.shift_remove("_sd").unwrap_or(Value::Array(Vec::new()));
        let digests = digests.as_array().ok_or_else(|| SdJwtError::Reserved("_sd".into()))?;
        for digest in digests {
            let Some(Disclosure { index, name, value }) = self.take(digest, "_sd")? else {
                continue;
            };
            let name =
                name.ok_or(refusal(index, "has no name, but stands for a member of an object"))?;
            self.selected
                .extend(selection.and_then(|selection| selection.part(&name)).map(|_| index));
            if members.insert(name, value).is_some() {
                return Err(refusal(index, "names a claim that is already there"));
            }
        }
        for (name, value) in &mut members {
            if RESERVED.contains(&name.as_str()) {
                return Err(SdJwtError::Reserved(name.clone()));
            }
            *value = self.value(
                value.take(),
                selection.and_then(|selection| selection.part(name)),
                depth + 1,
            )?;
        }
        Ok(members.into())
    }

    fn array(
        &mut self,
        items: Vec<Value>,
        selection: Option<&Selection>,
        depth: usize,
    ) -> Result<Value, SdJwtError> {
        let mut shown = Vec::new();
        for mut item in items {
            let part = selection.and_then(|selection| selection.part(&shown.len().to_string()));
            let placeholder = item.as_object().filter(|members| members.len() == 1);
            if let Some(digest) = placeholder.and_then(|members| members.get("...")) {
                let Some(disclosure) = self.take(digest, "...")? else { continue };
                if disclosure.name.is_some() {
                    return Err(refusal(
                        disclosure.index,
                        "has a name, but stands for an item of an array",
                    ));
                }
                self.selected.extend(part.map(|_| disclosure.index));
                item = disclosure.value;
            }
            shown.push(self.value(item, part, depth + 1)?);
        }
        Ok(shown.into())
    }

    /// The disclosure of a digest that stands under the name `under`, unless it is withheld.
    fn take(&mut self, digest: &Value, under: &str) -> Result<Option<Disclosure>, SdJwtError> {
        let digest = digest.as_str().ok_or_else(|| SdJwtError::Reserved(under.into()))?;
        if !self.digests.insert(digest.into()) {
            return Err(SdJwtError::RepeatedDigest(excerpt(digest)));
        }
        Ok(self.unused.remove(digest))
    }
}
