//! Several nodes on one PostgreSQL database. `tests/postgres/run` runs these.

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use serde_json::{Value, json};

use crate::data::{Populated, fails, succeeds};
use crate::support::postgres::{new_database, psql};
use crate::support::*;
use crate::vcwallet::User;

/// Nodes that start at the same moment on an empty database. The first has the public URL.
fn cluster<const N: usize>(config: &str) -> ([Node; N], String) {
    let (url, first) = (new_database(), Node::on_sqlite(""));
    let config = format!("public_url = \"{}\"\n{config}", first.public.url);
    let mut first = Some(first);
    let mut nodes = [(); N]
        .map(|()| first.take().unwrap_or_else(|| Node::on_sqlite("")).on_postgres(&url, &config));
    std::thread::scope(|scope| {
        nodes.iter_mut().for_each(|node| drop(scope.spawn(|| node.restart())))
    });
    nodes[0].put(DEFINITIONS, definition("adult")).is(201);
    (nodes, url)
}

/// A transaction that stays open until it is dropped, which commits it.
struct Open(std::process::Child);

impl Open {
    fn after(url: &str, sql: &str) -> Self {
        let mut child = Command::new("psql")
            .args(["-XAtq", url])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        writeln!(child.stdin.as_mut().unwrap(), "BEGIN; {sql}; SELECT 'held';").unwrap();
        assert!(
            BufReader::new(child.stdout.as_mut().unwrap())
                .lines()
                .any(|line| line.unwrap() == "held")
        );
        Self(child)
    }
}

impl Drop for Open {
    fn drop(&mut self) {
        writeln!(self.0.stdin.take().unwrap(), "COMMIT;").unwrap();
        self.0.wait().unwrap();
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn any_node_takes_any_step_and_each_takes_effect_once() {
    let (nodes, _) = cluster::<3>("");
    let (mut peer, request) = asked(&nodes[0]);
    let envelope =
        peer.seal(Peer::presentation(&request, &Draft::new().for_request(&request).token()));
    let posted =
        race(6, |index| nodes[index % 3].public.send("POST", "/", &[], envelope.as_bytes()).status);
    assert_eq!(posted, [202; 6]);
    let [submission] = &nodes[1].list(SUBMISSIONS, "")[..] else { panic!("not one submission") };
    let reviewed = race(6, |index| {
        nodes[index % 3].review(text(&submission["id"]), json!({"approved": true})).status
    });
    assert_eq!(reviewed.iter().filter(|status| **status == 200).count(), 1);
    assert_eq!(
        [peer.receive(), peer.receive()].map(|ack| ack.body["status"].clone()),
        ["PENDING", "OK"]
    );

    let invitation = nodes[0].invite(json!({}));
    race(12, |index| {
        let scanner = Peer::scanning(&nodes[index % 3], &invitation);
        scanner.send(scanner.first(Peer::note("x")));
    });
    assert_eq!(
        nodes[2].list("/v1/connections", &format!("invitation_id={}", invitation["id"])).len(),
        1
    );
}

#[test]
#[ignore = "needs PostgreSQL"]
fn one_connections_messages_keep_their_order_whichever_node_sends_them() {
    let (nodes, _) = cluster::<2>("");
    let mut peer = Peer::connected(&nodes[0]);
    let path = peer.path(&nodes[0], "/messages");
    for index in 0..40 {
        nodes[index % 2].post(&path, json!({"content": index.to_string()})).is(201);
    }
    (0..40).for_each(|index| assert_eq!(peer.receive().body["content"], index.to_string()));
    until("an empty outbox", || nodes[1].list("/v1/deliveries", "").is_empty().then_some(()));
    assert_eq!(peer.inbox.requests(), 40);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_lease_is_kept_while_its_node_lives_and_taken_over_when_it_dies() {
    let ([mut first, mut second], url) =
        cluster("[timeouts]\nlease = \"3s\"\nrequest = \"60s\"\nreview = \"8s\"");
    let mut peer = Peer::connected(&first);
    second.kill();
    peer.inbox.answer(Answer::Hang);
    first.post(&peer.path(&first, "/messages"), json!({"content": "once"})).is(201);
    until("the attempt", || (peer.inbox.requests() == 1).then_some(()));
    second.restart();
    let due = || psql(&url, "SELECT due_at FROM nuncio_state.outbox").parse::<i64>().unwrap();
    let leased_until = due();
    until("a lease's worth of renewals", || (due() > leased_until + 4000).then_some(()));
    assert_eq!(peer.inbox.requests(), 1);

    submitted(&first);
    first.kill();
    peer.inbox.answer(Answer::Take);
    assert_eq!(peer.receive().body["content"], "once");
    second.wait_for(SUBMISSIONS, "status=expired");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn an_event_cursor_never_passes_a_late_commit() {
    let ([first, second], url) = cluster("");
    let read =
        |after: &Value| second.get(&format!("/v1/events?after={after}")).is(200)["events"].take();
    let start = read(&json!(0))[0]["id"].take();
    // This makes a commit wait after it has taken its number in the log.
    psql(&url, "CREATE FUNCTION stall() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_advisory_xact_lock(7); RETURN NEW; END';
        CREATE TRIGGER stall AFTER INSERT ON nuncio_state.events FOR EACH ROW WHEN (NEW.type = 'did.created') EXECUTE FUNCTION public.stall()".replace("FUNCTION stall", "FUNCTION public.stall").as_str());
    let stall = Open::after(&url, "SELECT pg_advisory_xact_lock(7)");
    let waiting = |count: &str| {
        psql(
            &url,
            "SELECT COUNT(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'advisory'",
        ) == count
    };
    let events = std::thread::scope(|scope| {
        scope.spawn(|| own_did(&first, "Ed25519"));
        until("the stalled commit", || waiting("1").then_some(()));
        second.put(DEFINITIONS, definition("later")).is(201);
        let reader = scope.spawn(|| read(&start));
        until("the reader", || (reader.is_finished() || waiting("2")).then_some(()));
        drop(stall);
        reader.join().unwrap()
    });
    assert_eq!([&events[0]["type"], &events[1]["type"]], ["did.created", "definition.created"]);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn streams_sockets_and_pings_hear_of_what_another_node_did() {
    let ([first, second], url) = cluster("mediator = true");
    let reviewer = first.post("/v1/tokens", json!({"name": "r", "role": "reviewer"})).is(201);
    let api = Api::new(&second.url, reviewer["token"].as_str());
    let mut stream = crate::events::follow(&api, &[]);
    submitted(&first);
    assert_eq!(stream.next().unwrap()["type"], "submission.created");
    first.delete(&format!("/v1/tokens/{}", text(&reviewer["id"]))).is(204);
    api.get(SUBMISSIONS).is(401);
    assert!(stream.next().is_none());

    let other = Node::start();
    let (_, id) = other.connect(&first, json!({}));
    second.post(&format!("/v1/connections/{id}/ping"), json!({})).is(200);

    let mut peer = Peer::collecting(&first);
    let (router, mut socket) = (peer.mediated(), Socket::open(&second));
    socket.send(&peer, pickup("live-delivery-change", json!({"live_delivery": true})));
    socket.receive(&mut peer);
    for content in ["before", "after the notices were cut off"] {
        peer.post(&peer.forward(&router, content)).is(202);
        let delivery = socket.receive(&mut peer);
        assert_eq!(peer.unpack(&delivery).1, [content]);
        psql(
            &url,
            "SELECT pg_terminate_backend(pid) FROM pg_locks WHERE locktype = 'advisory' AND objid = (-3)::oid AND database = (SELECT oid FROM pg_database WHERE datname = current_database())",
        );
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_wallet_and_what_is_cached_are_the_same_at_every_node() {
    let (([first, second], _), peer) = (cluster(""), verifier(json!({})));
    let user = User::new(&second, "ana");
    let did = user.hold(30);
    let invitation = peer.invite(json!({"definitionId": "adult"}));
    let asked =
        user.call("propose-presentation", json!({"invitation": invitation["invitation"]})).is(200);
    let elsewhere = user.at(&first);
    elsewhere.call("present-proof", json!({"threadID": asked["threadID"]})).is(200);
    peer.wait_for(SUBMISSIONS, "status=pending");

    let prove = || elsewhere.call("prove", json!({"proofOptions": {"controller": did}})).status;
    assert_eq!(prove(), 200);
    user.call("remove", json!({"contentType": "key", "contentID": user.all("key")[0]["id"]}))
        .is(200);
    until("the key to go", || (prove() == 400).then_some(()));
    user.close();
    assert_eq!(prove(), 403);

    let mut request = issuing(&second, "eddsa-rdfc-2022", V1, &did);
    request["credential"]["@context"][1] = json!("https://a.example/context");
    second.post("/v1/credentials/issue", request.clone()).refused(400, "context");
    let document = json!({"@context": {"@vocab": "https://a.example/terms#"}});
    first
        .put("/v1/contexts", json!({"url": "https://a.example/context", "document": document}))
        .is(201);
    until("the context", || {
        (second.post("/v1/credentials/issue", request.clone()).status == 201).then_some(())
    });
}

#[test]
#[ignore = "needs PostgreSQL"]
fn an_agent_moves_from_sqlite_whole() {
    let (mut node, url) = (Node::on_sqlite(""), new_database());
    node.restart();
    let populated = Populated::of(&node);
    fails(node.command("move").args(["--to", &url]), "another nuncio is using it");
    node.kill();
    psql(&url, "CREATE TABLE items (name text)");
    fails(node.command("move").args(["--to", &url]), "it has a table `items`");
    psql(&url, "DROP TABLE items");
    succeeds(node.command("move").args(["--to", &url]));
    fails(node.command("move").args(["--to", &url]), "nothing is overwritten");
    for name in ["state.db", "wallet.db"] {
        std::fs::remove_file(node.data_dir().join(name)).unwrap();
    }
    let mut node = node.on_postgres(&url, "");
    node.restart();
    populated.check(&node);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn what_would_harm_a_shared_database_is_refused() {
    let ([mut first, mut second], url) = cluster("");
    second.kill();
    fails(&mut second.command("rekey"), "a node is running on it");
    std::fs::remove_file(second.data_dir().join("store.key")).unwrap();
    fails(&mut second.serve(), "the store key is missing");
    first.kill();
    psql(&url, "UPDATE nuncio_state.meta SET value = '999' WHERE name = 'format'");
    fails(&mut first.serve(), "a newer version of nuncio wrote it");
    let wrong = url.replace("://nuncio", "://nobody:a-password");
    let said = first.serve().args(["--database-url", &wrong]).output().unwrap().stderr;
    let said = String::from_utf8(said).unwrap();
    assert!(said.contains("cannot be used") && !said.contains("a-password"), "{said}");
}
