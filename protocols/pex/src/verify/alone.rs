//! Checking a presentation that answers no definition.

use std::sync::Arc;

use nuncio_credentials::status::{self, Entry, Lists, Standing, State, StatusList};
use nuncio_credentials::{Checks, Fault, Setting, verify_credentials};
use nuncio_did::{Document, PublicKey, Resolve, ResolveError};
use serde_json::Value;

use super::binding;
use super::conformity::check_schemas;
use super::names::BINDING;
use super::occasion::check_audiences;
use super::presentations::check_presentations;
use super::sources::Sources;
use crate::bundle::Bundle;
use crate::definition::Formats;
use crate::limits::Limits;
use crate::rejected::FORMAT;

/// Checks proofs, dates and statuses, and if `binds`, that each credential is its signer's own.
/// No challenge, constraint or trust is checked, so this makes no [`super::Verified`].
pub async fn check_alone(
    encoded: &Value,
    binds: bool,
    limits: Limits,
    setting: Setting<'_>,
    sources: &(impl Resolve + Lists),
) -> Checks {
    check_presentation(encoded, binds, limits, setting, &Bare(sources)).await
}

/// As [`check_alone`], with the schemas and the names of the verifier that `sources` knows.
pub async fn check_presentation(
    encoded: &Value,
    binds: bool,
    limits: Limits,
    setting: Setting<'_>,
    sources: &impl Sources,
) -> Checks {
    let mut checks = Checks::default();
    let bundle = match Bundle::decode(encoded, limits) {
        Ok(bundle) if bundle.presentations().len() == 1 => bundle,
        Ok(_) => {
            checks.fail(FORMAT, "it is a list, not one presentation");
            return checks;
        }
        Err(rejected) => return rejected.0,
    };
    let contexts = setting.contexts.for_one_submission();
    let setting = Setting { contexts: &contexts, ..setting };
    let keys =
        check_presentations(&bundle, &Formats::default(), setting, sources, &mut checks).await;
    let Some(keys) = keys else { return checks };
    let listed: Vec<&Value> = bundle.credentials().map(|(_, encoded)| encoded).collect();
    let Some(signed) = verify_credentials(&listed, setting, sources, &mut checks).await else {
        return checks;
    };
    let credentials = Vec::from_iter(signed.iter().map(|one| &one.credential));
    let parties = [bundle.first().signer()];
    check_audiences(&credentials, &parties, sources, &mut checks).await;
    check_schemas(&credentials, sources, &mut checks).await;
    let at = |index, fault: Fault| fault.of_item("credential", index, signed.len());
    let (mut bound, mut standings) = (Ok(()), Vec::new());
    for (index, one) in signed.iter().enumerate() {
        let own = binding::of(&one.credential, bundle.first().signer(), &keys[0], sources).await;
        bound = bound.and(own.map_err(|fault| at(index, fault)));
        standings.push(
            Standing::of(&one.credential, vec![State::Active]).map_err(|fault| at(index, fault)),
        );
    }
    if binds {
        checks.settle(BINDING, "each credential is about the presentation's signer", bound);
    } else {
        checks.skip(BINDING, "holder binding was turned off");
    }
    match standings.into_iter().collect::<Result<Vec<_>, _>>() {
        Ok(standings) => Standing::check(&standings, sources, &mut checks).await,
        Err(fault) => checks.fault(status::CHECK, fault),
    }
    checks
}

/// Sources that have only DID documents and status lists.
struct Bare<'s, S>(&'s S);

impl<S: Resolve> Resolve for Bare<'_, S> {
    async fn resolve(&self, did: &str) -> Result<Arc<Document>, ResolveError> {
        self.0.resolve(did).await
    }
}

impl<S: Lists> Lists for Bare<'_, S> {
    async fn list(&self, entry: &Entry, issuer: &str) -> Result<Arc<StatusList>, Fault> {
        self.0.list(entry, issuer).await
    }
}

impl<S: Resolve + Lists> Sources for Bare<'_, S> {
    async fn vouch(&self, _: &str, _: &PublicKey) -> Result<(), Fault> {
        Err(Fault::new("there is no decision point"))
    }
}
