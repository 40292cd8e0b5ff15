use nuncio_envelope::Message;
use nuncio_pex::{Policy, Rejected};
use serde_json::{Value, json};

use super::*;
use crate::awaiting::Awaiting;
use crate::problem;
use crate::review::Verdict;

fn definition() -> Value {
    json!({"id": "d", "input_descriptors": [{"id": "a", "constraints": {}}]})
}

fn request() -> Request {
    Request {
        definition: definition(),
        challenge: Some("c".into()),
        domain: Some("o".into()),
        comment: None,
        will_confirm: true,
    }
}

fn token() -> Presented {
    Presented { presentation: json!("a.b.c"), submission: None }
}

fn after(role: Role, inputs: impl IntoIterator<Item = Input<'static>>) -> Proof {
    let mut proof = Proof::new(role, Dialect::Waci);
    inputs.into_iter().for_each(|input| drop(proof.step(input).unwrap()));
    proof
}

fn presented() -> Proof {
    after(Role::Holder, [Input::Requested(request()), Input::Present(token())])
}

fn asking() -> Proof {
    after(Role::Verifier, [Input::Request(request(), Policy::default())])
}

#[test]
fn a_pending_ack_is_not_final() {
    let mut holder = presented();
    holder.step(Input::Acked(Ack::Pending(json!({"id": "op"})))).unwrap();
    assert_eq!(
        (holder.state(), holder.awaiting(), holder.operation_id()),
        (State::PendingReview, Awaiting::Peer, Some("op"))
    );
    holder.step(Input::Acked(Ack::Ok)).unwrap();
    assert_eq!((holder.state(), holder.awaiting()), (State::Verified, Awaiting::None));
    assert!(holder.step(Input::Acked(Ack::Pending(json!({})))).is_err());
}

#[test]
fn each_report_gives_the_holder_its_own_final_state() {
    for (problem, state) in [
        (problem::DENIED.with("too late"), State::Denied),
        (problem::NOT_VERIFIED.plain(), State::Rejected),
        (problem::CANCELLED.plain(), State::Cancelled),
        (problem::TIMED_OUT.plain(), State::Expired),
        (problem::DECLINED.with("no"), State::Abandoned),
        (problem::UNEXPECTED.with("what"), State::PresentationSent),
    ] {
        let mut holder = presented();
        assert_eq!(holder.step(Input::Reported(problem.clone())), Ok(None));
        assert_eq!((holder.state(), holder.reason()), (state, Some(&*problem.reason())));
    }
}

#[test]
fn a_peer_cannot_talk_a_verifier_into_a_verdict() {
    let approved = Verdict::Approved(None);
    for input in [Input::Acked(Ack::Ok), Input::Requested(request()), Input::Reviewed(&approved)] {
        let mut verifier = asking();
        assert!(verifier.step(input).is_err());
        assert_eq!(verifier, asking());
    }
    let mut verifier = asking();
    verifier.step(Input::Reported(problem::DENIED.with("x"))).unwrap();
    assert_eq!(verifier.state(), State::Abandoned);
}

#[test]
fn the_cause_of_a_rejection_stays_with_the_verifier() {
    let mut verifier = asking();
    let told = verifier.step(Input::Rejected(&Rejected::by("holder", "secret detail"))).unwrap();
    assert_eq!(told, Some(ProofMessage::Problem(problem::NOT_VERIFIED.plain())));
    assert!(verifier.reason().unwrap().contains("secret detail"));
}

#[test]
fn a_request_cannot_be_swapped_while_the_operator_reads_it() {
    let mut holder = after(Role::Holder, [Input::Requested(request())]);
    assert!(holder.step(Input::Requested(request())).is_err());
    holder.step(Input::Propose(Proposal::default())).unwrap();
    assert!(holder.step(Input::Present(token())).is_err());
    assert!(holder.step(Input::Requested(request())).is_ok());
}

#[test]
fn every_message_survives_every_dialect() {
    for dialect in [Dialect::Waci, Dialect::Sunet] {
        let request = if dialect.carries_challenge() {
            request()
        } else {
            Request { challenge: None, domain: None, ..request() }
        };
        for (message, shows) in [
            (
                ProofMessage::Proposal(Proposal {
                    definition: Some(definition()),
                    comment: Some("hi".into()),
                }),
                true,
            ),
            (ProofMessage::Request(request), true),
            (ProofMessage::Presentation(token()), true),
            (ProofMessage::Ack(Ack::Pending(json!({"id": "op"}))), false),
            (ProofMessage::Problem(problem::DENIED.with("no")), false),
        ] {
            let wire = Message::try_from(encode(&message, dialect, Some("t")).to_json()).unwrap();
            assert_eq!(decode(&wire, 64).unwrap(), (message, shows.then_some(dialect)));
            assert_eq!(wire.thread(), "t");
        }
    }
}

#[test]
fn sunet_keeps_a_bare_definition_in_the_body() {
    let wire = encode(&ProofMessage::Request(request()), Dialect::Sunet, None).to_json();
    let attachment = &wire["body"]["request_presentations~attach"][0];
    assert_eq!(attachment["format"], "dif/presentation-exchange/definitions@v2.0");
    assert_eq!(attachment["data"]["json"], definition());
    assert!(attachment["@id"].is_string() && wire.get("attachments").is_none());
}

#[test]
fn an_unknown_format_is_refused_by_name() {
    let mut wire = encode(&ProofMessage::Request(request()), Dialect::Waci, None);
    wire.attachments[0].format = Some("anoncreds/proof-request@v1.0".into());
    assert!(decode(&wire, 64).unwrap_err().to_string().contains("anoncreds/proof-request@v1.0"));
}
