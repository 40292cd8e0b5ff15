//! Finding the suite that a proof names, and whether a key fits it.

use nuncio_did::KeyType;
use nuncio_did::encoding::excerpt;
use serde_json::Value;

use super::error::LdError;
use super::suite::{DATA_INTEGRITY, Suite};

impl Suite {
    /// Reads a [`Self::name`].
    pub fn from_name(name: &str) -> Result<Self, LdError> {
        Self::ALL.into_iter().find(|suite| suite.name() == name).ok_or_else(|| match name {
            "BbsBlsSignature2020" | "BbsBlsSignatureProof2020" => LdError::Superseded(name.into()),
            _ => LdError::Unsupported(excerpt(name)),
        })
    }

    /// The suite of one proof.
    pub fn of(proof: &Value) -> Result<Self, LdError> {
        let text = |name| proof[name].as_str().ok_or(LdError::Member(name, "a string"));
        let proof_type = text("type")?;
        let suite = Self::from_name(if proof_type == DATA_INTEGRITY {
            text("cryptosuite")?
        } else {
            proof_type
        })?;
        if suite.proof_type() != proof_type || suite.cryptosuite() != proof["cryptosuite"].as_str()
        {
            return Err(LdError::Member(
                "type",
                "DataIntegrityProof with a cryptosuite, or an older type without one",
            ));
        }
        Ok(suite)
    }

    pub(super) fn check_key(self, kind: KeyType) -> Result<(), LdError> {
        if self.takes(kind) { Ok(()) } else { Err(LdError::WrongKey(self, kind)) }
    }
}
