//! The order of the daemon's layers, and that no files of any crate import each other in a circle.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// From the bottom up.
const LAYERS: [&str; 15] = [
    "base",
    "config",
    "storage",
    "net",
    "runtime",
    "credentials",
    "peers",
    "flows",
    "didcomm",
    "deadlines",
    "user_wallets",
    "public",
    "admin",
    "daemon",
    "cli",
];
const PROTOCOL_CRATES: [&str; 5] = ["credentials", "did", "envelope", "machines", "pex"];
/// The folders of `flows` that only the table, and other protocols, may name.
const PROTOCOLS: [&str; 6] =
    ["connect", "introduce", "issue_credential", "mediate", "messaging", "present_proof"];

type Module = Vec<String>;
/// For each module, the modules that it imports.
type Imports = BTreeMap<Module, BTreeSet<Module>>;

#[test]
fn each_layer_imports_only_those_below_it() {
    let level = |module: &Module| {
        let found = LAYERS.iter().position(|layer| *layer == module[0]);
        found.unwrap_or_else(|| panic!("{} is in no layer", module[0]))
    };
    let imports = imports_in("agent");
    assert!(imports.values().flatten().count() > 500);
    for (from, targets) in imports.iter().filter(|(from, _)| !from.is_empty()) {
        for to in targets {
            assert!(level(to) <= level(from), "{from:?} imports {to:?}");
        }
    }
}

#[test]
fn the_review_queue_and_the_router_name_no_protocol() {
    let is_protocol = |module: &Module| {
        module.len() > 1 && module[0] == "flows" && PROTOCOLS.contains(&&*module[1])
    };
    let is_shared = |module: &Module| {
        module.len() > 1 && module[0] == "flows" && !is_protocol(module) && module[1] != "table"
    };
    for (from, targets) in imports_in("agent").iter().filter(|(from, _)| is_shared(from)) {
        assert_eq!(targets.iter().find(|to| is_protocol(to)), None, "{from:?}");
    }
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let crates = PROTOCOL_CRATES.map(|name| format!("protocols/{name}"));
    for folder in crates.iter().map(String::as_str).chain(["agent"]) {
        assert_eq!(circle(imports_in(folder)), None, "{folder}");
    }
}

#[test]
fn a_circle_is_found_however_its_imports_are_written() {
    let module = |name: &str| name.split('/').map(str::to_owned).collect::<Module>();
    let with = |last: &str| {
        let files = [
            ("a", "mod b; fn f() { b::g() }"),
            ("a/b", "use crate::{c::{self, X}, d};"),
            ("c", last),
        ];
        circle(imports(&files.map(|(name, text)| (module(name), text.to_owned())).into()))
    };
    assert_eq!(with("// use crate::a::Y;"), None);
    assert!(with("use super::a::Y;").is_some());
    assert!(with("use crate::a; fn h() { a::f() }").is_some());
}

/// The modules that are left once those that lead to no circle are taken away.
fn circle(mut imports: Imports) -> Option<Vec<Module>> {
    loop {
        let left: BTreeSet<Module> = imports.keys().cloned().collect();
        let imported: BTreeSet<Module> = imports.values().flatten().cloned().collect();
        imports.retain(|from, targets| imported.contains(from) && !targets.is_disjoint(&left));
        if imports.len() == left.len() {
            return (!left.is_empty()).then(|| left.into_iter().collect());
        }
    }
}

fn imports_in(folder: &str) -> Imports {
    let mut files = BTreeMap::new();
    read(
        &Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(folder).join("src"),
        &[],
        &mut files,
    );
    imports(&files)
}

/// Reads all source under `folder` but the tests.
fn read(folder: &Path, parent: &[String], files: &mut BTreeMap<Module, String>) {
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let module = [parent, &[name.to_owned()]].concat();
        if ["tests", "fixtures", "vectors"].contains(&name) {
            continue;
        } else if path.is_dir() {
            read(&path, &module, files);
        } else if path.extension().is_some_and(|kind| kind == "rs") {
            let text = std::fs::read_to_string(&path).unwrap();
            let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap().to_owned();
            files.insert(
                if ["mod", "lib", "main"].contains(&name) { parent.to_vec() } else { module },
                code,
            );
        }
    }
}

fn imports(files: &BTreeMap<Module, String>) -> Imports {
    let of = |(from, text): (&Module, &String)| {
        let (used, mentioned) = paths(text);
        let absolute = |path: &Module| match path[0].as_str() {
            "crate" => Some(path[1..].to_vec()),
            "self" => Some([from, &path[1..]].concat()),
            "super" => {
                let up = path.iter().take_while(|part| *part == "super").count();
                Some([&from[..from.len() - up], &path[up..]].concat())
            }
            _ => Some([&from[..], path].concat())
                .filter(|own| files.contains_key(&own[..=from.len()])),
        };
        let used: Vec<Module> = used.iter().filter_map(absolute).collect();
        let through_use = |path: &Module| {
            let import = used.iter().find(|import| import.last() == path.first())?;
            Some([import, &path[1..]].concat())
        };
        let mentioned = mentioned.iter().filter_map(|path| through_use(path).or(absolute(path)));
        let file_of = |path: Module| {
            (0..=path.len())
                .rev()
                .map(|end| path[..end].to_vec())
                .find(|start| files.contains_key(start))
        };
        let items = used.iter().filter(|path| !files.contains_key(*path)).cloned();
        (from.clone(), items.chain(mentioned).filter_map(file_of).filter(|to| to != from).collect())
    };
    files.iter().map(of).collect()
}

/// The paths in the `use` statements of `text`, and those in the rest of its code.
fn paths(text: &str) -> (Vec<Module>, Vec<Module>) {
    let lines = text.lines().filter(|line| !line.trim_start().starts_with("//"));
    let (mut used, mut mentioned) = (Vec::new(), Vec::new());
    let split = |path: &str| path.split("::").map(str::to_owned).collect::<Module>();
    for statement in lines.collect::<Vec<_>>().join("\n").split(';') {
        let bare = statement
            .trim()
            .trim_start_matches("pub(crate) ")
            .trim_start_matches("pub(super) ")
            .trim_start_matches("pub ");
        // A sentence in a string may also go on with "; use".
        let Some(tree) = bare.strip_prefix("use ").filter(|_| !statement.starts_with(' ')) else {
            let words =
                statement.split(|char: char| !(char.is_alphanumeric() || "_:".contains(char)));
            mentioned.extend(words.map(split).filter(|path| path.len() > 1 && !path[0].is_empty()));
            continue;
        };
        let mut prefixes = vec![String::new()];
        for piece in tree.split_inclusive(['{', ',', '}']) {
            let name = piece
                .trim_end_matches(['{', ',', '}'])
                .split_whitespace()
                .next()
                .unwrap_or_default();
            let path = format!("{}{name}", prefixes.last().unwrap());
            if piece.ends_with('{') {
                prefixes.push(path);
            } else if !name.is_empty() {
                used.push(split(path.trim_end_matches("::self")));
            }
            if piece.ends_with('}') {
                prefixes.pop();
            }
        }
    }
    (used, mentioned)
}
