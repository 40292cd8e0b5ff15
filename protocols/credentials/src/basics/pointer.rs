//! Sets of JSON pointers (RFC 6901), which say what to disclose.

use std::collections::HashMap;

use nuncio_did::encoding::excerpt;
use serde_json::Value;

/// The pointer to the member or index `step` of what `pointer` names.
pub(crate) fn below(pointer: &str, step: &str) -> String {
    format!("{pointer}/{}", step.replace('~', "~0").replace('/', "~1"))
}

/// The pointers to all that holds what `pointer` names, the outermost first, and then itself.
pub(crate) fn above(pointer: &str) -> impl Iterator<Item = &str> {
    pointer.match_indices('/').map(|(end, _)| &pointer[..end]).chain([pointer])
}

/// Pointers merged into a tree that is walked beside a document.
#[derive(Debug, Default)]
pub(crate) struct Selection {
    whole: bool,
    parts: HashMap<String, Selection>,
}

impl Selection {
    /// Merges `pointers`, or returns the first that names nothing in `document`.
    pub fn of(document: &Value, pointers: &[impl AsRef<str>]) -> Result<Self, String> {
        let mut selection = Self::default();
        for pointer in pointers.iter().map(AsRef::as_ref) {
            document.pointer(pointer).ok_or_else(|| excerpt(pointer))?;
            selection.add(pointer);
        }
        Ok(selection)
    }

    /// Adds a pointer, whether or not it names anything.
    pub fn add(&mut self, pointer: &str) {
        let steps =
            pointer.split('/').skip(1).map(|step| step.replace("~1", "/").replace("~0", "~"));
        steps.fold(self, |selection, step| selection.parts.entry(step).or_default()).whole = true;
    }

    /// What is selected of the member or index `step`, if anything is.
    pub fn part(&self, step: &str) -> Option<&Self> {
        if self.whole { Some(self) } else { self.parts.get(step) }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_pointer_selects_its_way_and_all_below_it() {
        let document = json!({"a/b": {"~c": [{"d": 1}, 2]}, "e": 3});
        let selection = Selection::of(&document, &["/a~1b/~0c/0"]).unwrap();
        let list = selection.part("a/b").unwrap().part("~c").unwrap();
        assert!(list.part("0").unwrap().part("d").is_some());
        assert!(list.part("1").is_none() && selection.part("e").is_none());
        assert_eq!(Selection::of(&document, &["/e", "/f"]).unwrap_err(), "/f");
    }
}
