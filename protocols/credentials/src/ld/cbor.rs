//! The proof values of the selective suites: two tag bytes, a kind, and five CBOR components.

use ciborium::Value as Cbor;
use nuncio_did::encoding::{base64url, from_base64url};

use super::error::LdError;

const TAG: [u8; 2] = [0xd9, 0x5d];
/// Far more than the most statements take, and little enough to decode at once.
const MAX_LENGTH: usize = 512 * 1024;

pub(super) fn malformed() -> LdError {
    LdError::Member(
        "proofValue",
        "a well-formed base or derived proof of its suite, without optional features",
    )
}

/// The byte that tells the suite, and whether this is a base or a derived proof.
pub(super) fn kind(value: &str) -> Option<u8> {
    from_base64url(value.strip_prefix('u')?.get(..4)?)?.strip_prefix(&TAG)?.first().copied()
}

pub(super) fn encode(kind: u8, components: [Cbor; 5]) -> Result<String, LdError> {
    let mut bytes = [&TAG[..], &[kind]].concat();
    ciborium::into_writer(&Cbor::Array(components.into()), &mut bytes).map_err(|_| malformed())?;
    Ok(format!("u{}", base64url(bytes)))
}

pub(super) fn decode(expected: u8, value: &str) -> Result<[Cbor; 5], LdError> {
    let read = || {
        let bytes =
            from_base64url(value.strip_prefix('u').filter(|text| text.len() <= MAX_LENGTH)?)?;
        let mut rest = bytes.strip_prefix(&TAG)?.strip_prefix(&[expected])?;
        let components: Cbor = ciborium::de::from_reader_with_recursion_limit(&mut rest, 8).ok()?;
        components.into_array().ok().filter(|_| rest.is_empty())?.try_into().ok()
    };
    read().ok_or_else(malformed)
}

/// A value that can be a component.
pub(super) trait Component: Sized {
    fn write(self) -> Cbor;

    fn try_read(cbor: Cbor) -> Option<Self>;

    fn read(cbor: Cbor) -> Result<Self, LdError> {
        Self::try_read(cbor).ok_or_else(malformed)
    }
}

impl Component for Vec<u8> {
    fn write(self) -> Cbor {
        Cbor::Bytes(self)
    }

    fn try_read(cbor: Cbor) -> Option<Self> {
        cbor.into_bytes().ok()
    }
}

/// Signatures.
impl Component for Vec<Vec<u8>> {
    fn write(self) -> Cbor {
        Cbor::Array(self.into_iter().map(Cbor::Bytes).collect())
    }

    fn try_read(cbor: Cbor) -> Option<Self> {
        items(cbor, Component::try_read)
    }
}

/// JSON pointers.
impl Component for Vec<String> {
    fn write(self) -> Cbor {
        Cbor::Array(self.into_iter().map(Cbor::Text).collect())
    }

    fn try_read(cbor: Cbor) -> Option<Self> {
        items(cbor, |item| item.into_text().ok())
    }
}

/// Indexes, which must rise.
impl Component for Vec<usize> {
    fn write(self) -> Cbor {
        Cbor::Array(self.into_iter().map(write_index).collect())
    }

    fn try_read(cbor: Cbor) -> Option<Self> {
        items(cbor, |item| read_index(&item)).filter(|indexes| indexes.is_sorted_by(|a, b| a < b))
    }
}

/// A map from the numbers of canonical labels, which must be 0 and those after it.
impl Component for Vec<Label> {
    fn write(self) -> Cbor {
        let entry = |(rank, label)| match label {
            Label::Digest(digest) => (write_index(rank), Cbor::Bytes(digest)),
            Label::Place(place) => (write_index(rank), write_index(place)),
        };
        Cbor::Map(self.into_iter().enumerate().map(entry).collect())
    }

    fn try_read(cbor: Cbor) -> Option<Self> {
        let entries = cbor.into_map().ok()?;
        let mut labels = vec![None; entries.len()];
        for (rank, label) in entries {
            *labels.get_mut(read_index(&rank)?)? = match label {
                Cbor::Bytes(digest) => (digest.len() == 32).then_some(Label::Digest(digest)),
                place => read_index(&place).map(Label::Place),
            };
        }
        labels.into_iter().collect()
    }
}

fn items<T>(cbor: Cbor, read: impl Fn(Cbor) -> Option<T>) -> Option<Vec<T>> {
    cbor.into_array().ok()?.into_iter().map(read).collect()
}

fn write_index(index: usize) -> Cbor {
    Cbor::Integer(index.into())
}

fn read_index(cbor: &Cbor) -> Option<usize> {
    cbor.as_integer()?.try_into().ok()
}

/// The name under which a blank node is signed. Canonical names would leak what is withheld.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Label {
    /// In ecdsa-sd-2023, the HMAC of the canonical name.
    Digest(Vec<u8>),
    /// In bbs-2023, that HMAC's place among them all.
    Place(usize),
}

impl Label {
    pub(super) fn text(&self) -> String {
        match self {
            Self::Digest(digest) => format!("u{}", base64url(digest)),
            Self::Place(place) => format!("b{place}"),
        }
    }
}
