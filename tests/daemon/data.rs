//! Backing up, restoring and rekeying; old stores, newer stores and a full disk.

use std::path::Path;

use serde_json::{Value, json};

use crate::support::*;
use crate::vcwallet::User;

const LISTS: [&str; 7] = [
    SUBMISSIONS,
    DEFINITIONS,
    "/v1/connections",
    "/v1/exchanges",
    "/v1/credentials",
    "/v1/dids",
    "/v1/events",
];

/// An agent with some of everything, and what it must still be able to do wherever its data goes.
pub struct Populated {
    peer: Peer,
    submission: String,
    user: User,
    lists: [Vec<Value>; 7],
}

impl Populated {
    pub fn of(node: &Node) -> Self {
        node.put(DEFINITIONS, definition("adult")).is(201);
        let ((peer, submission), user) = (pending(node), User::new(node, "ana"));
        user.hold(30);
        hold(node, 30);
        Self { peer, submission, user, lists: LISTS.map(|path| node.list(path, "")) }
    }

    pub fn check(mut self, node: &Node) {
        assert_eq!(LISTS.map(|path| node.list(path, "")), self.lists);
        assert_eq!(self.user.at(node).all("credential").len(), 1);
        node.review(&self.submission, json!({"approved": true})).is(200);
        assert_eq!(self.peer.receive().body["status"], "OK");
        let events = node.list("/v1/events", "");
        assert_eq!(
            (&events[..self.lists[6].len()], events.len() > self.lists[6].len()),
            (&self.lists[6][..], true)
        );
    }
}

/// Runs a command that must succeed, and returns all that it printed.
#[track_caller]
pub fn succeeds(command: &mut std::process::Command) -> String {
    let output = command.output().unwrap();
    let printed = String::from_utf8([output.stderr, output.stdout].concat()).unwrap();
    assert!(output.status.success(), "{printed}");
    printed
}

#[track_caller]
pub fn fails(command: &mut std::process::Command, cause: &str) {
    let output = command.output().unwrap();
    let said = String::from_utf8(output.stderr).unwrap();
    assert!(!output.status.success() && said.contains(cause), "{said}");
}

fn copy_files(from: &Path, to: &Path, names: &[&str]) {
    std::fs::create_dir_all(to).unwrap();
    for name in names {
        std::fs::copy(from.join(name), to.join(name)).unwrap();
    }
}

#[test]
fn a_backup_of_a_running_agent_is_restored_whole() {
    let (node, backup) = (Node::start(), tempfile::tempdir().unwrap());
    let populated = Populated::of(&node);
    let printed = succeeds(node.command("backup").arg(backup.path()));
    assert!(
        printed.contains("Copying records: ") && printed.contains("were read back"),
        "{printed}"
    );
    assert!(!backup.path().join("store.key").exists());
    fails(node.command("backup").arg(backup.path()), "nothing is overwritten");
    submitted(&node);

    let mut restored = Node::stopped("");
    drop(std::fs::remove_file(restored.data_dir().join("store.key")));
    fails(restored.command("restore").arg(backup.path()), "the store key is missing");
    copy_files(&node.data_dir(), &restored.data_dir(), &["store.key"]);
    succeeds(restored.command("restore").arg(backup.path()));
    fails(restored.command("restore").arg(backup.path()), "nothing is overwritten");
    restored.restart();
    populated.check(&restored);
}

#[test]
fn a_damaged_backup_is_refused_and_its_half_copy_is_never_served() {
    let (node, good, bad) =
        (verifier(json!({})), tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    submitted(&node);
    succeeds(node.command("backup").arg(good.path()));
    let mut restored = Node::stopped("");
    copy_files(&node.data_dir(), &restored.data_dir(), &["store.key"]);
    fails(restored.command("restore").arg(bad.path()), "no finished backup");
    copy_files(good.path(), bad.path(), &["state.db", "wallet.db", "backup.json"]);
    rusqlite::Connection::open(bad.path().join("state.db"))
        .unwrap()
        .execute("DELETE FROM submissions", [])
        .unwrap();
    fails(restored.command("restore").arg(bad.path()), "does not hold what it did");
    fails(&mut restored.serve(), "a copy that was not finished");
    succeeds(restored.command("restore").arg(good.path()));
    restored.restart();
    assert_eq!(restored.list(SUBMISSIONS, "").len(), 1);
}

#[test]
fn a_record_that_does_not_decrypt_fails_the_backup() {
    let (mut node, backup) = (Node::on_sqlite(""), tempfile::tempdir().unwrap());
    node.restart();
    hold(&node, 30);
    let state = rusqlite::Connection::open(node.data_dir().join("state.db")).unwrap();
    state.execute("UPDATE dids SET data = zeroblob(99)", []).unwrap();
    assert!(!node.command("backup").arg(backup.path()).output().unwrap().status.success());
    assert!(!backup.path().join("backup.json").exists());
}

#[test]
fn a_new_store_key_opens_everything_and_the_old_one_nothing() {
    let mut node = Node::start();
    let (populated, key) = (Populated::of(&node), node.data_dir().join("store.key"));
    let first = std::fs::read(&key).unwrap();
    fails(&mut node.command("rekey"), "another nuncio is using it");
    node.kill();
    until("the rekey", || {
        node.command("rekey")
            .env("NUNCIO_NEW_STORE_KEY", "words")
            .output()
            .unwrap()
            .status
            .success()
            .then_some(())
    });
    assert!(!key.exists());
    let kept = std::fs::read_dir(node.data_dir()).unwrap().flatten();
    assert!(
        kept.flat_map(|file| std::fs::read(file.path()))
            .any(|text| text.trim_ascii() == first.trim_ascii())
    );
    succeeds(node.command("rekey").env("NUNCIO_STORE_KEY", "words"));
    let second = std::fs::read(&key).unwrap();
    fails(node.serve().env("NUNCIO_STORE_KEY", "words"), "the store key is wrong");
    std::fs::write(&key, first).unwrap();
    fails(&mut node.serve(), "the store key is wrong");
    let (backup, text) = (tempfile::tempdir().unwrap(), String::from_utf8(second.clone()).unwrap());
    succeeds(node.command("backup").arg(backup.path()).env("NUNCIO_STORE_KEY", text));
    std::fs::write(&key, second).unwrap();
    node.restart();
    populated.check(&node);
}

/// `tests/fixtures/make` wrote it.
#[test]
fn a_store_of_format_1_opens_whole() {
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/fixtures/format-1");
    let (mut node, backup) = (Node::stopped(""), tempfile::tempdir().unwrap());
    copy_files(&fixture, backup.path(), &["state.db", "wallet.db", "backup.json"]);
    copy_files(&fixture, &node.data_dir(), &["store.key"]);
    succeeds(node.command("restore").arg(backup.path()));
    node.restart();
    let expected: Value =
        serde_json::from_slice(&std::fs::read(fixture.join("lists.json")).unwrap()).unwrap();
    for (path, items) in expected.as_object().unwrap() {
        let (found, items) = (node.list(path, ""), items.as_array().unwrap());
        assert!(!items.is_empty() && found.len() == items.len(), "{path}");
        for (found, item) in found.iter().zip(items) {
            // A link has the port that the agent listens on today, and later versions may add fields.
            for (name, value) in item
                .as_object()
                .unwrap()
                .iter()
                .filter(|(name, _)| !name.to_lowercase().ends_with("url"))
            {
                assert_eq!(&found[name], value, "{path}: {name}");
            }
        }
    }
    let user = User::open(&node, "first", json!({"localKMSPassphrase": "fixture"}));
    let key = nuncio_did::PublicKey::from_jwk(&user.all("key")[0]["publicKeyJwk"]).unwrap();
    user.call(
        "prove",
        json!({"proofOptions": {"controller": nuncio_did::method::key::did_of(&key)}}),
    )
    .is(200);
    node.post(
        "/v1/presentations/create",
        json!({"presentation_definition": expected[DEFINITIONS][0]["presentation_definition"]}),
    )
    .is(200);
}

#[test]
fn a_store_of_a_newer_format_is_refused_untouched() {
    let mut node = Node::on_sqlite("");
    node.restart();
    node.kill();
    let path = node.data_dir().join("state.db");
    rusqlite::Connection::open(&path).unwrap().pragma_update(None, "user_version", 999).unwrap();
    let files = || {
        ["state.db", "wallet.db", "wallet.db-wal"]
            .map(|name| std::fs::read(node.data_dir().join(name)).ok())
    };
    let before = files();
    for mut command in [node.serve(), node.command("rekey")] {
        fails(&mut command, "a newer version of nuncio wrote it, in storage format 999");
    }
    assert!(files() == before);
}

/// The system refuses to let any file grow past a size, as it does on a full disk.
#[cfg(unix)]
#[test]
fn a_full_disk_gives_503_and_does_no_damage() {
    let mut node = Node::on_sqlite("");
    node.restart();
    node.put(DEFINITIONS, definition("adult")).is(201);
    node.restart_under("trap '' XFSZ; ulimit -f 6000");
    let (mut taken, refused) = (Vec::new(), Draft::new());
    let error = until("a full disk", || {
        let draft = Draft::new();
        let response = node.submit(&draft.token());
        if response.status != 201 {
            return Some(response);
        }
        taken.push(json!(draft.id()));
        None
    });
    error.refused(503, "the store cannot be used");
    node.submit(&refused.token()).is(503);
    let listed = |node: &Node| {
        node.list(SUBMISSIONS, "").iter().map(|one| one["id"].clone()).collect::<Vec<_>>()
    };
    assert!(!taken.is_empty() && listed(&node) == taken);

    node.forget_log();
    node.restart();
    assert_eq!(listed(&node), taken);
    node.submit(&refused.token()).is(201);
    let state = rusqlite::Connection::open(node.data_dir().join("state.db")).unwrap();
    assert_eq!(
        state.query_row("PRAGMA integrity_check", [], |row| row.get::<_, String>(0)).unwrap(),
        "ok"
    );
}
