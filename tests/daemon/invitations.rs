//! Out-of-band invitations, their links and their QR codes.

use nuncio_did::encoding::base64url;
use serde_json::{Value, json};

use crate::support::*;

fn scan(png: &[u8]) -> (usize, String) {
    let mut reader = png::Decoder::new(std::io::Cursor::new(png)).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    let side = reader.next_frame(&mut pixels).unwrap().width as usize;
    let mut image =
        rqrr::PreparedImage::prepare_from_greyscale(side, side, |x, y| pixels[y * side + x]);
    let (meta, content) = image.detect_grids()[0].decode().unwrap();
    (meta.version.0, content)
}

fn fetch(node: &Node, link: &Value, accept: &str) -> Response {
    node.public.send("GET", &text(link)[node.public.url.len()..], &[("accept", accept)], b"")
}

#[test]
fn the_qr_code_scans_to_the_link_and_stays_small_with_a_request_attached() {
    let node = verifier(json!({}));
    let invitation = node.invite(json!({"definitionId": "adult", "attachRequest": true}));
    let qr = |file: &str| node.get(&format!("/v1/invitations/{}/{file}", text(&invitation["id"])));
    let (version, content) = scan(&qr("qr.png").bytes);
    assert_eq!((content.as_str(), version <= 5), (text(&invitation["shortUrl"]), true));
    assert!(
        qr("qr.svg").text().contains("<svg")
            && qr("qr.svg").headers["content-type"] == "image/svg+xml"
    );

    let plain = node.invite(json!({}));
    assert_eq!(
        scan(&node.get(&format!("/v1/invitations/{}/qr.png?form=long", text(&plain["id"]))).bytes)
            .1,
        text(&plain["url"])
    );
    let huge = node
        .invite(json!({"definitionId": "adult", "attachRequest": true, "goal": "é".repeat(1000)}));
    node.get(&format!("/v1/invitations/{}/qr.png?form=long", text(&huge["id"])))
        .refused(400, "use the short link");
}

#[test]
fn a_short_link_answers_wallets_and_people_and_reading_it_uses_nothing_up() {
    let node = verifier(json!({}));
    let invitation =
        node.invite(json!({"definitionId": "adult", "label": "<script>Shop</script>"}));
    assert_eq!(invitation["invitation"]["body"]["goal_code"], "streamlined-vp");
    assert!(text(&invitation["invitation"]["from"]).starts_with("did:peer:2."));
    assert_eq!(
        nuncio_did::encoding::from_base64url(
            text(&invitation["shortUrl"]).rsplit('=').next().unwrap()
        )
        .unwrap()
        .len(),
        16
    );
    for link in ["shortUrl", "url"] {
        assert_eq!(
            fetch(&node, &invitation[link], "application/json").is(200),
            invitation["invitation"]
        );
        let page = fetch(&node, &invitation[link], "text/html").text();
        assert!(
            page.contains("&lt;script&gt;Shop")
                && page.contains("<svg")
                && page.contains("<li>age</li>")
                && !page.contains("<script"),
            "{page}"
        );
    }
    Peer::scanning(&node, &invitation).propose();
    assert_eq!(
        fetch(&node, &invitation["shortUrl"], "application/json").is(410)["code"],
        "invitation_used"
    );
    assert!(fetch(&node, &invitation["shortUrl"], "*/*").text().contains("has been used"));
}

#[test]
fn used_expired_unknown_and_malformed_are_told_apart() {
    let (inviter, invitee) = (Node::start(), Node::start());
    let code = |url: &str, status| {
        invitee.post("/v1/connections", json!({"url": url})).is(status)["code"].take()
    };
    let (used, expired, withdrawn) = (
        inviter.invite(json!({})),
        inviter.invite(json!({"expiresIn": 1})),
        inviter.invite(json!({"multiUse": true})),
    );
    let mut peer = Peer::scanning(&inviter, &used);
    peer.ask(peer.first(Peer::ping()));
    inviter.delete(&format!("/v1/invitations/{}", text(&withdrawn["id"]))).is(204);
    until("expiry", || {
        (inviter.list("/v1/invitations", "status:expired").len() == 2).then_some(())
    });

    assert_eq!(code(text(&used["shortUrl"]), 409), "invitation_used");
    assert_eq!(code(text(&expired["shortUrl"]), 409), "invitation_expired");
    assert_eq!(code(&format!("{}x", text(&used["shortUrl"])), 400), "invitation_unknown");
    assert_eq!(code(&text(&used["url"])[..100], 400), "invitation_malformed");
    for invitation in [&expired, &withdrawn] {
        let mut late = Peer::scanning(&inviter, invitation);
        assert_eq!(problem(&late.ask(late.first(Peer::ping()))), "e.p.req.invitation-expired");
    }

    invitee.post("/v1/connections", json!({"url": used["url"]})).is(201);
    assert_eq!(
        invitee.wait_for("/v1/connections", "state:ended")["reason"],
        "The invitation has been used."
    );
    assert_eq!(inviter.list("/v1/connections", "").len(), 1);
}

#[test]
fn a_long_link_contacts_no_one_and_a_short_one_may_redirect() {
    let (node, host) = (Node::start(), Inbox::start());
    let invitation = node.invite(json!({}))["invitation"].take();
    let long = format!("{}/?_oob={}", host.url, base64url(invitation.to_string()));
    let parse = |url: &str| {
        node.post("/v1/invitations/parse", json!({"url": url})).is(200)["invitation"].take()
    };
    assert_eq!((parse(&long), host.requests()), (invitation.clone(), 0));
    host.answer(Answer::Redirect(long));
    assert_eq!((parse(&format!("{}/s", host.url)), host.requests()), (invitation, 1));
}

#[test]
fn simultaneous_scans_give_one_connection_each_or_one_in_all() {
    let node = Node::start();
    for (multi_use, expected) in [(true, 20), (false, 1)] {
        let invitation = node.invite(json!({"multiUse": multi_use}));
        let answers = race(20, |_| {
            let mut peer = Peer::scanning(&node, &invitation);
            (peer.ask(peer.first(Peer::ping())), peer.agent_did)
        });
        let (taken, refused): (Vec<_>, Vec<_>) =
            answers.into_iter().partition(|(answer, _)| answer.kind.ends_with("ping-response"));
        assert!(refused.iter().all(|(answer, _)| problem(answer) == "e.p.req.invitation-used"));
        assert_eq!(
            taken.into_iter().map(|(_, did)| did).collect::<std::collections::HashSet<_>>().len(),
            expected
        );
        assert_eq!(
            node.list("/v1/connections", &format!("invitation_id={}", text(&invitation["id"])))
                .len(),
            expected
        );
    }
}

#[test]
fn one_peers_simultaneous_first_messages_make_one_connection() {
    let node = Node::start();
    let peer = Peer::scanning(&node, &node.invite(json!({})));
    race(8, |index| peer.send(peer.first(Peer::note(&index.to_string()))));
    assert_eq!(
        (
            node.list("/v1/connections", "").len(),
            node.list(&peer.path(&node, "/messages"), "").len()
        ),
        (1, 8)
    );
}

#[test]
fn options_that_cannot_be_honoured_are_refused() {
    let node = verifier(json!({}));
    let without_service = node.post("/v1/dids", json!({"method": "key"})).is(201)["did"].take();
    for (options, cause) in [
        (
            json!({"definitionId": "adult", "attachRequest": true, "multiUse": true}),
            "one challenge",
        ),
        (json!({"attachRequest": true}), "definitionId"),
        (json!({"definitionId": "absent"}), "absent"),
        (json!({"protocol": "carrier-pigeon/1.0"}), "carrier-pigeon/1.0"),
        (json!({"did": did_key().did()}), "does not hold the keys"),
        (json!({"did": without_service}), "peer:2"),
        (json!({"expiresIn": 0}), "expiresIn"),
    ] {
        node.post("/v1/invitations", options).refused(400, cause);
    }
}

#[test]
fn deleting_a_definition_ends_its_invitations_and_their_links_say_why() {
    let (node, holder) = (verifier(json!({})), Node::start());
    let plain = node.invite(json!({}));
    let asking = [
        json!({"definitionId": "adult", "multiUse": true}),
        json!({"definitionId": "adult", "attachRequest": true}),
    ]
    .map(|options| node.invite(options));
    node.delete(&format!("{DEFINITIONS}/adult")).is(204);
    for invitation in &asking {
        let page = Api::new(text(&invitation["shortUrl"]), None).get("");
        assert!(page.status == 410 && page.text().contains("has been withdrawn"));
        let scanned = holder.post("/v1/connections", json!({"url": invitation["shortUrl"]}));
        assert_eq!(scanned.is(409)["code"], "invitation_withdrawn");
    }
    assert!(node.list("/v1/exchanges", "awaiting:peer").is_empty());
    holder.post("/v1/connections", json!({"url": plain["shortUrl"]})).is(201);
}
