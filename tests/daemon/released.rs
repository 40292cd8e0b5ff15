//! What programs rely on in the released version, which every later one must keep: its OpenAPI
//! document and its commands. Additions pass, and anything that is taken away or changed fails.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::support::*;

const OPENAPI: &str = include_str!("../fixtures/released/openapi.json");
/// Each command's `-h`, after a line `$ nuncio COMMAND`.
const COMMANDS: &str = include_str!("../fixtures/released/commands.txt");

#[test]
fn the_openapi_document_keeps_all_of_the_released_one() {
    let now = Node::start().get("/openapi.json").is(200);
    assert_eq!(breaks(&OPENAPI.parse().unwrap(), &now), [""; 0]);
}

#[test]
fn each_kind_of_break_in_the_openapi_document_is_noticed() {
    let released: Value = OPENAPI.parse().unwrap();
    for (at, value) in [
        ("/paths/~1v1~1tokens/post", Value::Null),
        ("/paths/~1v1~1tokens/get/parameters/0/required", json!(true)),
        ("/components/schemas/Submission/properties/id/type", json!("integer")),
        ("/components/schemas/Submission/required", json!([])),
        ("/components/schemas/NewContext/required", json!(["url", "document", "more"])),
        ("/components/schemas/Role/enum", json!(["admin"])),
    ] {
        let mut changed = released.clone();
        *changed.pointer_mut(at).expect(at) = value;
        assert!(!breaks(&released, &changed).is_empty(), "{at}");
    }
}

#[test]
fn the_commands_take_all_that_the_released_ones_took() {
    let pages: Vec<_> = COMMANDS.split("$ nuncio ").skip(1).collect();
    assert_eq!(pages.len(), 75);
    for page in pages {
        let (command, released) = page.split_once('\n').unwrap();
        let output = binary().args(command.split_whitespace()).arg("-h").output().unwrap();
        assert!(output.status.success(), "nuncio {command}");
        let now = String::from_utf8(output.stdout).unwrap();
        let (before, after) = (options(released), options(&now));
        assert_eq!(before.difference(&after).next(), None, "nuncio {command}");

        let (before, after) = (arguments(released), arguments(&now));
        let required = |all: &[&str]| all.iter().filter(|one| one.starts_with(['<', '-'])).count();
        assert!(after.len() >= before.len(), "nuncio {command} takes fewer arguments");
        assert!(required(&after) <= required(&before), "nuncio {command} needs more arguments");
    }
}

/// What follows the command on its usage line.
fn arguments(help: &str) -> Vec<&str> {
    let usage = help.lines().find(|line| line.starts_with("Usage:")).unwrap();
    usage
        .split(' ')
        .filter(|word| word.starts_with(['<', '[', '-']) && *word != "[OPTIONS]")
        .collect()
}

/// Each option with whether it takes a value, and with each note such as its default.
fn options(help: &str) -> BTreeSet<String> {
    let mut facts = BTreeSet::new();
    for line in help.lines().map(str::trim).filter(|line| line.starts_with(['-', '<', '['])) {
        let (form, rest) = line.split_once("  ").unwrap_or((line, ""));
        let name = form.split(['<', '[']).next().unwrap();
        facts.insert(format!("{name}takes a value: {}", !name.is_empty() && name != form));
        for (kind, values) in
            rest.split(" [").filter_map(|note| note.strip_suffix(']')?.split_once(": "))
        {
            facts.extend(values.split(", ").map(|value| format!("{name}{kind}: {value}")));
        }
    }
    facts
}

fn breaks(released: &Value, now: &Value) -> Vec<String> {
    let (mut sent, mut answered) = (BTreeSet::new(), BTreeSet::new());
    let paths = released["paths"].as_object().unwrap().values();
    for operation in paths.flat_map(|path| path.as_object().unwrap().values()) {
        schemas_under(&operation["requestBody"], released, &mut sent);
        schemas_under(&operation["responses"], released, &mut answered);
    }
    let mut found = Vec::new();
    let both = Flow { sent: true, answered: true };
    compare(&released["paths"], &now["paths"], "paths", both, &mut found);
    for (name, schema) in released["components"]["schemas"].as_object().unwrap() {
        let flow = Flow { sent: sent.contains(name), answered: answered.contains(name) };
        compare(schema, &now["components"]["schemas"][name], name, flow, &mut found);
    }
    found
}

/// Which way the values of a schema go. A request may not need more than it did, and an answer may
/// not promise less.
#[derive(Clone, Copy)]
struct Flow {
    sent: bool,
    answered: bool,
}

fn schemas_under(value: &Value, document: &Value, names: &mut BTreeSet<String>) {
    if let Some((_, name)) = value["$ref"].as_str().and_then(|target| target.rsplit_once('/'))
        && names.insert(name.to_owned())
    {
        schemas_under(&document["components"]["schemas"][name], document, names);
    }
    let members = value.as_object().into_iter().flat_map(|members| members.values());
    for child in members.chain(value.as_array().into_iter().flatten()) {
        schemas_under(child, document, names);
    }
}

fn compare(old: &Value, new: &Value, at: &str, flow: Flow, found: &mut Vec<String>) {
    let list = |value: &Value| value.as_array().cloned().unwrap_or_default();
    match old {
        Value::Object(members) if new.is_object() => {
            let (before, after) = (list(&old["required"]), list(&new["required"]));
            if flow.sent && after.iter().any(|name| !before.contains(name)) {
                found.push(format!("{at} needs more members"));
            }
            let needed = |value: &Value| {
                list(&value["parameters"]).iter().filter(|one| one["required"] == true).count()
            };
            if needed(new) > needed(old) {
                found.push(format!("{at} needs more parameters"));
            }
            for (name, value) in members {
                if flow.answered || name != "required" {
                    compare(value, &new[name], &format!("{at}/{name}"), flow, found);
                }
            }
        }
        Value::Array(items) => {
            let keeps = |item: &Value, candidate: &Value| {
                let mut lost = Vec::new();
                compare(item, candidate, at, flow, &mut lost);
                lost.is_empty()
            };
            let lost = items.iter().filter(|item| !list(new).iter().any(|one| keeps(item, one)));
            found.extend(lost.map(|item| format!("{at} has lost {item}")));
        }
        _ if old == new => {}
        _ => found.push(format!("{at} has changed")),
    }
}
