//! The checks that every credential goes through.

use nuncio_did::{PublicKey, Purpose, Resolve, did_of};
use serde_json::Value;

use crate::format::Secured;
use crate::ld::{self, Contexts};
use crate::{Checks, Clock, Credential, Fault, token};

/// The names of the checks that [`verify_credentials`] makes, in order.
pub const CREDENTIAL_CHECKS: [&str; 3] = [FORMAT, SIGNATURE, VALIDITY];

const FORMAT: &str = "credential_format";
const SIGNATURE: &str = "credential_signature";
pub(crate) const VALIDITY: &str = "credential_validity";

/// What proofs are checked under.
#[derive(Clone, Copy, Debug)]
pub struct Setting<'a> {
    /// The time.
    pub clock: Clock,
    /// How deeply the JSON in a token may nest.
    pub max_depth: usize,
    /// The JSON-LD contexts that are known.
    pub contexts: &'a Contexts,
    /// Whether the base proofs of selective disclosure are taken, as only a holder takes them.
    pub base_proofs: bool,
}

/// A credential whose issuer's proof holds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Signed {
    /// The credential.
    pub credential: Credential,
    /// The issuer's key that signed it.
    pub key: PublicKey,
}

/// Checks form, signature and dates. Returns the credentials if all are well formed and signed
/// by their issuers, so that what they say can be evaluated.
pub async fn verify_credentials(
    encoded: &[&Value],
    setting: Setting<'_>,
    resolver: &impl Resolve,
    checks: &mut Checks,
) -> Option<Vec<Signed>> {
    let at = |index, fault: Fault| fault.of_item("credential", index, encoded.len());
    let decode = |(index, value): (usize, &&Value)| {
        Credential::decode(value, setting.max_depth).map_err(|error| at(index, Fault::new(error)))
    };
    let credentials = encoded.iter().enumerate().map(decode).collect::<Result<Vec<_>, _>>();
    let Some(credentials) = checks.settle(FORMAT, "each credential is well formed", credentials)
    else {
        CREDENTIAL_CHECKS[1..]
            .iter()
            .for_each(|name| checks.skip(name, "a credential could not be read"));
        return None;
    };
    let current = credentials.iter().enumerate().try_for_each(|(index, credential)| {
        credential.validity.check(setting.clock).map_err(|why| at(index, Fault::new(why)))
    });
    let signed = async {
        let mut signed = Vec::new();
        for (index, credential) in credentials.into_iter().enumerate() {
            let one = verify_proof(credential, setting, resolver).await;
            signed.push(one.map_err(|fault| at(index, fault))?);
        }
        Ok(signed)
    };
    let detail = "each credential is signed with an assertion key of its issuer";
    let signed = checks.settle(SIGNATURE, detail, signed.await);
    checks.settle(VALIDITY, "each credential's dates hold", current);
    signed
}

pub(crate) async fn verify_proof(
    mut credential: Credential,
    setting: Setting<'_>,
    resolver: &impl Resolve,
) -> Result<Signed, Fault> {
    let (issuer, purpose) = (did_of(credential.issuer()), Purpose::Assertion);
    let key = match &credential.secured {
        Secured::Jwt(jwt) | Secured::Jose(jwt) => {
            token::verify(jwt, issuer, purpose, resolver).await?
        }
        Secured::SdJwt(token) => token::verify(token.jwt(), issuer, purpose, resolver).await?,
        Secured::Ld(document) => {
            verify_embedded(document, issuer, purpose, setting, resolver).await?
        }
    };
    credential.keep_signed_contexts(setting.contexts)?;
    Ok(Signed { credential, key })
}

/// Checks every embedded proof, and returns the key of the first one by `signer`.
pub(crate) async fn verify_embedded(
    document: &Value,
    signer: &str,
    purpose: Purpose,
    setting: Setting<'_>,
    resolver: &impl Resolve,
) -> Result<PublicKey, Fault> {
    let expected = ld::Expected {
        base_proofs: setting.base_proofs,
        ..ld::Expected::new(signer, purpose, setting.clock)
    };
    let proofs = ld::verify(document, &expected, setting.contexts, resolver).await?;
    Ok(proofs.into_iter().next().ok_or(ld::LdError::NoProof)?.key)
}
