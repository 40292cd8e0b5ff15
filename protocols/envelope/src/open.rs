//! Opening an envelope, with every check that makes its sender trustworthy.

use std::sync::Arc;

use nuncio_did::{Document, Identity, Purpose, Resolve, ResolveError, did_of, json, same_did};
use serde_json::Value;

use crate::jwe::Jwe;
use crate::jws::Jws;
use crate::{FORWARD, Message, OpenError};

/// The DIDs that we control.
pub trait Keyring: Sync {
    /// The identity behind `did`, if it is ours.
    fn identity(
        &self,
        did: &str,
    ) -> impl Future<Output = Result<Option<Arc<Identity>>, ResolveError>> + Send;
}

/// The time and the limits under which an envelope is opened.
#[derive(Clone, Debug)]
pub struct OpenOptions {
    /// Seconds since the epoch.
    pub now: i64,
    /// Seconds by which the sender's clock may differ.
    pub leeway: i64,
    /// Whether plaintext and merely signed messages are refused.
    pub require_encryption: bool,
    /// The most layers around the plaintext.
    pub max_layers: usize,
    /// The most recipients of one layer.
    pub max_recipients: usize,
    /// The deepest nesting of JSON.
    pub max_depth: usize,
}

impl OpenOptions {
    /// The default limits at `now`.
    pub fn at(now: i64) -> Self {
        Self {
            now,
            leeway: 60,
            require_encryption: true,
            max_layers: 4,
            max_recipients: 64,
            max_depth: json::DEFAULT_DEPTH,
        }
    }
}

/// A sender who proved control of a DID.
#[derive(Clone, Debug)]
pub struct Sender {
    document: Arc<Document>,
    kid: String,
    authcrypted: bool,
}

impl Sender {
    /// The DID.
    pub fn did(&self) -> &str {
        self.document.id()
    }

    /// The DID's document.
    pub fn document(&self) -> &Arc<Document> {
        &self.document
    }

    /// The key id, as the sender wrote it.
    pub fn kid(&self) -> &str {
        &self.kid
    }

    /// Whether the proof was authcrypt, which unlike a signature cannot be passed on.
    pub fn authcrypted(&self) -> bool {
        self.authcrypted
    }
}

/// The key of ours that the innermost encrypted layer was for.
#[derive(Clone, Debug)]
pub struct Recipient {
    /// Our DID and its secrets.
    pub identity: Arc<Identity>,
    /// The key id, as the sender wrote it.
    pub kid: String,
}

/// What an envelope held.
#[derive(Clone, Debug)]
pub struct Opened {
    /// The message.
    pub message: Message,
    /// Who sent it. An anonymous message has no sender, whatever its `from` says, and neither
    /// has one that is only signed and does not name us in `to`.
    pub sender: Option<Sender>,
    /// Who it was encrypted to.
    pub recipient: Option<Recipient>,
    /// The key id of a verified signature.
    pub signed_by: Option<String>,
}

/// Opens an envelope. From the outside in it may have anoncrypt layers, then one authcrypt layer,
/// then one signature. A forward whose next hop is ours is opened too.
pub async fn open(
    envelope: &[u8],
    keyring: &impl Keyring,
    resolver: &impl Resolve,
    options: &OpenOptions,
) -> Result<Opened, OpenError> {
    let mut layer = json::parse(envelope, options.max_depth)?;
    if options.require_encryption && !Jwe::is(&layer) {
        return Err(OpenError::NotEncrypted);
    }
    let mut proofs = Proofs::default();
    for depth in 0.. {
        if !Jwe::is(&layer) && !Jws::is(&layer) {
            let message = Message::try_from(layer)?;
            match forwarded_to_us(&message, keyring, options).await? {
                Some(inner) => (layer, proofs) = (inner, Proofs::default()),
                None => return proofs.check(message, options),
            }
        }
        if depth == options.max_layers {
            break;
        }
        let inner = if Jwe::is(&layer) {
            proofs.decrypt(Jwe::parse(&layer, options)?, keyring, resolver).await?
        } else {
            proofs.verify(Jws::parse(&layer, options.max_depth)?, resolver).await?
        };
        layer = json::parse(&inner, options.max_depth)?;
    }
    Err(OpenError::TooManyLayers(options.max_layers))
}

async fn forwarded_to_us(
    message: &Message,
    keyring: &impl Keyring,
    options: &OpenOptions,
) -> Result<Option<Value>, OpenError> {
    let (FORWARD, Some(next), [attachment]) =
        (&*message.kind, message.body["next"].as_str(), &message.attachments[..])
    else {
        return Ok(None);
    };
    if keyring.identity(did_of(next)).await?.is_none() {
        return Ok(None);
    }
    let inner = attachment.content(options.max_depth)?;
    if Jwe::is(&inner) { Ok(Some(inner)) } else { Err(OpenError::NotEncrypted) }
}

/// What the layers opened so far have shown.
#[derive(Default)]
struct Proofs {
    recipient: Option<Recipient>,
    encrypter: Option<Sender>,
    signer: Option<Sender>,
}

impl Proofs {
    async fn decrypt(
        &mut self,
        jwe: Jwe,
        keyring: &impl Keyring,
        resolver: &impl Resolve,
    ) -> Result<Vec<u8>, OpenError> {
        if self.encrypter.is_some() || self.signer.is_some() {
            return Err(OpenError::malformed("an encrypted layer may lie only inside anoncrypt"));
        }
        let mut refusal = OpenError::NotForUs;
        for index in 0..jwe.recipients.len() {
            let kid = jwe.recipients[index].kid.clone();
            let Some(identity) = keyring.identity(did_of(&kid)).await? else { continue };
            let secret = match identity.document().method(&kid, Purpose::KeyAgreement) {
                Ok(method) => identity.secret(&method.key),
                Err(error) => {
                    refusal = error.into();
                    continue;
                }
            };
            let Some(secret) = secret else { continue };
            let mut sender_key = None;
            if let Some(kid) = jwe.sender_kid(index)? {
                let document = resolver.resolve(did_of(&kid)).await?;
                sender_key = Some(document.method(&kid, Purpose::KeyAgreement)?.key.clone());
                self.encrypter = Some(Sender { document, kid, authcrypted: true });
            }
            let plaintext = jwe.decrypt(index, secret, sender_key.as_ref())?;
            self.recipient = Some(Recipient { identity, kid });
            return Ok(plaintext);
        }
        Err(refusal)
    }

    async fn verify(&mut self, jws: Jws, resolver: &impl Resolve) -> Result<Vec<u8>, OpenError> {
        if self.signer.is_some() {
            return Err(OpenError::malformed("a message is signed once"));
        }
        let kid = jws.kid.clone();
        let document = resolver.resolve(did_of(&kid)).await?;
        let payload = jws.verify(&document.method(&kid, Purpose::Authentication)?.key)?;
        self.signer = Some(Sender { document, kid, authcrypted: false });
        Ok(payload)
    }

    fn check(self, message: Message, options: &OpenOptions) -> Result<Opened, OpenError> {
        let proven = || self.encrypter.iter().chain(&self.signer).map(Sender::did);
        if let Some(claimed) = message.from.as_deref().map(did_of).or(proven().next())
            && !proven().all(|did| same_did(did, claimed))
        {
            return Err(OpenError::ForgedSender);
        }
        let names_us = match (&message.to, &self.recipient) {
            (Some(to), Some(us))
                if to.iter().any(|did| same_did(did_of(did), us.identity.did())) =>
            {
                true
            }
            (Some(_), Some(_)) => return Err(OpenError::Misaddressed),
            _ => false,
        };
        if message
            .expires_time
            .is_some_and(|expires| expires.saturating_add(options.leeway) < options.now)
        {
            return Err(OpenError::Expired);
        }
        Ok(Opened {
            message,
            signed_by: self.signer.as_ref().map(|signer| signer.kid.clone()),
            sender: self.encrypter.or(self.signer.filter(|_| names_us)),
            recipient: self.recipient,
        })
    }
}
