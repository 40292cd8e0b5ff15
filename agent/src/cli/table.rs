//! Records as aligned text.

use serde_json::Value;

use super::api::text;

/// A cell of a list is cut to this many characters. Ids and URLs, which are typed back in, never are.
const MAX_CELL: usize = 44;

/// A heading, and the JSON pointer of what goes under it.
pub type Column = (&'static str, &'static str);

pub fn rows(items: &[Value], columns: &[Column]) -> String {
    let cut = |item: &Value, (heading, pointer): &Column| {
        let text = cell(item, pointer);
        match text.char_indices().nth(MAX_CELL) {
            Some((end, _)) if !["Id", "URL"].contains(heading) => format!("{}…", &text[..end]),
            _ => text,
        }
    };
    let headings = columns.iter().map(|(heading, _)| heading.to_uppercase()).collect();
    align(
        [headings]
            .into_iter()
            .chain(
                items.iter().map(|item| columns.iter().map(|column| cut(item, column)).collect()),
            )
            .collect(),
    )
}

/// One record, without the lines that would be empty.
pub fn record(item: &Value, columns: &[Column]) -> String {
    let lines =
        columns.iter().map(|(heading, pointer)| vec![(*heading).to_owned(), cell(item, pointer)]);
    align(lines.filter(|line| !line[1].is_empty()).collect())
}

/// Lines under a heading, or nothing if there are none.
pub fn section(heading: &str, lines: impl Iterator<Item = Vec<String>>) -> String {
    let body: String = align(lines.collect()).lines().map(|line| format!("\n  {line}")).collect();
    if body.is_empty() { body } else { format!("\n\n{heading}{body}") }
}

/// The section of a record's `checks`.
pub fn checks(record: &Value) -> String {
    let line =
        |check: &Value| ["result", "name", "detail"].map(|member| text(&check[member])).into();
    section("Checks", nuncio_did::json::one_or_many(&record["checks"]).iter().map(line))
}

fn cell(item: &Value, pointer: &str) -> String {
    match item.pointer(pointer) {
        Some(Value::Array(items)) => items.iter().map(text).collect::<Vec<_>>().join(", "),
        Some(Value::Bool(flag)) => if *flag { "yes" } else { "no" }.into(),
        Some(Value::String(time)) if pointer.ends_with("At") && time.is_char_boundary(19) => {
            format!("{}Z", text(&time[..19].into()))
        }
        other => other.map(text).unwrap_or_default(),
    }
}

fn align(lines: Vec<Vec<String>>) -> String {
    let width = |column: usize| {
        lines
            .iter()
            .filter_map(|line| line.get(column))
            .map(|cell| cell.chars().count())
            .max()
            .unwrap_or_default()
    };
    let widths: Vec<usize> = (0..lines.first().map_or(0, Vec::len)).map(width).collect();
    let pad = |(cell, width): (&String, &usize)| {
        format!("{cell}{}  ", " ".repeat(width - cell.chars().count()))
    };
    lines
        .iter()
        .map(|line| line.iter().zip(&widths).map(pad).collect::<String>().trim_end().to_owned())
        .collect::<Vec<_>>()
        .join("\n")
}
