//! The `frame` of a definition: the part of JSON-LD framing that says what a credential must
//! have, and what it may show. Terms are matched by name.

use nuncio_did::encoding::excerpt;
use nuncio_did::json::one_or_many;
use serde_json::Value;

const MAX_FRAME_BYTES: usize = 16 << 10;

/// A frame. The default one selects everything.
#[derive(Clone, Debug, Default)]
pub struct Frame {
    /// The node must have one of these values; or, for `type`, all of them.
    values: Vec<Value>,
    members: Vec<(String, Frame)>,
    explicit: bool,
    require_all: bool,
}

/// What a frame asks of one credential.
#[derive(Default)]
pub(crate) struct Framed<'v> {
    /// The nodes to show.
    pub shown: Vec<&'v Value>,
    /// The objects of which nothing else may be shown.
    pub closed: Vec<&'v Value>,
}

impl Frame {
    /// Reads a frame, or says which of its keywords cannot be honoured.
    pub fn parse(json: &Value) -> Result<Self, String> {
        if !json.is_object() || json.to_string().len() > MAX_FRAME_BYTES {
            return Err(format!("it must be an object of at most {MAX_FRAME_BYTES} bytes"));
        }
        Self::read(json)
    }

    /// Matches a credential.
    pub(crate) fn apply<'v>(&self, credential: &'v Value) -> Result<Framed<'v>, String> {
        let mut framed = Framed::default();
        self.apply_to_members(credential, &mut framed)?;
        Ok(framed)
    }

    fn read(json: &Value) -> Result<Self, String> {
        let members = match one_or_many(json) {
            [Value::Object(members)] => members,
            values
                if !values.is_empty()
                    && values.iter().all(|one| !one.is_object() && !one.is_array()) =>
            {
                return Ok(Self { values: values.to_vec(), ..Self::default() });
            }
            _ => return Err("each member must be one object, or one or more plain values".into()),
        };
        let mut frame = Self::default();
        for (name, value) in members {
            match (name.as_str(), value) {
                ("@context", _) => {}
                ("@explicit", Value::Bool(on)) => frame.explicit = *on,
                ("@requireAll", Value::Bool(on)) => frame.require_all = *on,
                ("@type" | "@id", _) => frame.members.push((name[1..].into(), Self::read(value)?)),
                _ if name.starts_with('@') => {
                    return Err(format!(
                        "the keyword `{}` is not supported with this value",
                        excerpt(name)
                    ));
                }
                _ => frame.members.push((name.clone(), Self::read(value)?)),
            }
        }
        Ok(frame)
    }

    fn apply_to_members<'v>(&self, node: &'v Value, framed: &mut Framed<'v>) -> Result<(), String> {
        framed.closed.extend(self.explicit.then_some(node));
        for (name, frame) in &self.members {
            let (member, shown) = (&node[name], excerpt(name));
            let (items, mut wanted) = (one_or_many(member), frame.values.iter());
            let has_values = match name.as_str() {
                "type" => wanted.all(|one| items.contains(one)),
                _ => frame.values.is_empty() || wanted.any(|one| items.contains(one)),
            };
            if items.is_empty() && (self.require_all || frame.demands()) {
                return Err(format!("the frame asks for `{shown}`, which is not there"));
            }
            if !has_values {
                return Err(format!(
                    "`{shown}` is {}, which the frame does not match",
                    excerpt(&member.to_string())
                ));
            }
            framed.shown.extend((!items.is_empty() && !frame.closes()).then_some(member));
            items.iter().try_for_each(|item| frame.apply_to_members(item, framed))?;
        }
        Ok(())
    }

    /// Whether it cannot be met by something absent.
    fn demands(&self) -> bool {
        !self.values.is_empty()
            || self.members.iter().any(|(_, frame)| self.require_all || frame.demands())
    }

    fn closes(&self) -> bool {
        self.explicit || self.members.iter().any(|(_, frame)| frame.closes())
    }
}
