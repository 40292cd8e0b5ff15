//! The commands that talk to a running agent.

use std::io::Write;
use std::process::{Command, Stdio};

use serde_json::{Value, json};

use crate::support::*;

/// Runs a command with `input`, and returns whether it succeeded and what it printed.
fn run(command: &mut Command, input: &str) -> (bool, String) {
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    drop(child.stdin.take().unwrap().write_all(input.as_bytes()));
    let output = child.wait_with_output().unwrap();
    (output.status.success(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

/// The binary in the node's working directory, with no flag or variable to find it by.
fn beside(node: &Node, args: &[&str]) -> Command {
    std::fs::write(node.data_dir().join("admin.token"), TOKEN).unwrap();
    let mut command = binary();
    command.args(args).current_dir(node.data_dir().parent().unwrap());
    command
}

#[track_caller]
fn nuncio(node: &Node, args: &[&str]) -> String {
    let (succeeded, printed) = run(&mut beside(node, args), "");
    assert!(succeeded, "{printed}");
    printed
}

#[track_caller]
fn json_of(node: &Node, args: &[&str]) -> Value {
    serde_json::from_str(&nuncio(node, &[args, &["--json"]].concat())).unwrap()
}

#[test]
fn the_whole_job_runs_from_the_command_line() {
    let (verifier, holder) = (Node::start(), Node::start());
    let issuer = hold(&holder, 30)["issuer"].take();
    assert_eq!(nuncio(&verifier, &["definitions"]), "No definitions.\n");
    assert!(
        run(
            &mut beside(&verifier, &["definitions", "add", "-"]),
            &format!("\u{feff}{}", definition("adult"))
        )
        .0
    );
    let policy = json_of(
        &verifier,
        &[
            "definitions",
            "policy",
            "adult",
            "--trust",
            text(&issuer),
            "--require-challenge",
            "true",
        ],
    )["policy"]
        .take();
    assert_eq!(
        (&policy["trustedIssuers"], &policy["requireChallenge"], &policy["holderBinding"]),
        (&json!([issuer]), &json!(true), &json!(true))
    );

    let invitation = nuncio(
        &verifier,
        &["invite", "--definition", "adult", "--expires-in", "10m", "--label", "Shop"],
    );
    assert!(invitation.contains('█'));
    let connection = json_of(&holder, &["connections", "add", invitation.lines().last().unwrap()]);
    let exchange = holder.wait_for("/v1/exchanges", "awaiting:operator");
    assert!(
        nuncio(&holder, &["exchanges", "show", text(&exchange["id"])])
            .contains(&verifier.public.url)
    );
    nuncio(&holder, &["exchanges", "accept", text(&exchange["id"])]);

    let id = text(&verifier.wait_for(SUBMISSIONS, "")["id"]).to_owned();
    let table =
        nuncio(&verifier, &["submissions", "list", "--status", "pending", "--definition", "adult"]);
    assert_eq!(
        table.lines().map(|line| line.find("STATUS").or(line.find("PENDING"))).collect::<Vec<_>>(),
        [Some(id.len() + 2); 2]
    );
    let shown = nuncio(&verifier, &["submissions", "show", &id]);
    assert!(
        [NAME, "Issued by did:key:", "(trusted)", "passed   holder_binding"]
            .iter()
            .all(|part| shown.contains(part)),
        "{shown}"
    );
    assert_eq!(json_of(&verifier, &["operations"])["operations"][0]["done"], false);
    assert_eq!(
        nuncio(&verifier, &["review", &id, "--deny", "--reason", "closed"]),
        format!("{id} is DENIED.\n")
    );
    assert_eq!(holder.wait_for("/v1/exchanges", "state:denied")["reason"], "closed");
    assert!(nuncio(&verifier, &["operations", "show", &id]).contains("DENIED"));
    assert_eq!(
        run(&mut beside(&verifier, &["review", &id, "--approve"]), ""),
        (false, "nuncio: the submission is already denied\n".into())
    );

    assert!(
        nuncio(&holder, &["connections", "ping", text(&connection["id"])])
            .starts_with("Answered in")
    );
    nuncio(&holder, &["connections", "end", text(&connection["id"])]);
    assert!(nuncio(&holder, &["connections", "list", "--filter", "state:ended"]).contains("Shop"));
}

#[test]
fn review_without_an_id_walks_the_queue() {
    let node = verifier(json!({}));
    let ids: [String; 4] = std::array::from_fn(|_| submitted(&node));
    assert!(run(&mut beside(&node, &["review"]), "a\nwhat\ns\nd\ntoo young\nq\n").0);
    let all = json_of(&node, &["submissions"])["submissions"].take();
    assert_eq!(
        [0, 1, 2, 3].map(|index| text(&all[index]["status"])),
        ["VERIFIED", "PENDING", "DENIED", "PENDING"]
    );
    assert_eq!(all[2]["reason"], "too young");
    assert_eq!(
        json_of(&node, &["submissions", "list", "--last", "1"])["submissions"],
        json!([all[3]])
    );
    assert_eq!(
        json_of(&node, &["operations", "cancel", &ids[1]])["result"]["error"],
        "operation cancelled"
    );
}

#[test]
fn a_peers_text_cannot_steer_the_terminal() {
    let node = Node::start();
    let mut peer = Peer::scanning(&node, &node.invite(json!({})));
    let mut greeting = peer.first(Peer::ping());
    greeting.headers.insert("label".into(), "a\u{1b}[2J\nb".into());
    peer.ask(greeting);
    let table = nuncio(&node, &["connections"]);
    assert!(table.contains(r"a\u{1b}[2J\nb") && table.lines().count() == 2, "{table}");
}

#[test]
fn another_agent_is_reached_by_url_and_never_gets_the_local_token() {
    let (mut node, other, listener) = (Node::start(), verifier(json!({})), Inbox::start());
    let (succeeded, printed) = run(
        beside(&node, &["definitions", "--admin-url", &other.url]).env("NUNCIO_ADMIN_TOKEN", TOKEN),
        "",
    );
    assert!(succeeded && printed.contains("Adults"), "{printed}");
    let (succeeded, printed) =
        run(&mut beside(&node, &["definitions", "--admin-url", &listener.url]), "");
    assert!(
        !succeeded && printed.contains("NUNCIO_ADMIN_TOKEN") && listener.requests() == 0,
        "{printed}"
    );

    node.kill();
    assert!(run(&mut beside(&node, &["submissions"]), "").1.contains("cannot be reached"));
    assert!(
        run(&mut beside(&node, &["submissions", "--data-dir", "absent"]), "")
            .1
            .contains("no agent has run in absent")
    );
}

#[test]
fn completions_know_the_commands() {
    for shell in ["bash", "zsh", "fish"] {
        let (succeeded, script) = run(binary().args(["completions", shell]), "");
        assert!(
            succeeded && script.contains("submissions") && script.contains("multi-use"),
            "{shell}"
        );
    }
}

#[test]
fn aries_peers_are_connected_and_introduced_from_the_command_line() {
    let [host, clinic, lab] = [(); 3].map(|()| Node::start());
    for guest in [&clinic, &lab] {
        let invitation = json_of(&host, &["invite", "--protocol", "didexchange/1.1"]);
        let made = json_of(guest, &["connections", "add", text(&invitation["url"]), "--wait"]);
        assert_eq!(made["state"], "active");
        host.wait_for(
            "/v1/connections",
            &format!("invitation_id={} state:active", invitation["id"]),
        );
    }
    let peers = json_of(&host, &["connections", "--last", "2"])["connections"].take();
    nuncio(&host, &["connections", "introduce", text(&peers[0]["id"]), text(&peers[1]["id"])]);
    for (guest, flags) in [(&clinic, &[][..]), (&lab, &["--without-invitation"])] {
        let proposal = guest.wait_for("/v1/exchanges", "state:deciding");
        nuncio(guest, &[&["exchanges", "accept", text(&proposal["id"])], flags].concat());
    }
    let met = lab.wait_for("/v1/exchanges", "state:done")["newConnectionId"].take();
    assert_eq!(nuncio(&lab, &["connections", "end", text(&met), "--remove"]), "Removed.\n");
}

#[test]
fn a_command_says_what_else_it_has_changed() {
    let node = verifier(json!({}));
    let id = submitted(&node);
    assert!(nuncio(&node, &["submissions", "erase", &id]).contains("pending review is cancelled"));
    assert_eq!(nuncio(&node, &["submissions", "erase", &id]), "Erased.\n");
    let policy = |flag| nuncio(&node, &["definitions", "policy", "adult", flag, "did:example:a"]);
    assert!(!policy("--trust").contains("any issuer"));
    assert!(policy("--distrust").contains("none: any issuer passes"));
}

#[test]
fn mediation_runs_from_the_command_line() {
    let (mediator, client) = (Node::with_config("mediator = true"), Node::start());
    let link = json_of(&mediator, &["invite"])["url"].take();
    let id = json_of(&client, &["connections", "add", text(&link), "--via", "queue"])["id"].take();
    nuncio(&client, &["mediators", "add", text(&id), "--no-default"]);
    client.wait_for("/v1/mediators", "state=granted");
    assert!(nuncio(&client, &["mediators"]).contains("coordinate-mediation/3.0"));
    let invitation = json_of(&client, &["invite", "--via", text(&id)]);
    assert_eq!(invitation["shortUrl"], invitation["url"]);
    let mailbox = mediator.wait_for("/v1/mailboxes", "mediated=true")["id"].take();
    assert!(nuncio(&mediator, &["mailboxes"]).contains(text(&mailbox)));
    assert_eq!(nuncio(&client, &["mediators", "remove", text(&id)]), "Removed.\n");
    assert_eq!(nuncio(&mediator, &["mailboxes", "delete", text(&mailbox)]), "Deleted.\n");
}
