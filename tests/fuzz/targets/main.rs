//! Fuzzes the parser that `NUNCIO_FUZZ` names. One binary has them all, since each takes long to link.

#![no_main]

#[allow(dead_code)]
#[path = "../../../agent/src/storage/records/filter/syntax.rs"]
mod list_filter;
mod parsers;
mod seeds;

use std::sync::LazyLock;

static PARSER: LazyLock<fn(&str)> = LazyLock::new(|| {
    let name = std::env::var("NUNCIO_FUZZ").unwrap_or_default();
    let found = parsers::ALL.iter().find(|(known, _)| *known == name);
    seeds::write(&name);
    found.unwrap_or_else(|| panic!("NUNCIO_FUZZ names no parser: `{name}`")).1
});

libfuzzer_sys::fuzz_target!(init: { LazyLock::force(&PARSER); }, |text: &str| PARSER(text));
