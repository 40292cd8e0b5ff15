use serde::{Deserialize, Serialize};
use sqlx::{Connection, Executor};

use super::backend::Statement;
use super::*;
use crate::config::Location;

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

/// A new database: on PostgreSQL where `tests/postgres/run` has started it, and otherwise a file.
async fn new_location(dir: &tempfile::TempDir) -> Location {
    let Ok(server) = std::env::var("NUNCIO_TEST_POSTGRES") else {
        return Location::Sqlite(dir.path().join("state.db"));
    };
    let name = format!("test_{}", crate::base::text::new_id().replace('-', ""));
    let mut connection = sqlx::PgConnection::connect(&format!("{server}/postgres")).await.unwrap();
    connection.execute(&*format!("CREATE DATABASE {name}")).await.unwrap();
    Location::parse(&format!("{server}/{name}")).unwrap()
}

async fn store_with(notes: &[Note]) -> (Store, (Database, tempfile::TempDir)) {
    let dir = tempfile::tempdir().unwrap();
    let database = Database::open(&new_location(&dir).await).await.unwrap();
    let store = Store::open(&database, &[1; 64]).await.unwrap();
    let tx = store.begin();
    notes.iter().for_each(|note| tx.put(note).unwrap());
    assert!(tx.commit().await.unwrap());
    (store, (database, dir))
}

#[tokio::test]
async fn of_two_steps_that_read_one_record_the_later_changes_nothing() {
    let (store, _dir) = store_with(&[note("a", "0")]).await;
    let (first, writer, reader) = (store.begin(), store.begin(), store.begin());
    for tx in [&first, &writer, &reader] {
        tx.put(&note(&crate::base::text::new_id(), "side effect")).unwrap();
        tx.require::<Note>("a").await.unwrap();
    }
    first.put(&note("a", "1")).unwrap();
    writer.put(&note("a", "2")).unwrap();
    assert!(first.commit().await.unwrap());
    let results = tokio::join!(writer.commit(), reader.commit());
    assert_eq!((results.0.unwrap(), results.1.unwrap()), (false, false));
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
async fn personal_data_is_searchable_but_not_in_the_rows() {
    let (store, _dir) = store_with(&[note("a", "0")]).await;
    assert_eq!(
        store.count::<Note>(&Filter::equal("subject", &note("", "").subject)).await.unwrap(),
        1
    );
    let rows = store.query(Statement::new("SELECT * FROM credentials", Vec::new())).await.unwrap();
    assert!(
        rows[0]
            .iter()
            .all(|cell| !String::from_utf8_lossy(&cell.to_bytes()).contains("a-private-person"))
    );
}

#[tokio::test]
async fn another_key_is_refused() {
    let (_store, (database, _dir)) = store_with(&[]).await;
    assert!(Store::open(&database, &[2; 64]).await.err().unwrap().contains("another wallet"));
}

#[tokio::test]
async fn steps_that_each_rest_on_what_the_other_writes_never_both_commit() {
    let (store, _dir) = store_with(&[]).await;
    for round in 0..50 {
        let ids = [format!("a{round}"), format!("b{round}")];
        let (first, second) = (store.begin(), store.begin());
        for (tx, missed, made) in [(&first, &ids[0], &ids[1]), (&second, &ids[1], &ids[0])] {
            assert_eq!(tx.get::<Note>(missed).await.unwrap(), None);
            tx.put(&note(made, "0")).unwrap();
        }
        let (first, second) = tokio::join!(first.commit(), second.commit());
        assert_ne!(first.unwrap(), second.unwrap());
    }
}

#[tokio::test]
async fn any_text_can_be_an_id_or_be_searched_for() {
    let long: String = (0..200).map(|_| crate::base::text::new_id()).collect();
    let notes = [note("a\0b", "a\0b"), note(&long, &long), note("?'", "?'")];
    let (store, _dir) = store_with(&notes).await;
    for note in notes {
        assert_eq!(store.require::<Note>(&note.id).await.unwrap(), note);
        assert_eq!(
            store.all::<Note>(&Filter::equal("issuer", &note.issuer)).await.unwrap(),
            [note]
        );
    }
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
    assert!(store.of_profile("p", &[1; 64]).unwrap().all::<Note>(&Filter::NONE).await.is_err());
    store.erase_profile("p").await.unwrap();
    assert_eq!(profile.count::<Note>(&Filter::NONE).await.unwrap(), 0);
    assert_eq!(store.count::<Note>(&Filter::NONE).await.unwrap(), 1);
}
