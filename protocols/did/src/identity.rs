//! A DID that we control.

use std::sync::Arc;

use crate::document::{Document, KeyIdStyle, Method, Purpose};
use crate::key::{PublicKey, SecretKey};
use crate::key_format::agreeing;

/// A DID document together with the secrets of its keys.
#[derive(Clone, Debug)]
pub struct Identity {
    document: Arc<Document>,
    secrets: Vec<SecretKey>,
}

/// A secret key under the id by which others look it up.
#[derive(Clone, Debug)]
pub struct Signer<'a> {
    /// The absolute key id.
    pub kid: String,
    /// The private key that signs.
    pub key: &'a SecretKey,
}

impl Identity {
    /// Pairs a document with its secrets.
    pub fn new(document: impl Into<Arc<Document>>, secrets: Vec<SecretKey>) -> Self {
        Self { document: document.into(), secrets }
    }

    /// The DID that these keys belong to.
    pub fn did(&self) -> &str {
        self.document.id()
    }

    /// The public document.
    pub fn document(&self) -> &Arc<Document> {
        &self.document
    }

    /// Every secret key.
    pub fn secrets(&self) -> &[SecretKey] {
        &self.secrets
    }

    /// The secret of a public key.
    pub fn secret(&self, public: &PublicKey) -> Option<&SecretKey> {
        self.secrets.iter().find(|secret| secret.public() == public)
    }

    /// The secret that decrypts for `public`, which may be given in its Ed25519 form.
    pub fn agreeing_secret(&self, public: &PublicKey) -> Option<SecretKey> {
        let wanted = agreeing(public);
        self.messaging_secrets().find(|secret| *secret.public() == wanted)
    }

    /// The secrets that messages may be encrypted to by key, with no DID named.
    pub fn messaging_secrets(&self) -> impl Iterator<Item = SecretKey> {
        let derived = self.keys(Purpose::Authentication).filter_map(|(_, key)| key.to_x25519());
        self.keys(Purpose::KeyAgreement).map(|(_, key)| key.clone()).chain(derived)
    }

    /// The keys that may be used for `purpose`, with their secrets.
    pub fn keys(&self, purpose: Purpose) -> impl Iterator<Item = (&Method, &SecretKey)> {
        self.document
            .methods(purpose)
            .filter_map(|method| Some((method, self.secret(&method.key)?)))
    }

    /// The first key that can sign for `purpose`.
    pub fn signer(&self, purpose: Purpose, style: KeyIdStyle) -> Option<Signer<'_>> {
        let (method, key) = self.keys(purpose).find(|(_, key)| key.algorithm().is_ok())?;
        Some(Signer { kid: method.id_in(style), key })
    }
}
