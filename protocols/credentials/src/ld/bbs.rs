//! bbs-2023, without its optional holder binding and pseudonyms. The mandatory statements go into
//! the BBS header, and each other statement is a BBS message.

use nuncio_did::{CryptoError, KeyType, PublicKey, SecretKey};
use serde_json::Value;
use zkryptium::bbsplus::keys::{BBSplusPublicKey, BBSplusSecretKey};
use zkryptium::schemes::algorithms::BbsBls12381Sha256;
use zkryptium::schemes::generics;

use super::cbor::{self, Component, Label, malformed};
use super::error::LdError;
use super::proof::Covered;
use super::selective::{Split, Whole, check_count, new_hmac_key};
use crate::basics::hash::Hash;

type Signature = generics::Signature<BbsBls12381Sha256>;
type Proof = generics::PoKSignature<BbsBls12381Sha256>;

pub(super) const BASE: u8 = 2;
pub(super) const DERIVED: u8 = 3;

const POINT: usize = 48;
const SCALAR: usize = 32;
/// What checking one message counts for against the work limit of a submission.
const MESSAGE_WORK: usize = 1000;
/// The bit of a compressed point's first byte that marks the point at infinity.
const INFINITY_FLAG: u8 = 0x40;
const INVALID_KEY: CryptoError = CryptoError::Invalid(KeyType::Bls12381G2);

pub(super) fn sign(
    covered: &Covered<'_>,
    mandatory: Vec<String>,
    key: &SecretKey,
) -> Result<String, LdError> {
    let hmac_key = new_hmac_key()?;
    let split = Whole::new(covered, &hmac_key, &mandatory)?.split();
    let header = header(covered, &split)?;
    let secret = BBSplusSecretKey::from_bytes(&key.to_bytes()).map_err(|_| INVALID_KEY)?;
    let signature =
        Signature::sign(Some(&split.optional), &secret, &public(key.public())?, Some(&header));
    let signature = signature.map_err(|_| INVALID_KEY)?.to_bytes().to_vec();
    let key = key.public().to_bytes();
    cbor::encode(
        BASE,
        [signature.write(), header.write(), key.write(), hmac_key.write(), mandatory.write()],
    )
}

pub(super) fn verify_base(
    covered: &Covered<'_>,
    value: &str,
    key: &PublicKey,
) -> Result<(), LdError> {
    let base = Base::read(value)?;
    let split = Whole::new(covered, &base.hmac_key, &base.mandatory)?.split();
    // Deriving goes by the header and key in the proof, so they must be the true ones.
    if base.key != *key || base.header != header(covered, &split)? {
        return Err(LdError::Signature);
    }
    let signature = Signature::from_bytes(&base.signature).map_err(|_| malformed())?;
    signature
        .verify(&public(key)?, Some(&split.optional), Some(&base.header))
        .map_err(|_| LdError::Signature)
}

/// Checks a base proof with the key that it carries, which shows only that it is whole.
pub(super) fn check_whole(covered: &Covered<'_>, value: &str) -> Result<(), LdError> {
    verify_base(covered, value, &Base::read(value)?.key)
}

pub(super) fn derive(
    covered: &Covered<'_>,
    value: &str,
    pointers: &[String],
    presentation_header: &[u8],
) -> Result<(Value, String), LdError> {
    let base = Base::read(value)?;
    let whole = Whole::new(covered, &base.hmac_key, &base.mandatory)?;
    let shown = whole.disclose(pointers)?;
    let proof = Proof::proof_gen(
        &public(&base.key)?,
        &base.signature,
        Some(&base.header),
        Some(presentation_header),
        Some(&whole.split().optional),
        Some(&shown.chosen),
    );
    let components = [
        proof.map_err(|_| malformed())?.to_bytes().write(),
        shown.labels.write(),
        shown.mandatory.write(),
        shown.chosen.write(),
        presentation_header.to_vec().write(),
    ];
    Ok((shown.document, cbor::encode(DERIVED, components)?))
}

/// Returns the presentation header.
pub(super) fn verify_derived(
    covered: &Covered<'_>,
    value: &str,
    key: &PublicKey,
) -> Result<Vec<u8>, LdError> {
    let [proof, labels, mandatory, chosen, occasion] = cbor::decode(DERIVED, value)?;
    let (chosen, occasion) = (Vec::<usize>::read(chosen)?, Vec::<u8>::read(occasion)?);
    let bytes = Vec::<u8>::read(proof)?;
    // Each message costs a curve point, and each withheld one adds a scalar to the proof.
    covered
        .contexts
        .budget()
        .spend_of_total((chosen.len() + bytes.len() / SCALAR).saturating_mul(MESSAGE_WORK))?;
    let proof = read_proof(&bytes, chosen.len())?;
    let split =
        Split::of_derived(covered, &Vec::<Label>::read(labels)?, &Vec::<usize>::read(mandatory)?)?;
    // The library does not compare these counts, and would leave extra statements unchecked.
    if chosen.len() != split.optional.len() {
        return Err(LdError::Signature);
    }
    let header = header(covered, &split)?;
    let result = proof.proof_verify(
        &public(key)?,
        Some(&split.optional),
        Some(&chosen),
        Some(&header),
        Some(&occasion),
    );
    result.map(|()| occasion).map_err(|_| LdError::Signature)
}

/// Reads three points, four scalars, and one more scalar for each withheld message.
///
/// The library panics on a short proof. It also takes points at infinity, which the BBS
/// specification forbids because they satisfy the pairing check under any key.
fn read_proof(bytes: &[u8], shown: usize) -> Result<Proof, LdError> {
    let withheld = bytes.len().checked_sub(3 * POINT + 4 * SCALAR).ok_or_else(malformed)?;
    let mut points = bytes.chunks(POINT).take(3);
    if !withheld.is_multiple_of(SCALAR) || points.any(|point| point[0] & INFINITY_FLAG != 0) {
        return Err(malformed());
    }
    check_count(shown + withheld / SCALAR)?;
    Proof::from_bytes(bytes).map_err(|_| malformed())
}

struct Base {
    signature: [u8; POINT + SCALAR],
    header: Vec<u8>,
    key: PublicKey,
    hmac_key: Vec<u8>,
    mandatory: Vec<String>,
}

impl Base {
    fn read(value: &str) -> Result<Self, LdError> {
        let [signature, header, key, hmac_key, mandatory] = cbor::decode(BASE, value)?;
        Ok(Self {
            signature: Vec::<u8>::read(signature)?.try_into().map_err(|_| malformed())?,
            header: Vec::read(header)?,
            key: PublicKey::from_bytes(KeyType::Bls12381G2, &Vec::<u8>::read(key)?)?,
            hmac_key: Vec::read(hmac_key)?,
            mandatory: Vec::read(mandatory)?,
        })
    }
}

fn header(covered: &Covered<'_>, split: &Split) -> Result<Vec<u8>, LdError> {
    Ok([&Hash::Sha256.of(covered.options_text(Hash::Sha256)?)[..], &split.mandatory_hash].concat())
}

fn public(key: &PublicKey) -> Result<BBSplusPublicKey, LdError> {
    Ok(BBSplusPublicKey::from_bytes(&key.to_bytes()).map_err(|_| INVALID_KEY)?)
}
