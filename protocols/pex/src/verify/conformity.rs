//! Whether credentials keep to the schemas that they name.

use nuncio_credentials::{Checks, Credential, Fault};
use nuncio_did::encoding::excerpt;
use nuncio_did::json::one_or_many;

use super::sources::Sources;

pub(super) const CHECK: &str = "credential_schema";
/// Each may be a costly validation.
const MAX_SCHEMAS: usize = 16;

/// Makes the check `credential_schema`. It is skipped unless every schema that is named is stored.
pub async fn check_schemas(
    credentials: &[&Credential],
    sources: &impl Sources,
    checks: &mut Checks,
) {
    let (mut held, mut unstored) = (false, None);
    for (index, credential) in credentials.iter().enumerate() {
        let at = |fault: Fault| fault.of_item("credential", index, credentials.len());
        let entries = one_or_many(&credential.data()["credentialSchema"]);
        if entries.len() > MAX_SCHEMAS {
            return checks
                .fault(CHECK, at(Fault::new(format!("it names more than {MAX_SCHEMAS} schemas"))));
        }
        for entry in entries {
            let url = entry.as_str().or(entry["id"].as_str()).unwrap_or_default();
            let breach =
                |why| Fault::new(format!("it breaks the schema `{}`: {why}", excerpt(url)));
            let checked = sources.schema(url).await.and_then(|schema| {
                schema
                    .map(|schema| schema.check(credential, &entry["type"]).map_err(breach))
                    .transpose()
            });
            match checked {
                Ok(Some(())) => held = true,
                Ok(None) => drop(unstored.get_or_insert(url)),
                Err(fault) => return checks.fault(CHECK, at(fault)),
            }
        }
    }
    match unstored {
        Some(url) => checks.skip(
            CHECK,
            format!("the schema `{}` was not checked, since it is not stored; the operator can add it with `nuncio schemas add`", excerpt(url)),
        ),
        None if held => checks.pass(CHECK, "each credential keeps to the schemas that it names"),
        None => checks.skip(CHECK, "no credential names a schema"),
    }
}
