//! The proof suites.

use std::fmt;

use nuncio_did::{Identity, KeyType, Purpose, Signer};

pub(super) const DATA_INTEGRITY: &str = "DataIntegrityProof";

/// A way to make an embedded proof.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Suite {
    /// Ed25519 in a detached JWS.
    Ed25519Signature2018,
    /// Ed25519.
    Ed25519Signature2020,
    /// Any JOSE curve, in a detached JWS.
    JsonWebSignature2020,
    /// Ed25519 over canonical RDF.
    EddsaRdfc2022,
    /// Ed25519 over canonical JSON.
    EddsaJcs2022,
    /// P-256 or P-384 over canonical RDF.
    EcdsaRdfc2019,
    /// P-256 or P-384 over canonical JSON.
    EcdsaJcs2019,
    /// P-256 with selective disclosure.
    EcdsaSd2023,
    /// BBS on BLS12-381, with selective disclosure.
    Bbs2023,
}

impl Suite {
    /// Every supported suite.
    pub const ALL: [Self; 9] = [
        Self::Ed25519Signature2018,
        Self::Ed25519Signature2020,
        Self::JsonWebSignature2020,
        Self::EddsaRdfc2022,
        Self::EddsaJcs2022,
        Self::EcdsaRdfc2019,
        Self::EcdsaJcs2019,
        Self::EcdsaSd2023,
        Self::Bbs2023,
    ];

    /// The `cryptosuite`, or for the older suites the proof's `type`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Ed25519Signature2018 => "Ed25519Signature2018",
            Self::Ed25519Signature2020 => "Ed25519Signature2020",
            Self::JsonWebSignature2020 => "JsonWebSignature2020",
            Self::EddsaRdfc2022 => "eddsa-rdfc-2022",
            Self::EddsaJcs2022 => "eddsa-jcs-2022",
            Self::EcdsaRdfc2019 => "ecdsa-rdfc-2019",
            Self::EcdsaJcs2019 => "ecdsa-jcs-2019",
            Self::EcdsaSd2023 => "ecdsa-sd-2023",
            Self::Bbs2023 => "bbs-2023",
        }
    }

    /// The proof's `type`.
    pub fn proof_type(self) -> &'static str {
        if self.cryptosuite().is_some() { DATA_INTEGRITY } else { self.name() }
    }

    /// Whether a holder can [`super::derive()`] from its proofs.
    pub fn is_selective(self) -> bool {
        matches!(self, Self::EcdsaSd2023 | Self::Bbs2023)
    }

    /// Whether it signs the JSON itself, and so needs no contexts.
    pub fn is_jcs(self) -> bool {
        matches!(self, Self::EddsaJcs2022 | Self::EcdsaJcs2019)
    }

    /// Whether it signs with keys of this type.
    pub fn takes(self, kind: KeyType) -> bool {
        match self {
            Self::Ed25519Signature2018
            | Self::Ed25519Signature2020
            | Self::EddsaRdfc2022
            | Self::EddsaJcs2022 => kind == KeyType::Ed25519,
            Self::JsonWebSignature2020 => kind.algorithm().is_some(),
            Self::EcdsaRdfc2019 | Self::EcdsaJcs2019 => {
                matches!(kind, KeyType::P256 | KeyType::P384)
            }
            Self::EcdsaSd2023 => kind == KeyType::P256,
            Self::Bbs2023 => kind == KeyType::Bls12381G2,
        }
    }

    /// The first key of `identity` that can sign for `purpose` with this suite.
    pub fn signer(self, identity: &Identity, purpose: Purpose) -> Option<Signer<'_>> {
        let (method, key) =
            identity.keys(purpose).find(|(method, _)| self.takes(method.key.kind()))?;
        Some(Signer { kid: method.id.clone(), key })
    }

    pub(super) fn cryptosuite(self) -> Option<&'static str> {
        (!self.is_jws() && self != Self::Ed25519Signature2020).then(|| self.name())
    }

    /// Whether its signature stands in `jws`, and not in `proofValue`.
    pub fn is_jws(self) -> bool {
        matches!(self, Self::Ed25519Signature2018 | Self::JsonWebSignature2020)
    }

    /// The member of a proof that holds the signature.
    pub(super) fn signature_member(self) -> &'static str {
        if self.is_jws() { "jws" } else { "proofValue" }
    }
}

impl fmt::Display for Suite {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
