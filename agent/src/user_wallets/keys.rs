//! Making, importing and removing keys.

use nuncio_did::encoding::{base64url, excerpt, from_base58, from_base64url};
use nuncio_did::method::key;
use nuncio_did::{KeyType, PublicKey, SecretKey};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;
use zeroize::Zeroizing;

use super::ids::require_free;
use crate::base::error::{Error, Result};
use crate::peers::dids::{self, OwnDid};
use crate::runtime::work::Work;
use crate::storage::keys::contents::{Content, ContentType, Kept};

/// The names that aries-framework-go has, less the ending `IEEEP1363`. DER signatures are never made.
const TYPES: [(&str, KeyType); 10] = [
    ("ED25519", KeyType::Ed25519),
    ("X25519ECDHKW", KeyType::X25519),
    ("ECDSAP256", KeyType::P256),
    ("ECDSAP384", KeyType::P384),
    ("ECDSAP521", KeyType::P521),
    ("ECDSASecp256k1", KeyType::Secp256k1),
    ("NISTP256ECDHKW", KeyType::P256),
    ("NISTP384ECDHKW", KeyType::P384),
    ("NISTP521ECDHKW", KeyType::P521),
    ("BLS12381G2", KeyType::Bls12381G2),
];

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct NewKey {
    /// `ED25519`, `ECDSAP256IEEEP1363`, `ECDSAP384IEEEP1363`, `ECDSAP521IEEEP1363`,
    /// `ECDSASecp256k1IEEEP1363`, `BLS12381G2`, `X25519ECDHKW`, or `NISTP256ECDHKW` and its kin.
    #[schema(example = "ED25519")]
    key_type: String,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct KeyPair {
    #[serde(rename = "keyID")]
    key_id: String,
    /// In base64url: the key's bytes, or an uncompressed point.
    public_key: String,
    /// The key as a did:key, which can be a `controller` at once.
    did: String,
}

pub async fn create(work: &Work<'_>, new: &NewKey) -> Result<KeyPair> {
    let name = new.key_type.strip_suffix("IEEEP1363").unwrap_or(&new.key_type);
    let (_, kind) =
        TYPES.into_iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).ok_or_else(|| {
            Error::unsupported(format!(
                "the key type `{}` is not supported",
                excerpt(&new.key_type)
            ))
        })?;
    let secret = SecretKey::generate(kind).map_err(Error::invalid)?;
    let (key_id, public) = (secret.public().to_multibase(), secret.public().clone());
    let kept = keep(work, &key_id, secret, json!({"type": "JsonWebKey2020"})).await?;
    work.tx.put(&Content::new(&work.agent.store, ContentType::Key, &key_id, kept))?;
    Ok(KeyPair { key_id, public_key: base64url(point(&public)), did: key::did_of(&public) })
}

/// Takes the secret of a key content into the wallet. Returns its name, and the rest of it.
pub(super) async fn import(work: &Work<'_>, content: &Value) -> Result<(String, Kept)> {
    let secret = match (&content["privateKeyJwk"], content["privateKeyBase58"].as_str()) {
        (jwk @ Value::Object(_), None) => SecretKey::from_jwk(jwk)
            .map_err(|error| Error::invalid(format!("privateKeyJwk cannot be used: {error}")))?,
        (Value::Null, Some(text)) => base58(content["type"].as_str().unwrap_or_default(), text)?,
        _ => return Err(Error::invalid("a key needs either privateKeyJwk or privateKeyBase58")),
    };
    let named =
        [&content["id"], &content["privateKeyJwk"]["kid"]].into_iter().find_map(Value::as_str);
    let name = named.map_or_else(|| secret.public().to_multibase(), str::to_owned);
    let mut public = content.clone();
    if let Some(members) = public.as_object_mut() {
        members
            .retain(|member, _| !member.starts_with("privateKey") && !member.starts_with("secret"));
    }
    Ok((name.clone(), keep(work, &name, secret, public).await?))
}

/// The secret goes first, so that a crash in between leaves no key that nobody can see.
pub(super) async fn remove(work: &Work<'_>, content: &Value) -> Result<()> {
    let did = key::did_of(&PublicKey::from_jwk(&content["publicKeyJwk"]).map_err(Error::storage)?);
    work.tx.get::<OwnDid>(&did).await?.iter().for_each(|own| work.tx.delete(own));
    work.agent.wallet.remove_identity(&did).await
}

async fn keep(work: &Work<'_>, name: &str, secret: SecretKey, mut public: Value) -> Result<Kept> {
    require_free(work, ContentType::Key, name).await?;
    (public["id"], public["publicKeyJwk"]) = (name.into(), secret.public().to_jwk());
    let (kind, identity) = (secret.public().kind(), key::create(secret)?);
    if work.tx.get::<OwnDid>(identity.did()).await?.is_some() {
        return Err(Error::duplicate("the wallet has this key already"));
    }
    work.agent.wallet.add_identity(&identity).await?;
    dids::record(work, &identity, "key", kind).await.map(|_| Kept::Json(public))
}

fn base58(kind: &str, text: &str) -> Result<SecretKey> {
    let kind = match &*kind.to_lowercase() {
        "ed25519verificationkey2018" => KeyType::Ed25519,
        "bls12381g1key2020" | "bls12381g2key2020" => KeyType::Bls12381G2,
        _ => {
            return Err(Error::unsupported(
                "privateKeyBase58 needs the type Ed25519VerificationKey2018 or Bls12381G1Key2020",
            ));
        }
    };
    let bytes = Zeroizing::new(from_base58(text.trim()).unwrap_or_default());
    // Go writes an Ed25519 key as its seed, followed by its public key.
    let (secret, public) = bytes.split_at(bytes.len().min(32));
    let key = SecretKey::from_bytes(kind, secret).ok();
    key.filter(|key| public.is_empty() || key.public().to_bytes() == public).ok_or_else(|| {
        Error::invalid(format!("privateKeyBase58 is no {} private key", kind.name()))
    })
}

fn point(key: &PublicKey) -> Vec<u8> {
    let jwk = key.to_jwk();
    match ["x", "y"].map(|name| jwk[name].as_str().and_then(from_base64url)) {
        [Some(x), Some(y)] => [vec![4], x, y].concat(),
        _ => key.to_bytes(),
    }
}
