//! Lists the console's files, and the example definitions and manifests that it offers, for embedding.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    let package = PathBuf::from(env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default());
    let mut entries = Vec::new();
    for (folder, prefix) in [
        ("console", ""),
        ("../config/definitions", "templates/"),
        ("../config/manifests", "manifests/"),
    ] {
        println!("cargo::rerun-if-changed={folder}");
        list(&package.join(folder), prefix, &mut entries)?;
    }
    entries.sort();
    let out = PathBuf::from(env::var_os("OUT_DIR").unwrap_or_default());
    fs::write(out.join("console_files.rs"), format!("&[{}]", entries.concat()))
}

fn list(folder: &Path, prefix: &str, entries: &mut Vec<String>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let (path, name) =
            (entry.path(), format!("{prefix}{}", entry.file_name().to_string_lossy()));
        if path.is_dir() {
            list(&path, &format!("{name}/"), entries)?;
        } else if !entry.file_name().to_string_lossy().starts_with('.') {
            entries.push(format!("({name:?}, include_bytes!({path:?})),\n"));
        }
    }
    Ok(())
}
