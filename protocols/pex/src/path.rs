//! JSONPath, on `jsonpath-rust`.
//!
//! The crate is strict RFC 9535, while definitions in use are written in the older dialect. Those
//! forms are rewritten, and each path is compiled once.

use jsonpath_rust::parser::model::{
    Comparable, Filter, FilterAtom, JpQuery, Segment, Selector, SingularQuery,
    SingularQuerySegment, Test,
};
use jsonpath_rust::parser::parse_json_path;
use jsonpath_rust::query::js_path_process;
use serde_json::Value;

const MAX_LENGTH: usize = 512;
const MAX_NESTING: usize = 8;
/// Each `..` multiplies the work by the document's depth, and each union by its width.
const MAX_DESCENTS: usize = 1;
const MAX_UNION_PRODUCT: usize = 16;

/// A field's JSONPath, parsed and within the limits on work.
#[derive(Clone, Debug)]
pub(crate) struct Path {
    text: String,
    /// The path, cut before each filter and after `credentialSubject`.
    stages: Vec<JpQuery>,
    /// The stages up to its first index, slice or filter after `..`, if it has one.
    stem: Option<Vec<JpQuery>>,
}

impl Path {
    pub fn parse(text: &str) -> Result<Self, String> {
        if text.len() > MAX_LENGTH {
            return Err(format!("the path is longer than {MAX_LENGTH} bytes"));
        }
        let query = parse_json_path(&rewrite(text.trim())?)
            .map_err(|_| format!("`{text}` is not a JSONPath"))?;
        let mut cost = Cost { descents: 0, union_product: 1 };
        cost.add_segments(&query.segments);
        if cost.descents > MAX_DESCENTS || cost.union_product > MAX_UNION_PRODUCT {
            return Err(format!(
                "`{text}` has more than one `..`, or unions of more than {MAX_UNION_PRODUCT} ways"
            ));
        }
        let is_filtering_union = |segment: &Segment| matches!(segment, Segment::Selectors(many) if many.iter().any(|one| matches!(one, Selector::Filter(_))));
        if query.segments.iter().any(is_filtering_union) {
            return Err(format!("`{text}` has a filter in a union, which is not supported"));
        }
        let stem = query.segments.iter().position(|one| !is_filter(one) && looks_at_siblings(one));
        Ok(Self {
            stem: stem.map(|length| stages(&query.segments[..length])),
            text: text.to_owned(),
            stages: stages(&query.segments),
        })
    }

    /// Reads a path of names and indexes alone, which is all that a submission needs.
    pub fn parse_plain(text: &str) -> Result<Self, String> {
        let path = Self::parse(text)?;
        let is_plain = |segment: &Segment| {
            matches!(segment, Segment::Selector(Selector::Name(_) | Selector::Index(_)))
        };
        if !path.stages.iter().flat_map(|stage| &stage.segments).all(is_plain) {
            return Err(format!("`{text}` may have only names and indexes"));
        }
        Ok(path)
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// Whether it has a filter with `!` or `!=`.
    pub fn negates(&self) -> bool {
        self.text.contains('?') && self.text.contains('!')
    }

    /// The arrays that it has an index into, if it has one. An index counts the items before it,
    /// so these may have to be disclosed whole.
    pub fn surroundings<'v>(&self, root: &'v Value) -> Option<Vec<&'v Value>> {
        self.stem.as_ref().map(|stem| follow(stem, root))
    }

    /// What its filters read of the nodes that pass them: of all, or of those on the way `to` one.
    pub fn tested<'v>(&self, root: &'v Value, to: Option<&Value>) -> Vec<&'v Value> {
        let mut read = Vec::new();
        for (index, stage) in self.stages.iter().enumerate() {
            let Some(segment @ Segment::Selector(Selector::Filter(filter))) =
                stage.segments.first()
            else {
                continue;
            };
            let mut so_far = self.stages[..index].to_vec();
            so_far.push(JpQuery::new(vec![segment.clone()]));
            let queries = operands(filter);
            for node in follow(&so_far, root) {
                if to.is_none_or(|to| holds(node, to)) {
                    read.extend(queries.iter().flat_map(|query| run(query, node)));
                }
            }
        }
        read
    }

    /// The nodes that the path selects, in document order.
    pub fn find<'v>(&self, root: &'v Value) -> Vec<&'v Value> {
        follow(&self.stages, root)
    }
}

fn stages(segments: &[Segment]) -> Vec<JpQuery> {
    segments
        .chunk_by(|before, segment| !is_filter(segment) && !is_subject(before))
        .map(|stage| JpQuery::new(stage.to_vec()))
        .collect()
}

fn follow<'v>(stages: &[JpQuery], root: &'v Value) -> Vec<&'v Value> {
    let mut nodes = vec![root];
    let mut at_subject = false;
    for stage in stages {
        let first = stage.segments.first();
        let names_claim = at_subject && matches!(first, Some(Segment::Selector(Selector::Name(_))));
        let step = |node: &'v Value| match node.as_array().map(Vec::as_slice) {
            // Some issuers write even a single subject as a list.
            Some([only]) if names_claim => run(stage, only),
            None if first.is_some_and(is_filter) && node.is_object() => filter_object(stage, node),
            _ => run(stage, node),
        };
        nodes = nodes.into_iter().flat_map(step).collect();
        at_subject = stage.segments.last().is_some_and(is_subject);
    }
    nodes
}

fn is_subject(segment: &Segment) -> bool {
    matches!(segment, Segment::Selector(Selector::Name(name)) if name.trim_matches(['\'', '"']) == "credentialSubject")
}

/// Whether `node` is `value` itself, or a part of it.
fn holds(value: &Value, node: &Value) -> bool {
    std::ptr::eq(value, node)
        || match value {
            Value::Object(members) => members.values().any(|part| holds(part, node)),
            Value::Array(items) => items.iter().any(|part| holds(part, node)),
            _ => false,
        }
}

/// The paths that a filter reads from the node that it tests, each up to its first index or filter.
fn operands(filter: &Filter) -> Vec<JpQuery> {
    let name = |segment: &SingularQuerySegment| match segment {
        SingularQuerySegment::Name(name) => Some(Segment::Selector(Selector::Name(name.clone()))),
        SingularQuerySegment::Index(_) => None,
    };
    let side = |side: &Comparable| match side {
        Comparable::SingularQuery(SingularQuery::Current(segments)) => {
            Some(JpQuery::new(segments.iter().map_while(name).collect()))
        }
        _ => None,
    };
    match filter {
        Filter::Or(parts) | Filter::And(parts) => parts.iter().flat_map(operands).collect(),
        Filter::Atom(FilterAtom::Filter { expr, .. }) => operands(expr),
        Filter::Atom(FilterAtom::Test { expr, .. }) => match &**expr {
            Test::RelQuery(segments) => vec![JpQuery::new(
                segments.iter().take_while(|one| !looks_at_siblings(one)).cloned().collect(),
            )],
            _ => Vec::new(),
        },
        Filter::Atom(FilterAtom::Comparison(comparison)) => {
            let (left, right) = comparison.vals();
            [left, right].into_iter().filter_map(side).collect()
        }
    }
}

fn run<'v>(query: &JpQuery, root: &'v Value) -> Vec<&'v Value> {
    js_path_process(query, root).unwrap_or_default().into_iter().map(|found| found.val).collect()
}

/// `$.credentialSubject[?(@.age>18)]` is written to test the subject. The RFC tests its children,
/// so that a guardian's age would do, and `@.status!='revoked'` would hold for any string member.
fn filter_object<'v>(stage: &JpQuery, object: &'v Value) -> Vec<&'v Value> {
    let (filter, rest) = stage.segments.split_at(1);
    if run(&JpQuery::new(filter.to_vec()), &Value::Array(vec![object.clone()])).is_empty() {
        return Vec::new();
    }
    run(&JpQuery::new(rest.to_vec()), object)
}

fn looks_at_siblings(segment: &Segment) -> bool {
    let is_positional = |one: &Selector| !matches!(one, Selector::Name(_) | Selector::Wildcard);
    match segment {
        Segment::Descendant(inner) => looks_at_siblings(inner),
        Segment::Selector(one) => is_positional(one),
        Segment::Selectors(many) => many.iter().any(is_positional),
    }
}

fn is_filter(segment: &Segment) -> bool {
    matches!(segment, Segment::Selector(Selector::Filter(_)))
}

struct Cost {
    descents: usize,
    union_product: usize,
}

impl Cost {
    fn add_segments(&mut self, segments: &[Segment]) {
        for segment in segments {
            match segment {
                Segment::Descendant(inner) => {
                    self.descents += 1;
                    self.add_segments(std::slice::from_ref(inner));
                }
                Segment::Selector(one) => self.add_selector(one),
                Segment::Selectors(many) => {
                    self.union_product = self.union_product.saturating_mul(many.len());
                    many.iter().for_each(|one| self.add_selector(one));
                }
            }
        }
    }

    fn add_selector(&mut self, selector: &Selector) {
        if let Selector::Filter(filter) = selector {
            self.add_filter(filter);
        }
    }

    fn add_filter(&mut self, filter: &Filter) {
        match filter {
            Filter::Or(parts) | Filter::And(parts) => {
                parts.iter().for_each(|part| self.add_filter(part))
            }
            Filter::Atom(FilterAtom::Filter { expr, .. }) => self.add_filter(expr),
            Filter::Atom(FilterAtom::Test { expr, .. }) => {
                if let Test::RelQuery(segments) = &**expr {
                    self.add_segments(segments);
                }
            }
            Filter::Atom(FilterAtom::Comparison(_)) => {}
        }
    }
}

/// Turns the older dialect into RFC 9535, and refuses scripts and unbounded work.
fn rewrite(path: &str) -> Result<String, String> {
    let mut out = String::with_capacity(path.len() + 8);
    let mut chars = path.chars().peekable();
    let (mut depth, mut previous) = (0_usize, ' ');
    while let Some(char) = chars.next() {
        match char {
            '\'' | '"' => {
                out.push(char);
                while let Some(inner) = chars.next() {
                    out.push(inner);
                    match inner {
                        '\\' => out.extend(chars.next()),
                        _ if inner == char => break,
                        _ => {}
                    }
                }
            }
            '.' if depth > 0 && previous.is_ascii_digit() => out.push(char),
            '.' => {
                let descends = chars.next_if_eq(&'.').is_some();
                let ends_name = |char: &char| {
                    ".[]()*'\"".contains(*char) || (depth > 0 && " =!<>&|,".contains(*char))
                };
                let name: String =
                    std::iter::from_fn(|| chars.next_if(|char| !ends_name(char))).collect();
                out.push_str(if descends { ".." } else { "" });
                match chars.peek() {
                    Some('(') if !name.is_empty() => return Err(script(path)),
                    _ if !name.is_empty() => out.push_str(&format!("['{name}']")),
                    Some('[') => {}
                    _ => out.push_str(if descends { "" } else { "." }),
                }
            }
            '(' if previous == '[' || previous.is_alphanumeric() => return Err(script(path)),
            '$' if depth > 0 => {
                return Err(format!("`{path}` uses `$` inside a filter, which is not supported"));
            }
            '=' if out.ends_with("==") || out.ends_with("!=") => {}
            '[' | '(' if depth == MAX_NESTING => {
                return Err(format!("the path nests deeper than {MAX_NESTING}"));
            }
            _ => {
                depth = match char {
                    '[' | '(' => depth + 1,
                    ']' | ')' => depth.saturating_sub(1),
                    _ => depth,
                };
                out.push(char);
            }
        }
        previous = if char == ' ' { previous } else { char };
    }
    Ok(out)
}

fn script(path: &str) -> String {
    format!("`{path}` has a script or a function call, and those are not run")
}

impl Path {
    /// Whether `name` stands in it as a whole word.
    pub(crate) fn has_name(&self, name: &str) -> bool {
        let (text, is_part) = (self.text(), |char: char| char.is_alphanumeric() || char == '_');
        text.match_indices(name).any(|(at, _)| {
            !text[..at].ends_with(is_part) && !text[at + name.len()..].starts_with(is_part)
        })
    }
}
#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn document() -> Value {
        json!({
            "@context": ["c"], "type": ["A", "B"],
            "a": {"date-of-birth": "d", "list": [{"b": 1}, {"b": 2.5}]},
            "credentialSubject": {"age": 21, "name": "n"},
        })
    }

    fn find(path: &str) -> Value {
        Path::parse(path).unwrap().find(&document()).into_iter().cloned().collect()
    }

    #[test]
    fn older_forms_that_the_crate_refuses_are_rewritten() {
        for (path, expected) in [
            ("$.a.date-of-birth", json!(["d"])),
            ("$.a.list.[*].b", json!([1, 2.5])),
            ("$.@context", json!([["c"]])),
            ("$.['type']", json!([["A", "B"]])),
        ] {
            assert!(parse_json_path(path).is_err(), "the crate now takes {path}");
            assert_eq!(find(path), expected, "{path}");
        }
    }

    #[test]
    fn a_filter_on_an_object_tests_that_object() {
        let path = "$.credentialSubject[?(@.age>18)]";
        assert!(run(&parse_json_path(path).unwrap(), &document()).is_empty());
        assert_eq!(find(path), json!([{"age": 21, "name": "n"}]));
        assert_eq!(find("$.credentialSubject[?(@.age>18)].name"), json!(["n"]));
        for unmet in ["@.age>30", "@.name!='n'", "!@.age"] {
            assert_eq!(find(&format!("$.credentialSubject[?({unmet})]")), json!([]), "{unmet}");
        }
        assert_eq!(find("$[?(@.age>18)]"), json!([]), "a child passed for its parent");
    }

    #[test]
    fn standard_forms_keep_their_meaning() {
        assert_eq!(find("$"), json!([document()]));
        assert_eq!(find("$..b"), json!([1, 2.5]));
        assert_eq!(find("$.a.list[?(@.b > 1.5)].b"), json!([2.5]));
        assert_eq!(find("$.a.list[?(@.b === 1)].b"), json!([1]));
        assert_eq!(find("$.type[-1:]"), json!(["B"]));
        assert_eq!(find("$.credentialSubject.*"), json!([21, "n"]));
        assert_eq!(find("$[\"a\"]['date-of-birth']"), json!(["d"]));
    }

    #[test]
    fn scripts_and_unbounded_work_are_refused() {
        for path in [
            "$.a[(@.length-1)]",
            "$.a[?(@.b.toString())]",
            "$.a[?(eval('1'))]",
            "$.a[?search(@, 'x')]",
        ] {
            assert!(Path::parse(path).unwrap_err().contains("script"), "{path}");
        }
        let long = format!("${}", ".a".repeat(300));
        for path in [
            "$..*..*",
            "$..a[?(@..b)]",
            "$[0,0,0][0,0,0][0,0,0]",
            "$.a[?($.b)]",
            "$.a[0,?@.b]",
            &long,
            "a.b",
            "",
        ] {
            assert!(Path::parse(path).is_err(), "{path}");
        }
    }
}
