//! Starting and stopping, settings, and what is said when a start fails.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use serde_json::{Value, json};

use crate::support::*;

fn serve(dir: &Path) -> Command {
    let mut command = binary();
    command
        .arg("serve")
        .current_dir(dir)
        .env("NUNCIO_LISTEN", "127.0.0.1:0")
        .env("NUNCIO_ADMIN_LISTEN", "127.0.0.1:0");
    command
}

/// Ends the process with the test, however the test ends.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        drop(self.0.kill());
        drop(self.0.wait());
    }
}

/// Starts a command, and returns what it prints up to the line that has `last`.
fn started(command: &mut Command, last: &str) -> (Running, String) {
    let mut running =
        Running(command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap());
    let (mut reader, mut printed) =
        (BufReader::new(running.0.stdout.take().unwrap()), String::new());
    while !printed.lines().last().is_some_and(|line| line.contains(last)) {
        assert!(reader.read_line(&mut printed).unwrap() > 0, "it ended after: {printed}");
    }
    (running, printed)
}

/// The word that follows `label` in `printed`.
fn after<'a>(printed: &'a str, label: &str) -> &'a str {
    printed.rsplit_once(label).unwrap().1.split_whitespace().next().unwrap()
}

#[track_caller]
fn fails(command: &mut Command, cause: &str) {
    let output = command.output().unwrap();
    let said = String::from_utf8(output.stderr).unwrap();
    assert!(
        !output.status.success() && said.lines().count() == 1 && said.contains(cause),
        "{said}"
    );
}

#[cfg(unix)]
#[test]
fn a_first_start_makes_private_secrets_and_a_signal_stops_it_cleanly() {
    use std::os::unix::fs::PermissionsExt;
    let dir = tempfile::tempdir().unwrap();
    let (mut running, printed) =
        started(serve(dir.path()).args(["--log-format", "json"]), "Admin token");
    for name in ["admin.token", "store.key"] {
        assert_eq!(
            dir.path().join("nuncio-data").join(name).metadata().unwrap().permissions().mode()
                & 0o777,
            0o600
        );
    }
    let token =
        std::fs::read_to_string(dir.path().join(after(&printed, "Admin token  in"))).unwrap();
    let url = after(&printed, "Admin   ");
    Api::new(url, Some(token.trim())).get(DEFINITIONS).is(200);
    for path in ["/healthz", "/readyz", "/openapi.json"] {
        Api::new(url, None).get(path).is(200);
    }

    let is_ready = || binary().arg("ready").current_dir(&dir).output().unwrap().status.success();
    assert!(is_ready());
    assert!(Command::new("kill").arg(running.0.id().to_string()).status().unwrap().success());
    let log = std::io::read_to_string(running.0.stderr.take().unwrap()).unwrap();
    assert!(running.0.wait().unwrap().success());
    let messages: Vec<Value> = log
        .lines()
        .map(|line| serde_json::from_str::<Value>(line).unwrap()["message"].clone())
        .collect();
    assert_eq!(messages, ["started", "stopped"]);
    assert!(!printed.contains(token.trim()) && !is_ready());
}

#[test]
fn a_wrong_or_missing_store_key_gives_one_sentence_and_does_no_harm() {
    let dir = tempfile::tempdir().unwrap();
    drop(started(serve(dir.path()).env("NUNCIO_STORE_KEY", "right"), "Admin token"));
    fails(serve(dir.path()).env("NUNCIO_STORE_KEY", "wrong"), "the store key is wrong");
    fails(&mut serve(dir.path()), "the store key is missing");
    drop(started(serve(dir.path()).env("NUNCIO_STORE_KEY", "right"), "Admin token"));

    let dir = tempfile::tempdir().unwrap();
    drop(started(&mut serve(dir.path()), "Admin token"));
    fails(serve(dir.path()).env("NUNCIO_STORE_KEY", "a passphrase"), "the store key is wrong");
    std::fs::write(dir.path().join("nuncio-data/store.key"), "not the key").unwrap();
    fails(&mut serve(dir.path()), "the store key is wrong");
}

#[test]
fn a_taken_port_or_data_directory_gives_one_sentence() {
    let (node, dir) = (Node::start(), tempfile::tempdir().unwrap());
    fails(
        serve(dir.path()).args(["--listen", &node.public.url[7..]]),
        "is already in use; choose another with --listen",
    );
    fails(serve(dir.path()).args(["--admin-listen", &node.url[7..]]), "--admin-listen");
    fails(serve(dir.path()).arg("--data-dir").arg(node.data_dir()), "another nuncio is using it");
}

#[test]
fn a_bad_setting_gives_one_sentence_that_names_it() {
    let dir = tempfile::tempdir().unwrap();
    fails(serve(dir.path()).args(["--config", "absent.toml"]), "absent.toml");
    for (toml, cause) in [
        ("\nlisten_on = 1", "line 2: unknown field `listen_on`"),
        ("[limits]\nbody = \"lots\"", "`body`: `lots` is not a size"),
        ("[limits]\nclock_leeway = 0", "limits.clock_leeway must be more than zero"),
        ("label = ", "line 1"),
        ("public_url = \"example.org\"", "public_url"),
        ("allow_outbound = [\"10.0.0.0/99\"]", "allow_outbound"),
        (
            "database_url = \"mysql://user:secret@db\"",
            "database_url must have the form sqlite://FILE",
        ),
    ] {
        std::fs::write(dir.path().join("c.toml"), toml).unwrap();
        fails(serve(dir.path()).args(["--config", "c.toml"]), cause);
    }
    fails(serve(dir.path()).env("NUNCIO_ADMIN_TOKEN", ""), "NUNCIO_ADMIN_TOKEN is set but empty");
}

#[test]
fn an_admin_port_that_others_can_reach_without_tls_is_warned_of() {
    let dir = tempfile::tempdir().unwrap();
    let (mut running, _) =
        started(serve(dir.path()).args(["--admin-listen", "0.0.0.0:0"]), "Admin token");
    let first = BufReader::new(running.0.stderr.take().unwrap()).lines().next().unwrap().unwrap();
    assert!(first.contains("WARN") && first.contains("without TLS"), "{first}");
}

#[test]
fn flags_beat_variables_which_beat_the_file() {
    let dir = tempfile::tempdir().unwrap();
    let utf16: Vec<u8> = "\u{feff}public_url = \"http://localhost:1\"\r\n"
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    std::fs::write(dir.path().join("c.toml"), utf16).unwrap();
    let mut command = serve(dir.path());
    let public =
        |command: &mut Command| after(&started(command, "Admin token").1, "Public URL").to_owned();
    assert_eq!(public(command.args(["--config", "c.toml"])), "http://localhost:1");
    assert_eq!(
        public(command.env("NUNCIO_PUBLIC_URL", "http://localhost:2")),
        "http://localhost:2"
    );
    assert_eq!(public(command.args(["--public-url", "http://localhost:3"])), "http://localhost:3");
}

#[test]
fn the_demo_tells_the_holder_and_keep_leaves_a_submission_pending() {
    let output = binary().arg("demo").output().unwrap();
    let printed = String::from_utf8(output.stdout).unwrap();
    assert!(
        output.status.success()
            && printed.contains('█')
            && printed.trim_end().ends_with("is verified"),
        "{printed}"
    );

    let dir = tempfile::tempdir().unwrap();
    let (_running, printed) =
        started(binary().args(["demo", "--keep"]).env("TMPDIR", dir.path()), "verifier http");
    let verifier = Api::new(after(&printed, "   verifier "), Some(after(&printed, " token ")));
    let pending = verifier.wait_for(SUBMISSIONS, "status:pending");
    assert_eq!(
        verifier.review(text(&pending["id"]), json!({"approved": true})).is(200)["status"],
        "VERIFIED"
    );
}

#[test]
fn secrets_and_claims_are_in_no_log_event_or_file() {
    let node = verifier(json!({}));
    let (_peer, id) = pending(&node);
    let held = hold(&node, 30);
    node.submit(&Draft::by(did_key(), 3).token()).is(400);
    let holder = text(&node.review(&id, json!({"approved": true})).is(200)["holder"]).to_owned();
    let token = node.post("/v1/tokens", json!({"name": "n", "role": "admin"})).is(201);

    let mut places = vec![node.log(), node.get("/v1/events").text()];
    for file in std::fs::read_dir(node.data_dir()).unwrap() {
        places.push(
            String::from_utf8_lossy(&std::fs::read(file.unwrap().path()).unwrap()).into_owned(),
        );
    }
    for secret in [NAME, TOKEN, &holder, text(&token["token"]), text(&held["credential"])] {
        assert!(places.iter().all(|place| !place.contains(secret)), "{secret}");
    }
}

#[test]
fn a_lost_database_beside_a_used_wallet_is_not_made_anew() {
    let mut node = Node::on_sqlite("");
    node.restart();
    node.put(DEFINITIONS, definition("adult")).is(201);
    node.kill();
    let (data, aside) = (node.data_dir(), tempfile::tempdir().unwrap());
    let move_all = |from: &std::path::Path, to: &std::path::Path| {
        for name in ["state.db", "state.db-wal", "state.db-shm"] {
            drop(std::fs::remove_file(to.join(name)));
            drop(std::fs::rename(from.join(name), to.join(name)));
        }
    };
    move_all(&data, aside.path());
    // The first refusal leaves an empty file behind, which the second must refuse too.
    for _ in 0..2 {
        fails(&mut node.serve(), "missing or empty");
    }
    move_all(aside.path(), &data);
    node.restart();
    node.get(&format!("{DEFINITIONS}/adult")).is(200);
}
