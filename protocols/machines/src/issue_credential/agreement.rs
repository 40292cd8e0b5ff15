//! Whether a request is what was offered, and a credential what was requested.

use nuncio_credentials::{Credential, Format, Timestamp, subject_ids};
use nuncio_did::encoding::excerpt;
use nuncio_did::json::one_or_many;
use nuncio_did::{did_of, same_did};
use serde_json::Value;

use super::messages::Terms;

/// What an issuer may add to a credential when it signs. None of it is a claim, or ends its life.
const FILLED_IN: [&str; 16] = [
    "@context",
    "id",
    "type",
    "issuer",
    "issuanceDate",
    "validFrom",
    "proof",
    "credentialStatus",
    "status",
    "cnf",
    "iss",
    "sub",
    "jti",
    "iat",
    "nbf",
    "_sd_alg",
];

impl Terms {
    /// The DID or other id that the credential is about.
    pub fn subject(&self) -> Option<&str> {
        let credential = self.credential.as_ref()?;
        subject_ids(credential).into_iter().flatten().next().or(credential["sub"].as_str())
    }

    /// The same terms with the credential about `subject`, unless it names one already.
    pub fn about(mut self, subject: &str) -> Self {
        if self.subject().is_none()
            && let Some(credential) = self.credential.as_mut().and_then(Value::as_object_mut)
        {
            let is_flat = credential.contains_key("vct");
            match credential.get_mut("credentialSubject") {
                Some(Value::Object(claims)) => drop(claims.insert("id".into(), subject.into())),
                None if is_flat => drop(credential.insert("sub".into(), subject.into())),
                _ => {}
            }
        }
        self
    }

    /// Whether `request` asks for just what these terms offer. It may name the subject if they do not.
    pub fn grants(&self, request: &Self) -> bool {
        let offered =
            request.subject().map_or_else(|| self.clone(), |subject| self.clone().about(subject));
        offered.credential.is_some()
            && offered.options == request.options
            && (&offered.credential, &offered.format, &offered.proof_type)
                == (&request.credential, &request.format, &request.proof_type)
    }

    /// Checks that a credential is the one that these terms asked for, for `holder`.
    pub fn check(&self, issued: &Credential, holder: Option<&str>) -> Result<(), String> {
        if self.format.as_ref().is_some_and(|format| !issued.format().is_named(format)) {
            return Err(format!("its format is {}", issued.format().name()));
        }
        // Data Integrity has one proof type for all its suites.
        let named = self.proof_type.as_deref().filter(|named| *named != "DataIntegrityProof");
        if named.is_some_and(|named| !issued.algorithms().contains(&named)) {
            return Err("it has another proof type".into());
        }
        let data = issued.data();
        if let Some(asked) = &self.credential {
            // The data of JSON-LD has only the contexts that are in use.
            return compare(
                asked,
                &if issued.format() == Format::Ld { issued.encoded() } else { data.clone() },
            );
        }
        let issuer = self.manifest.as_ref().and_then(|manifest| manifest["issuer"]["id"].as_str());
        if issuer.is_some_and(|issuer| !same_did(did_of(issuer), issued.issuer())) {
            return Err("its issuer is not the manifest's".into());
        }
        let subjects: Vec<&str> = issued.subjects().collect();
        if holder.is_some_and(|holder| !subjects.iter().any(|id| same_did(id, holder))) {
            return Err("it is about someone else".into());
        }
        let claims = data.get("credentialSubject").unwrap_or(data);
        match self.preview.iter().find(|(name, value)| text(&claims[name]) != *value) {
            Some((name, _)) => {
                Err(format!("its claim `{}` is not as in the preview", excerpt(name)))
            }
            None => Ok(()),
        }
    }

    /// The credential's claims as text, for dialects that show a preview.
    pub(super) fn attributes(&self) -> Vec<(String, String)> {
        let Some(credential) = &self.credential else { return self.preview.clone() };
        let claims = credential.get("credentialSubject").unwrap_or(credential).as_object();
        let claims =
            claims.into_iter().flatten().filter(|(name, _)| !FILLED_IN.contains(&name.as_str()));
        claims.map(|(name, value)| (name.clone(), text(value))).collect()
    }
}

fn compare(asked: &Value, issued: &Value) -> Result<(), String> {
    if asked["issuer"].is_null() && asked["iss"].is_null() {
        return Err("no issuer was named for it".into());
    }
    if asked["type"].is_null()
        && one_or_many(&issued["type"]).iter().any(|name| name != "VerifiableCredential")
    {
        return Err("it has a `type`, which was not requested".into());
    }
    for (name, wanted) in asked.as_object().into_iter().flatten() {
        let found = &issued[name];
        let instant = |value: &Value| Timestamp::parse(value.as_str()?);
        let agrees = match name.as_str() {
            // A suite or a status list brings a context of its own.
            "@context" => {
                one_or_many(wanted).iter().all(|context| one_or_many(found).contains(context))
            }
            "issuer" if issued.get("vct").is_some() => wanted == &issued["iss"] || wanted == found,
            _ => {
                wanted == found || instant(wanted).is_some_and(|time| instant(found) == Some(time))
            }
        };
        if !agrees {
            return Err(format!("its `{}` is not as requested", excerpt(name)));
        }
    }
    let is_twin = |name: &str| {
        name == "exp" && (asked.get("expirationDate").or(asked.get("validUntil")).is_some())
    };
    let mut added = issued
        .as_object()
        .into_iter()
        .flatten()
        .filter(|(name, value)| !value.is_null() && asked.get(name).is_none());
    match added.find(|(name, _)| !FILLED_IN.contains(&name.as_str()) && !is_twin(name)) {
        Some((name, _)) => Err(format!("it has `{}`, which was not requested", excerpt(name))),
        None => Ok(()),
    }
}

fn text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}
