//! The checks of the presentations themselves.

use nuncio_credentials::{Checks, Fault, Presentation, Setting};
use nuncio_did::{PublicKey, Resolve};

use crate::bundle::Bundle;
use crate::definition::Formats;
use crate::rejected::{FORMAT, Rejected};

/// Checks each presentation apart from its credentials. Returns the keys that signed, if all did.
pub(super) async fn check_presentations(
    bundle: &Bundle,
    formats: &Formats,
    setting: Setting<'_>,
    resolver: &impl Resolve,
    checks: &mut Checks,
) -> Option<Vec<PublicKey>> {
    let all = bundle.presentations();
    let at = |index, fault: Fault| fault.of_item("presentation", index, all.len());
    let each = |check: &dyn Fn(&Presentation) -> Result<(), String>| {
        all.iter()
            .enumerate()
            .try_for_each(|(index, one)| check(one).map_err(|why| at(index, Fault::new(why))))
    };
    let allowed = each(&|one| formats.check_presentation(one.format(), one.algorithm()));
    checks.settle(FORMAT, "well formed, in a format that the definition allows", allowed);
    let keys = async {
        let mut keys = Vec::new();
        for (index, one) in all.iter().enumerate() {
            keys.push(one.verify_proof(setting, resolver).await.map_err(|fault| at(index, fault))?);
        }
        Ok(keys)
    };
    let keys = checks.settle(
        Rejected::SIGNATURE_CHECK,
        "signed with an authentication key of its signer",
        keys.await,
    );
    checks.settle(
        "holder",
        "the holder is the presentation's signer",
        each(&Presentation::check_holder),
    );
    checks.settle(
        "presentation_validity",
        "the presentation's dates hold",
        each(&|one| one.check_dates(setting.clock)),
    );
    keys
}
