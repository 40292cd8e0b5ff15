use std::sync::Arc;

use futures_util::FutureExt;
use nuncio_did::encoding::{base64url, from_base64url};
use nuncio_did::method::{Keys, peer2};
use nuncio_did::{
    Identity, Jwt, KeyError, KeyIdStyle, KeyType, Local, Purpose, ResolveError, SecretKey,
    ServiceForm, Signer, resolve_local,
};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};

use crate::library::Directory;
use crate::*;

const NOW: i64 = 1_800_000_000;

struct Ring(Arc<Identity>);

impl Keyring for Ring {
    async fn identity(&self, did: &str) -> Result<Option<Arc<Identity>>, ResolveError> {
        Ok((self.0.did() == did).then(|| self.0.clone()))
    }
}

fn party(kind: KeyType) -> Identity {
    let options =
        peer2::Options { endpoint: "https://a.example", form: ServiceForm::Object, issues: false };
    peer2::create(Keys::generate(kind).unwrap(), options).unwrap()
}

fn parties<const N: usize>() -> [Identity; N] {
    std::array::from_fn(|_| party(KeyType::Ed25519))
}

fn letter(from: &Identity, to: &Identity) -> Message {
    let mut message = Message::new("https://example.org/test/1.0/letter", json!({"text": "hello"}));
    (message.from, message.to) = (Some(from.did().into()), Some(vec![to.did().into()]));
    message
}

fn authcrypt(message: &Message, from: &Identity, to: &Identity) -> String {
    Seal::authenticated(from, to.document()).seal(message).unwrap()
}

fn anoncrypt(bytes: &[u8], to: &Identity) -> String {
    let keys = Seal::anonymous(to.document()).keys().unwrap();
    jwe::encrypt(jwe::Form::default(), bytes, &keys.recipients, None, Cipher::Xc20p).unwrap()
}

fn open_as(who: &Identity, envelope: &str) -> Result<Opened, OpenError> {
    let ring = Ring(Arc::new(who.clone()));
    open(envelope.as_bytes(), &ring, &Local, &OpenOptions::at(NOW)).now_or_never().unwrap()
}

/// Opens with the `didcomm` crate.
fn crate_opens(
    envelope: &str,
    recipient: &Identity,
    others: &[&Identity],
) -> didcomm::error::Result<(didcomm::Message, didcomm::UnpackMetadata)> {
    let mut directory = Directory::default();
    for identity in others.iter().chain([&recipient]) {
        for purpose in [Purpose::KeyAgreement, Purpose::Authentication] {
            for (method, key) in identity.keys(purpose) {
                let document = directory.add_secret(&Signer { kid: method.id.clone(), key });
                let list = if purpose == Purpose::KeyAgreement {
                    &mut document.key_agreement
                } else {
                    &mut document.authentication
                };
                list.push(method.id.clone());
            }
        }
    }
    didcomm::Message::unpack(envelope, &directory, &directory, &Default::default())
        .now_or_never()
        .unwrap()
}

#[test]
fn every_curve_cipher_and_nesting_opens() {
    for kind in KeyType::ALL {
        let (alice, bob) = (party(kind), party(kind));
        let message = letter(&alice, &bob);
        let shapes =
            [(false, false, false), (false, true, false), (true, false, false), (true, true, true)];
        for ((authenticated, signed, hide_sender), cipher) in
            shapes.into_iter().zip(Cipher::ALL.into_iter().cycle())
        {
            let seal = Seal {
                from: authenticated.then(|| (&alice).into()),
                signed_by: signed.then(|| (&alice).into()),
                hide_sender,
                cipher,
                ..Seal::anonymous(bob.document())
            };
            let opened = open_as(&bob, &seal.seal(&message).unwrap()).unwrap();
            assert_eq!(opened.message, message);
            assert_eq!(opened.signed_by.is_some(), signed);
            let sender =
                opened.sender.map(|sender| (sender.did().to_owned(), sender.authcrypted()));
            assert_eq!(
                sender,
                (authenticated || signed).then(|| (alice.did().to_owned(), authenticated))
            );
        }
    }
}

#[test]
fn each_of_many_recipient_keys_opens() {
    let keys: Vec<_> = (0..3).map(|_| SecretKey::generate(KeyType::X25519).unwrap()).collect();
    let did = keys.iter().fold("did:peer:2".to_owned(), |did, key| {
        format!("{did}.E{}", key.public().to_multibase())
    });
    let document = Arc::new(resolve_local(&did).unwrap());
    let [alice] = parties();
    let envelope =
        Seal::authenticated(&alice, &document).seal(&Message::new("t", json!({}))).unwrap();
    for key in keys {
        assert!(
            open_as(&Identity::new(document.clone(), vec![key]), &envelope)
                .unwrap()
                .sender
                .is_some()
        );
    }
}

#[test]
fn a_forged_from_is_refused_though_the_crate_takes_it() {
    let [mallory, victim, bob] = parties();
    let envelope = authcrypt(&letter(&victim, &bob), &mallory, &bob);
    assert!(matches!(open_as(&bob, &envelope), Err(OpenError::ForgedSender)));
    assert!(crate_opens(&envelope, &bob, &[&mallory]).unwrap().1.authenticated);
}

#[test]
fn signer_and_encrypter_must_be_one() {
    let [alice, mallory, bob] = parties();
    let message = Message { from: None, ..letter(&alice, &bob) };
    let seal =
        Seal { signed_by: Some((&alice).into()), ..Seal::authenticated(&mallory, bob.document()) };
    assert!(matches!(open_as(&bob, &seal.seal(&message).unwrap()), Err(OpenError::ForgedSender)));
}

#[test]
fn to_and_expiry_hold_though_the_crate_ignores_them() {
    let [alice, bob, carol] = parties();
    let misaddressed = authcrypt(&letter(&alice, &carol), &alice, &bob);
    assert!(matches!(open_as(&bob, &misaddressed), Err(OpenError::Misaddressed)));
    assert!(crate_opens(&misaddressed, &bob, &[&alice]).is_ok());

    let expiring =
        |at| authcrypt(&Message { expires_time: Some(at), ..letter(&alice, &bob) }, &alice, &bob);
    assert!(open_as(&bob, &expiring(NOW - 60)).is_ok());
    assert!(matches!(open_as(&bob, &expiring(NOW - 61)), Err(OpenError::Expired)));
    assert!(crate_opens(&expiring(1), &bob, &[&alice]).is_ok());
}

#[test]
fn a_missing_body_is_empty_though_the_crate_fails() {
    let [bob] = parties();
    let envelope = anoncrypt(br#"{"id":"1","type":"t"}"#, &bob);
    assert_eq!(open_as(&bob, &envelope).unwrap().message.body, json!({}));
    assert!(crate_opens(&envelope, &bob, &[]).is_err());
}

#[test]
fn the_crate_has_no_p384() {
    let (alice, bob) = (party(KeyType::P384), party(KeyType::P384));
    let seal = Seal::authenticated(&alice, bob.document());
    assert!(
        library::seal(
            (seal.cipher, seal.hide_sender),
            &seal.keys().unwrap(),
            &letter(&alice, &bob)
        )
        .is_err()
    );
}

#[test]
fn anonymous_and_unaddressed_signed_messages_have_no_sender() {
    let [alice, bob] = parties();
    let anonymous = Seal::anonymous(bob.document());
    assert!(
        open_as(&bob, &anonymous.seal(&letter(&alice, &bob)).unwrap()).unwrap().sender.is_none()
    );
    let signed = Seal { signed_by: Some((&alice).into()), ..anonymous };
    let unaddressed = Message { to: None, ..letter(&alice, &bob) };
    assert!(open_as(&bob, &signed.seal(&unaddressed).unwrap()).unwrap().sender.is_none());
}

#[test]
fn keys_must_have_the_right_purpose() {
    let (alice, bob) = (party(KeyType::P256), party(KeyType::P256));
    let plaintext = letter(&alice, &bob).to_json().to_string();
    let key = |purpose| {
        alice
            .keys(purpose)
            .map(|(method, key)| Signer { kid: method.id.clone(), key })
            .next()
            .unwrap()
    };
    let recipients = Seal::anonymous(bob.document()).keys().unwrap().recipients;
    let encrypted = jwe::encrypt(
        jwe::Form::default(),
        plaintext.as_bytes(),
        &recipients,
        Some(&key(Purpose::Authentication)),
        Cipher::default(),
    );
    let signed = anoncrypt(
        jws::sign(plaintext.as_bytes(), &key(Purpose::KeyAgreement)).unwrap().as_bytes(),
        &bob,
    );
    for envelope in [encrypted.unwrap(), signed] {
        assert!(matches!(
            open_as(&bob, &envelope),
            Err(OpenError::Key(KeyError::WrongPurpose(..)))
        ));
    }
}

#[test]
fn a_key_id_borrowed_from_another_did_proves_nothing() {
    let [mallory, victim, bob] = parties();
    let plaintext = letter(&victim, &bob).to_json().to_string();
    let borrowed = |purpose| Signer {
        kid: victim.keys(purpose).next().unwrap().0.id.clone(),
        key: mallory.keys(purpose).next().unwrap().1,
    };
    let recipients = Seal::anonymous(bob.document()).keys().unwrap().recipients;
    let encrypted = jwe::encrypt(
        jwe::Form::default(),
        plaintext.as_bytes(),
        &recipients,
        Some(&borrowed(Purpose::KeyAgreement)),
        Cipher::default(),
    );
    assert!(matches!(open_as(&bob, &encrypted.unwrap()), Err(OpenError::Decryption)));
    let signed = jws::sign(plaintext.as_bytes(), &borrowed(Purpose::Authentication)).unwrap();
    assert!(matches!(
        open_as(&bob, &anoncrypt(signed.as_bytes(), &bob)),
        Err(OpenError::Signature)
    ));
}

#[test]
fn only_encrypted_messages_for_us_are_taken() {
    let [alice, bob] = parties();
    let message = letter(&alice, &bob);
    assert!(matches!(open_as(&bob, &message.to_json().to_string()), Err(OpenError::NotEncrypted)));
    assert!(matches!(
        open_as(&bob, &sign(&message, &alice).unwrap()),
        Err(OpenError::NotEncrypted)
    ));
    assert!(matches!(
        open_as(&alice, &authcrypt(&message, &alice, &bob)),
        Err(OpenError::NotForUs)
    ));
}

#[test]
fn layers_and_recipients_are_taken_at_their_limit_and_refused_past_it() {
    let [alice, bob] = parties();
    let wrapped = |layers| {
        (1..layers).fold(authcrypt(&letter(&alice, &bob), &alice, &bob), |inner, _| {
            anoncrypt(inner.as_bytes(), &bob)
        })
    };
    assert!(open_as(&bob, &wrapped(4)).is_ok());
    assert!(matches!(open_as(&bob, &wrapped(5)), Err(OpenError::TooManyLayers(4))));

    let with_recipients = |count| {
        let mut envelope: Value = serde_json::from_str(&wrapped(1)).unwrap();
        envelope["recipients"] = vec![envelope["recipients"][0].clone(); count].into();
        envelope.to_string()
    };
    assert!(open_as(&bob, &with_recipients(64)).is_ok());
    assert!(matches!(open_as(&bob, &with_recipients(65)), Err(OpenError::TooManyRecipients(64))));
}

#[test]
fn authcrypt_does_not_vouch_for_an_envelope_inside_it() {
    let [alice, bob] = parties();
    let keys = Seal::authenticated(&alice, bob.document()).keys().unwrap();
    let inner = Seal::anonymous(bob.document()).seal(&letter(&alice, &bob)).unwrap();
    let outer = jwe::encrypt(
        jwe::Form::default(),
        inner.as_bytes(),
        &keys.recipients,
        keys.sender.as_ref(),
        Cipher::default(),
    )
    .unwrap();
    assert!(matches!(open_as(&bob, &outer), Err(OpenError::Malformed(_))));
}

#[test]
fn authcrypt_needs_the_committing_cipher() {
    let [alice, bob] = parties();
    let keys = Seal::authenticated(&alice, bob.document()).keys().unwrap();
    let envelope = jwe::encrypt(
        jwe::Form::default(),
        b"{}",
        &keys.recipients,
        keys.sender.as_ref(),
        Cipher::A256Gcm,
    )
    .unwrap();
    assert_eq!(
        open_as(&bob, &envelope).unwrap_err().to_string(),
        "authcrypt with A256GCM is not supported"
    );
}

#[test]
fn forwards_unwrap_hop_by_hop() {
    let [alice, bob, first, second] = parties();
    let message = letter(&alice, &bob);
    let second_key = format!("{}#key-2", second.did());
    let hops = [(first.did(), &**first.document()), (&second_key, second.document())];
    let mut envelope = forward(authcrypt(&message, &alice, &bob), bob.did(), &hops).unwrap();
    for (mediator, next) in [(&first, second_key.as_str()), (&second, bob.did())] {
        let opened = open_as(mediator, &envelope).unwrap().message;
        assert_eq!((opened.kind.as_str(), opened.body["next"].as_str()), (FORWARD, Some(next)));
        envelope = opened.attachments[0].content(64).unwrap().to_string();
    }
    assert_eq!(open_as(&bob, &envelope).unwrap().message, message);
    let to_self = forward(envelope, bob.did(), &[(bob.did(), bob.document())]).unwrap();
    assert_eq!(open_as(&bob, &to_self).unwrap().message, message);
}

#[test]
fn a_date_in_created_time_is_refused_by_name() {
    let refused =
        Message::try_from(json!({"id": "1", "type": "t", "created_time": "2026-01-01T00:00:00Z"}));
    assert!(refused.unwrap_err().to_string().contains("`created_time`"));
}

#[test]
fn from_prior_holds_only_when_each_of_its_checks_does() {
    let [old, new, mallory, bob] = parties();
    let envelope = |token: String| {
        authcrypt(&Message { from_prior: Some(token), ..letter(&new, &bob) }, &new, &bob)
    };
    let verify = |token: String| {
        let opened = open_as(&bob, &envelope(token)).unwrap();
        rotation::verify(&opened, &Local, &OpenOptions::at(NOW))
            .now_or_never()
            .unwrap()
            .map_err(|error| error.to_string())
    };
    let signed = |by: &Identity, claims: Value| {
        Jwt::sign(
            "JWT",
            &claims,
            &by.signer(Purpose::Authentication, KeyIdStyle::Numbered).unwrap(),
        )
        .unwrap()
    };
    let rotated = verify(rotation::sign((&old).into(), new.did(), NOW).unwrap()).unwrap().unwrap();
    assert_eq!((rotated.prior(), rotated.ends()), (old.did(), false));

    let end = rotation::sign_end((&old).into(), bob.did(), NOW).unwrap();
    assert!(verify(end.clone()).unwrap().unwrap().ends());
    assert!(crate_opens(&envelope(end), &bob, &[&old, &new]).is_err(), "the crate needs `sub`");

    let foreign = signed(&mallory, json!({"iss": old.did(), "sub": new.did()}));
    assert!(
        crate_opens(&envelope(foreign.clone()), &bob, &[&old, &new, &mallory]).is_ok(),
        "the crate takes any signer"
    );
    for (token, cause) in [
        (foreign, "signed with a key of"),
        (signed(&old, json!({"iss": old.did(), "sub": new.did(), "vc": {}})), "another kind"),
        (signed(&old, json!({"iss": old.did(), "vp": {}})), "another kind"),
        (signed(&old, json!({"iss": old.did(), "sub": mallory.did()})), "`sub`"),
        (signed(&old, json!({"iss": old.did(), "sub": new.did(), "exp": NOW - 61})), "expired"),
        (
            signed(&old, json!({"iss": old.did(), "sub": new.did(), "nbf": NOW + 61})),
            "not valid yet",
        ),
        (signed(&new, json!({"iss": new.did(), "sub": new.did()})), "the same DID"),
        (rotation::sign_end((&old).into(), mallory.did(), NOW).unwrap(), "`aud`"),
    ] {
        let error = verify(token).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Default::default() })]

    /// Both sealers and both openers give one result.
    #[test]
    fn our_envelopes_and_the_crates_agree(
        kind in prop::sample::select(vec![KeyType::Ed25519, KeyType::P256, KeyType::Secp256k1]),
        cipher in prop::sample::select(Cipher::ALL.to_vec()),
        (authenticated, signed, hide_sender) in any::<(bool, bool, bool)>(),
        text in "\\PC{0,200}",
    ) {
        let (alice, bob) = (party(kind), party(kind));
        let message = Message { body: json!({"text": text}), ..letter(&alice, &bob) };
        let seal = Seal {
            from: authenticated.then(|| (&alice).into()),
            signed_by: signed.then(|| (&alice).into()),
            hide_sender,
            cipher,
            ..Seal::anonymous(bob.document())
        };
        let keys = seal.keys().unwrap();
        for envelope in [library::seal((seal.cipher, seal.hide_sender), &keys, &message).unwrap(), seal.seal_with(&keys, &message).unwrap()] {
            let ours = open_as(&bob, &envelope).unwrap();
            let (theirs, metadata) = crate_opens(&envelope, &bob, &[&alice]).unwrap();
            prop_assert_eq!(&ours.message, &message);
            prop_assert_eq!(serde_json::to_value(theirs).unwrap(), message.to_json());
            prop_assert_eq!(ours.sender.is_some(), metadata.authenticated);
            prop_assert_eq!(ours.signed_by, metadata.sign_from);
        }
    }

    #[test]
    fn any_changed_or_cut_part_is_refused(
        part in prop::sample::select(vec!["/protected", "/iv", "/ciphertext", "/tag", "/recipients/0/encrypted_key"]),
        at in any::<prop::sample::Index>(),
        cut in any::<bool>(),
    ) {
        let [alice, bob] = parties();
        let mut envelope: Value = serde_json::from_str(&authcrypt(&letter(&alice, &bob), &alice, &bob)).unwrap();
        let value = envelope.pointer_mut(part).unwrap();
        let mut bytes = from_base64url(value.as_str().unwrap()).unwrap();
        let at = at.index(bytes.len());
        if cut { bytes.truncate(at) } else { bytes[at] ^= 1 }
        *value = base64url(bytes).into();
        prop_assert!(open_as(&bob, &envelope.to_string()).is_err());
    }
}
