//! Introductions among three and four agents.

use serde_json::{Value, json};

use crate::support::*;

const EXCHANGES: &str = "/v1/exchanges";

/// An agent with a connection to the introducer.
struct Party {
    node: Node,
    own_id: String,
    /// The introducer's id of the connection.
    id: String,
}

impl Party {
    fn of(introducer: &Node, label: &str, protocol: &str) -> Self {
        let node = Node::with_config(&format!("label = \"{label}\""));
        let (own_id, id) = node.connect(introducer, json!({"protocol": protocol}));
        introducer.get(&format!("/v1/connections/{id}?waitFor=active")).is(200);
        Self { node, own_id, id }
    }

    fn decide(&self, decision: &str, body: Value) -> Value {
        self.node.decide(&self.node.wait_for(EXCHANGES, "state:deciding"), decision, body).is(200)
    }

    /// Waits for a connection that did not exist before the introduction, and pings over it.
    fn meets(&self, label: &str) {
        let met = until(label, || {
            self.node
                .list("/v1/connections", "state:active")
                .into_iter()
                .find(|one| one["theirLabel"] == label)
        });
        self.node.post(&format!("/v1/connections/{}/ping", text(&met["id"])), json!({})).is(200);
    }
}

fn trio() -> (Node, Party, Party) {
    let introducer = Node::start();
    let (clinic, lab) = (
        Party::of(&introducer, "Clinic", "didexchange/1.1"),
        Party::of(&introducer, "Lab", "out-of-band/2.0"),
    );
    (introducer, clinic, lab)
}

fn introduce(introducer: &Node, parties: &[&Party]) -> Value {
    let ids: Vec<&str> = parties.iter().map(|party| &*party.id).collect();
    introducer.post("/v1/introductions", json!({"connectionIds": ids})).is(201)
}

fn settled(node: &Node, state: &str, count: usize) -> Vec<Value> {
    let filter = format!("protocol=\"introduce/1.0\" state:{state}");
    until(&filter, || Some(node.list(EXCHANGES, &filter)).filter(|found| found.len() == count))
}

#[test]
fn two_parties_that_agree_are_connected_even_across_a_restart() {
    let (mut introducer, clinic, lab) = trio();
    introduce(&introducer, &[&clinic, &lab]);
    assert_eq!(clinic.decide("accept", json!({}))["introduced"]["name"], "Lab");
    settled(&introducer, "approved", 1);
    introducer.restart();
    assert_eq!(lab.decide("accept", json!({}))["introduced"]["name"], "Clinic");
    clinic.meets("Lab");
    lab.meets("Clinic");
    settled(&introducer, "done", 2);
    assert!(settled(&clinic.node, "done", 1)[0]["invitationId"].is_string());
    assert!(settled(&lab.node, "done", 1)[0]["newConnectionId"].is_string());
    // The second invitation was not needed, and is not left open.
    assert_eq!(lab.node.list("/v1/invitations", "")[0]["status"], "expired");
}

#[test]
fn one_call_introduces_three_parties_to_each_other() {
    let (introducer, clinic, lab) = trio();
    let pharmacy = Party::of(&introducer, "Pharmacy", "connections/1.0");
    let parties = [&clinic, &lab, &pharmacy];
    assert_eq!(introduce(&introducer, &parties)["exchanges"].as_array().unwrap().len(), 6);
    for party in parties.iter().flat_map(|party| [party; 2]) {
        party.decide("accept", json!({}));
    }
    for (party, others) in
        parties.iter().zip([["Lab", "Pharmacy"], ["Clinic", "Pharmacy"], ["Clinic", "Lab"]])
    {
        others.into_iter().for_each(|other| party.meets(other));
    }
}

#[test]
fn a_request_is_granted_by_naming_a_candidate() {
    let (introducer, clinic, lab) = trio();
    let ask = || {
        let request = json!({"connectionId": clinic.own_id, "name": "a laboratory", "description": "for blood tests"});
        clinic.node.post("/v1/introductions/requests", request).is(201);
        introducer.wait_for(EXCHANGES, "awaiting:operator")
    };
    introducer.decide(&ask(), "decline", json!({"reason": "I know none"})).is(200);
    assert_eq!(settled(&clinic.node, "rejected", 1)[0]["reason"], "I know none");

    let request = ask();
    assert_eq!(
        request["introduced"],
        json!({"name": "a laboratory", "description": "for blood tests"})
    );
    introducer.decide(&request, "accept", json!({})).refused(400, "candidate");
    introducer
        .decide(&request, "accept", json!({"connectionId": clinic.id}))
        .refused(400, "to itself");
    introducer.decide(&request, "accept", json!({"connectionId": lab.id})).is(200);
    let own = lab.node.invite(json!({"protocol": "connections/1.0", "label": "Front desk"}));
    let proposal = lab.node.wait_for(EXCHANGES, "state:deciding");
    lab.node
        .decide(
            &proposal,
            "accept",
            json!({"invitation": lab.node.invite(json!({}))["invitation"]}),
        )
        .refused(400, "only an Aries invitation");
    lab.decide("accept", json!({"invitation": own["invitation"]}));
    clinic.decide("accept", json!({"withInvitation": false}));
    clinic.meets("Front desk");
    assert_eq!(settled(&clinic.node, "done", 1)[0]["history"][0]["state"], "request-sent");
}

#[test]
fn one_invitation_can_be_passed_on_twice() {
    let (introducer, clinic, lab) = trio();
    let own = lab.node.invite(json!({"protocol": "didexchange/1.1", "multiUse": true}));
    for round in 1..=2 {
        introduce(&introducer, &[&clinic, &lab]);
        lab.decide("accept", json!({"invitation": own["invitation"]}));
        clinic.decide("accept", json!({"withInvitation": false}));
        settled(&clinic.node, "done", round);
    }
}

#[test]
fn nobody_is_connected_unless_both_agree_and_one_invites() {
    let (introducer, clinic, lab) = trio();
    introduce(&introducer, &[&clinic, &lab]);
    clinic.decide("accept", json!({}));
    settled(&introducer, "approved", 1);
    lab.decide("decline", json!({"reason": "a private matter"}));
    assert_eq!(settled(&clinic.node, "rejected", 1)[0]["reason"], "the other party did not agree");
    assert_eq!(clinic.node.list("/v1/invitations", "")[0]["status"], "expired");

    introduce(&introducer, &[&clinic, &lab]);
    for party in [&clinic, &lab] {
        party.decide("accept", json!({"withInvitation": false}));
    }
    assert_eq!(settled(&lab.node, "rejected", 1)[0]["reason"], "neither party gave an invitation");
    assert_eq!([&clinic, &lab].map(|party| party.node.list("/v1/connections", "").len()), [1, 1]);
    introducer.post("/v1/introductions", json!({"connectionIds": [lab.id]})).refused(400, "2 to 8");
}

#[test]
fn an_invitation_is_not_followed_before_the_operator_has_agreed() {
    let node = Node::start();
    let (introducer, other) = (Aries::connected(&node), Aries::plain(&node));
    let proposal = v1("introduce/1.0/proposal", json!({"to": {"name": "Lab"}}));
    introducer.send(&proposal);
    let mut invitation = other.invitation(nuncio_machines::handshake::Protocol::DidExchange11);
    invitation["~thread"] = json!({"pthid": proposal.id});
    let report = introducer.ask(invitation.try_into().unwrap());
    assert_eq!(report.body["description"]["code"], "e.m.req.unexpected");
    let group =
        introducer.ask(v1("introduce/1.0/proposal", json!({"to": {"name": "Lab"}, "nwise": true})));
    assert!(text(&group.body["description"]["en"]).contains("nwise"));
    assert_eq!((node.list("/v1/connections", "").len(), other.inbox.requests()), (1, 0));
}
