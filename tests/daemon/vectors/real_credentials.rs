//! Credentials from the tests and manuals of other projects.

use futures_util::FutureExt;
use nuncio_credentials::ld::Contexts;
use nuncio_credentials::{Checks, Clock, Setting, Timestamp, verify_credentials};
use nuncio_did::Local;
use serde_json::{Value, json};

use super::{load, path};
use crate::support::*;

#[test]
#[ignore = "needs NUNCIO_VECTORS"]
fn real_credentials_give_their_stated_results() {
    let (index, node, mut contexts) =
        (load("real-credentials/index.json"), Node::start(), Contexts::default());
    let badge = case("vc-open-badge.json");
    assert!(node.run(&["credentials", "verify", &badge]).1.contains("nuncio contexts add"));
    for context in index["contexts"].as_array().unwrap() {
        let document = load(&format!("real-credentials/{}", text(&context["file"])));
        contexts.add(text(&context["url"]), &document).unwrap();
        node.put("/v1/contexts", json!({"url": context["url"], "document": document})).is(201);
    }
    node.ran(&["credentials", "verify", &badge]);

    let credentials = index["credentials"].as_array().unwrap();
    assert_eq!(credentials.len(), 40);
    for one in credentials {
        let content =
            std::fs::read_to_string(path("real-credentials").join(text(&one["file"]))).unwrap();
        let credential: Value = content.parse().unwrap_or_else(|_| content.trim().into());
        // The binary would ask the host of a status list, which is someone else's.
        let found = if one["namesStatusList"] == true {
            let clock = Clock { now: Timestamp::from_seconds(now()), leeway: Default::default() };
            let (setting, mut checks) = (
                Setting { clock, max_depth: 64, contexts: &contexts, base_proofs: true },
                Checks::default(),
            );
            verify_credentials(&[&credential], setting, &Local, &mut checks)
                .now_or_never()
                .unwrap();
            json!({"checks": checks.list()})
        } else {
            verdict(&node, &credential)
        };
        let results = json!({"form": check(&found, "credential_format"), "signature": check(&found, "credential_signature")});
        assert_eq!(results, one["expected"], "{}: {found}", one["file"]);
    }
}
