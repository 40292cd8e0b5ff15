//! The lists themselves.

use std::fmt;
use std::io::Read;
use std::time::Duration;

use flate2::Compression;
use flate2::read::{GzEncoder, MultiGzDecoder, ZlibDecoder, ZlibEncoder};
use nuncio_did::encoding::{base64url, from_any_base64};
use nuncio_did::json::{one_or_many, strings};
use serde_json::{Value, json};

use super::entry::{Entry, messages, whole_number};
use super::kinds::{CONTEXT_2021, Kind, MIN_ENTRIES, Status, StatusError};
use crate::basics::model::{CONTEXT_V1, CONTEXT_V2, has_type};
use crate::basics::time::Timestamp;

/// An inflated status list.
#[derive(Clone, PartialEq, Eq)]
pub struct StatusList {
    kind: Kind,
    url: String,
    purposes: Vec<String>,
    /// The size of its entries. If that is 1 in a W3C list, each entry says its own.
    bits: u8,
    messages: Vec<(u8, String)>,
    ttl: Option<Duration>,
    bytes: Vec<u8>,
}

impl StatusList {
    /// A list of [`MIN_ENTRIES`] valid entries, to be served at `url`.
    ///
    /// The W3C kinds get one bit an entry and need a `purpose`, so revoking and suspending take a
    /// list each. A Token Status List has no purpose and two bits: 1 revokes and 2 suspends.
    pub fn new(kind: Kind, url: &str, purpose: Option<&str>) -> Result<Self, StatusError> {
        let bits = match (kind, purpose) {
            (Kind::Token, None) => 2,
            (Kind::Bitstring | Kind::StatusList2021, Some(_)) => 1,
            _ => {
                return Err(StatusError::Member(
                    "statusPurpose",
                    "given for all lists but a token's",
                ));
            }
        };
        let bytes = vec![0; MIN_ENTRIES as usize / 8 * usize::from(bits)];
        let purposes = purpose.into_iter().map(Into::into).collect();
        Ok(Self { kind, url: url.into(), purposes, bits, messages: Vec::new(), ttl: None, bytes })
    }

    /// Reads the list that was fetched from `url`, inflating at most `limit` bytes. `document` is
    /// the verified status list credential, or for [`Kind::Token`] the verified JWT's payload.
    pub fn decode(
        kind: Kind,
        url: &str,
        document: &Value,
        limit: usize,
    ) -> Result<Self, StatusError> {
        match kind {
            Kind::Token => Self::decode_token(url, document, limit),
            _ => Self::decode_credential(kind, url, document, limit),
        }
    }

    /// What the list says of `entry`, which must point to it.
    pub fn status(&self, entry: &Entry) -> Result<Status, StatusError> {
        let has_purpose = entry
            .purpose
            .as_ref()
            .map_or(self.purposes.is_empty(), |purpose| self.purposes.contains(purpose));
        let matches = [
            (entry.kind == self.kind, "type"),
            (entry.url == self.url, "URL"),
            (has_purpose, "purpose"),
        ];
        if let Some((_, what)) = matches.into_iter().find(|(holds, _)| !holds) {
            return Err(StatusError::Mismatch(what));
        }
        let has_own_size = self.kind == Kind::Token || self.bits > 1;
        let size = if has_own_size { self.bits } else { entry.size.clamp(1, 8) };
        if self.kind == Kind::Bitstring && self.length(size) < MIN_ENTRIES {
            return Err(StatusError::TooShort);
        }
        let set =
            self.places(entry.index, size)?.filter(|(_, byte, mask)| self.bytes[*byte] & mask != 0);
        Ok(match (entry.purpose.as_deref(), set.map(|(weight, ..)| weight).sum()) {
            (_, 0) if self.is_set_in_other_order(entry.index) => {
                return Err(StatusError::EitherOrder);
            }
            (_, 0) => Status::Valid,
            (Some("revocation"), _) | (None, 1) => Status::Revoked,
            (Some("suspension"), _) | (None, 2) => Status::Suspended,
            (Some("refresh"), value) => Status::Notice(value),
            (Some("message"), value) => Status::Message(value),
            (_, value) => Status::Unknown(value),
        })
    }

    /// How long its issuer lets it be cached.
    pub fn ttl(&self) -> Option<Duration> {
        self.ttl
    }

    /// Its inflated size, by which a cache can be bounded.
    pub fn size_in_bytes(&self) -> usize {
        self.bytes.len()
    }

    /// The entry that a credential carries to point at `index`.
    pub fn entry(&self, index: u64) -> Result<Entry, StatusError> {
        self.places(index, self.bits).map(drop)?;
        Ok(Entry {
            kind: self.kind,
            url: self.url.clone(),
            index,
            purpose: self.purposes.first().cloned(),
            size: 1,
        })
    }

    /// Sets the value at `index`. Zero is valid.
    pub fn set(&mut self, index: u64, value: u8) -> Result<(), StatusError> {
        if u16::from(value) >> self.bits != 0 {
            return Err(StatusError::Value(value, self.bits));
        }
        for (weight, byte, mask) in self.places(index, self.bits)? {
            self.bytes[byte] =
                self.bytes[byte] & !mask | if value & weight == 0 { 0 } else { mask };
        }
        Ok(())
    }

    /// What its issuer signs: a credential, or the payload of a JWT of type [`super::TOKEN_TYP`].
    /// It is valid from `now` until `until`.
    pub fn encode(&self, issuer: &str, now: Timestamp, until: Timestamp) -> Value {
        let (bytes, best) = (&self.bytes[..], Compression::best());
        if self.kind == Kind::Token {
            let list = json!({"bits": self.bits, "lst": deflated(ZlibEncoder::new(bytes, best))});
            return json!({"iss": issuer, "sub": self.url, "iat": now.seconds(), "exp": until.seconds(), "status_list": list});
        }
        let (context, starts, ends, multibase) = match self.kind {
            Kind::Bitstring => (json!([CONTEXT_V2]), "validFrom", "validUntil", "u"),
            _ => (json!([CONTEXT_V1, CONTEXT_2021]), "issuanceDate", "expirationDate", ""),
        };
        json!({
            "@context": context,
            "id": self.url,
            "type": ["VerifiableCredential", format!("{}Credential", self.kind.name())],
            "issuer": issuer,
            starts: now.whole_seconds(),
            ends: until.whole_seconds(),
            "credentialSubject": {
                "id": format!("{}#list", self.url),
                "type": self.kind.name(),
                "statusPurpose": self.purposes.first(),
                "encodedList": format!("{multibase}{}", deflated(GzEncoder::new(bytes, best))),
            },
        })
    }

    fn decode_token(url: &str, payload: &Value, limit: usize) -> Result<Self, StatusError> {
        if !payload["sub"].as_str().is_some_and(|own| is_same_document(own, url)) {
            return Err(StatusError::Mismatch("URL"));
        }
        let list = &payload["status_list"];
        let bits = [1, 2, 4, 8].into_iter().find(|bits| list["bits"] == *bits);
        let bits = bits.ok_or(StatusError::Member("bits", "1, 2, 4 or 8"))?;
        let malformed = StatusError::Member("lst", "zlib data in base64url");
        let packed = list["lst"].as_str().and_then(from_any_base64).ok_or(malformed.clone())?;
        let bytes = inflate(ZlibDecoder::new(&packed[..]), limit, malformed)?;
        let ttl = payload["ttl"].as_u64().map(Duration::from_secs);
        let (purposes, messages) = Default::default();
        Ok(Self { kind: Kind::Token, url: url.into(), purposes, bits, messages, ttl, bytes })
    }

    fn decode_credential(
        kind: Kind,
        url: &str,
        credential: &Value,
        limit: usize,
    ) -> Result<Self, StatusError> {
        let [subject] = one_or_many(&credential["credentialSubject"]) else {
            return Err(StatusError::Member("credentialSubject", "one status list"));
        };
        if !has_type(credential, &format!("{}Credential", kind.name()))
            || !has_type(subject, kind.name())
        {
            return Err(StatusError::Mismatch("type"));
        }
        // Whoever serves the list could otherwise swap in another one by the same issuer.
        let is_elsewhere = |id: &str| id.starts_with("http") && !is_same_document(id, url);
        if credential["id"].as_str().is_some_and(is_elsewhere) {
            return Err(StatusError::Mismatch("URL"));
        }
        // Gzip data in base64 starts with `H`, so a `u` can only be the multibase prefix.
        let text =
            subject["encodedList"].as_str().map(|text| text.strip_prefix('u').unwrap_or(text));
        let malformed = StatusError::Member("encodedList", "gzip data in base64url");
        let packed = text.and_then(from_any_base64).ok_or(malformed.clone())?;
        // RevocationList2020 names zlib, though its libraries write gzip.
        let bytes = match packed.first() {
            Some(0x78) => inflate(ZlibDecoder::new(&packed[..]), limit, malformed)?,
            _ => inflate(MultiGzDecoder::new(&packed[..]), limit, malformed)?,
        };
        let mut purposes: Vec<_> = strings(&subject["statusPurpose"]).map(Into::into).collect();
        purposes.extend((kind == Kind::RevocationList2020).then(|| "revocation".into()));
        let bits = subject.get("statusSize").map_or(Some(1), whole_number);
        let bits =
            bits.and_then(|bits| u8::try_from(bits).ok()).filter(|bits| (1..=8).contains(bits));
        Ok(Self {
            kind,
            url: url.into(),
            purposes,
            bits: bits.ok_or(StatusError::Member("statusSize", "a number from 1 to 8"))?,
            messages: messages(subject),
            ttl: subject["ttl"].as_u64().map(Duration::from_millis),
            bytes: if kind == Kind::StatusList2021 { from_go_bit_set(bytes) } else { bytes },
        })
    }

    /// RevocationList2020 does not say from which end a byte is read, and libraries differ.
    fn is_set_in_other_order(&self, index: u64) -> bool {
        let mut places = self.places(index ^ 7, 1).into_iter().flatten();
        self.kind == Kind::RevocationList2020
            && places.any(|(_, byte, mask)| self.bytes[byte] & mask != 0)
    }

    /// The issuer's words for each value, if the list has them.
    pub(super) fn messages(&self) -> &[(u8, String)] {
        &self.messages
    }

    fn length(&self, size: u8) -> u64 {
        self.bytes.len() as u64 * 8 / u64::from(size)
    }

    /// For each bit of an entry: its weight in the value, its byte, and its mask in that byte.
    /// A token's list starts at the low end of bytes and values, the others at the high end.
    fn places(
        &self,
        index: u64,
        size: u8,
    ) -> Result<impl Iterator<Item = (u8, usize, u8)> + use<>, StatusError> {
        if index >= self.length(size) {
            return Err(StatusError::Index(index));
        }
        let low_first = self.kind == Kind::Token;
        Ok((0..size).map(move |offset| {
            let bit = index * u64::from(size) + u64::from(offset);
            let (weight, mask) = if low_first {
                (1 << offset, 1 << (bit % 8))
            } else {
                (1 << (size - 1 - offset), 0x80 >> (bit % 8))
            };
            (weight, (bit / 8) as usize, mask)
        }))
    }
}

impl fmt::Debug for StatusList {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StatusList")
            .field("kind", &self.kind)
            .field("url", &self.url)
            .finish_non_exhaustive()
    }
}

fn is_same_document(one: &str, other: &str) -> bool {
    one.split('#').next() == other.split('#').next()
}

/// ssi-service signs the binary form of a Go bit set: its length, and then 64-bit words that each
/// start at their low end. Read as a bitstring, it would show a revoked credential as valid.
fn from_go_bit_set(mut bytes: Vec<u8>) -> Vec<u8> {
    let is_bit_set = bytes.split_first_chunk().is_some_and(|(length, words)| {
        !words.is_empty() && u64::from_be_bytes(*length).div_ceil(64) * 8 == words.len() as u64
    });
    if is_bit_set {
        bytes.drain(..8);
        for word in bytes.as_chunks_mut().0 {
            *word = u64::from_be_bytes(*word).reverse_bits().to_be_bytes();
        }
    }
    bytes
}

fn inflate(
    decoder: impl Read,
    limit: usize,
    malformed: StatusError,
) -> Result<Vec<u8>, StatusError> {
    let mut bytes = Vec::new();
    decoder
        .take((limit as u64).saturating_add(1))
        .read_to_end(&mut bytes)
        .map_err(|_| malformed)?;
    bytes.shrink_to_fit();
    if bytes.len() > limit { Err(StatusError::TooLarge(limit)) } else { Ok(bytes) }
}

fn deflated(mut encoder: impl Read) -> String {
    let mut packed = Vec::new();
    // Reading from memory cannot fail.
    encoder.read_to_end(&mut packed).map(|_| base64url(packed)).unwrap_or_default()
}
