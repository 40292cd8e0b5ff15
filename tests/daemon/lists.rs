//! Filters, order and paging.

use serde_json::{Value, json};

use crate::support::*;

fn ids(items: &[Value]) -> Vec<&str> {
    items.iter().map(|item| text(&item["id"]).rsplit('/').next().unwrap()).collect()
}

#[test]
fn filters_take_every_spelling_that_the_contract_lists() {
    let (node, draft) = (verifier(json!({})), Draft::new());
    node.submit(&draft.token()).is(201);
    let (waiting, approved, denied) = (draft.id(), &*submitted(&node), &*submitted(&node));
    node.review(approved, json!({"approved": true})).is(200);
    node.review(denied, json!({"approved": false})).is(200);
    for (filter, expected) in [
        ("status:pending AND definition_id:adult", vec![waiting]),
        ("status=\"PENDING\" definitionId='other'", vec![]),
        ("status==Approved", vec![approved]),
        ("status!=pending", vec![approved, denied]),
        ("NOT (status:verified OR status:denied)", vec![waiting]),
        ("status=(pending OR denied)", vec![waiting, denied]),
        (&format!("holder={}", draft.holder.did()), vec![waiting]),
        ("definition_id=\"x' OR 1=1 --\"", vec![]),
    ] {
        assert_eq!(ids(&node.list(SUBMISSIONS, filter)), expected, "{filter}");
    }
    for path in ["/v1/operations", "/v1/presentations/submissions/operations"] {
        for filter in ["done:false", "done==false"] {
            let page = node
                .call(
                    "GET",
                    path,
                    &json!({"parent": "presentations/submissions/", "filter": filter}),
                )
                .is(200);
            assert_eq!(ids(page["operations"].as_array().unwrap()), [waiting]);
        }
    }
    assert_eq!(
        node.list("/v1/operations", "done=true")[1]["result"]["response"]["status"],
        "DENIED"
    );
}

#[test]
fn a_bad_list_parameter_is_refused_by_name() {
    let node = Node::start();
    let longest = format!("id:{}", "a".repeat(1021));
    node.list(SUBMISSIONS, &longest);
    node.list(SUBMISSIONS, &vec!["id:a"; 200].join(" "));
    for (query, cause) in [
        (format!("filter={longest}a"), "limits.filter_length"),
        ("filter=colour:red".into(), "no field `colour`"),
        ("filter=status:red".into(), "must be one of"),
        (format!("filter={}id:a{}", "(".repeat(200), ")".repeat(200)), "filter"),
        ("pageSize=-1".into(), "pageSize"),
        ("pageToken=x".into(), "pageToken"),
        ("orderBy=holder".into(), "orderBy"),
        ("colour=red".into(), "colour"),
    ] {
        node.get(&format!("{SUBMISSIONS}?{query}")).refused(400, cause);
    }
    node.get("/v1/operations?parent=elsewhere").refused(400, "parent");
}

#[test]
fn pages_are_full_and_stay_in_order_while_the_list_changes() {
    let node = Node::start();
    let put = |index: usize| node.put(DEFINITIONS, definition(&format!("{index}"))).is(201);
    (0..101).for_each(|index| drop(put(index)));
    let read = |query: &str| {
        let page = node.get(&format!("{DEFINITIONS}?{query}")).is(200);
        let ids: Vec<usize> = page["definitions"]
            .as_array()
            .unwrap()
            .iter()
            .map(|one| text(&one["presentation_definition"]["id"]).parse().unwrap())
            .collect();
        (ids, text(&page["nextPageToken"]).to_owned())
    };
    let (first, token) = read("");
    assert_eq!(first, (0..100).collect::<Vec<_>>());
    node.delete(&format!("{DEFINITIONS}/0")).is(204);
    put(101);
    assert_eq!(read(&format!("pageSize=2&pageToken={token}")), (vec![100, 101], String::new()));

    let (newest, token) = read("orderBy=createdAt+desc&pageSize=2");
    assert_eq!(newest, [101, 100]);
    assert_eq!(read(&format!("orderBy=createdAt+desc&pageSize=1&pageToken={token}")).0, [99]);
    node.get(&format!("{DEFINITIONS}?pageToken={token}")).refused(400, "pageToken");
}
