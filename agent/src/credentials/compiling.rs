//! Presentation definitions in the form that evaluates credentials.

use serde_json::Value;

use crate::base::text::new_id;

/// Gives a definition an id if it has none.
pub fn with_id(definition: &Value) -> Value {
    match definition.as_object() {
        Some(members) if definition["id"].is_null() => {
            let rest = members.clone().into_iter().filter(|(name, _)| name != "id");
            Value::Object([("id".to_owned(), new_id().into())].into_iter().chain(rest).collect())
        }
        _ => definition.clone(),
    }
}
