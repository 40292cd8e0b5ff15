use serde::{Deserialize, Serialize};

use super::*;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Note {
    id: String,
    issuer: String,
    subject: String,
}

impl Record for Note {
    const TABLE: &str = "credentials";
    const NOUN: &str = "note";
    const COLUMNS: &[Column<Self>] = &[
        Column::plain("issuer", |note| &note.issuer),
        Column::personal("subject", |note| &note.subject),
    ];

    fn id(&self) -> &str {
        &self.id
    }
}

fn note(id: &str, issuer: &str) -> Note {
    Note { id: id.into(), issuer: issuer.into(), subject: "did:example:a-private-person".into() }
}

async fn store_with(notes: &[Note]) -> (Store, tempfile::TempDir) {
    let dir = tempfile::tempdir().unwrap();
    let store = Store::open(&dir.path().join("state.db"), &[1; 64]).await.unwrap();
    let tx = store.begin();
    notes.iter().for_each(|note| tx.put(note).unwrap());
    assert!(tx.commit().await.unwrap());
    (store, dir)
}

#[tokio::test]
async fn of_two_steps_that_read_one_record_the_later_changes_nothing() {
    let (store, _dir) = store_with(&[note("a", "0")]).await;
    let (first, writer, reader) = (store.begin(), store.begin(), store.begin());
    for tx in [&first, &writer, &reader] {
        tx.put(&note(&crate::text::new_id(), "side effect")).unwrap();
        tx.require::<Note>("a").await.unwrap();
    }
    first.put(&note("a", "1")).unwrap();
    writer.put(&note("a", "2")).unwrap();
    let results = tokio::join!(first.commit(), writer.commit(), reader.commit());
    assert_eq!((results.0.unwrap(), results.1.unwrap(), results.2.unwrap()), (true, false, false));
    assert_eq!(store.require::<Note>("a").await.unwrap().issuer, "1");
    assert_eq!(store.count::<Note>(&Filter::equal("issuer", "side effect")).await.unwrap(), 1);
}

#[tokio::test]
async fn an_id_is_made_once() {
    let (store, _dir) = store_with(&[note("a", "0")]).await;
    let tx = store.begin();
    tx.put(&note("a", "1")).unwrap();
    assert!(!tx.commit().await.unwrap());
}

#[tokio::test]
async fn a_step_reads_its_own_writes_and_can_take_them_back() {
    let (store, _dir) = store_with(&[note("a", "0")]).await;
    let tx = store.begin();
    tx.put(&note("b", "kept")).unwrap();
    let mark = tx.mark();
    tx.delete(&tx.require::<Note>("a").await.unwrap());
    tx.put(&note("b", "dropped")).unwrap();
    assert_eq!(
        (tx.get::<Note>("a").await.unwrap(), tx.made().unwrap()),
        (None, vec![note("b", "dropped")])
    );
    tx.undo(mark);
    assert!(tx.commit().await.unwrap());
    let page = store.list::<Note>(&ListQuery::default(), Filter::NONE, 99).await.unwrap();
    assert_eq!(page.map(|stored| stored.record).items, [note("a", "0"), note("b", "kept")]);
}

#[tokio::test]
async fn personal_data_is_searchable_but_not_in_the_files() {
    let (store, dir) = store_with(&[note("a", "0")]).await;
    assert_eq!(
        store.count::<Note>(&Filter::equal("subject", &note("", "").subject)).await.unwrap(),
        1
    );
    for file in std::fs::read_dir(dir.path()).unwrap() {
        assert!(
            !String::from_utf8_lossy(&std::fs::read(file.unwrap().path()).unwrap())
                .contains("a-private-person")
        );
    }
}

#[tokio::test]
async fn another_key_or_a_newer_format_is_refused() {
    let (_store, dir) = store_with(&[]).await;
    let path = dir.path().join("state.db");
    assert!(Store::open(&path, &[2; 64]).await.err().unwrap().contains("another wallet"));
    rusqlite::Connection::open(&path).unwrap().pragma_update(None, "user_version", 999).unwrap();
    assert!(Store::open(&path, &[1; 64]).await.err().unwrap().contains("newer version"));
}

#[tokio::test]
async fn a_profile_sees_its_own_records_and_no_others() {
    let (store, _dir) = store_with(&[note("a", "ours")]).await;
    let profile = store.of_profile("p", &[2; 64]).unwrap();
    let tx = profile.begin();
    assert_eq!(tx.get::<Note>("a").await.unwrap(), None);
    tx.put(&note("a", "theirs")).unwrap();
    assert!(tx.commit().await.unwrap());
    let either = Filter::Any(["ours", "theirs"].map(|one| Filter::equal("issuer", one)).into());
    for (store, issuer) in [(&store, "ours"), (&profile, "theirs")] {
        let page = store.list::<Note>(&ListQuery::default(), either.clone(), 99).await.unwrap();
        assert_eq!(page.map(|stored| stored.record).items, [note("a", issuer)]);
    }
    assert!(store.of_profile("p", &[1; 64]).unwrap().get::<Note>("a").await.is_err());
    store.erase_profile("p").await.unwrap();
    assert_eq!(profile.count::<Note>(&Filter::NONE).await.unwrap(), 0);
    assert_eq!(store.count::<Note>(&Filter::NONE).await.unwrap(), 1);
}
