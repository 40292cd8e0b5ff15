//! Public test vectors, read from the folder in `NUNCIO_VECTORS`. They are not part of the
//! repository, so these tests run only when asked for: `cargo test -- --ignored vectors`.

mod didcomm;
mod dids;
mod issuance;
mod presentation_exchange;
mod real_credentials;
mod web5;

use std::path::PathBuf;

use serde_json::Value;

fn path(name: &str) -> PathBuf {
    PathBuf::from(
        std::env::var_os("NUNCIO_VECTORS")
            .expect("NUNCIO_VECTORS must name the folder of test vectors"),
    )
    .join(name)
}

fn load(name: &str) -> Value {
    serde_json::from_slice(
        &std::fs::read(path(name)).unwrap_or_else(|error| panic!("{name}: {error}")),
    )
    .unwrap()
}

/// The files of a folder whose names start with one of `prefixes`, in order.
fn files(folder: &str, prefixes: &[&str]) -> Vec<Value> {
    let mut names: Vec<String> = std::fs::read_dir(path(folder))
        .unwrap()
        .map(|file| file.unwrap().file_name().into_string().unwrap())
        .collect();
    names.retain(|name| prefixes.iter().any(|prefix| name.starts_with(prefix)));
    names.sort();
    names.iter().map(|name| load(&format!("{folder}/{name}"))).collect()
}
