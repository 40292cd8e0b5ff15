//! One encrypted layer.

use nuncio_did::encoding::{base64url, excerpt, from_base64url};
use nuncio_did::{PublicKey, SecretKey, Signer, json};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::cipher::{Cipher, Content, ContentKey, Derivation};
use crate::encoding::{decoded, not_base64};
use crate::error::{OpenError, SealError};
use crate::media_types::ENCRYPTED;
use crate::options::OpenOptions;

const ANONCRYPT: &str = "ECDH-ES+A256KW";
const AUTHCRYPT: &str = "ECDH-1PU+A256KW";

/// How a JWE is written.
#[derive(Clone, Copy, Default)]
pub(crate) struct Form {
    /// Whether one recipient gets the compact form.
    pub compact: bool,
    /// Whether it holds a v1 message (Aries RFC 0587).
    pub v1_plaintext: bool,
}

/// A parsed JWE, in the general or the flattened JSON form.
pub(crate) struct Jwe {
    protected: Value,
    aad: String,
    cipher: Cipher,
    content: Content,
    pub recipients: Vec<JweRecipient>,
}

pub(crate) struct JweRecipient {
    pub kid: String,
    header: Value,
    wrapped_key: Vec<u8>,
}

impl Jwe {
    pub fn is(layer: &Value) -> bool {
        layer.get("ciphertext").is_some() && layer.get("protected").is_some()
    }

    /// The flattened form of a compact JWE.
    pub fn from_compact(bytes: &[u8]) -> Option<Value> {
        let text = str::from_utf8(bytes).ok()?.trim().trim_matches('"');
        let parts: Vec<&str> = text.starts_with("ey").then(|| text.splitn(6, '.').collect())?;
        let [protected, key, iv, ciphertext, tag] = parts[..] else { return None };
        Some(
            json!({"protected": protected, "encrypted_key": key, "iv": iv, "ciphertext": ciphertext, "tag": tag}),
        )
    }

    pub fn parse(
        layer: &Value,
        protected: Value,
        options: &OpenOptions,
    ) -> Result<Self, OpenError> {
        if protected.get("zip").is_some() {
            return Err(OpenError::Unsupported("compression (`zip`)".into()));
        }
        let enc = protected["enc"].as_str().unwrap_or_default();
        let cipher = Cipher::ALL.into_iter().find(|cipher| cipher.name() == enc);
        let cipher = cipher.ok_or_else(|| {
            OpenError::Unsupported(format!("the content encryption `{}`", excerpt(enc)))
        })?;
        let entries =
            layer.get("recipients").map_or(std::slice::from_ref(layer), json::one_or_many);
        if entries.len() > options.max_recipients {
            return Err(OpenError::TooManyRecipients(options.max_recipients));
        }
        let recipient = |entry: &Value| {
            let kid = entry["header"]["kid"].as_str().or(protected["kid"].as_str());
            Ok(JweRecipient {
                kid: kid
                    .ok_or_else(|| OpenError::malformed("a recipient has no `kid`"))?
                    .to_owned(),
                header: entry["header"].clone(),
                wrapped_key: decoded(entry, "encrypted_key")?,
            })
        };
        let aad: Vec<&str> =
            ["protected", "aad"].iter().filter_map(|name| layer[name].as_str()).collect();
        Ok(Self {
            recipients: entries.iter().map(recipient).collect::<Result<_, OpenError>>()?,
            content: Content::of(layer)?,
            aad: aad.join("."),
            protected,
            cipher,
        })
    }

    /// The sender's key id, if this is authcrypt. It is read from the protected header alone.
    pub fn sender_kid(&self, recipient: usize) -> Result<Option<String>, OpenError> {
        match self.alg(recipient) {
            ANONCRYPT | "ECDH-ES+XC20PKW" => return Ok(None),
            AUTHCRYPT | "ECDH-1PU+XC20PKW" if self.cipher == Cipher::A256CbcHs512 => {}
            AUTHCRYPT | "ECDH-1PU+XC20PKW" => {
                return Err(OpenError::Unsupported(format!(
                    "authcrypt with {}",
                    self.cipher.name()
                )));
            }
            other => {
                return Err(OpenError::Unsupported(format!(
                    "the key agreement `{}`",
                    excerpt(other)
                )));
            }
        }
        let apu = self.protected["apu"]
            .as_str()
            .and_then(from_base64url)
            .and_then(|apu| String::from_utf8(apu).ok());
        match (self.protected["skid"].as_str(), apu) {
            (Some(skid), Some(apu)) if skid != apu => {
                Err(OpenError::malformed("`apu` does not encode `skid`"))
            }
            (Some(skid), _) => Ok(Some(skid.to_owned())),
            (None, Some(apu)) => Ok(Some(apu)),
            (None, None) => Err(OpenError::malformed("authcrypt needs `skid` or `apu`")),
        }
    }

    pub fn decrypt(
        &self,
        recipient: usize,
        secret: &SecretKey,
        sender: Option<&PublicKey>,
    ) -> Result<Vec<u8>, OpenError> {
        let party = |name| match self.header(recipient, name) {
            Value::Null => Ok(Vec::new()),
            value => value.as_str().and_then(from_base64url).ok_or_else(|| not_base64(name)),
        };
        let (apu, apv) = (party("apu")?, party("apv")?);
        let mut shared = secret.agree(&PublicKey::from_jwk(self.header(recipient, "epk"))?)?;
        if let Some(sender) = sender {
            shared.extend_from_slice(&secret.agree_static(sender)?);
        }
        let tag = sender.map(|_| &self.content.tag[..]);
        let derivation = Derivation { alg: self.alg(recipient), apu: &apu, apv: &apv, tag };
        let key = derivation.unwrap(&shared, &self.recipients[recipient].wrapped_key, self.cipher);
        key.and_then(|key| key.decrypt(&self.content, self.aad.as_bytes()))
            .ok_or(OpenError::Decryption)
    }

    fn alg(&self, recipient: usize) -> &str {
        self.header(recipient, "alg").as_str().unwrap_or_default()
    }

    /// Some libraries put `alg`, `epk` and `apv` in each recipient's header.
    fn header(&self, recipient: usize, name: &str) -> &Value {
        self.protected.get(name).unwrap_or(&self.recipients[recipient].header[name])
    }
}

/// Encrypts to keys that are all on one curve.
pub(crate) fn encrypt(
    form: Form,
    plaintext: &[u8],
    recipients: &[(String, &PublicKey)],
    sender: Option<&Signer<'_>>,
    cipher: Cipher,
) -> Result<String, SealError> {
    let alg = if sender.is_some() { AUTHCRYPT } else { ANONCRYPT };
    let (first_kid, first) = recipients.first().ok_or(SealError::NoRecipientKey)?;
    let ephemeral = SecretKey::generate(first.kind())?;
    let mut kids: Vec<&str> = recipients.iter().map(|(kid, _)| kid.as_str()).collect();
    kids.sort_unstable();
    let apv = Sha256::digest(kids.join("."));
    let mut protected = json!({
        "typ": ENCRYPTED,
        "alg": alg,
        "enc": cipher.name(),
        "apv": base64url(apv),
        "epk": ephemeral.public().to_jwk(),
    });
    if let Some(sender) = sender {
        protected["skid"] = sender.kid.as_str().into();
        protected["apu"] = base64url(&sender.kid).into();
    }
    let compact = form.compact && recipients.len() == 1;
    if compact {
        protected["kid"] = first_kid.as_str().into();
    }
    if form.v1_plaintext {
        protected["cty"] = "application/json;flavor=didcomm-msg".into();
    }
    let protected = base64url(protected.to_string());
    let key = ContentKey::generate(cipher)?;
    let content = key.encrypt(plaintext, protected.as_bytes())?;
    let apu = sender.map_or(&[][..], |sender| sender.kid.as_bytes());
    let derivation = Derivation { alg, apu, apv: &apv, tag: sender.map(|_| &content.tag[..]) };
    let wrap = |(kid, public): &(String, &PublicKey)| {
        let mut shared = ephemeral.agree(public)?;
        if let Some(sender) = sender {
            shared.extend_from_slice(&sender.key.agree_static(public)?);
        }
        Ok(
            json!({"header": {"kid": kid}, "encrypted_key": base64url(derivation.wrap(&shared, &key)?)}),
        )
    };
    let envelope = json!({
        "protected": protected,
        "recipients": recipients.iter().map(wrap).collect::<Result<Vec<_>, SealError>>()?,
        "iv": base64url(&content.iv),
        "ciphertext": base64url(&content.ciphertext),
        "tag": base64url(&content.tag),
    });
    if compact {
        let key = &envelope["recipients"][0]["encrypted_key"];
        let parts = [
            &envelope["protected"],
            key,
            &envelope["iv"],
            &envelope["ciphertext"],
            &envelope["tag"],
        ];
        return Ok(parts.map(|part| part.as_str().unwrap_or_default()).join("."));
    }
    Ok(envelope.to_string())
}
