//! Sealing a message for its recipient and for the mediators on the way.

use nuncio_did::{Document, Identity, KeyIdStyle, KeyType, PublicKey, Purpose, Signer};
use serde_json::json;

use crate::attachment::Attachment;
use crate::cipher::Cipher;
use crate::error::SealError;
use crate::library::{self, Keys};
use crate::media_types::FORWARD;
use crate::message::Message;
use crate::{jwe, jws};

/// The sending side of an envelope.
#[derive(Clone, Copy, Debug)]
pub struct Party<'a> {
    /// The sender's DID and secrets.
    pub identity: &'a Identity,
    /// How the recipient names the sender's keys.
    pub style: KeyIdStyle,
}

impl<'a> From<&'a Identity> for Party<'a> {
    fn from(identity: &'a Identity) -> Self {
        Self { identity, style: KeyIdStyle::default() }
    }
}

impl<'a> Party<'a> {
    pub(crate) fn signer(self) -> Result<Signer<'a>, SealError> {
        self.identity.signer(Purpose::Authentication, self.style).ok_or(SealError::NoSigningKey)
    }
}

/// How to encrypt a message for one DID. It goes to all of that DID's keys on one curve.
#[derive(Clone, Copy, Debug)]
pub struct Seal<'a> {
    /// The document whose keys the envelope is encrypted to.
    pub to: &'a Document,
    /// How the recipient names its own keys.
    pub style: KeyIdStyle,
    /// Encrypts to this key alone.
    pub only_key: Option<&'a str>,
    /// The sender, for authcrypt; none gives anoncrypt.
    pub from: Option<Party<'a>>,
    /// Signs the plaintext first.
    pub signed_by: Option<Party<'a>>,
    /// Wraps authcrypt in anoncrypt, which hides the sender's key id.
    pub hide_sender: bool,
    /// The content encryption of anoncrypt layers.
    pub cipher: Cipher,
}

impl<'a> Seal<'a> {
    /// Anoncrypt to `to`.
    pub fn anonymous(to: &'a Document) -> Self {
        Self {
            to,
            style: KeyIdStyle::default(),
            only_key: None,
            from: None,
            signed_by: None,
            hide_sender: false,
            cipher: Cipher::default(),
        }
    }

    /// Authcrypt from `from` to `to`.
    pub fn authenticated(from: impl Into<Party<'a>>, to: &'a Document) -> Self {
        Self { from: Some(from.into()), ..Self::anonymous(to) }
    }

    /// Seals `message` as it is: its `from` and `to` are the caller's to set.
    pub fn seal(&self, message: &Message) -> Result<String, SealError> {
        let keys = self.keys()?;
        if library::writes(&keys) && !message.is_v1() {
            library::seal((self.cipher, self.hide_sender), &keys, message)
        } else {
            self.seal_with(&keys, message)
        }
    }

    /// Seals on `askar-crypto`, for what the `didcomm` crate cannot write.
    pub(crate) fn seal_with(
        &self,
        keys: &Keys<'_>,
        message: &Message,
    ) -> Result<String, SealError> {
        let form = jwe::Form { compact: false, v1_plaintext: message.is_v1() };
        let mut sealed = message.to_json().to_string();
        if let Some(signer) = &keys.signer {
            sealed = jws::sign(sealed.as_bytes(), signer)?;
        }
        if let Some(sender) = &keys.sender {
            sealed = jwe::encrypt(
                form,
                sealed.as_bytes(),
                &keys.recipients,
                Some(sender),
                Cipher::A256CbcHs512,
            )?;
        }
        if keys.sender.is_none() || self.hide_sender {
            sealed = jwe::encrypt(form, sealed.as_bytes(), &keys.recipients, None, self.cipher)?;
        }
        Ok(sealed)
    }

    pub(crate) fn keys(&self) -> Result<Keys<'a>, SealError> {
        let mut recipients: Vec<(String, &PublicKey)> = match self.only_key {
            Some(kid) => vec![(kid.to_owned(), &self.to.method(kid, Purpose::KeyAgreement)?.key)],
            None => self
                .to
                .methods(Purpose::KeyAgreement)
                .map(|method| (method.id_in(self.style), &method.key))
                .collect(),
        };
        recipients.retain(|(_, key)| key.kind().agrees());
        let mut curve: KeyType = recipients.first().ok_or(SealError::NoRecipientKey)?.1.kind();
        let mut sender = None;
        if let Some(from) = self.from {
            let mut keys = from.identity.keys(Purpose::KeyAgreement);
            let shared = keys.find(|(ours, _)| {
                recipients.iter().any(|(_, theirs)| theirs.kind() == ours.key.kind())
            });
            let (method, key) = shared.ok_or(SealError::NoCommonCurve)?;
            curve = method.key.kind();
            sender = Some(Signer { kid: method.id_in(from.style), key });
        }
        recipients.retain(|(_, key)| key.kind() == curve);
        Ok(Keys { recipients, sender, signer: self.signed_by.map(Party::signer).transpose()? })
    }
}

/// Signs a message without encrypting it.
pub fn sign<'a>(message: &Message, by: impl Into<Party<'a>>) -> Result<String, SealError> {
    jws::sign(message.to_json().to_string().as_bytes(), &by.into().signer()?)
}

/// Wraps `envelope` in one forward for each hop. A hop is a routing key, or a mediator's DID, with
/// its document; the first is the one that gets the result.
pub fn forward(
    envelope: String,
    recipient: &str,
    hops: &[(&str, &Document)],
) -> Result<String, SealError> {
    let (mut envelope, mut next) = (envelope, recipient);
    for &(key, document) in hops.iter().rev() {
        let inner = serde_json::from_str(&envelope)
            .map_err(|error| SealError::Library(error.to_string()))?;
        let mut message = Message::new(FORWARD, json!({"next": next}));
        message.to = Some(vec![document.id().to_owned()]);
        message.attachments.push(Attachment::json(inner));
        // A did:key routing key often names the Ed25519 key, and means the X25519 key behind it.
        let names_one = key.contains('#') && !key.starts_with("did:key:");
        envelope = Seal { only_key: names_one.then_some(key), ..Seal::anonymous(document) }
            .seal(&message)?;
        next = key;
    }
    Ok(envelope)
}
