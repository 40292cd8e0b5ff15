//! The status lists and the decision point of a test, and a holder that answers in it.

use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use nuncio_credentials::ld::{Contexts, Suite};
use nuncio_credentials::status::{Entry, Lists, StatusList};
use nuncio_credentials::{Clock, Credential, Fault, Timestamp};
use nuncio_did::{Document, Local, PublicKey, Resolve, ResolveError};

use super::*;

#[derive(Default)]
pub struct World {
    /// What every status list is. Without one, none can be reached.
    pub list: Option<StatusList>,
    /// What the decision point says. Without an answer, it is down.
    pub decision: Option<bool>,
}

impl World {
    pub fn verify(
        &self,
        presentation: &Value,
        beside: Option<&Value>,
        definition: &Definition,
        policy: &Policy,
        challenge: Challenge,
    ) -> Result<Verified, Rejected> {
        let (clock, limits) = (
            Clock { now: Timestamp::from_seconds(NOW), leeway: Duration::from_secs(60) },
            Limits::default(),
        );
        let expected = Expectation {
            definition,
            policy,
            challenge,
            domain: DOMAIN,
            clock,
            limits,
            contexts: &Contexts::default(),
        };
        verify(Bundle::decode(presentation, limits)?, beside, &expected, self)
            .now_or_never()
            .unwrap()
    }
}

impl Resolve for World {
    async fn resolve(&self, did: &str) -> Result<Arc<Document>, ResolveError> {
        Local.resolve(did).await
    }
}

impl Lists for World {
    async fn list(&self, _: &Entry, _: &str) -> Result<Arc<StatusList>, Fault> {
        self.list.clone().map(Arc::new).ok_or(Fault::passing("it is down"))
    }
}

impl Sources for World {
    async fn vouch(&self, _: &str, _: &PublicKey) -> Result<(), Fault> {
        self.decision
            .ok_or(Fault::passing("it is down"))?
            .then_some(())
            .ok_or(Fault::new("it said no"))
    }
}

pub fn compiled(definition: &Value) -> Definition {
    Definition::parse(definition, Limits::default()).unwrap()
}

/// A descriptor, named and grouped, that asks for the claims in `names`.
pub fn asking(id: &str, group: &str, names: &[&str]) -> Value {
    let fields: Vec<_> =
        names.iter().map(|name| json!({"path": [format!("$.credentialSubject.{name}")]})).collect();
    json!({"id": id, "group": [group], "constraints": {"fields": fields}})
}

/// A credential about `holder` in the format or suite `form`.
pub fn issued(form: &str, holder: &Identity, mut claims: Value) -> Credential {
    let suite = Suite::from_name(form).ok();
    let kind = [KeyType::Ed25519, KeyType::P256, KeyType::Bls12381G2]
        .into_iter()
        .find(|kind| suite.is_none_or(|suite| suite.takes(*kind)));
    let issuer = key::create(SecretKey::generate(kind.unwrap()).unwrap()).unwrap();
    claims["id"] = holder.did().into();
    let mut draft = json!({
        "@context": ["https://www.w3.org/ns/credentials/v2", "https://www.w3.org/ns/credentials/examples/v2"],
        "type": ["VerifiableCredential", "Licence"], "issuer": issuer.did(), "credentialSubject": claims,
    });
    let encoded = match (form, suite) {
        (_, Some(suite)) => nuncio_credentials::issue_ld(
            &draft,
            &issuer,
            (suite, &[]),
            Timestamp::from_seconds(NOW),
            &Contexts::default(),
        ),
        ("vc+jwt", _) => nuncio_credentials::issue_jose(&draft, &issuer).map(Value::from),
        ("vc+sd-jwt", _) => {
            draft["cnf"] = json!({"jwk": signer(holder).key.public().to_jwk()});
            nuncio_credentials::issue_sd_jwt(&draft, &issuer, &[]).map(Value::from)
        }
        _ => nuncio_credentials::issue(&draft, &issuer).map(Value::from),
    };
    Credential::decode(&encoded.unwrap(), 64).unwrap()
}

pub fn answer(definition: &Value, wallet: &[(Credential, &Identity)]) -> Result<Answer, String> {
    let wallet: Vec<_> = wallet
        .iter()
        .map(|(credential, holder)| Held { credential, holder: Some(holder), state: None })
        .collect();
    let occasion = Occasion {
        application: None,
        id: "s",
        challenge: Some("c"),
        domain: Some(DOMAIN),
        verifier: None,
        formats: &Formats::default(),
        signer: Some(&identity()),
        now: Timestamp::from_seconds(NOW),
        lifetime: Duration::from_secs(60),
        contexts: &Contexts::default(),
    };
    compiled(definition).answer(&wallet, &occasion)
}

pub fn judge(definition: &Value, answer: &Answer, policy: &Policy) -> Result<Verified, Rejected> {
    let (beside, challenge) = (Some(&answer.submission), Challenge::Required("c".into()));
    World::default().verify(&answer.presentation, beside, &compiled(definition), policy, challenge)
}
