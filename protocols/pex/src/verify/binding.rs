//! Whether the credentials belong to whoever presents them.

use nuncio_credentials::{Checks, Credential, Fault, Format, subject_ids};
use nuncio_did::encoding::excerpt;
use nuncio_did::{PublicKey, Purpose, Resolve, did_of, same_did};

use super::expectation::Proven;
use super::names::BINDING;
use crate::bundle::Bundle;
use crate::policy::Policy;

/// Whether `credential` is about `signer`, or bound to the `key` that it signed with. An SD-JWT
/// that has a `cnf` is good only with that key, whatever presentation it is in.
pub(super) async fn of(
    credential: &Credential,
    signer: &str,
    key: &PublicKey,
    resolver: &impl Resolve,
) -> Result<(), Fault> {
    let (view, is_sd_jwt) = (credential.view(), credential.format() == Format::SdJwt);
    let (subjects, has_cnf) = (subject_ids(view), !view["cnf"].is_null());
    let is_about_signer =
        subjects.iter().all(|id| id.is_some_and(|id| same_did(did_of(id), signer)));
    if is_about_signer && !(is_sd_jwt && has_cnf) {
        return Ok(());
    }
    // With several subjects, a field could be met by one who is not the signer. The list of an
    // SD-JWT may have had others withheld.
    let may_be_several =
        subjects.len() > 1 || (is_sd_jwt && has_cnf && view["credentialSubject"].is_array());
    if may_be_several && !is_about_signer {
        return Err(Fault::new("it is also about others than the signer"));
    }
    if credential.confirmation_key().as_ref() == Some(key) {
        return Ok(());
    }
    if let Some(kid) = credential.confirmation_kid().filter(|kid| same_did(did_of(kid), signer)) {
        let document = resolver.resolve(signer).await?;
        if !kid.contains('#')
            || document.method(kid, Purpose::Authentication).is_ok_and(|method| method.key == *key)
        {
            return Ok(());
        }
    }
    Err(Fault::new(match subjects[..] {
        [Some(subject)] if !is_about_signer => {
            format!("it is about `{}`, not about the signer", excerpt(subject))
        }
        _ if has_cnf => "the `cnf` key of the credential did not sign the presentation".into(),
        _ => "it has neither a subject id nor a `cnf` key".into(),
    }))
}

/// `keys` has the key that signed each presentation.
pub(super) fn check(
    bundle: &Bundle,
    keys: &[PublicKey],
    proven: &[Proven<'_>],
    policy: &Policy,
    checks: &mut Checks,
) {
    if !policy.holder_binding {
        return checks.skip(BINDING, "the policy turns holder binding off");
    }
    // Two people could otherwise meet together what neither meets alone.
    let signers: Vec<_> = bundle.presentations().iter().map(|one| one.signer()).zip(keys).collect();
    let is_the_holder = |(holder, holder_key): &(&str, &PublicKey)| {
        signers.iter().all(|(did, key)| same_did(did, holder) || key == holder_key)
    };
    if !policy.several_holders && !signers.iter().any(is_the_holder) {
        return checks.fail(
            BINDING,
            "the presentations have different signers, and the policy does not set severalHolders",
        );
    }
    let bound = proven.iter().enumerate().try_for_each(|(index, one)| {
        one.bound.clone().map_err(|fault| fault.of(format!("credential {}", index + 1)))
    });
    checks.settle(BINDING, "each credential is about the presentation's signer", bound);
}
