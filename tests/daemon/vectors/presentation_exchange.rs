//! The examples of the Presentation Exchange specification, and web5's set for it.

use std::collections::BTreeSet;

use nuncio_pex::PresentationSubmission;
use serde_json::{Value, json};

use super::web5::each;
use super::{files, load, path};
use crate::support::*;

/// A keyword as one example misspells it.
const MISSPELLED: &str = "forrmatMaximum";

fn matched(node: &Node, definition: &Value, credentials: &Value) -> Response {
    node.post(
        "/v1/presentations/match",
        json!({"presentation_definition": definition, "credentials": credentials}),
    )
}

fn examples(version: &str, kind: &str) -> Vec<(String, Value)> {
    let folder = format!("presentation-exchange/examples/{version}/{kind}");
    let names = path(&folder)
        .read_dir()
        .unwrap()
        .map(|file| file.unwrap().file_name().into_string().unwrap());
    let examples: Vec<_> = names
        .filter(|name| name != "schema.json")
        .map(|name| (name.clone(), load(&format!("{folder}/{name}"))))
        .collect();
    assert!(examples.len() >= 5);
    examples
}

/// The first member called `name`, at any depth.
fn within<'v>(value: &'v Value, name: &str) -> Option<&'v Value> {
    let members = value.as_object().into_iter().flat_map(|members| members.values());
    value.get(name).or_else(|| {
        members.chain(value.as_array().into_iter().flatten()).find_map(|part| within(part, name))
    })
}

#[test]
#[ignore = "needs NUNCIO_VECTORS"]
fn the_specifications_examples_are_taken() {
    let node = Node::start();
    for version in ["v1.0.0", "v2.1"] {
        for (name, example) in examples(version, "presentation-definition") {
            let mut definition = example
                .get("presentation_definition")
                .cloned()
                .unwrap_or(json!({"input_descriptors": [example]}));
            if definition.to_string().contains(MISSPELLED) {
                matched(&node, &definition, &json!([])).refused(400, MISSPELLED);
                definition = definition.to_string().replace("forrmat", "format").parse().unwrap();
            }
            let answer = matched(&node, &definition, &json!([]));
            assert_eq!(answer.status, 200, "{version}/{name}: {}", answer.text());
        }
        for (name, example) in examples(version, "submission-requirements") {
            let requirements = example["submission_requirements"].clone();
            let is_used = |group: &&str| requirements.to_string().contains(&format!("\"{group}\""));
            let groups = ["A", "B", "C", "D"].into_iter().filter(is_used);
            let member = |group, index| json!({"id": format!("{group}{index}"), "group": [group], "constraints": {}});
            let descriptors: Vec<_> =
                groups.flat_map(|group| (0..4).map(move |index| member(group, index))).collect();
            let definition =
                json!({"submission_requirements": requirements, "input_descriptors": descriptors});
            let met = [json!([]), json!([{}])]
                .map(|held| matched(&node, &definition, &held).is(200)["satisfiable"] == true);
            assert_eq!(met, [false, true], "{version}/{name}");
        }
        for (name, example) in examples(version, "presentation-submission") {
            // These two show only where a submission would go.
            if name.contains("CHAPI") || name.contains("DIDComm") {
                continue;
            }
            let parsed =
                PresentationSubmission::parse(within(&example, "presentation_submission").unwrap());
            assert!(parsed.is_ok(), "{version}/{name}: {parsed:?}");
        }
    }
}

#[test]
#[ignore = "needs NUNCIO_VECTORS"]
fn wacis_definitions_are_taken() {
    let node = Node::start();
    let messages =
        ["waci/presentation", "waci/profile-v1.0"].map(|folder| files(folder, &[""])).concat();
    let definitions: Vec<_> =
        messages.iter().filter_map(|message| within(message, "presentation_definition")).collect();
    assert!(!definitions.is_empty());
    for definition in definitions {
        assert_eq!(matched(&node, definition, &json!([])).is(200)["satisfiable"], false);
    }
}

#[test]
#[ignore = "needs NUNCIO_VECTORS"]
fn web5s_definitions_submissions_and_selections_come_out_as_listed() {
    let node = Node::start();
    each("presentation_exchange/validate_definition", |input, _| {
        matched(&node, &input["presentationDefinition"], &json!([])).status == 200
    });
    each("presentation_exchange/validate_submission", |input, _| {
        PresentationSubmission::parse(&input["presentationSubmission"]).is_ok()
    });
    each("presentation_exchange/select_credentials", |input, output| {
        let matches =
            matched(&node, &input["presentationDefinition"], &input["credentialJwts"]).is(200);
        // The set lists each distinct credential that matches, not the fewest that will do.
        let all = matches["descriptors"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|_| matches["satisfiable"] == true);
        let indexes = all
            .flat_map(|one| one["matches"].as_array().unwrap())
            .map(|index| index.as_u64().unwrap() as usize);
        let found: BTreeSet<_> =
            indexes.map(|index| text(&input["credentialJwts"][index])).collect();
        found == nuncio_did::json::strings(&output["selectedCredentials"]).collect()
    });
    let maps_as_listed = |input: &Value, credentials: &Value, submission: &Value| {
        let matches = matched(&node, &input["presentationDefinition"], credentials).is(200);
        let entry = |one: &Value| json!({"id": one["id"], "format": "jwt_vc", "path": format!("$.verifiableCredential[{}]", one["selected"])});
        matches["descriptors"].as_array().unwrap().iter().map(entry).collect::<Value>()
            == submission["descriptor_map"]
    };
    each("presentation_exchange/create_presentation_from_credentials", |input, output| {
        maps_as_listed(input, &input["credentialJwts"], &output["presentationSubmission"])
    });
    each("presentation_exchange/evaluate_presentation", |input, _| {
        let presentation = &input["presentation"];
        // Its date of birth has a time of day, which the format `date` does not allow.
        let strict =
            matched(&node, &input["presentationDefinition"], &presentation["verifiableCredential"]);
        assert!(text(&strict.is(200)["shortfall"]).contains("`dobVerification`"));
        let input =
            &serde_json::from_str(&input.to_string().replace("\"date\"", "\"date-time\"")).unwrap();
        maps_as_listed(
            input,
            &presentation["verifiableCredential"],
            &presentation["presentation_submission"],
        )
    });
}
