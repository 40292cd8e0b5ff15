//! Whether the credentials belong to whoever presents them.

use nuncio_credentials::{Checks, Credential, Fault, subject_ids};
use nuncio_did::encoding::excerpt;
use nuncio_did::{PublicKey, Purpose, Resolve, did_of, same_did};

use super::{BINDING, Proven};
use crate::{Bundle, Policy};

/// Whether `credential` is about `signer`, or bound to the `key` that it signed with.
pub(super) async fn of(
    credential: &Credential,
    signer: &str,
    key: &PublicKey,
    resolver: &impl Resolve,
) -> Result<(), Fault> {
    // With several subjects, a field could be met by one who is not the signer.
    let subjects = subject_ids(credential.view());
    if subjects.iter().all(|id| id.is_some_and(|id| same_did(did_of(id), signer)))
        || credential.confirmation_key().as_ref() == Some(key)
    {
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
        [Some(subject)] => format!("it is about `{}`, not about the signer", excerpt(subject)),
        [None] if credential.view()["cnf"].is_null() => {
            "it has neither a subject id nor a `cnf` key".into()
        }
        [None] => "the `cnf` key of the credential did not sign the presentation".into(),
        _ => "it is also about others than the signer".into(),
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
