//! Reading the invitation in a link.

use hyper::{Method, StatusCode};
use nuncio_machines::out_of_band::{Invitation, Link};

use crate::base::error::{Error, Kind, Result};
use crate::net::Outbound;
use crate::runtime::agent::Agent;

const MAX_INVITATION: usize = 1 << 20;

/// The invitation in a link. A short link is fetched, and answers by JSON or by a redirect.
pub async fn read(agent: &Agent, link: &str) -> Result<Invitation> {
    let depth = agent.config.limits.json_depth;
    let url = match Link::parse(link, depth).map_err(malformed)? {
        Link::Long(invitation) => return Ok(*invitation),
        Link::Short(url) => url,
    };
    let unreachable = |why| {
        Error::new(
            Kind::Invalid,
            "invitation_unreachable",
            format!("the link cannot be fetched: {why}"),
        )
    };
    let request = Outbound::new(Method::GET, &url, MAX_INVITATION)
        .map_err(unreachable)?
        .header("accept", "application/json");
    let stops_at = |location: &str| {
        matches!(Link::parse(location, nuncio_did::json::DEFAULT_DEPTH), Ok(Link::Long(_)))
    };
    let reply = agent.client.send(Outbound { stops_at, ..request }).await.map_err(unreachable)?;
    if let Some(Ok(Link::Long(invitation))) =
        reply.location.map(|location| Link::parse(&location, depth))
    {
        return Ok(*invitation);
    }
    let json = crate::base::text::json(&reply.body, depth);
    let says = |code: &str| json.as_ref().is_ok_and(|json| json["code"] == code);
    match reply.status {
        StatusCode::OK => {
            Invitation::parse(json.map_err(|_| malformed("the link does not answer with JSON"))?)
                .map_err(malformed)
        }
        StatusCode::GONE if says("invitation_expired") => Err(expired()),
        StatusCode::GONE if says("invitation_withdrawn") => Err(Error::new(
            Kind::Conflict,
            "invitation_withdrawn",
            "the inviter has withdrawn the invitation",
        )),
        StatusCode::GONE => {
            Err(Error::new(Kind::Conflict, "invitation_used", "the invitation has been used"))
        }
        status => Err(Error::new(
            Kind::Invalid,
            "invitation_unknown",
            format!("the link leads to no invitation: its host answered {status}"),
        )),
    }
}

pub fn malformed(why: impl std::fmt::Display) -> Error {
    Error::new(Kind::Invalid, "invitation_malformed", format!("the invitation is malformed: {why}"))
}

pub fn expired() -> Error {
    Error::new(Kind::Conflict, "invitation_expired", "the invitation has expired")
}
