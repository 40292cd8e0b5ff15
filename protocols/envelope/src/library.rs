//! The adapter to the `didcomm` crate, which seals standard messages.
//!
//! The crate needs absolute key ids and refuses `Multikey`, so it is handed documents that hold
//! just the chosen keys, as JWKs.

use async_trait::async_trait;
use didcomm::algorithms::AnonCryptAlg;
use didcomm::did::{
    DIDDoc, DIDResolver, VerificationMaterial, VerificationMethod, VerificationMethodType,
};
use didcomm::secrets::{Secret, SecretMaterial, SecretType, SecretsResolver};
use futures_util::FutureExt;
use nuncio_did::{KeyType, PublicKey, Signer, did_of};
use serde_json::Value;

use crate::cipher::Cipher;
use crate::error::SealError;
use crate::media_types::PLAINTEXT;
use crate::message::Message;

/// Whether the crate can write this envelope. It has no P-384 or P-521, and one document
/// cannot keep sender and recipient keys apart when a DID writes to itself.
pub(crate) fn writes(keys: &Keys<'_>) -> bool {
    let to_self = |sender: &Signer<'_>| {
        keys.recipients.iter().any(|(kid, _)| did_of(kid) == did_of(&sender.kid))
    };
    keys.recipients.iter().all(|(_, key)| matches!(key.kind(), KeyType::X25519 | KeyType::P256))
        && keys.signer.as_ref().is_none_or(|signer| signer.key.public().kind() != KeyType::P384)
        && !keys.sender.as_ref().is_some_and(to_self)
}

pub(crate) fn seal(
    (cipher, hide_sender): (Cipher, bool),
    keys: &Keys<'_>,
    message: &Message,
) -> Result<String, SealError> {
    let options = didcomm::PackEncryptedOptions {
        protect_sender: hide_sender,
        forward: false,
        enc_alg_anon: match cipher {
            Cipher::A256CbcHs512 => AnonCryptAlg::A256cbcHs512EcdhEsA256kw,
            Cipher::A256Gcm => AnonCryptAlg::A256gcmEcdhEsA256kw,
            Cipher::Xc20p => AnonCryptAlg::Xc20pEcdhEsA256kw,
        },
        ..Default::default()
    };
    let directory = Directory::of(keys);
    let to = keys.recipients.first().map_or("", |(kid, _)| did_of(kid));
    let [from, signer] =
        [&keys.sender, &keys.signer].map(|key| key.as_ref().map(|key| key.kid.as_str()));
    // The directory answers from memory, so the future never waits.
    match convert(message)
        .pack_encrypted(to, from, signer, &directory, &directory, &options)
        .now_or_never()
    {
        Some(Ok((envelope, _))) => Ok(envelope),
        Some(Err(error)) => Err(SealError::Library(error.to_string())),
        None => Err(SealError::Library("the library waited for input".into())),
    }
}

/// Headers go in as extensions, which the crate copies. It would refuse a `from_prior` without
/// `sub`, and drop attachment members that it does not know.
fn convert(message: &Message) -> didcomm::Message {
    let mut converted =
        didcomm::Message::build(message.id.clone(), message.kind.clone(), message.body.clone())
            .finalize();
    converted.typ = PLAINTEXT.to_owned();
    if let Value::Object(members) = message.to_json() {
        let headers = members
            .into_iter()
            .filter(|(name, _)| !["id", "typ", "type", "body"].contains(&name.as_str()));
        converted.extra_headers.extend(headers);
    }
    converted
}

/// Documents and secrets in the crate's types.
#[derive(Default)]
pub(crate) struct Directory {
    documents: Vec<DIDDoc>,
    secrets: Vec<Secret>,
}

impl Directory {
    pub fn of(keys: &Keys<'_>) -> Self {
        let mut directory = Self::default();
        for (kid, key) in &keys.recipients {
            directory.add_key(kid, key).key_agreement.push(kid.clone());
        }
        if let Some(sender) = &keys.sender {
            directory.add_secret(sender).key_agreement.push(sender.kid.clone());
        }
        if let Some(signer) = &keys.signer {
            directory.add_secret(signer).authentication.push(signer.kid.clone());
        }
        directory
    }

    pub fn add_secret(&mut self, owner: &Signer<'_>) -> &mut DIDDoc {
        self.secrets.push(Secret {
            id: owner.kid.clone(),
            type_: SecretType::JsonWebKey2020,
            secret_material: SecretMaterial::JWK { private_key_jwk: owner.key.to_jwk() },
        });
        self.add_key(&owner.kid, owner.key.public())
    }

    fn add_key(&mut self, kid: &str, key: &PublicKey) -> &mut DIDDoc {
        let did = did_of(kid);
        let index =
            self.documents.iter().position(|document| document.id == did).unwrap_or_else(|| {
                self.documents.push(DIDDoc {
                    id: did.to_owned(),
                    key_agreement: Vec::new(),
                    authentication: Vec::new(),
                    verification_method: Vec::new(),
                    service: Vec::new(),
                });
                self.documents.len() - 1
            });
        let document = &mut self.documents[index];
        document.verification_method.push(VerificationMethod {
            id: kid.to_owned(),
            type_: VerificationMethodType::JsonWebKey2020,
            controller: did.to_owned(),
            verification_material: VerificationMaterial::JWK { public_key_jwk: key.to_jwk() },
        });
        document
    }
}

#[async_trait]
impl DIDResolver for Directory {
    async fn resolve(&self, did: &str) -> didcomm::error::Result<Option<DIDDoc>> {
        Ok(self.documents.iter().find(|document| document.id == did).cloned())
    }
}

#[async_trait]
impl SecretsResolver for Directory {
    async fn get_secret(&self, kid: &str) -> didcomm::error::Result<Option<Secret>> {
        Ok(self.secrets.iter().find(|secret| secret.id == kid).cloned())
    }

    async fn find_secrets<'a>(&self, kids: &'a [&'a str]) -> didcomm::error::Result<Vec<&'a str>> {
        Ok(kids
            .iter()
            .copied()
            .filter(|kid| self.secrets.iter().any(|secret| secret.id == *kid))
            .collect())
    }
}

/// The keys that a [`Seal`] comes down to.
pub(crate) struct Keys<'a> {
    pub recipients: Vec<(String, &'a PublicKey)>,
    pub sender: Option<Signer<'a>>,
    pub signer: Option<Signer<'a>>,
}
