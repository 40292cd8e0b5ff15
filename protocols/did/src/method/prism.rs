//! The long form of did:prism, which holds the operation that made the DID.
//!
//! Later operations are on a ledger that is not read, so this is always the DID's first document.

use prost::Message;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::making::{DID_CONTEXT, adopt};
use crate::document::{Document, Purpose};
use crate::encoding::from_base64url;
use crate::error::ResolveError;
use crate::key::{KeyType, PublicKey};

pub(crate) const PREFIX: &str = "did:prism:";

#[derive(Message)]
struct Operation {
    #[prost(message, tag = "1")]
    create: Option<Create>,
}

#[derive(Message)]
struct Create {
    #[prost(message, tag = "1")]
    data: Option<Data>,
}

#[derive(Message)]
struct Data {
    #[prost(message, repeated, tag = "2")]
    keys: Vec<Key>,
}

#[derive(Message)]
struct Key {
    #[prost(string, tag = "1")]
    id: String,
    #[prost(int32, tag = "2")]
    usage: i32,
    #[prost(message, tag = "8")]
    whole: Option<Point>,
    #[prost(message, tag = "9")]
    compressed: Option<Point>,
}

#[derive(Message)]
struct Point {
    #[prost(string, tag = "1")]
    curve: String,
    #[prost(bytes = "vec", tag = "2")]
    x: Vec<u8>,
    #[prost(bytes = "vec", tag = "3")]
    y: Vec<u8>,
}

pub(crate) fn resolve(did: &str) -> Result<Document, ResolveError> {
    let invalid = |why: &str| ResolveError::invalid(did, why);
    let short = || ResolveError::not_found(did, "only the long form of a did:prism is resolved");
    let (hash, encoded) = did[PREFIX.len()..].split_once(':').ok_or_else(short)?;
    let bytes = from_base64url(encoded).ok_or_else(|| invalid("its state is not base64url"))?;
    if format!("{:x}", Sha256::digest(&bytes)) != hash {
        return Err(invalid("its hash does not match its state"));
    }
    let data = Operation::decode(&bytes[..]).ok().and_then(|operation| operation.create?.data);
    let keys = data.ok_or_else(|| invalid("its state is not a create operation"))?.keys;
    let mut document = json!({"@context": [DID_CONTEXT]});
    let mut push = |list: &str, entry: Value| match &mut document[list] {
        Value::Array(entries) => entries.push(entry),
        none => *none = json!([entry]),
    };
    for key in keys {
        // Master and revocation keys act on the ledger alone.
        let purpose = match key.usage {
            2 => Purpose::Assertion,
            3 => Purpose::KeyAgreement,
            4 => Purpose::Authentication,
            6 => Purpose::Invocation,
            7 => Purpose::Delegation,
            _ => continue,
        };
        let public = key
            .compressed
            .or(key.whole)
            .and_then(Point::key)
            .ok_or_else(|| invalid("one of its keys cannot be read"))?;
        let id = format!("{did}#{}", key.id);
        push(
            "verificationMethod",
            json!({"id": id, "type": "JsonWebKey2020", "publicKeyJwk": public.to_jwk()}),
        );
        push(purpose.name(), id.into());
    }
    adopt(&mut document, did);
    Document::parse(did, document)
}

impl Point {
    fn key(self) -> Option<PublicKey> {
        let kind =
            KeyType::ALL.into_iter().find(|kind| kind.name().eq_ignore_ascii_case(&self.curve))?;
        let bytes = if self.y.is_empty() { self.x } else { [vec![4], self.x, self.y].concat() };
        PublicKey::from_bytes(kind, &bytes).ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::SecretKey;
    use crate::encoding::base64url;

    #[test]
    fn a_master_key_does_not_count_and_a_changed_state_is_refused() {
        let keys = [1, 4].map(|usage| (usage, SecretKey::generate(KeyType::Secp256k1).unwrap()));
        let listed = keys.iter().map(|(usage, key)| {
            let point =
                Point { curve: "secp256k1".into(), x: key.public().to_bytes(), y: Vec::new() };
            Key { id: format!("key-{usage}"), usage: *usage, whole: None, compressed: Some(point) }
        });
        let bytes =
            Operation { create: Some(Create { data: Some(Data { keys: listed.collect() }) }) }
                .encode_to_vec();
        let did =
            |state: &[u8]| format!("{PREFIX}{:x}:{}", Sha256::digest(&bytes), base64url(state));
        let document = resolve(&did(&bytes)).unwrap();
        assert_eq!(
            &document.method("#key-4", Purpose::Authentication).unwrap().key,
            keys[1].1.public()
        );
        assert!(document.method("#key-1", Purpose::Authentication).is_err());
        assert!(resolve(&did(&bytes[1..])).unwrap_err().to_string().contains("hash"));
    }
}
