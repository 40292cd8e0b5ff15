//! The WACI issuance flow, and the examples of Credential Manifest.

use nuncio_envelope::Message;
use nuncio_machines::issue_credential::{CredentialMessage, decode};
use nuncio_machines::present_proof::Ack;
use nuncio_pex::Limits;
use nuncio_pex::manifest::Manifest;
use serde_json::json;

use super::{files, load};

#[test]
#[ignore = "needs NUNCIO_VECTORS"]
fn the_waci_issuance_examples_decode_and_display() {
    let read = |json| decode(&Message::try_from(json).unwrap(), 64).unwrap().0;
    let decoded: Vec<_> =
        files("waci/issuance", &["2", "3", "4", "5", "6"]).into_iter().map(read).collect();
    let [
        CredentialMessage::Proposal(_),
        CredentialMessage::Offer(offer),
        CredentialMessage::Application(application),
        CredentialMessage::Issue(issued),
        CredentialMessage::Ack(Ack::Ok),
    ] = &decoded[..]
    else {
        panic!("{decoded:?}");
    };
    let (manifest, presentation) = (
        Manifest::parse(offer.manifest.as_ref().unwrap(), Limits::default()).unwrap(),
        &application.presented.presentation,
    );
    assert_eq!(presentation["proof"]["challenge"].as_str(), offer.challenge.as_deref());
    assert_eq!(
        manifest.check_application(
            &presentation["credential_application"],
            "",
            &[nuncio_credentials::Format::Ld]
        ),
        Ok(())
    );
    let whole =
        json!({"credential_response": issued.response, "verifiableCredential": issued.credentials});
    let shown = manifest.resolve_response(&whole, 64).unwrap();
    assert_eq!(
        shown[0].properties[0]["value"],
        issued.credentials[0]["credentialSubject"]["givenName"]
    );
    assert!(shown[0].properties[0]["value"].is_string());
}

#[test]
#[ignore = "needs NUNCIO_VECTORS"]
fn the_specifications_manifest_displays_its_fallbacks_and_its_values() {
    let mut manifest = load("credential-manifest/examples/credential-manifest/all_features.json");
    // Its definition is a stub, whose descriptor lacks the constraints that every one must have.
    assert!(Manifest::parse(&manifest, Limits::default()).unwrap_err().contains("constraints"));
    manifest["presentation_definition"]["input_descriptors"][0]["constraints"] = json!({});
    let manifest = Manifest::parse(&manifest, Limits::default()).unwrap();
    let shown = |credential| manifest.resolve("driver_license_output", credential, 64).unwrap();
    assert_eq!(shown(None).title.unwrap(), "Washington State Driver License");
    assert_eq!(shown(Some(&json!({"vc": {"donor": true}}))).properties[0]["value"], true);
}
