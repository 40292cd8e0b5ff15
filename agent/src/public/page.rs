//! The page that a person sees on opening an invitation's link: who asks for what, and the code.

use axum::http::{StatusCode, header};
use axum::response::{Html, IntoResponse, Response};
use nuncio_did::json::one_or_many;
use nuncio_machines::present_proof::Proof;
use serde_json::Value;

use crate::base::error::Result;
use crate::base::qr::Qr;
use crate::flows::review::definitions::Definition;
use crate::peers::exchanges::Exchange;
use crate::peers::invitations::Invitation;
use crate::runtime::agent::Agent;

const STYLE: &str = include_str!("page.css");

pub async fn render(agent: &Agent, found: Option<Result<Invitation>>) -> Response {
    let shown = match found {
        Some(Ok(invitation)) => invitation_page(agent, invitation).await,
        Some(Err(error)) => Err(error),
        None => Ok((
            "A DIDComm agent".into(),
            "<p>Wallets and agents send their messages to this address.</p>".into(),
        )),
    };
    let (status, (title, content)) = match shown {
        Ok(page) => (StatusCode::OK, page),
        Err(error) => {
            let title = match error.code {
                "invitation_used" => "This invitation has been used",
                "invitation_expired" => "This invitation has expired",
                "invitation_withdrawn" => {
                    "This invitation has been withdrawn, since its request has ended"
                }
                "unavailable" => "This invitation cannot be shown just now",
                _ => "This link leads to no invitation",
            };
            (
                error.into_response().status(),
                (title.into(), "<p>Ask whoever sent it to you for a new one.</p>".into()),
            )
        }
    };
    let title = escape(&title);
    let html = format!(
        "<!doctype html><html lang=\"en\"><head><meta charset=\"utf-8\">\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\
         <title>{title}</title><style>{STYLE}</style></head><body><main><h1>{title}</h1>{content}</main></body></html>"
    );
    let headers = [
        (header::CONTENT_SECURITY_POLICY, policy()),
        (header::REFERRER_POLICY, "no-referrer".into()),
    ];
    (status, headers, Html(html)).into_response()
}

/// The page's title, as text, and its content, as HTML.
async fn invitation_page(agent: &Agent, invitation: Invitation) -> Result<(String, String)> {
    let definition = asked_for(agent, &invitation).await?;
    let who = invitation.message.label().or(agent.public_url.host_str()).unwrap_or_default();
    let title = format!(
        "{who} {}",
        if definition.is_some() {
            "asks to see your credentials"
        } else {
            "invites you to connect"
        }
    );
    let goal = paragraph(&invitation.message.goal().into());
    let view = invitation.view(agent);
    let svg = Qr::new(&view.short_url)?.svg();
    let svg = svg.find("<svg").map_or(&*svg, |start| &svg[start..]);
    let content = format!(
        "<p class=\"from\">at {}</p>{goal}<div class=\"qr\" role=\"img\" aria-label=\"QR code of this invitation\">{svg}</div>\
         <p>Scan the code with your wallet. Nothing is shared until you agree there.</p>\
         <p><a href=\"{}\">Open in a wallet on this device</a></p>{}",
        escape(&agent.domain()),
        escape(&view.url.replacen(agent.public_url.as_str(), "didcomm://invite", 1)),
        definition.as_ref().map(describe).unwrap_or_default(),
    );
    Ok((title, content))
}

async fn asked_for(agent: &Agent, invitation: &Invitation) -> Result<Option<Value>> {
    if let Some(id) = &invitation.exchange_id {
        let exchange = agent.store.get::<Exchange>(id).await?;
        return Ok(exchange.and_then(|exchange| {
            Some(exchange.machine::<Proof>().ok()?.request()?.definition.clone())
        }));
    }
    let definition = agent
        .store
        .get::<Definition>(invitation.definition_id.as_deref().unwrap_or_default())
        .await?;
    Ok(definition.map(|definition| definition.presentation_definition))
}

fn describe(definition: &Value) -> String {
    let name = |item: &Value| {
        escape(
            ["name", "id"]
                .iter()
                .find_map(|key| item[key].as_str())
                .or(item["path"][0].as_str())
                .unwrap_or_default(),
        )
    };
    let field = |field: &Value| {
        format!(
            "<li>{}{}</li>",
            name(field),
            if field["optional"] == true { " (optional)" } else { "" }
        )
    };
    let descriptor = |descriptor: &Value| {
        let fields: String =
            one_or_many(&descriptor["constraints"]["fields"]).iter().map(field).collect();
        let fields = if fields.is_empty() { fields } else { format!("<ul>{fields}</ul>") };
        format!("<h3>{}</h3>{}{fields}", name(descriptor), paragraph(&descriptor["purpose"]))
    };
    let descriptors: String =
        one_or_many(&definition["input_descriptors"]).iter().map(descriptor).collect();
    format!(
        "<section><h2>What is asked for</h2>{}{descriptors}</section>",
        paragraph(&definition["purpose"])
    )
}

fn paragraph(text: &Value) -> String {
    text.as_str().map(|text| format!("<p>{}</p>", escape(text))).unwrap_or_default()
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// Allows the page's own style, by its hash, and nothing else.
fn policy() -> String {
    use base64::Engine;
    use sha2::Digest;
    let hash = base64::engine::general_purpose::STANDARD.encode(sha2::Sha256::digest(STYLE));
    format!("default-src 'none'; style-src 'sha256-{hash}'; base-uri 'none'; form-action 'none'")
}
