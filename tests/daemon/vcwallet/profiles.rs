//! Opening and closing, and what keeps profiles apart.

use askar_storage::sqlite::SqliteStoreOptions;
use askar_storage::{Backend, BackendSession, StoreKeyMethod};

use super::*;

#[test]
fn a_token_works_until_it_is_closed_or_expires_and_outlasts_a_restart() {
    let mut node = Node::start();
    let user = User::new(&node, "ana");
    user.add("metadata", &json!({"id": "m"}));
    node.restart();
    assert_eq!(user.all("metadata"), [json!({"id": "m"})]);
    assert_eq!(node.get("/vcwallet/profile/ana").is(200)["open"], true);
    assert_eq!((user.close(), user.close()), (json!(true), json!(false)));
    assert_eq!(
        refused(user.call("getall", json!({"contentType": "metadata"})), 403, "locked"),
        12008
    );

    let brief = User::open(&node, "ana", json!({"expiry": 2 * SECOND}));
    until("the token's end", || (brief.call("pending", json!({})).status == 403).then_some(()));
    assert_eq!(node.list("/v1/profiles", "")[0]["open"], false);
    refused(
        opening(&node, "ana", json!({"expiry": 90_000 * SECOND})),
        400,
        "wallets.longest_expiry",
    );
    assert_eq!(refused(node.get("/vcwallet/profile/bo"), 404, "no profile"), 12015);
    assert!(!node.log().contains(PASSPHRASE) && !node.log().contains(&user.token));
}

#[test]
fn a_new_passphrase_loses_nothing_and_ends_the_other_tokens() {
    let node = Node::start();
    let (user, other) = (User::new(&node, "ana"), User::open(&node, "ana", json!({})));
    let did = user.hold(30);
    let update = |body: Value| node.post("/vcwallet/update-profile", body);
    refused(update(json!({"userID": "ana", "localKMSPassphrase": "b"})), 400, "oldPassphrase");
    refused(
        update(json!({"userID": "ana", "localKMSPassphrase": "b", "oldPassphrase": "x"})),
        403,
        "wrong",
    );
    user.call("update-profile", json!({"localKMSPassphrase": "b"})).is(200);
    assert_eq!((user.all("key").len(), other.call("pending", json!({})).status), (1, 403));
    update(json!({"userID": "ana", "localKMSPassphrase": "c", "oldPassphrase": "b"})).is(200);
    refused(opening(&node, "ana", json!({})), 403, "wrong");
    let user = User::open(&node, "ana", json!({"localKMSPassphrase": "c"}));
    assert_eq!(user.all("credential").len(), 1);
    user.call("prove", json!({"proofOptions": {"controller": did}})).is(200);
}

#[test]
fn wrong_guesses_are_slowed_even_when_made_at_once() {
    let node = Node::start();
    User::new(&node, "ana");
    let mut statuses =
        race(12, |_| opening(&node, "ana", json!({"localKMSPassphrase": "x"})).status);
    statuses.sort_unstable();
    statuses.dedup();
    assert_eq!(statuses, [403, 429]);
    User::new(&node, "bo");
    until("the wait's end", || (opening(&node, "ana", json!({})).status == 200).then_some(()));
    refused(opening(&node, "ana", json!({"localKMSPassphrase": "x"})), 403, "wrong");
}

#[test]
fn what_cannot_be_kept_here_is_refused_by_name() {
    let node = Node::with_config("[wallets]\nopen = 1");
    let create = |more: Value| {
        let mut body = json!({"userID": "ana", "localKMSPassphrase": PASSPHRASE});
        body.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
        node.post("/vcwallet/create-profile", body)
    };
    refused(create(json!({"keyStoreURL": "https://kms.example"})), 400, "keyStoreURL");
    refused(create(json!({"edvConfiguration": {}})), 400, "edvConfiguration");
    assert_eq!(refused(create(json!({"localKMSPassphrase": ""})), 400, "empty"), 12000);
    refused(create(json!({"userID": "default"})), 409, "already");
    create(json!({})).is(200);
    assert_eq!(refused(create(json!({})), 409, "already"), 12001);
    refused(opening(&node, "ana", json!({"webKMSAuth": {}})), 400, "webKMSAuth");
    refused(opening(&node, "ana", json!({"edvUnlocks": {}})), 400, "edvUnlocks");
    let user = User::open(&node, "ana", json!({"webKMSAuth": null, "edvUnlocks": null}));
    refused(user.at(&node.with_role("reviewer")).call("pending", json!({})), 403, "admin");
    refused(user.at(&Api::new(&node.url, None)).call("pending", json!({})), 401, "token");
    create(json!({"userID": "bo"})).is(200);
    refused(opening(&node, "bo", json!({})), 503, "wallets.open");
    assert_eq!(node.get("/vcwallet/profile/bo").is(200)["open"], false);
    refused(opening(&node, "ana", json!({"expiry": 600})), 400, "nanoseconds");
    user.close();
    until("a free place", || (opening(&node, "bo", json!({})).status == 200).then_some(()));
}

#[test]
fn one_profile_reaches_nothing_of_another() {
    let (node, verifier) = (Node::start(), verifier(json!({})));
    let (ana, bo) = (User::new(&node, "ana"), User::new(&node, "bo"));
    let own = User::open(&node, "default", json!({"localKMSPassphrase": ""}));
    let (did, agents) = (ana.hold(30), hold(&node, 40));
    ana.add("metadata", &json!({"id": "m"}));
    let invitation = verifier.invite(json!({"definitionId": "adult"}));
    let asked =
        ana.call("propose-presentation", json!({"invitation": invitation["invitation"]})).is(200);
    let connection = ana.all("connection")[0]["id"].take();

    for other in [&bo, &own] {
        refused(
            User { token: other.token.clone(), ..ana.clone() }.call("pending", json!({})),
            403,
            "locked",
        );
        assert_eq!(
            [other.all("metadata"), other.all("connection"), other.all("key")].concat(),
            [] as [Value; 0]
        );
        for route in ["get", "remove"] {
            refused(
                other.call(route, json!({"contentType": "connection", "contentID": connection})),
                404,
                "no connection",
            );
        }
        refused(
            other.call("prove", json!({"proofOptions": {"controller": did}})),
            400,
            "no authentication key",
        );
        assert_eq!(other.call("pending", json!({})).is(200)["pending"], json!([]));
        for thread in [&asked["threadID"], &asked["presentationRequest"]["thid"]] {
            for route in ["present-proof", "decline"] {
                refused(other.call(route, json!({"threadID": thread})), 404, "no thread");
            }
        }
    }
    refused(bo.query("PresentationExchange", definition("adult")), 404, "no result found");
    refused(
        bo.call("prove", json!({"proofOptions": {"controller": agents["subject"]}})),
        400,
        "no authentication key",
    );
    assert_eq!(own.all("credential"), [agents["credential"].clone()]);
    for list in ["connections", "exchanges", "deliveries"] {
        assert_eq!(node.list(&format!("/v1/{list}"), ""), [] as [Value; 0], "{list}");
    }
    assert_eq!(node.list("/v1/credentials", "").len(), 1);
    assert_eq!(ana.call("pending", json!({})).is(200)["pending"][0]["threadID"], asked["threadID"]);
}

/// Every record that the store key opens in Askar, as text.
fn under_the_store_key(node: &Node) -> Vec<String> {
    let key = std::fs::read_to_string(node.data_dir().join("store.key")).unwrap();
    let options =
        SqliteStoreOptions::from_path(node.data_dir().join("wallet.db").to_str().unwrap());
    tokio::runtime::Runtime::new().unwrap().block_on(async {
        let askar =
            options.open(Some(StoreKeyMethod::RawKey), key.trim().into(), None).await.unwrap();
        let mut records = Vec::new();
        for profile in askar.list_profiles().await.unwrap() {
            let mut session = askar.session(Some(profile), false).unwrap();
            let all = session.fetch_all(None, None, None, None, None, false, false).await.unwrap();
            records.extend(all.iter().map(|one| {
                format!("{} {} {}", one.category, one.name, String::from_utf8_lossy(&one.value))
            }));
        }
        records
    })
}

#[test]
fn the_store_key_opens_no_profile_and_erasing_leaves_nothing() {
    let mut node = Node::on_sqlite("");
    node.restart();
    let user = User::new(&node, "ana");
    let (did, own) = (user.hold(30), hold(&node, 30));
    let (theirs, records) = (user.all("credential").remove(0), under_the_store_key(&node));
    let shows = |value: &Value| records.iter().any(|record| record.contains(text(value)));
    assert_eq!(records.iter().filter(|record| record.starts_with("credential ")).count(), 2);
    assert!(shows(&own["credential"]) && shows(&own["subject"]));
    assert!(!shows(&theirs) && !shows(&did));

    let invitation = Node::start().invite(json!({}));
    user.call("connect", json!({"invitation": invitation["invitation"]})).is(200);
    for name in ["state.db", "state.db-wal"] {
        let file = String::from_utf8_lossy(&std::fs::read(node.data_dir().join(name)).unwrap())
            .into_owned();
        assert!(!file.contains(text(&did)) && !file.contains(text(&invitation["id"])), "{name}");
    }

    node.delete("/v1/profiles/ana").is(204);
    refused(user.call("pending", json!({})), 403, "locked");
    assert_eq!(under_the_store_key(&node).len(), records.len() - 2);
    let state = rusqlite::Connection::open(node.data_dir().join("state.db")).unwrap();
    let left = state.query_row("SELECT COUNT(*) FROM contents WHERE profile != ''", [], |row| {
        row.get::<_, u32>(0)
    });
    assert_eq!((left.unwrap(), User::new(&node, "ana").all("credential").len()), (0, 0));
}
