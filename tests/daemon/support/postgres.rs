//! Databases on the throwaway cluster that `tests/postgres/run` starts.

use std::process::Command;

/// The server's URL, without a database. Where it is set, every node keeps its data there.
pub fn server() -> Option<String> {
    std::env::var("NUNCIO_TEST_POSTGRES").ok()
}

/// The URL of a new, empty database.
pub fn new_database() -> String {
    let server = server().expect("this test needs PostgreSQL: run tests/postgres/run");
    let name = format!("test_{}", super::new_id().replace('-', ""));
    psql(&format!("{server}/postgres"), &format!("CREATE DATABASE {name}"));
    format!("{server}/{name}")
}

#[track_caller]
pub fn psql(url: &str, sql: &str) -> String {
    let output = Command::new("psql").args(["-XAtq", url, "-c", sql]).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().trim().to_owned()
}
