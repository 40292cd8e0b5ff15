//! Problem reports.

use nuncio_envelope::Message;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

/// The protocol's URI.
pub const PROTOCOL: &str = "https://didcomm.org/report-problem/2.0";

/// The protocol under which Aries agents read a report.
pub const PROTOCOL_V1: &str = "https://didcomm.org/notification/1.0";

/// What a peer reports is kept up to this many characters.
const MAX_TEXT: usize = 2048;

/// A problem that we report. As the specification demands, a code's comment never varies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Code {
    /// The code.
    pub code: &'static str,
    comment: &'static str,
}

macro_rules! codes {
    ($($name:ident = $code:literal, $comment:literal;)*) => {
        $(#[doc = $comment] pub const $name: Code = Code { code: $code, comment: $comment };)*
        const CODES: &[Code] = &[$($name),*];
    };
}

codes! {
    UNSUPPORTED = "e.m.msg.unsupported", "Messages of the type {1} are not acted on.";
    MALFORMED = "e.m.msg.malformed", "The message is malformed: {1}";
    UNEXPECTED = "e.m.req.unexpected", "The message was not expected: {1}";
    FORBIDDEN = "e.m.trust.forbidden", "That is not allowed: {1}";
    NOT_FOUND = "e.m.req.not-found", "Not found: {1}";
    CONFLICT = "e.m.req.conflict", "That conflicts with the current state: {1}";
    NO_LIVE_MODE = "e.m.live-mode-not-supported", "Connection does not support Live Delivery";
    INVITATION_USED = "e.p.req.invitation-used", "The invitation has been used.";
    INVITATION_EXPIRED = "e.p.req.invitation-expired", "The invitation has expired.";
    CONNECTION_DECLINED = "e.p.req.connection-declined", "The connection was declined: {1}";
    NOT_VERIFIED = "e.p.trust.verification-failed", "The presentation did not verify.";
    CREDENTIAL_REFUSED = "e.p.trust.credential-refused", "The credential did not verify, or is not what was offered.";
    DENIED = "e.p.req.denied", "The presentation was denied: {1}";
    DECLINED = "e.p.req.declined", "Declined: {1}";
    CANCELLED = "e.p.req.cancelled", "The review was cancelled.";
    TIMED_OUT = "e.p.req.time", "The exchange timed out.";
}

impl Code {
    /// The problem, with nothing to fill in.
    pub fn plain(self) -> Problem {
        Problem { code: self.code.to_owned(), comment: self.comment.to_owned(), args: Vec::new() }
    }

    /// The problem, with `{1}` filled by `detail`.
    pub fn with(self, detail: impl ToString) -> Problem {
        Problem { args: vec![detail.to_string()], ..self.plain() }
    }

    /// The problem, with a person's reason, which they need not give.
    pub fn because(self, reason: Option<&str>) -> Problem {
        self.with(reason.unwrap_or("no reason was given"))
    }
}

/// The body of a problem report.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Problem {
    /// A code such as `e.p.req.denied`.
    pub code: String,
    comment: String,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    args: Vec<String>,
}

impl Problem {
    /// Whether `message` is a problem report, of the common protocol or of any other.
    pub fn is_report(message: &Message) -> bool {
        ["/problem-report", "/problem_report"].iter().any(|name| message.kind.ends_with(name))
    }

    /// Reads a report. Whatever is missing is left empty.
    pub fn parse(message: &Message) -> Self {
        let text = |value: &Value| match value {
            Value::Null => String::new(),
            Value::String(text) => text.chars().take(MAX_TEXT).collect(),
            other => other.to_string().chars().take(MAX_TEXT).collect(),
        };
        if message.is_v1() {
            let field = |newer: &str, older: &str| {
                text(message.body["description"].get(newer).unwrap_or(&message.body[older]))
            };
            return Self::of_v1(field("code", "problem-code"), field("en", "explain"));
        }
        let args =
            nuncio_did::json::one_or_many(&message.body["args"]).iter().take(9).map(text).collect();
        Self { code: text(&message.body["code"]), comment: text(&message.body["comment"]), args }
    }

    /// v1 has no slots, so the argument of one of our codes is cut out of the text again.
    fn of_v1(code: String, text: String) -> Self {
        let known = CODES.iter().find(|known| known.code == code).and_then(|known| {
            let (before, after) = known.comment.split_once("{1}")?;
            Some(known.with(text.strip_prefix(before)?.strip_suffix(after)?))
        });
        known.unwrap_or(Self { code, comment: text, args: Vec::new() })
    }

    /// The report of this problem as a v1 message of `protocol`, on no thread yet.
    pub fn in_v1(&self, protocol: &str) -> Message {
        let description = json!({"code": self.code, "en": self.text()});
        Message::v1(format!("{protocol}/problem-report"), json!({"description": description}))
    }

    /// Whether it has this code.
    pub fn is(&self, code: Code) -> bool {
        self.code == code.code
    }

    /// Whether it ends the protocol. Warnings, and errors about one message, do not.
    pub fn is_fatal(&self) -> bool {
        !self.code.starts_with("w.") && !self.code.starts_with("e.m.")
    }

    /// Whether the inviter refuses the connection itself.
    pub fn refuses_connection(&self) -> bool {
        [INVITATION_USED, INVITATION_EXPIRED, CONNECTION_DECLINED]
            .into_iter()
            .any(|code| self.is(code))
    }

    /// The comment with its slots filled, or else the code.
    pub fn text(&self) -> String {
        let mut parts = self.comment.split('{');
        let mut text = parts.next().unwrap_or_default().to_owned();
        for part in parts.take(16) {
            match part
                .split_once('}')
                .and_then(|(slot, rest)| Some((slot.parse::<usize>().ok()?.checked_sub(1)?, rest)))
            {
                Some((index, rest)) => {
                    text.extend([self.args.get(index).map_or("?", String::as_str), rest])
                }
                None => text.extend(["{", part]),
            }
        }
        if text.is_empty() { self.code.clone() } else { text }
    }

    /// The reason that a person gave, where it is one of our codes, or else [`Self::text`].
    pub fn reason(&self) -> String {
        match &self.args[..] {
            [reason] if self.is(DENIED) || self.is(DECLINED) => reason.clone(),
            _ => self.text(),
        }
    }

    /// The report of this problem in `thread`. It is named in `pthid`, as the specification has
    /// it, and in `thid`, where other agents look.
    pub fn on(&self, thread: &str) -> Message {
        let thread = Some(thread.to_owned());
        Message {
            thid: thread.clone(),
            pthid: thread,
            ..Message::new(format!("{PROTOCOL}/problem-report"), json!(self))
        }
    }

    /// The report of this problem with `message`.
    pub fn about(&self, message: &Message) -> Message {
        let mut report = self.on(message.thread());
        report.headers.insert("ack".into(), json!([message.id]));
        report
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slots_are_filled_once() {
        let body = json!({"code": "e.p.x", "comment": "{2} at {1}, {3} {x}", "args": ["{2}", 5]});
        assert_eq!(Problem::parse(&Message::new("t", body)).text(), "5 at {2}, ? {x}");
    }
}
