//! ecdsa-sd-2023. The issuer signs the mandatory statements and a one-time key, and that key
//! signs each other statement.

use nuncio_did::{Algorithm, KeyType, PublicKey, SecretKey};
use serde_json::Value;

use super::cbor::{self, Component, Label, malformed};
use super::error::LdError;
use super::proof::Covered;
use super::selective::{Split, Whole, new_hmac_key};
use crate::basics::hash::Hash;

pub(super) const BASE: u8 = 0;
pub(super) const DERIVED: u8 = 1;
const P256_MULTICODEC: [u8; 2] = [0x80, 0x24];

pub(super) fn sign(
    covered: &Covered<'_>,
    mandatory: Vec<String>,
    key: &SecretKey,
) -> Result<String, LdError> {
    let hmac_key = new_hmac_key()?;
    let split = Whole::new(covered, &hmac_key, &mandatory)?.split();
    let one_time = SecretKey::generate(KeyType::P256)?;
    let public = [&P256_MULTICODEC[..], &one_time.public().to_bytes()].concat();
    let each = split.optional.iter().map(|statement| one_time.sign(statement));
    let each = each.collect::<Result<Vec<_>, _>>()?;
    let main = key.sign(&main_input(covered, &public, &split)?)?;
    cbor::encode(
        BASE,
        [main.write(), public.write(), hmac_key.write(), each.write(), mandatory.write()],
    )
}

pub(super) fn verify_base(
    covered: &Covered<'_>,
    value: &str,
    key: &PublicKey,
) -> Result<(), LdError> {
    let base = Base::read(value)?;
    let split = Whole::new(covered, &base.hmac_key, &base.mandatory)?.split();
    base.signatures.verify(covered, &split, key)
}

/// Checks a base proof with the one-time key that it carries, which shows only that it is whole.
pub(super) fn check_whole(covered: &Covered<'_>, value: &str) -> Result<(), LdError> {
    let base = Base::read(value)?;
    base.signatures.verify_each(&Whole::new(covered, &base.hmac_key, &base.mandatory)?.split())
}

pub(super) fn derive(
    covered: &Covered<'_>,
    value: &str,
    pointers: &[String],
) -> Result<(Value, String), LdError> {
    let Base { signatures, hmac_key, mandatory } = Base::read(value)?;
    let shown = Whole::new(covered, &hmac_key, &mandatory)?.disclose(pointers)?;
    let each: Option<Vec<_>> =
        shown.chosen.iter().map(|index| signatures.each.get(*index).cloned()).collect();
    let components = [
        signatures.main.write(),
        signatures.one_time_key.write(),
        each.ok_or(LdError::Signature)?.write(),
        shown.labels.write(),
        shown.mandatory.write(),
    ];
    Ok((shown.document, cbor::encode(DERIVED, components)?))
}

pub(super) fn verify_derived(
    covered: &Covered<'_>,
    value: &str,
    key: &PublicKey,
) -> Result<(), LdError> {
    let [main, one_time_key, each, labels, mandatory] = cbor::decode(DERIVED, value)?;
    let signatures = Signatures::read(main, one_time_key, each)?;
    let split =
        Split::of_derived(covered, &Vec::<Label>::read(labels)?, &Vec::<usize>::read(mandatory)?)?;
    signatures.verify(covered, &split, key)
}

struct Base {
    signatures: Signatures,
    hmac_key: Vec<u8>,
    mandatory: Vec<String>,
}

impl Base {
    fn read(value: &str) -> Result<Self, LdError> {
        let [main, one_time_key, hmac_key, each, mandatory] = cbor::decode(BASE, value)?;
        let signatures = Signatures::read(main, one_time_key, each)?;
        Ok(Self { signatures, hmac_key: Vec::read(hmac_key)?, mandatory: Vec::read(mandatory)? })
    }
}

struct Signatures {
    main: Vec<u8>,
    one_time_key: Vec<u8>,
    each: Vec<Vec<u8>>,
}

impl Signatures {
    fn read(
        main: ciborium::Value,
        key: ciborium::Value,
        each: ciborium::Value,
    ) -> Result<Self, LdError> {
        Ok(Self { main: Vec::read(main)?, one_time_key: Vec::read(key)?, each: Vec::read(each)? })
    }

    fn verify(&self, covered: &Covered<'_>, split: &Split, key: &PublicKey) -> Result<(), LdError> {
        let input = main_input(covered, &self.one_time_key, split)?;
        if !key.verifies(Algorithm::Es256, &input, &self.main) {
            return Err(LdError::Signature);
        }
        self.verify_each(split)
    }

    fn verify_each(&self, split: &Split) -> Result<(), LdError> {
        let point = self.one_time_key.strip_prefix(&P256_MULTICODEC).ok_or_else(malformed)?;
        let one_time = PublicKey::from_bytes(KeyType::P256, point)?;
        let mut pairs = split.optional.iter().zip(&self.each);
        let holds = self.each.len() == split.optional.len()
            && pairs.all(|(statement, signature)| {
                one_time.verifies(Algorithm::Es256, statement, signature)
            });
        holds.then_some(()).ok_or(LdError::Signature)
    }
}

fn main_input(
    covered: &Covered<'_>,
    one_time_key: &[u8],
    split: &Split,
) -> Result<Vec<u8>, LdError> {
    let options_hash = Hash::Sha256.of(covered.options_text(Hash::Sha256)?);
    Ok([&options_hash, one_time_key, &split.mandatory_hash].concat())
}
