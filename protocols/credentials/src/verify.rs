//! The checks that every credential goes through.

use nuncio_did::encoding::excerpt;
use nuncio_did::{At, PublicKey, Purpose, Resolve, did_of, same_did};
use serde_json::Value;

use crate::basics::check::Checks;
use crate::basics::fault::Fault;
use crate::basics::time::Clock;
use crate::decoded::credential::Credential;
use crate::decoded::format::Secured;
use crate::jwt;
use crate::ld::{self, Contexts, Reading, Suite};

/// The names of the checks that [`verify_credentials`] makes, in order.
pub const CREDENTIAL_CHECKS: [&str; 3] = [FORMAT, SIGNATURE, VALIDITY];

const FORMAT: &str = "credential_format";
pub(crate) const SIGNATURE: &str = "credential_signature";
pub(crate) const VALIDITY: &str = "credential_validity";

/// What proofs are checked under.
#[derive(Clone, Copy, Debug)]
pub struct Setting<'a> {
    /// The time by which dates and keys are judged.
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
    /// The credential, with only what its proof covers.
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
    let dates_hold = |credentials: &mut dyn Iterator<Item = &Credential>| {
        credentials.enumerate().try_for_each(|(index, credential)| {
            credential.validity.check(setting.clock).map_err(|why| at(index, Fault::new(why)))
        })
    };
    let as_written = dates_hold(&mut credentials.iter());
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
    // The dates that were signed may stand under other keys in the JSON.
    let current = match &signed {
        Some(signed) => dates_hold(&mut signed.iter().map(|one| &one.credential)),
        None => as_written,
    };
    checks.settle(VALIDITY, "each credential's dates hold", current);
    signed
}

pub(crate) async fn verify_proof(
    credential: Credential,
    setting: Setting<'_>,
    resolver: &impl Resolve,
) -> Result<Signed, Fault> {
    let (issuer, purpose) = (did_of(credential.issuer()), Purpose::Assertion);
    let resolver = &At { resolver, now: setting.clock.now.millis() };
    if !issuer.starts_with("did:") {
        let issuer = excerpt(credential.issuer());
        return Err(Fault::new(format!(
            "its issuer `{issuer}` is not a DID, and only DIDs are supported"
        )));
    }
    let jwt = match &credential.secured {
        Secured::Jwt(jwt) | Secured::Jose(jwt) => jwt,
        Secured::SdJwt(token) => token.jwt(),
        Secured::Ld(document) => {
            let (key, suites, reading) =
                verify_embedded(document, issuer, purpose, setting, resolver).await?;
            let signed = credential.as_read(reading, suites, setting.contexts);
            let signed = signed.map_err(|error| Fault::new(error).of("as it was signed"))?;
            if !same_did(signed.issuer(), issuer) {
                return Err(ld::LdError::NotAsSigned("issuer".into()).into());
            }
            return Ok(Signed { credential: signed, key });
        }
    };
    let key = jwt::verify(jwt, issuer, purpose, resolver).await?;
    Ok(Signed { credential, key })
}

/// Checks the embedded proofs. Returns the key of the first one by `signer`, the suites of all
/// that are by it, and what they sign.
pub(crate) async fn verify_embedded(
    document: &Value,
    signer: &str,
    purpose: Purpose,
    setting: Setting<'_>,
    resolver: &impl Resolve,
) -> Result<(PublicKey, Vec<Suite>, Reading), Fault> {
    let expected = ld::Expected {
        base_proofs: setting.base_proofs,
        ..ld::Expected::new(signer, purpose, setting.clock)
    };
    let (proofs, reading) =
        ld::verify_and_read(document, &expected, setting.contexts, resolver).await?;
    let suites = proofs.iter().map(|proof| proof.suite).collect();
    Ok((proofs.into_iter().next().ok_or(ld::LdError::NoProof)?.key, suites, reading))
}
