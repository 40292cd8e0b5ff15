//! The appendix of DIDComm Messaging 2.1, and the WACI examples.

use std::sync::Arc;

use futures_util::FutureExt;
use nuncio_did::{Document, Identity, Resolve, ResolveError, SecretKey};
use nuncio_envelope::{Keyring, Message, OpenError, OpenOptions, open};
use nuncio_machines::out_of_band::Invitation;
use nuncio_machines::present_proof::{self, Ack, ProofMessage};
use serde_json::Value;

use super::{files, load};

/// Both documents, and one of the recipient's secrets.
struct Parties(Vec<SecretKey>);

impl Resolve for Parties {
    async fn resolve(&self, did: &str) -> Result<Arc<Document>, ResolveError> {
        Document::parse(
            did,
            load(&format!("didcomm-v2.1/{}-did-doc.json", did.trim_start_matches("did:example:"))),
        )
        .map(Arc::new)
    }
}

impl Keyring for Parties {
    async fn identity(&self, did: &str) -> Result<Option<Arc<Identity>>, ResolveError> {
        Ok(Some(Arc::new(Identity::new(self.resolve(did).await?, self.0.clone()))))
    }
}

#[test]
#[ignore = "needs NUNCIO_VECTORS"]
fn all_nine_messages_open_with_every_listed_key() {
    let expected = Message::try_from(load("didcomm-v2.1/plaintext-as-packed.json")).unwrap();
    let (secrets, envelopes) = (
        load("didcomm-v2.1/bob-secrets.json"),
        files("didcomm-v2.1", &["signed", "anoncrypt", "authcrypt"]),
    );
    assert_eq!(envelopes.len(), 9);
    for envelope in envelopes {
        let secret = |recipient: &Value| {
            let jwk = secrets
                .as_array()
                .unwrap()
                .iter()
                .find(|secret| secret["kid"] == recipient["header"]["kid"]);
            Parties(vec![SecretKey::from_jwk(jwk.unwrap()).unwrap()])
        };
        let holders =
            envelope["recipients"].as_array().map_or(vec![Parties(Vec::new())], |recipients| {
                recipients.iter().map(secret).collect()
            });
        for parties in holders {
            let open_at = |now| {
                let options = OpenOptions { require_encryption: false, ..OpenOptions::at(now) };
                open(envelope.to_string().as_bytes(), &parties, &parties, &options)
                    .now_or_never()
                    .unwrap()
            };
            assert_eq!(open_at(expected.created_time.unwrap()).unwrap().message, expected);
            assert!(matches!(open_at(crate::support::now()), Err(OpenError::Expired)));
        }
    }
}

#[test]
#[ignore = "needs NUNCIO_VECTORS"]
fn the_waci_presentation_examples_decode() {
    for mut examples in [
        files("waci/presentation", &[""]),
        files("waci/profile-v1.0", &["09", "10", "11", "12", "13"]),
    ] {
        let invitation = Invitation::parse(examples.remove(0)).unwrap();
        let messages: Vec<Message> =
            examples.into_iter().map(|json| Message::try_from(json).unwrap()).collect();
        assert_eq!(messages[0].pthid.as_deref(), Some(invitation.id()));
        let decoded: Vec<_> =
            messages.iter().map(|message| present_proof::decode(message, 64).unwrap().0).collect();
        let [
            ProofMessage::Proposal(_),
            ProofMessage::Request(request),
            ProofMessage::Presentation(presented),
            ProofMessage::Ack(Ack::Ok),
        ] = &decoded[..]
        else {
            panic!("{decoded:?}");
        };
        assert!(
            request.challenge.is_some()
                && request.domain.is_some()
                && presented.presentation["presentation_submission"].is_object()
        );
    }
}
