use std::io::Read;

use flate2::Compression;
use flate2::read::{GzEncoder, ZlibEncoder};
use nuncio_did::encoding::base64url;
use proptest::prelude::*;
use serde_json::{Value, json};

use super::*;
use crate::fixtures::{clock, refused, seeded};
use crate::ld::{Contexts, canonicalize};

const URL: &str = "https://example.org/lists/1";
const KINDS: [Kind; 3] = [Kind::Bitstring, Kind::StatusList2021, Kind::Token];

fn list(kind: Kind, purpose: &str) -> StatusList {
    StatusList::new(kind, URL, (kind != Kind::Token).then_some(purpose)).unwrap()
}

fn encoded(list: &StatusList) -> Value {
    list.encode("did:example:issuer", clock(0).now, clock(3600).now)
}

fn decode(kind: Kind, document: &Value) -> Result<StatusList, StatusError> {
    StatusList::decode(kind, URL, document, DEFAULT_INFLATE_LIMIT)
}

/// A list with just these bytes. A token's has two bits an entry.
fn of_bytes(kind: Kind, purpose: &str, bytes: &[u8]) -> StatusList {
    let (mut document, mut packed) = (encoded(&list(kind, purpose)), Vec::new());
    if kind == Kind::Token {
        ZlibEncoder::new(bytes, Compression::fast()).read_to_end(&mut packed).unwrap();
        document["status_list"]["lst"] = base64url(packed).into();
    } else {
        GzEncoder::new(bytes, Compression::fast()).read_to_end(&mut packed).unwrap();
        document["credentialSubject"]["encodedList"] = base64url(packed).into();
    }
    decode(kind, &document).unwrap()
}

#[test]
fn a_token_list_counts_from_the_low_bits() {
    let list = of_bytes(Kind::Token, "", &[0b1100_1001]);
    let found = [0, 1, 2, 3].map(|index| list.status(&list.entry(index).unwrap()).unwrap());
    assert_eq!(found, [Status::Revoked, Status::Suspended, Status::Valid, Status::Unknown(3)]);
    assert_eq!(list.entry(4), Err(StatusError::Index(4)));
}

#[test]
fn a_bitstring_counts_from_the_high_bits_and_its_purpose_gives_the_meaning() {
    let bytes = [&[0b1000_0001, 0b1000_0000][..], &[0; 49_150]].concat();
    for (purpose, size, index, expected) in [
        ("revocation", 1, 0, Status::Revoked),
        ("revocation", 1, 1, Status::Valid),
        ("suspension", 1, 7, Status::Suspended),
        ("message", 3, 0, Status::Message(4)),
        ("refresh", 3, 2, Status::Notice(3)),
        ("other", 1, 8, Status::Unknown(1)),
    ] {
        let list = of_bytes(Kind::Bitstring, purpose, &bytes);
        assert_eq!(list.status(&Entry { size, ..list.entry(index).unwrap() }), Ok(expected));
    }
}

#[test]
fn an_entry_must_fit_its_list() {
    let mut list = list(Kind::Bitstring, "revocation");
    let entry = list.entry(MIN_ENTRIES - 1).unwrap();
    for (entry, words) in [
        (Entry { kind: Kind::StatusList2021, ..entry.clone() }, "type"),
        (Entry { url: "https://example.org/lists/2".into(), ..entry.clone() }, "URL"),
        (Entry { purpose: Some("suspension".into()), ..entry.clone() }, "purpose"),
        (Entry { index: MIN_ENTRIES, ..entry.clone() }, "beyond"),
        (Entry { index: u64::MAX, ..entry.clone() }, "beyond"),
        (Entry { size: 2, ..entry }, "fewer than"),
    ] {
        refused(list.status(&entry), words);
    }
    assert_eq!(list.set(0, 2), Err(StatusError::Value(2, 1)));
}

#[test]
fn inflating_stops_at_the_limit() {
    for kind in KINDS {
        let list = list(kind, "revocation");
        let within = |limit| StatusList::decode(kind, URL, &encoded(&list), limit);
        assert_eq!(within(list.size_in_bytes()).unwrap(), list);
        refused(within(list.size_in_bytes() - 1), "limits.status_list");
    }
}

#[test]
fn a_malformed_or_misplaced_list_is_refused() {
    for (kind, pointer, value, words) in [
        (Kind::Token, "/sub", json!("https://example.org/lists/2"), "URL"),
        (Kind::Token, "/status_list/bits", json!(3), "`bits`"),
        (Kind::Token, "/status_list/lst", json!("AAAA"), "zlib"),
        (Kind::Bitstring, "/id", json!("https://example.org/lists/2"), "URL"),
        (Kind::Bitstring, "/type", json!("VerifiableCredential"), "type"),
        (Kind::Bitstring, "/credentialSubject/type", json!("StatusList2021"), "type"),
        (Kind::Bitstring, "/credentialSubject/encodedList", json!("uH4sIAAAAAAAAA-3B"), "gzip"),
    ] {
        let mut document = encoded(&list(kind, "revocation"));
        *document.pointer_mut(pointer).unwrap() = value;
        refused(decode(kind, &document), words);
    }
}

#[test]
fn a_malformed_or_unknown_entry_is_refused() {
    for (name, value, words) in [
        ("type", json!("CredentialStatusList2017"), "`CredentialStatusList2017` is not supported"),
        ("statusPurpose", json!(null), "`statusPurpose`"),
        ("statusListIndex", json!("-1"), "`statusListIndex`"),
        ("statusListCredential", json!("relative"), "`statusListCredential`"),
        ("statusSize", json!(0), "`statusSize`"),
    ] {
        let mut entry = list(Kind::Bitstring, "revocation").entry(1).unwrap().to_json();
        entry[name] = value;
        refused(Entry::of_credential(&json!({"credentialStatus": entry})), words);
    }
    refused(Entry::of_credential(&json!({"credentialStatus": vec![1; 9]})), "at most 8");
    refused(Entry::of_token(&json!({"status": {"other_list": {}}})), "`other_list`");
    refused(Entry::of_token(&json!({"status": {"status_list": {"idx": -1, "uri": URL}}})), "`idx`");
    assert_eq!(
        (Entry::of_token(&json!({})), Entry::of_credential(&json!({}))),
        (Ok(None), Ok(vec![]))
    );
}

#[test]
fn lists_and_entries_can_be_signed_as_json_ld() {
    for kind in [Kind::Bitstring, Kind::StatusList2021] {
        let list = list(kind, "suspension");
        let mut credential = encoded(&list);
        credential["id"] = "urn:x:other".into();
        credential["credentialStatus"] = list.entry(7).unwrap().to_json();
        crate::basics::model::check_credential(&credential).unwrap();
        canonicalize(&credential, &Contexts::default()).unwrap();
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn a_verifier_reads_what_the_issuer_set_last(
        kind in prop::sample::select(&KINDS[..]),
        changes in prop::collection::vec((0..24_u64, 0..2_u8), 0..40),
    ) {
        let mut own = list(kind, "revocation");
        changes.iter().for_each(|(index, value)| own.set(*index, *value).unwrap());
        let fetched = decode(kind, &encoded(&own)).unwrap();
        for index in 0..24 {
            let json = own.entry(index).unwrap().to_json();
            let entry = match kind {
                Kind::Token => Entry::of_token(&json!({"status": json})).unwrap().unwrap(),
                _ => Entry::of_credential(&json!({"credentialStatus": json})).unwrap().remove(0),
            };
            let is_set = changes.iter().rfind(|change| change.0 == index).is_some_and(|change| change.1 == 1);
            prop_assert_eq!(fetched.status(&entry), Ok(if is_set { Status::Revoked } else { Status::Valid }));
        }
    }
}

/// A list of `kind` whose subject has `bytes`, packed with gzip, and the members of `more`.
fn published(kind: Kind, name: &str, bytes: &[u8], mut more: serde_json::Value) -> StatusList {
    use std::io::Read;
    let mut packed = Vec::new();
    flate2::read::GzEncoder::new(bytes, flate2::Compression::fast())
        .read_to_end(&mut packed)
        .unwrap();
    (more["type"], more["encodedList"]) =
        (name.into(), nuncio_did::encoding::base64url(packed).into());
    let credential = json!({"id": "https://a.example/1#list", "type": [format!("{name}Credential")], "credentialSubject": more});
    StatusList::decode(kind, "https://a.example/1", &credential, DEFAULT_INFLATE_LIMIT).unwrap()
}

fn entry_at(kind: Kind, purpose: &str, index: u64) -> Entry {
    Entry { kind, url: "https://a.example/1".into(), index, purpose: Some(purpose.into()), size: 1 }
}

#[test]
fn a_revocation_list_2020_is_no_pass_if_its_bit_is_set_in_either_order() {
    let kind = Kind::RevocationList2020;
    let list = published(kind, "RevocationList2020", &[0b0100_0000, 0], json!({}));
    let found = [1, 6, 2].map(|index| list.status(&entry_at(kind, "revocation", index)));
    assert_eq!(found, [Ok(Status::Revoked), Err(StatusError::EitherOrder), Ok(Status::Valid)]);
}

#[test]
fn the_bit_set_that_ssi_service_signs_is_read_by_its_own_layout() {
    let words = [128_u64, 0, 1 << 3].map(u64::to_be_bytes).concat();
    let kind = Kind::StatusList2021;
    let list = published(kind, "StatusList2021", &words, json!({"statusPurpose": "revocation"}));
    let is_revoked =
        |index: &u64| list.status(&entry_at(kind, "revocation", *index)) == Ok(Status::Revoked);
    assert_eq!((0..128).filter(is_revoked).collect::<Vec<_>>(), [67]);
}

#[test]
fn a_list_may_state_the_size_of_its_entries_as_earlier_drafts_did() {
    let mut bytes = vec![0; 32 << 10];
    bytes[0] = 0b0010_0000;
    let list = published(
        Kind::Bitstring,
        "BitstringStatusList",
        &bytes,
        json!({"statusPurpose": "message", "statusSize": 2}),
    );
    assert_eq!(list.status(&entry_at(Kind::Bitstring, "message", 1)), Ok(Status::Message(2)));
}
