//! Overload, slow clients, what strangers may cost, and TLS.

use std::io::{Read, Write};
use std::net::TcpStream;

use nuncio_envelope::Message;
use serde_json::json;

use crate::support::*;

fn begin(api: &Api, head: &str) -> TcpStream {
    let mut stream = TcpStream::connect(&api.url["http://".len()..]).unwrap();
    stream.write_all(head.as_bytes()).unwrap();
    stream
}

fn rest(mut stream: TcpStream) -> String {
    let mut answer = Vec::new();
    drop(stream.read_to_end(&mut answer));
    String::from_utf8_lossy(&answer).into_owned()
}

#[test]
fn each_client_has_a_rate_and_only_a_trusted_proxy_can_name_it() {
    let node = Node::with_config("[load]\nrate = 1\ntrusted_proxies = [\"127.0.0.1\"]");
    let from = |api: &Api, path: &str, hops: &str| {
        api.send("GET", path, &[("x-forwarded-for", hops)], b"")
    };
    let first = (0..200).position(|index| {
        from(&node.public, "/none", &format!("192.0.2.{index}, 2001:db8::{index}")).status == 429
    });
    assert!(first.is_some_and(|first| first >= 10), "{first:?}");
    from(&node.public, "/none", "192.0.2.1").is(404);
    node.public.get("/none").is(404);

    (0..20).for_each(|_| drop(from(&node, "/v1/me", "192.0.2.9").is(200)));
    let guesser = Api::new(&node.url, Some("a guess"));
    until("the limit", || {
        Some(from(&guesser, "/v1/me", "192.0.2.9")).filter(|one| one.status == 429)
    })
    .refused(429, "load.rate");

    let direct = Node::with_config("[load]\nrate = 1");
    (0..20).for_each(|_| drop(from(&direct.public, "/none", "192.0.2.1").is(404)));
}

#[test]
fn too_many_requests_at_once_get_503_until_there_is_room() {
    let (node, host) =
        (Node::with_config("[load]\nrequests = 1\n[timeouts]\nrequest = \"60s\""), Inbox::start());
    host.answer(Answer::Hang);
    let did = encoded(web_did(&host, "a").did());
    let slow = begin(
        &node,
        &format!("GET /v1/dids/{did} HTTP/1.1\r\nauthorization: Bearer {TOKEN}\r\n\r\n"),
    );
    until("the fetch", || (host.requests() == 1).then_some(()));
    node.get("/v1/me").refused(503, "load.requests");
    node.get("/healthz").is(200);
    node.public.get("/none").is(404);
    drop(slow);
    until("room", || (node.get("/v1/me").status == 200).then_some(()));
}

#[test]
fn large_bodies_share_a_bound_that_small_ones_are_outside() {
    let node = Node::with_config("[limits]\nbody = \"1MiB\"\n[load]\nbuffered = \"1MiB\"");
    let mut peer = Peer::connected(&node);
    let large = " ".repeat(700 << 10);
    let mut slow = Vec::new();
    let refusal = until("the bound", || {
        slow.push(begin(
            &node.public,
            &format!("POST / HTTP/1.1\r\ncontent-length: 1048576\r\n\r\n{large}"),
        ));
        Some(peer.post(&large)).filter(|response| response.status == 503)
    });
    refusal.refused(503, "load.buffered");
    peer.ask(Peer::ping());
    drop(slow);
    until("room", || (peer.post(&large).status == 400).then_some(()));
}

#[test]
fn a_client_has_so_many_sockets_and_their_messages_share_the_bound_on_bodies() {
    let load = "buffered = \"1MiB\"\nclient_connections = 1\ntrusted_proxies = [\"127.0.0.1\"]";
    let timing = "[timeouts]\nread = \"8s\"";
    let node = Node::with_config(&format!("[limits]\nbody = \"1MiB\"\n[load]\n{load}\n{timing}"));
    let open = |client: &str| {
        let upgrade = "connection: upgrade\r\nupgrade: websocket\r\nsec-websocket-version: 13\r\nsec-websocket-key: a";
        let mut stream = begin(
            &node.public,
            &format!("GET / HTTP/1.1\r\n{upgrade}\r\nx-forwarded-for: {client}\r\n\r\n"),
        );
        let mut status = [0; 12];
        stream.read_exact(&mut status).unwrap();
        (stream, String::from_utf8_lossy(&status[9..]).into_owned())
    };
    let [mut first, second, mut third] = ["192.0.2.1", "192.0.2.1", "192.0.2.2"].map(open);
    assert_eq!([&first.1, &second.1, &third.1], ["101", "429", "101"]);
    // The first fragment of a message, and then a ping, under masks of zeros.
    let size = 700 << 10;
    let fragment = [&[0x02, 0xff][..], &(size as u64).to_be_bytes(), &vec![0; 4 + size]].concat();
    first.0.write_all(&[&fragment[..], &[0x89, 0x80, 0, 0, 0, 0]].concat()).unwrap();
    let mut byte = [0];
    while byte != [0x8a] {
        first.0.read_exact(&mut byte).unwrap();
    }
    drop(third.0.write_all(&fragment));
    assert!(rest(third.0).contains("load.buffered"));
    assert!(rest(first.0).contains("timeouts.read"));
}

#[test]
fn a_slow_client_is_cut_off_and_the_next_gets_its_place() {
    let node = Node::with_config("[load]\nconnections = 1\n[timeouts]\nread = \"1s\"");
    let silent = begin(&node.public, "POST / HT");
    node.public.get("/none").is(404);
    silent.set_nonblocking(true).unwrap();
    assert_eq!((&silent).read(&mut [0]).unwrap(), 0, "it was served beside the silent one");
    let answer = rest(begin(&node.public, "POST / HTTP/1.1\r\ncontent-length: 9\r\n\r\n{"));
    assert!(answer.starts_with("HTTP/1.1 408") && answer.contains("timeouts.read"), "{answer}");
    let answer =
        rest(begin(&node.public, "POST / HTTP/1.1\r\ncontent-length: 99999999999\r\n\r\n"));
    assert!(answer.starts_with("HTTP/1.1 413"), "{answer}");
}

#[test]
fn strangers_can_have_only_so_much_stored() {
    let node =
        Node::with_config("[load]\nnew_peers = 2\npeer_bytes = \"20KiB\"\nopen_exchanges = 2");
    let invitation = node.invite(json!({"multiUse": true}));
    let [mut first, mut second, third] = [(); 3].map(|()| Peer::scanning(&node, &invitation));
    for peer in [&mut first, &mut second] {
        peer.ask(peer.first(Peer::ping()));
    }
    third.try_send(third.first(Peer::ping())).refused(503, "load.new_peers");
    Peer::connected(&node);

    let notes: Vec<u16> = (0..5).map(|_| first.try_send(Peer::note("x")).status).collect();
    assert_eq!(notes, [202, 202, 202, 202, 503]);
    first.try_send(Peer::note("x")).refused(503, "load.peer_bytes");
    first.ask(Peer::ping());

    let proposal = || Message::new(format!("{PRESENT_PROOF}/propose-presentation"), json!({}));
    (0..2).for_each(|_| second.send(proposal()));
    assert!(second.ask(proposal()).body.to_string().contains("load.open_exchanges"));
    assert_eq!(node.list("/v1/exchanges", "").len(), 2);
}

#[test]
fn strangers_can_have_only_so_much_fetched() {
    let (node, host) = (Node::with_config("[load]\nfetches = 2"), Inbox::start());
    host.answer(Answer::Status(404));
    let mut peer = Peer::scanning(&node, &node.invite(json!({})));
    let mut send_as = |path| {
        peer.identity = web_did(&host, path).into();
        peer.try_send(peer.first(Peer::ping()))
    };
    assert_eq!([send_as("a").status, send_as("b").status], [503; 2]);
    send_as("c").refused(503, "load.fetches");
    assert_eq!(host.requests(), 2);
}

#[test]
fn both_ports_speak_tls_and_a_mediator_delivers_over_wss() {
    let (dir, made) = (
        tempfile::tempdir().unwrap(),
        rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap(),
    );
    let [certificate, key] = ["certificate.pem", "key.pem"].map(|name| dir.path().join(name));
    std::fs::write(&certificate, format!("\u{feff}{}", made.cert.pem().replace('\n', "\r\n")))
        .unwrap();
    std::fs::write(&key, made.signing_key.serialize_pem()).unwrap();
    let roots = dir.path().join("roots.pem");
    std::fs::write(&roots, made.cert.pem()).unwrap();
    let files = |key| format!("{{ certificate = {certificate:?}, key = {key:?} }}");
    let mediator = Node::with_config(&format!(
        "mediator = true\n[tls]\ndidcomm = {0}\nadmin = {0}",
        files(&key)
    ));
    let invite = || {
        let mut command = mediator.command("invite");
        command.arg("--json").env("NUNCIO_ADMIN_TOKEN", TOKEN);
        command
    };
    assert!(!invite().output().unwrap().status.success(), "an unknown certificate was taken");
    let invitation: serde_json::Value =
        serde_json::from_slice(&invite().env("SSL_CERT_FILE", &roots).output().unwrap().stdout)
            .unwrap();
    assert!(text(&invitation["url"]).starts_with("https://127.0.0.1:"));

    // With so rare a poll, only a socket can bring the note.
    let mut client = Node::stopped(&format!(
        "public_url = \"http://127.0.0.1:{}\"\n[mediation]\npoll = \"1h\"",
        free_port()
    ));
    client.restart_under(&format!("export SSL_CERT_FILE={roots:?}"));
    crate::mediation::mediate(&client, &invitation, json!({}));
    let mut sender = Node::stopped("");
    sender.restart_under(&format!("export SSL_CERT_FILE={roots:?}"));
    let own = client.invite(json!({}));
    client.wait_for("/v1/registrations", "state=granted");
    let id = sender.post("/v1/connections", json!({"url": own["url"]})).is(201)["id"].take();
    client.wait_for("/v1/connections", &format!("invitation_id={}", own["id"]));
    sender
        .post(&format!("/v1/connections/{}/messages", text(&id)), json!({"content": "x"}))
        .is(201);
    client.wait_for("/v1/events", "type=message.received");
    assert!(!client.log().contains("no live delivery"), "{}", client.log());

    let broken = Node::stopped(&format!("[tls]\nadmin = {}", files(&certificate)));
    crate::data::fails(&mut broken.serve(), "holds no unencrypted private key");
}
