//! Sealing the Aries way: from a key to keys, with no DID in the envelope.

use nuncio_did::{Identity, KeyType, Profile, PublicKey, Purpose, Signer, verkey};
use serde_json::{Value, json};

use crate::cipher::Cipher;
use crate::error::SealError;
use crate::media_types::{FORWARD, FORWARD_V1};
use crate::message::Message;
use crate::{jwe, legacy};

/// How to encrypt a message for the keys of one service.
#[derive(Clone, Copy, Debug)]
pub struct KeyedSeal<'a> {
    /// Which envelope to use.
    pub profile: Profile,
    /// The service's recipient keys.
    pub to: &'a [PublicKey],
    /// The sender, for authcrypt; none gives anoncrypt.
    pub from: Option<&'a Identity>,
}

impl KeyedSeal<'_> {
    /// Seals `message`. A JWE for one key is compact, and a v1 envelope is for the first key alone.
    pub fn seal(&self, message: &Message) -> Result<String, SealError> {
        let plaintext = message.to_json().to_string();
        if self.profile == Profile::Rfc19 {
            return self.seal_legacy(plaintext.as_bytes());
        }
        let mut keys: Vec<PublicKey> = self.to.iter().map(verkey::agreeing).collect();
        let curve = keys.iter().map(PublicKey::kind).find(|kind| kind.agrees());
        let curve = curve.ok_or(SealError::NoRecipientKey)?;
        keys.retain(|key| key.kind() == curve);
        keys.dedup();
        let recipients: Vec<_> = keys.iter().map(|key| (verkey::name(key), key)).collect();
        let signer = |from| {
            let key = Identity::secrets(from).iter().find(|key| key.public().kind() == curve);
            key.map(|key| Signer { kid: verkey::name(key.public()), key })
                .ok_or(SealError::NoCommonCurve)
        };
        let sender = self.from.map(signer).transpose()?;
        let cipher = if sender.is_some() { Cipher::A256CbcHs512 } else { Cipher::A256Gcm };
        let form = jwe::Form { compact: true, v1_plaintext: message.is_v1() };
        jwe::encrypt(form, plaintext.as_bytes(), &recipients, sender.as_ref(), cipher)
    }

    /// Wraps `envelope` in a v1 forward for each routing key. The last key gets the result.
    pub fn forward(
        &self,
        envelope: String,
        routing_keys: &[PublicKey],
    ) -> Result<String, SealError> {
        let (mut envelope, mut next) =
            (envelope, self.to.first().ok_or(SealError::NoRecipientKey)?);
        for key in routing_keys {
            let (kind, to) = match self.profile {
                Profile::Rfc19 => (FORWARD_V1, verkey::write(next)),
                _ => (FORWARD, verkey::name(next)),
            };
            let inner = serde_json::from_str(&envelope).unwrap_or(Value::String(envelope));
            envelope = KeyedSeal { to: std::slice::from_ref(key), from: None, ..*self }
                .seal(&Message::v1(kind, json!({"to": to, "msg": inner})))?;
            next = key;
        }
        Ok(envelope)
    }

    fn seal_legacy(&self, plaintext: &[u8]) -> Result<String, SealError> {
        let is_verkey = |key: &PublicKey| key.kind() == KeyType::Ed25519;
        let key = self.to.iter().find(|key| is_verkey(key)).ok_or(SealError::NoRecipientKey)?;
        let secret = |from| {
            let mut keys = Identity::keys(from, Purpose::Authentication).map(|(_, key)| key);
            keys.find(|key| is_verkey(key.public())).ok_or(SealError::NoCommonCurve)
        };
        legacy::encrypt(plaintext, key, self.from.map(secret).transpose()?)
    }
}
