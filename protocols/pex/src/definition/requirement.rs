//! Submission requirements: which combinations of descriptors will do.

use std::collections::{BTreeSet, HashMap};

use nuncio_did::encoding::excerpt;
use serde_json::Value;

use super::error::DefinitionError;
use super::node::Node;

/// The requirements of a definition, and the descriptors that each counts, added up.
const MAX_WEIGHT: usize = 4096;

/// How many of some descriptors, or of some other requirements, must be there.
#[derive(Clone, Debug)]
pub(crate) struct Requirement {
    label: String,
    min: usize,
    max: usize,
    from: Source,
}

#[derive(Clone, Debug)]
enum Source {
    /// The indexes of distinct descriptors.
    Descriptors(Vec<usize>),
    Nested(Vec<Requirement>),
}

impl Requirement {
    /// The one requirement that all those of `definition` add up to.
    pub(super) fn read_all(
        definition: &Node<'_>,
        descriptors: &[Node<'_>],
        warnings: &mut Vec<String>,
    ) -> Result<Self, DefinitionError> {
        let nodes = definition.list("submission_requirements")?;
        if nodes.is_empty() {
            return Ok(Self::all(Source::Descriptors((0..descriptors.len()).collect())));
        }
        let mut reader = Reader::default();
        for (index, descriptor) in descriptors.iter().enumerate() {
            for group in descriptor.words("group")? {
                reader.groups.entry(group).or_default().insert(index);
            }
        }
        let all = Self::all(reader.nested(&nodes)?);
        let unused =
            descriptors.iter().enumerate().filter(|(index, _)| !reader.counted.contains(index));
        warnings.extend(unused.map(|(_, unused)| {
            let why =
                "no submission requirement names a group of this descriptor, so it is never needed";
            unused.error("group", why).to_string()
        }));
        Ok(all)
    }

    /// Whether it is met, given for each descriptor whether that is submitted. The answer is
    /// open if it may depend on descriptors that are open.
    pub fn outlook(&self, submitted: &[Option<bool>]) -> Option<bool> {
        let (sure, open) = self.tally(submitted);
        if sure > self.max || sure + open < self.min {
            return Some(false);
        }
        (sure >= self.min && sure + open <= self.max).then_some(true)
    }

    /// Why it cannot be met, if it cannot. `name` gives the id of a descriptor.
    pub fn shortfall<'d>(
        &self,
        submitted: &[Option<bool>],
        name: impl Fn(usize) -> &'d str,
    ) -> Option<String> {
        let unmet = |one: &&Self| one.outlook(submitted) == Some(false);
        let one = match &self.from {
            Source::Descriptors(all) => {
                let missing = all.iter().find(|index| submitted[**index] == Some(false))?;
                return Some(format!("nothing answers the descriptor `{}`", name(*missing)));
            }
            Source::Nested(all) => all.iter().find(unmet)?,
        };
        let wanted = match (one.min, one.max) {
            (min, max) if min == max => format!("exactly {min}"),
            (min, max) if max >= one.from.size() => format!("at least {min}"),
            (min, max) => format!("{min} to {max}"),
        };
        let parts = match &one.from {
            Source::Descriptors(all) => {
                let ids: Vec<_> =
                    all.iter().take(8).map(|index| format!("`{}`", name(*index))).collect();
                format!(
                    "the descriptors {}{}",
                    ids.join(", "),
                    if all.len() > 8 { " and others" } else { "" }
                )
            }
            Source::Nested(_) => "its nested requirements".into(),
        };
        let (sure, open) = one.tally(submitted);
        Some(format!(
            "the requirement `{}` needs {wanted} of {parts}, and has {}",
            one.label,
            sure + open
        ))
    }

    fn all(from: Source) -> Self {
        Self { label: String::new(), min: from.size(), max: from.size(), from }
    }

    /// How many of its parts are there for sure, and how many more may be.
    fn tally(&self, submitted: &[Option<bool>]) -> (usize, usize) {
        let add = |(sure, open), part: Option<bool>| {
            (sure + usize::from(part == Some(true)), open + usize::from(part.is_none()))
        };
        match &self.from {
            Source::Descriptors(all) => all.iter().map(|index| submitted[*index]).fold((0, 0), add),
            Source::Nested(all) => all.iter().map(|one| one.outlook(submitted)).fold((0, 0), add),
        }
    }
}

impl Source {
    fn size(&self) -> usize {
        match self {
            Self::Descriptors(all) => all.len(),
            Self::Nested(all) => all.len(),
        }
    }
}

#[derive(Default)]
struct Reader<'a> {
    groups: HashMap<&'a str, BTreeSet<usize>>,
    counted: BTreeSet<usize>,
    weight: usize,
}

impl Reader<'_> {
    fn nested(&mut self, nodes: &[Node<'_>]) -> Result<Source, DefinitionError> {
        nodes
            .iter()
            .map(|node| self.requirement(node))
            .collect::<Result<_, _>>()
            .map(Source::Nested)
    }

    fn requirement(&mut self, node: &Node<'_>) -> Result<Requirement, DefinitionError> {
        node.allow(&["name", "purpose", "rule", "count", "min", "max", "from", "from_nested"])?;
        let from = match (node.value("from"), &node.list("from_nested")?[..]) {
            (Value::String(group), []) => {
                let members = self.groups.get(group.as_str()).ok_or_else(|| {
                    node.error(
                        "from",
                        format!("no descriptor is in the group `{}`", excerpt(group)),
                    )
                })?;
                self.counted.extend(members);
                Source::Descriptors(members.iter().copied().collect())
            }
            (Value::Null, nodes @ [_, ..]) => self.nested(nodes)?,
            _ => {
                return Err(
                    node.error("from", "give either a group here, or a list as `from_nested`")
                );
            }
        };
        let size = from.size();
        self.weight += size;
        if self.weight > MAX_WEIGHT {
            let problem = format!("the requirements count more than {MAX_WEIGHT} parts in all");
            return Err(node.error("from", problem));
        }
        let number = |name| match node.value(name) {
            Value::Null => Ok(None),
            value => value
                .as_u64()
                .map(|number| Some(number as usize))
                .ok_or_else(|| node.error(name, "it must be a whole number")),
        };
        let (count, min, max) = (number("count")?, number("min")?, number("max")?);
        let least = match node.value("rule").as_str() {
            Some("all") => size,
            Some("pick") => 0,
            _ => return Err(node.error("rule", "it must be `all` or `pick`")),
        };
        let min = count.into_iter().chain(min).fold(least, usize::max);
        let max = count.into_iter().chain(max).fold(size, usize::min);
        if min > max || max == 0 {
            let problem =
                format!("its `count`, `min` and `max` allow no choice among its {size} parts");
            return Err(node.error("rule", problem));
        }
        let label =
            node.value("name").as_str().or(node.value("from").as_str()).unwrap_or("from_nested");
        Ok(Requirement { label: excerpt(label), min, max, from })
    }
}
