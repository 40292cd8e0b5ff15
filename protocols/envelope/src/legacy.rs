//! The DIDComm v1 envelope (Aries RFC 0019).
//!
//! Its `enc` says `xchacha20poly1305_ietf`, but every agent means ChaCha20-Poly1305 with a nonce
//! of 12 bytes. Keys are Ed25519, and encrypt in their X25519 form.

use askar_crypto::buffer::SecretBytes;
use nuncio_did::encoding::{base64url, excerpt, from_base64url};
use nuncio_did::{PublicKey, SecretKey, json, verkey};
use serde_json::{Value, json};

use crate::boxes::{self, SharedBox};
use crate::cipher::{Content, ContentKey};
use crate::encoding::decoded;
use crate::error::{OpenError, SealError};
use crate::options::OpenOptions;

const ENCRYPTIONS: [&str; 2] = ["xchacha20poly1305_ietf", "chacha20poly1305_ietf"];

/// A parsed v1 envelope.
pub(crate) struct Legacy {
    aad: String,
    authcrypt: bool,
    content: Content,
    recipients: Vec<Value>,
}

impl Legacy {
    pub fn is(protected: &Value) -> bool {
        protected.get("recipients").is_some()
    }

    pub fn parse(
        layer: &Value,
        protected: &Value,
        options: &OpenOptions,
    ) -> Result<Self, OpenError> {
        let unsupported = |name: &str| {
            let value = excerpt(protected[name].as_str().unwrap_or_default());
            OpenError::Unsupported(format!("a v1 envelope whose `{name}` is `{value}`"))
        };
        if !ENCRYPTIONS.iter().any(|enc| protected["enc"] == *enc) {
            return Err(unsupported("enc"));
        }
        let recipients = json::one_or_many(&protected["recipients"]);
        if recipients.len() > options.max_recipients {
            return Err(OpenError::TooManyRecipients(options.max_recipients));
        }
        Ok(Self {
            aad: layer["protected"].as_str().unwrap_or_default().to_owned(),
            authcrypt: match protected["alg"].as_str() {
                Some("Authcrypt") => true,
                Some("Anoncrypt") => false,
                _ => return Err(unsupported("alg")),
            },
            content: Content::of(layer)?,
            recipients: recipients.to_vec(),
        })
    }

    /// The recipients' keys, each with its place in the list.
    pub fn keys(&self) -> Vec<(usize, PublicKey)> {
        let key = |entry: &Value| verkey::read(entry["header"]["kid"].as_str()?);
        self.recipients
            .iter()
            .enumerate()
            .filter_map(|(at, entry)| Some((at, key(entry)?)))
            .collect()
    }

    /// The plaintext and, under authcrypt, the sender's key.
    pub fn decrypt(
        self,
        recipient: usize,
        secret: &SecretKey,
    ) -> Result<(Vec<u8>, Option<PublicKey>), OpenError> {
        let entry = &self.recipients[recipient];
        let wrapped = decoded(entry, "encrypted_key")?;
        let unwrapped = || {
            if !self.authcrypt {
                return Some((boxes::unseal(secret, &wrapped)?, None));
            }
            let header = |name: &str| from_base64url(entry["header"][name].as_str()?);
            let named = boxes::unseal(secret, &header("sender")?)?;
            let sender = verkey::read(str::from_utf8(&named).ok()?)?;
            let key =
                SharedBox::between(secret, &sender.to_x25519()?)?.open(&header("iv")?, &wrapped)?;
            Some((key, Some(sender)))
        };
        let (key, sender) = unwrapped().ok_or(OpenError::Decryption)?;
        let plaintext = ContentKey::legacy(&key)
            .ok()
            .and_then(|key| key.decrypt(&self.content, self.aad.as_bytes()));
        Ok((plaintext.ok_or(OpenError::Decryption)?, sender))
    }
}

/// Encrypts to an Ed25519 key, from one if `sender` is given.
///
/// There is never a second recipient. It would learn the content key, and with that and the
/// other's wrapped key could write as either party to the other.
pub(crate) fn encrypt(
    plaintext: &[u8],
    recipient: &PublicKey,
    sender: Option<&SecretKey>,
) -> Result<String, SealError> {
    let key = SecretBytes::new_with(32, askar_crypto::random::fill_random);
    let entry = || {
        let (theirs, mut header) =
            (recipient.to_x25519()?, json!({"kid": verkey::write(recipient)}));
        let Some(sender) = sender else {
            let wrapped = boxes::seal(&theirs, &key)?;
            return Some(json!({"encrypted_key": padded(&wrapped), "header": header}));
        };
        let mut nonce = [0; boxes::NONCE_LENGTH];
        askar_crypto::random::fill_random(&mut nonce);
        let wrapped = SharedBox::between(&sender.to_x25519()?, &theirs)?.close(&nonce, &key)?;
        let named = boxes::seal(&theirs, verkey::write(sender.public()).as_bytes())?;
        (header["sender"], header["iv"]) = (padded(&named).into(), padded(&nonce).into());
        Some(json!({"encrypted_key": padded(&wrapped), "header": header}))
    };
    let protected = json!({
        "enc": ENCRYPTIONS[0],
        "typ": "JWM/1.0",
        "alg": if sender.is_some() { "Authcrypt" } else { "Anoncrypt" },
        "recipients": [entry().ok_or(SealError::NoRecipientKey)?],
    });
    let protected = padded(protected.to_string().as_bytes());
    let content = ContentKey::legacy(&key)?.encrypt(plaintext, protected.as_bytes())?;
    let envelope = json!({
        "protected": protected,
        "iv": padded(&content.iv),
        "ciphertext": padded(&content.ciphertext),
        "tag": padded(&content.tag),
    });
    Ok(envelope.to_string())
}

/// Base64url with padding, which every v1 agent reads and some insist on.
pub fn padded(bytes: &[u8]) -> String {
    let text = base64url(bytes);
    let padding = "=".repeat(text.len().next_multiple_of(4) - text.len());
    text + &padding
}
