//! The tables. They are written once, in SQLite's dialect.

/// The index of a migration, plus one, is the storage format version that it leads to.
pub const MIGRATIONS: &[&str] =
    &[include_str!("migrations/0001_initial.sql"), include_str!("migrations/0002_issuers.sql")];

/// The tables that hold records.
pub fn tables() -> impl Iterator<Item = &'static str> {
    let lines = MIGRATIONS.iter().flat_map(|migration| migration.lines());
    lines.filter_map(|line| line.strip_prefix("CREATE TABLE ")?.strip_suffix(" ("))
}

/// The migrations that a store in `format` has yet to get, each with the format that it leads to.
pub fn missing(format: usize) -> Result<impl Iterator<Item = (usize, &'static str)>, String> {
    if format > MIGRATIONS.len() {
        return Err(format!("a newer version of nuncio wrote it, in storage format {format}"));
    }
    Ok((1..).zip(MIGRATIONS.iter().copied()).skip(format))
}

pub fn for_postgres(migration: &str) -> String {
    migration
        .replace("INTEGER PRIMARY KEY AUTOINCREMENT", "BIGSERIAL PRIMARY KEY")
        .replace(" INTEGER", " BIGINT")
        .replace(" BLOB", " BYTEA")
        .replace(" TEXT", " TEXT COLLATE \"C\"")
        .replace(") STRICT;", ");")
}
