//! The verifier's side: every check of a presentation, and the verdict that they add up to.

use nuncio_credentials::{Check, Checks, Clock, Credential, Presentation, verify_credentials};
use nuncio_did::encoding::excerpt;
use nuncio_did::json::one_or_many;
use nuncio_did::{PublicKey, Purpose, Resolve, did_of, same_did};
use serde_json::Value;

use crate::evaluate::Input;
use crate::{Definition, Fields, Limits, Policy, PresentationSubmission};

/// What the verifier knows of the challenge that a presentation should answer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Challenge {
    /// It must answer this one, and name our domain if it names any.
    Required(String),
    /// It need not answer any, but answers this one, which we gave out.
    Offered(String),
    /// It need not answer any, and answers none of ours.
    NotNeeded,
    /// The request could carry none. It must still name our domain if it names any.
    NotCarried,
    /// What it answers cannot be taken, for this reason.
    Refused(String),
}

/// What a presentation is held against.
#[derive(Clone, Debug)]
pub struct Expectation<'a> {
    /// The definition.
    pub definition: &'a Definition,
    /// The policy.
    pub policy: &'a Policy,
    /// The challenge.
    pub challenge: Challenge,
    /// The verifier's domain.
    pub domain: &'a str,
    /// The time.
    pub clock: Clock,
    /// The limits.
    pub limits: Limits,
}

/// A presentation for which no check failed.
#[derive(Clone, Debug)]
pub struct Verified {
    presentation: Presentation,
    submission: PresentationSubmission,
    credentials: Vec<(Credential, Vec<String>)>,
    fields: Fields,
    checks: Checks,
}

impl Verified {
    /// The presentation.
    pub fn presentation(&self) -> &Presentation {
        &self.presentation
    }

    /// Its submission.
    pub fn submission(&self) -> &PresentationSubmission {
        &self.submission
    }

    /// Its credentials, each with the ids of the descriptors that it meets.
    pub fn credentials(&self) -> &[(Credential, Vec<String>)] {
        &self.credentials
    }

    /// The value found for each field, under the field's id or else its first path.
    pub fn fields(&self) -> &Fields {
        &self.fields
    }

    /// The checks that were made.
    pub fn checks(&self) -> &[Check] {
        self.checks.list()
    }
}

/// The checks of a presentation for which at least one failed.
#[derive(Clone, Debug)]
pub struct Rejected(Checks);

impl Rejected {
    /// A presentation that failed one check before the others could be made.
    pub fn by(check: &str, detail: impl ToString) -> Self {
        let mut checks = Checks::default();
        checks.fail(check, detail);
        Self(checks)
    }

    /// A presentation that could not be decoded.
    pub fn unreadable(detail: impl ToString) -> Self {
        Self::by(FORMAT, detail)
    }

    /// The checks that were made.
    pub fn checks(&self) -> &Checks {
        &self.0
    }

    /// The first failure, in a sentence.
    pub fn reason(&self) -> String {
        self.0.failure().map_or_else(String::new, |check| {
            format!("the check `{}` failed: {}", check.name, check.detail)
        })
    }
}

const FORMAT: &str = "presentation_format";
const BINDING: &str = "holder_binding";
const TRUST: &str = "trusted_issuers";
const DESCRIPTOR_MAP: &str = "descriptor_map";
const CONSTRAINTS: &str = "constraints";

/// Makes every check. `beside` is a submission that came with the presentation but not in it.
pub async fn verify(
    presentation: Presentation,
    beside: Option<&Value>,
    expected: &Expectation<'_>,
    resolver: &impl Resolve,
) -> Result<Verified, Rejected> {
    let (definition, limits) = (expected.definition, expected.limits);
    if presentation.credentials().len() > limits.credentials {
        return Err(Rejected::unreadable(format!(
            "it has more than {} credentials (limits.credentials)",
            limits.credentials
        )));
    }
    let mut checks = Checks::default();
    let format = definition.check_presentation_format(presentation.algorithm());
    checks.record(
        FORMAT,
        format.map(|()| "a well-formed JWT presentation, in a format that the definition allows"),
    );
    let signing_key = presentation.verify(resolver, expected.clock, &mut checks).await;
    let submission = read_submission(&presentation, beside, definition);
    checks.record(
        "presentation_submission",
        submission.as_ref().map(|_| "well formed, and for this definition"),
    );
    check_challenge(&presentation, &expected.challenge, &mut checks);
    check_domain(&presentation, expected, &mut checks);

    // Whoever cannot sign a presentation does not get to make us resolve its issuers.
    let credentials = match &signing_key {
        Some(_) => {
            verify_credentials(
                presentation.credentials(),
                resolver,
                expected.clock,
                limits.json_depth,
                &mut checks,
            )
            .await
        }
        None => {
            let names = nuncio_credentials::CREDENTIAL_CHECKS;
            names
                .iter()
                .for_each(|name| checks.skip(name, "the presentation's signature did not verify"));
            None
        }
    };
    let (Some(signing_key), Some(credentials)) = (signing_key, credentials) else {
        // An issuer that is unreachable is not worth waiting for if it is not trusted anyway.
        let decode = |encoded| Credential::decode(encoded, limits.json_depth).ok();
        let claimed: Vec<Credential> = presentation
            .credentials()
            .iter()
            .filter_map(decode)
            .filter(|_| checks.is_passing())
            .collect();
        for name in [BINDING, TRUST, DESCRIPTOR_MAP, CONSTRAINTS] {
            match untrusted(&claimed, expected.policy) {
                Some(why) if name == TRUST => checks.fail(name, why),
                _ => checks.skip(name, "the credentials were not verified"),
            }
        }
        return Err(Rejected(checks));
    };
    if expected.policy.holder_binding {
        let bound =
            check_binding(&credentials, presentation.signer(), &signing_key, resolver).await;
        checks
            .record(BINDING, bound.map(|()| "each credential is about the presentation's signer"));
    } else {
        checks.skip(BINDING, "the policy turns holder binding off");
    }
    check_trust(&credentials, expected.policy, &mut checks);

    let located =
        submission.as_ref().ok().map(|submission| locate(submission, &presentation, definition));
    match &located {
        Some(located) => checks.record(
            DESCRIPTOR_MAP,
            located.as_ref().map(|_| "each descriptor points at a verified credential"),
        ),
        None => checks.skip(DESCRIPTOR_MAP, "there is no usable presentation_submission"),
    }
    let (Ok(submission), Some(Ok(located))) = (submission, located) else {
        checks.skip(CONSTRAINTS, "the descriptors could not be paired with credentials");
        return Err(Rejected(checks));
    };
    let mut credentials: Vec<(Credential, Vec<String>)> =
        credentials.into_iter().map(|one| (one, Vec::new())).collect();
    let fields = evaluate(definition, &located, &mut credentials);
    checks.record(CONSTRAINTS, fields.as_ref().map(|_| "each credential meets its descriptor"));
    match fields {
        Ok(fields) if checks.failure().is_none() => {
            Ok(Verified { presentation, submission, credentials, fields, checks })
        }
        _ => Err(Rejected(checks)),
    }
}

fn read_submission(
    presentation: &Presentation,
    beside: Option<&Value>,
    definition: &Definition,
) -> Result<PresentationSubmission, String> {
    let submission = match (presentation.submission(), beside) {
        (Some(signed), Some(beside)) if signed != beside => {
            return Err("it differs from the one that the holder signed".into());
        }
        (signed, beside) => {
            PresentationSubmission::parse(signed.or(beside).ok_or("the presentation has none")?)?
        }
    };
    if submission.definition_id != definition.id() {
        return Err(format!(
            "it answers the definition `{}`, not `{}`",
            excerpt(&submission.definition_id),
            definition.id()
        ));
    }
    Ok(submission)
}

fn check_challenge(presentation: &Presentation, challenge: &Challenge, checks: &mut Checks) {
    const NAME: &str = "challenge";
    match (challenge, presentation.challenge()) {
        (Challenge::Refused(why), _) => checks.fail(NAME, why),
        (Challenge::NotCarried, _) => {
            checks.skip(NAME, "the dialect carries no challenge, and the policy allows that")
        }
        (Challenge::NotNeeded, None) => {
            checks.skip(NAME, "the presentation has no nonce, and the policy needs none")
        }
        (Challenge::NotNeeded, Some(_)) => {
            checks.skip(NAME, "the nonce is not one that we gave out, and the policy needs none")
        }
        (_, None) => checks.fail(NAME, "the presentation has no nonce, so it could be a replay"),
        (Challenge::Required(ours) | Challenge::Offered(ours), Some(theirs)) if ours == theirs => {
            checks.pass(NAME, "the presentation answers our challenge");
        }
        _ => checks.fail(NAME, "the nonce is not the challenge of this request"),
    }
}

fn check_domain(presentation: &Presentation, expected: &Expectation<'_>, checks: &mut Checks) {
    const NAME: &str = "domain";
    let Some(first) = presentation.domains().next() else {
        return checks.skip(NAME, "the presentation names no audience");
    };
    if presentation.domains().any(|domain| domain.trim_end_matches('/') == expected.domain) {
        checks.pass(NAME, format!("the presentation is meant for {}", expected.domain));
    } else if matches!(expected.challenge, Challenge::Required(_) | Challenge::NotCarried) {
        checks.fail(
            NAME,
            format!(
                "the presentation is meant for `{}`, not for {}",
                excerpt(first),
                expected.domain
            ),
        );
    } else {
        checks.skip(NAME, format!("the audience `{}` is not one that we gave out", excerpt(first)));
    }
}

async fn check_binding(
    credentials: &[Credential],
    signer: &str,
    key: &PublicKey,
    resolver: &impl Resolve,
) -> Result<(), String> {
    for (index, credential) in credentials.iter().enumerate() {
        // With several subjects, a field could be met by one who is not the signer.
        let subjects = one_or_many(&credential.data()["credentialSubject"]);
        let mut bound = subjects
            .iter()
            .all(|subject| subject["id"].as_str().is_some_and(|id| same_did(did_of(id), signer)))
            || credential.confirmation_key().as_ref() == Some(key);
        if let Some(kid) =
            credential.confirmation_kid().filter(|kid| !bound && same_did(did_of(kid), signer))
        {
            let document = resolver.resolve(signer).await.map_err(|error| error.to_string())?;
            bound = !kid.contains('#')
                || document
                    .method(kid, Purpose::Authentication)
                    .is_ok_and(|method| method.key == *key);
        }
        let number = index + 1;
        match credential.subjects().next() {
            _ if bound => {}
            _ if subjects.len() > 1 => {
                return Err(format!("credential {number} is also about others than the signer"));
            }
            Some(subject) => {
                return Err(format!(
                    "credential {number} is about `{}`, not about the signer",
                    excerpt(subject)
                ));
            }
            None if credential.view()["cnf"].is_null() => {
                return Err(format!(
                    "credential {number} has neither a subject id nor a `cnf` key"
                ));
            }
            None => {
                return Err(format!(
                    "the `cnf` key of credential {number} did not sign the presentation"
                ));
            }
        }
    }
    Ok(())
}

fn check_trust(credentials: &[Credential], policy: &Policy, checks: &mut Checks) {
    if policy.trusted_issuers.is_empty() {
        return checks.skip(
            TRUST,
            "the policy lists no trusted issuers, so the reviewer must judge who issued",
        );
    }
    match untrusted(credentials, policy) {
        Some(why) => checks.fail(TRUST, why),
        None => checks.pass(TRUST, "each credential is from a trusted issuer"),
    }
}

fn untrusted(credentials: &[Credential], policy: &Policy) -> Option<String> {
    let issuer = credentials.iter().map(Credential::issuer).find(|issuer| !policy.trusts(issuer));
    issuer
        .filter(|_| !policy.trusted_issuers.is_empty())
        .map(|issuer| format!("the issuer `{}` is not trusted", excerpt(issuer)))
}

/// Pairs the index of each entry's descriptor with that of its credential.
fn locate(
    submission: &PresentationSubmission,
    presentation: &Presentation,
    definition: &Definition,
) -> Result<Vec<(usize, usize)>, String> {
    let mut located = Vec::new();
    for entry in &submission.entries {
        let name = excerpt(&entry.descriptor);
        let descriptor =
            definition.descriptors.iter().position(|descriptor| descriptor.id == entry.descriptor);
        let descriptor =
            descriptor.ok_or_else(|| format!("the definition has no descriptor `{name}`"))?;
        located.push((
            descriptor,
            entry.locate(presentation).map_err(|why| format!("descriptor `{name}`: {why}"))?,
        ));
    }
    match (0..definition.descriptors.len())
        .find(|index| !located.iter().any(|(descriptor, _)| descriptor == index))
    {
        Some(missing) => {
            Err(format!("nothing answers the descriptor `{}`", definition.descriptors[missing].id))
        }
        None => Ok(located),
    }
}

fn evaluate(
    definition: &Definition,
    located: &[(usize, usize)],
    credentials: &mut [(Credential, Vec<String>)],
) -> Result<Fields, String> {
    let mut fields = Fields::new();
    for &(descriptor, index) in located {
        let (descriptor, (credential, meets)) =
            (&definition.descriptors[descriptor], &mut credentials[index]);
        if meets.contains(&descriptor.id) {
            continue;
        }
        let found = definition.evaluate(descriptor, Input::of(index, credential));
        for (name, value) in
            found.map_err(|failure| format!("descriptor `{}`, {failure}", descriptor.id))?
        {
            // Fields without an id go by their path, which several descriptors may share.
            let name = if name.starts_with('$') && definition.descriptors.len() > 1 {
                format!("{} {name}", descriptor.id)
            } else {
                name
            };
            fields.entry(name).or_insert(value);
        }
        meets.push(descriptor.id.clone());
    }
    Ok(fields)
}
