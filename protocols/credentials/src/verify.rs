//! The checks that every credential goes through.

use nuncio_did::encoding::excerpt;
use nuncio_did::json::{one_or_many, strings};
use nuncio_did::{Purpose, Resolve, did_of};
use serde_json::Value;

use crate::{Checks, Clock, Credential, token};

/// The names of the checks that [`verify_credentials`] makes, in order.
pub const CREDENTIAL_CHECKS: [&str; 4] = [FORMAT, SIGNATURE, VALIDITY, STATUS];

const FORMAT: &str = "credential_format";
const SIGNATURE: &str = "credential_signature";
const VALIDITY: &str = "credential_validity";
const STATUS: &str = "credential_status";

/// Checks form, signature, dates and status. Returns the credentials if all are well formed and
/// signed by their issuers, so that what they say can be evaluated.
pub async fn verify_credentials(
    encoded: &[Value],
    resolver: &impl Resolve,
    clock: Clock,
    max_depth: usize,
    checks: &mut Checks,
) -> Option<Vec<Credential>> {
    let at = |index: usize, why: &dyn std::fmt::Display| match encoded.len() {
        1 => why.to_string(),
        count => format!("credential {} of {count}: {why}", index + 1),
    };
    let decode =
        |(index, value)| Credential::decode(value, max_depth).map_err(|error| at(index, &error));
    let credentials = encoded.iter().enumerate().map(decode).collect::<Result<Vec<_>, _>>();
    checks.record(
        FORMAT,
        credentials.as_ref().map(|_| "each credential is a well-formed JWT credential"),
    );
    let Ok(credentials) = credentials else {
        CREDENTIAL_CHECKS[1..]
            .iter()
            .for_each(|name| checks.skip(name, "a credential could not be read"));
        return None;
    };

    let mut signed = Ok("each credential is signed with an assertion key of its issuer");
    for (index, credential) in credentials.iter().enumerate() {
        if let Err(why) = token::verify(
            &credential.jwt,
            did_of(credential.issuer()),
            Purpose::Assertion,
            resolver,
            checks,
        )
        .await
        {
            signed = Err(at(index, &why));
            break;
        }
    }
    checks.record(SIGNATURE, signed.clone());

    let each = |check: &dyn Fn(&Credential) -> Result<(), String>| {
        credentials
            .iter()
            .enumerate()
            .try_for_each(|(index, credential)| check(credential).map_err(|why| at(index, &why)))
    };
    checks.record(
        VALIDITY,
        each(&|credential| credential.validity.check(clock))
            .map(|()| "each credential's dates hold"),
    );
    match each(&status) {
        Ok(()) => checks.skip(STATUS, "no credential names a status"),
        Err(why) => checks.fail(STATUS, why),
    }
    signed.is_ok().then_some(credentials)
}

/// A credential that can be revoked is never taken unchecked.
fn status(credential: &Credential) -> Result<(), String> {
    if !credential.jwt.payload()["status"].is_null() {
        return Err("its `status` claim cannot be checked: status lists are not supported".into());
    }
    let Some(status) = one_or_many(&credential.data()["credentialStatus"]).first() else {
        return Ok(());
    };
    let name = excerpt(strings(&status["type"]).next().unwrap_or_default());
    Err(format!(
        "its `credentialStatus` of type `{name}` cannot be checked: status lists are not supported"
    ))
}
