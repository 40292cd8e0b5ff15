//! A client of the admin API.

use std::time::Duration;

use hyper::Method;
use serde_json::Value;

use crate::config::Secret;
use crate::net::{AddressRule, Client, Outbound, Trust};

pub struct Api {
    url: String,
    token: Secret,
    client: Client,
}

impl Api {
    pub fn new(url: &str, token: Secret) -> Result<Self, String> {
        let client = Client::new(AddressRule::default(), Duration::from_secs(60))?;
        Ok(Self { url: url.trim_end_matches('/').to_owned(), token, client })
    }

    pub async fn get(&self, path: &str) -> Result<Value, String> {
        self.call(Method::GET, path, None).await
    }

    pub async fn post(&self, path: &str, body: Value) -> Result<Value, String> {
        self.call(Method::POST, path, Some(body)).await
    }

    pub async fn put(&self, path: &str, body: Value) -> Result<Value, String> {
        self.call(Method::PUT, path, Some(body)).await
    }

    /// An error is the API's own sentence.
    pub async fn call(
        &self,
        method: Method,
        path: &str,
        body: Option<Value>,
    ) -> Result<Value, String> {
        let unreachable = |why| format!("the agent at {} cannot be reached: {why}", self.url);
        let request = Outbound::new(method, &format!("{}{path}", self.url), usize::MAX)
            .map_err(unreachable)?;
        let request = Outbound { trust: Trust::Operator, ..request }
            .header("authorization", format!("Bearer {}", *self.token));
        let request =
            request.body("application/json", body.map(|body| body.to_string()).unwrap_or_default());
        let reply = self.client.send(request).await.map_err(unreachable)?;
        let json = if reply.body.is_empty() {
            Ok(Value::Null)
        } else {
            serde_json::from_slice::<Value>(&reply.body)
        };
        match json {
            Ok(json) if reply.status.is_success() => Ok(json),
            Ok(json) if json["error"].is_string() => Err(text(&json["error"])),
            _ => Err(format!(
                "{} answered {}, and not as an agent's admin port does",
                self.url, reply.status
            )),
        }
    }
}

/// A value as one line for a terminal. Peers choose some of this text, so control characters,
/// which could move the cursor or reorder the line, are written as escapes.
pub fn text(value: &Value) -> String {
    let text = match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    };
    let unsafe_char = |char: char| {
        char.is_control() || matches!(char, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    text.chars()
        .map(
            |char| {
                if unsafe_char(char) { char.escape_default().to_string() } else { char.to_string() }
            },
        )
        .collect()
}
