//! Opening an envelope, with every check that makes its sender trustworthy.

use std::sync::Arc;

use nuncio_did::method::key;
use nuncio_did::{
    At, Document, Identity, PublicKey, Purpose, Resolve, ResolveError, SecretKey, did_of, json,
    same_did, verkey, with_document,
};
use serde_json::Value;

use crate::encoding::protected_header;
use crate::error::OpenError;
use crate::jwe::Jwe;
use crate::jws::Jws;
use crate::legacy::Legacy;
use crate::media_types::{FORWARD, FORWARD_V1};
use crate::message::Message;
use crate::options::OpenOptions;

/// The DIDs that we control.
pub trait Keyring: Sync {
    /// The identity behind `did`, if it is ours.
    fn identity(
        &self,
        did: &str,
    ) -> impl Future<Output = Result<Option<Arc<Identity>>, ResolveError>> + Send;

    /// The identity that takes messages for `key`, in an envelope that names no DID.
    fn identity_with(
        &self,
        _key: &PublicKey,
    ) -> impl Future<Output = Result<Option<Arc<Identity>>, ResolveError>> + Send {
        async { Ok(None) }
    }

    /// The document of `did` that was handed over to the connection between it and `us`.
    fn handed_over(
        &self,
        _us: &Identity,
        _did: &str,
    ) -> impl Future<Output = Result<Option<Arc<Document>>, ResolveError>> + Send {
        async { Ok(None) }
    }
}

/// A sender who proved control of a DID. One that an envelope names by key alone is a did:key.
#[derive(Clone, Debug)]
pub struct Sender {
    document: Arc<Document>,
    kid: String,
    key: PublicKey,
    authcrypted: bool,
}

impl Sender {
    /// The DID that the sender proved to control.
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

    /// The key that it used.
    pub fn key(&self) -> &PublicKey {
        &self.key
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
    /// The plaintext inside every layer of the envelope.
    pub message: Message,
    /// Who sent it. An anonymous message has no sender, whatever its `from` says, and neither
    /// has one that is only signed and does not name us in `to`.
    pub sender: Option<Sender>,
    /// Who it was encrypted to.
    pub recipient: Option<Recipient>,
    /// The key id of a verified signature.
    pub signed_by: Option<String>,
    /// Whether the innermost encrypted layer was the v1 envelope.
    pub legacy: bool,
}

/// Whether `bytes` look like an encrypted message of any kind.
pub fn is_envelope(bytes: &[u8]) -> bool {
    bytes.windows(12).any(|window| window == b"\"ciphertext\"")
        || Jwe::from_compact(bytes).is_some()
}

/// Opens an envelope. From the outside in it may have anoncrypt layers, then one authcrypt layer,
/// then one signature. A forward whose next hop is ours is opened too.
pub async fn open(
    envelope: &[u8],
    keyring: &impl Keyring,
    resolver: &impl Resolve,
    options: &OpenOptions,
) -> Result<Opened, OpenError> {
    let mut layer = read_layer(envelope, options)?;
    if options.require_encryption && !Jwe::is(&layer) {
        return Err(OpenError::NotEncrypted);
    }
    let (mut proofs, resolver) =
        (Proofs::default(), &At { resolver, now: options.now.saturating_mul(1000) });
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
            match protected_header(&layer, options.max_depth)? {
                _ if proofs.encrypter.is_some() || proofs.signer.is_some() => {
                    return Err(OpenError::malformed(
                        "an encrypted layer may lie only inside anoncrypt",
                    ));
                }
                header if Legacy::is(&header) => {
                    proofs
                        .decrypt_legacy(Legacy::parse(&layer, &header, options)?, keyring, resolver)
                        .await?
                }
                header => {
                    proofs.decrypt(Jwe::parse(&layer, header, options)?, keyring, resolver).await?
                }
            }
        } else {
            proofs.verify(Jws::parse(&layer, options.max_depth)?, resolver).await?
        };
        layer = read_layer(&inner, options)?;
    }
    Err(OpenError::TooManyLayers(options.max_layers))
}

fn read_layer(bytes: &[u8], options: &OpenOptions) -> Result<Value, OpenError> {
    Ok(Jwe::from_compact(bytes).map_or_else(|| json::parse(bytes, options.max_depth), Ok)?)
}

/// The key of ours that `kid` names. The inner error says why it is not one.
async fn our_key(
    kid: &str,
    keyring: &impl Keyring,
) -> Result<Result<(Arc<Identity>, SecretKey), OpenError>, ResolveError> {
    let named = if kid.contains('#') { keyring.identity(did_of(kid)).await? } else { None };
    let found = match (named, verkey::read(kid)) {
        (Some(identity), _) => match identity.document().method(kid, Purpose::KeyAgreement) {
            Ok(method) => {
                identity.secret(&method.key).cloned().map(|secret| (identity.clone(), secret))
            }
            Err(error) => return Ok(Err(error.into())),
        },
        (_, Some(key)) => keyring
            .identity_with(&key)
            .await?
            .and_then(|identity| identity.agreeing_secret(&key).map(|secret| (identity, secret))),
        _ => None,
    };
    Ok(found.ok_or(OpenError::NotForUs))
}

/// The sender that `kid` names, and what `decrypt` gives with its key.
async fn encrypter<T>(
    kid: String,
    decrypt: impl Fn(&PublicKey) -> Result<T, OpenError>,
    us: &Identity,
    keyring: &impl Keyring,
    resolver: &At<'_, impl Resolve>,
) -> Result<(Sender, T), OpenError> {
    let key_in = |document: &Arc<Document>| {
        let key = match verkey::read(&kid) {
            Some(key) if !kid.contains('#') => key,
            _ => document.method(&kid, Purpose::KeyAgreement)?.key.clone(),
        };
        let (opened, document) = (decrypt(&key)?, document.clone());
        Ok((Sender { document, kid: kid.clone(), key, authcrypted: true }, opened))
    };
    match with_document(resolver, did_of(&kid), key_in, |_| true).await {
        Err(error) if !error.is_passing() => {
            key_in(&keyring.handed_over(us, did_of(&kid)).await?.ok_or(error)?.at(resolver.now))
        }
        found => found?,
    }
}

async fn forwarded_to_us(
    message: &Message,
    keyring: &impl Keyring,
    options: &OpenOptions,
) -> Result<Option<Value>, OpenError> {
    let body = &message.body;
    let inner = match (
        &*message.kind,
        body["next"].as_str(),
        body["to"].as_str(),
        &message.attachments[..],
    ) {
        (FORWARD, Some(next), _, [attachment])
            if keyring.identity(did_of(next)).await?.is_some() =>
        {
            attachment.content(options.max_depth)?
        }
        (FORWARD | FORWARD_V1, _, Some(to), _) if our_key(to, keyring).await?.is_ok() => {
            body["msg"].clone()
        }
        _ => return Ok(None),
    };
    let inner = match inner.as_str() {
        Some(text) => read_layer(text.as_bytes(), options)?,
        None => inner,
    };
    if Jwe::is(&inner) { Ok(Some(inner)) } else { Err(OpenError::NotEncrypted) }
}

/// What the layers opened so far have shown.
#[derive(Default)]
struct Proofs {
    recipient: Option<Recipient>,
    encrypter: Option<Sender>,
    signer: Option<Sender>,
    legacy: bool,
}

impl Proofs {
    async fn decrypt(
        &mut self,
        jwe: Jwe,
        keyring: &impl Keyring,
        resolver: &At<'_, impl Resolve>,
    ) -> Result<Vec<u8>, OpenError> {
        let mut refusal = OpenError::NotForUs;
        for index in 0..jwe.recipients.len() {
            let kid = jwe.recipients[index].kid.clone();
            let (identity, secret) = match our_key(&kid, keyring).await? {
                Ok(found) => found,
                Err(OpenError::NotForUs) => continue,
                Err(error) => {
                    refusal = error;
                    continue;
                }
            };
            let plaintext = match jwe.sender_kid(index)? {
                Some(kid) => {
                    let decrypt =
                        |key: &PublicKey| jwe.decrypt(index, &secret, Some(&verkey::agreeing(key)));
                    let (sender, plaintext) =
                        encrypter(kid, decrypt, &identity, keyring, resolver).await?;
                    self.encrypter = Some(sender);
                    plaintext
                }
                None => {
                    let outer = self.encrypter.as_ref().map(|sender| verkey::agreeing(&sender.key));
                    jwe.decrypt(index, &secret, outer.as_ref())?
                }
            };
            (self.recipient, self.legacy) = (Some(Recipient { identity, kid }), false);
            return Ok(plaintext);
        }
        Err(refusal)
    }

    async fn decrypt_legacy(
        &mut self,
        envelope: Legacy,
        keyring: &impl Keyring,
        resolver: &At<'_, impl Resolve>,
    ) -> Result<Vec<u8>, OpenError> {
        for (index, recipient) in envelope.keys() {
            let kid = key::did_of(&recipient);
            let Ok((identity, secret)) = our_key(&kid, keyring).await? else { continue };
            let (plaintext, sender) = envelope.decrypt(index, &secret)?;
            if let Some(sender) = sender {
                let found =
                    encrypter(key::did_of(&sender), |_| Ok(()), &identity, keyring, resolver);
                self.encrypter = Some(found.await?.0);
            }
            (self.recipient, self.legacy) = (Some(Recipient { identity, kid }), true);
            return Ok(plaintext);
        }
        Err(OpenError::NotForUs)
    }

    async fn verify(
        &mut self,
        jws: Jws,
        resolver: &At<'_, impl Resolve>,
    ) -> Result<Vec<u8>, OpenError> {
        if self.signer.is_some() {
            return Err(OpenError::malformed("a message is signed once"));
        }
        let kid = &jws.kid;
        let verify = |document: &Arc<Document>| {
            let key = document.method(kid, Purpose::Authentication)?.key.clone();
            let (payload, document) = (jws.verify(&key)?, document.clone());
            Ok::<_, OpenError>((
                payload,
                Sender { document, kid: kid.clone(), key, authcrypted: false },
            ))
        };
        let (payload, signer) = with_document(resolver, did_of(kid), verify, |_| true).await??;
        self.signer = Some(signer);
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
            legacy: self.legacy,
        })
    }
}
