//! Reading requests. Whatever is wrong with one becomes the API's own error.

use std::sync::Arc;

use axum::Json;
use axum::extract::{FromRequest, FromRequestParts, Path, Request, State};
use axum::http::StatusCode;
use axum::http::request::Parts;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use utoipa_axum::router::OpenApiRouter;

use crate::base::error::{Error, Result};
use crate::base::text;
use crate::net::Admitted;
use crate::runtime::access::{Caller, Role};
use crate::runtime::agent::Agent;

/// Query parameters that are numbers or booleans. Every other one is text.
const LITERALS: [&str; 5] = ["pageSize", "page_size", "after", "timeout", "remove"];
/// Query parameters for which nothing means the same as their absence.
const MAY_BE_EMPTY: [&str; 6] =
    ["filter", "pageToken", "page_token", "orderBy", "order_by", "parent"];

/// A caller with the role admin.
pub struct Admin(pub Caller);

/// A caller with the role reviewer or admin.
pub struct Reviewer(pub Caller);

/// The one parameter in a route's path.
pub struct Id(pub String);

/// The body, read as JSON whatever its content type. An empty one is `{}`.
pub struct Body<T>(pub T);

/// A body that may not be empty, because `{}` would reset something.
pub struct Given<T>(pub T);

/// Parameters, from the query string or from a JSON body.
pub struct Params<T>(pub T);

pub type Created<T> = (StatusCode, Json<T>);

pub fn created<T>(value: T) -> Created<T> {
    (StatusCode::CREATED, Json(value))
}

/// 201 for something new, and 200 for something that was there already.
pub fn stored<T>(value: T, is_new: bool) -> Created<T> {
    (if is_new { StatusCode::CREATED } else { StatusCode::OK }, Json(value))
}

/// Declares the answer of a list route: its items under their plural, and the next page's token.
macro_rules! page_of {
    ($name:ident, $plural:ident: $item:ty) => {
        #[derive(serde::Serialize, utoipa::ToSchema)]
        struct $name {
            $plural: Vec<$item>,
            /// Empty on the last page.
            #[serde(rename = "nextPageToken")]
            next_page_token: String,
        }

        impl From<$crate::storage::records::Page<$item>> for $name {
            fn from(page: $crate::storage::records::Page<$item>) -> Self {
                Self { $plural: page.items, next_page_token: page.next_page_token }
            }
        }
    };
}

impl<S: Sync> FromRequestParts<S> for Caller {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        parts.extensions.get().cloned().ok_or_else(|| Error::forbidden("this needs a token"))
    }
}

impl<S: Sync> FromRequestParts<S> for Admin {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self> {
        let caller = Caller::from_request_parts(parts, state).await?;
        caller.require(Role::Admin).map(|()| Self(caller))
    }
}

impl<S: Sync> FromRequestParts<S> for Reviewer {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self> {
        let caller = Caller::from_request_parts(parts, state).await?;
        caller.require(Role::Reviewer).map(|()| Self(caller))
    }
}

impl<S: Send + Sync> FromRequestParts<S> for Id {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self> {
        let path = Path::from_request_parts(parts, state).await;
        path.map(|Path(id)| Self(id))
            .map_err(|_| Error::invalid("the id in the path is not valid UTF-8"))
    }
}

impl<T: DeserializeOwned> FromRequest<Arc<Agent>> for Body<T> {
    type Rejection = Error;

    async fn from_request(request: Request, agent: &Arc<Agent>) -> Result<Self> {
        text::typed(json_body(&request, agent)?.unwrap_or_else(|| Map::new().into())).map(Self)
    }
}

impl<T: DeserializeOwned> FromRequest<Arc<Agent>> for Given<T> {
    type Rejection = Error;

    async fn from_request(request: Request, agent: &Arc<Agent>) -> Result<Self> {
        let body = json_body(&request, agent)?;
        text::typed(body.ok_or_else(|| Error::invalid("the request needs a body"))?).map(Self)
    }
}

impl<T: DeserializeOwned> FromRequest<Arc<Agent>> for Params<T> {
    type Rejection = Error;

    async fn from_request(request: Request, agent: &Arc<Agent>) -> Result<Self> {
        let query = request.uri().query().unwrap_or_default().to_owned();
        let Body::<Map<String, Value>>(mut params) = Body::from_request(request, agent).await?;
        for (name, text) in url::form_urlencoded::parse(query.as_bytes())
            .filter(|(name, text)| !text.is_empty() || !MAY_BE_EMPTY.contains(&&**name))
        {
            let literal = text
                .parse::<u64>()
                .map(Value::from)
                .ok()
                .or(text.parse::<bool>().ok().map(Value::from));
            let literal = literal.filter(|_| LITERALS.contains(&&*name));
            if params.insert(name.to_string(), literal.unwrap_or_else(|| text.into())).is_some() {
                return Err(Error::invalid(format!(
                    "`{}` is given twice",
                    nuncio_did::encoding::excerpt(&name)
                )));
            }
        }
        text::typed(params.into()).map(Self)
    }
}

fn json_body(request: &Request, agent: &Agent) -> Result<Option<Value>> {
    let limits = &agent.config.limits;
    let Admitted(bytes) = request.extensions().get().cloned().unwrap_or_default();
    if bytes.trim_ascii().is_empty() {
        return Ok(None);
    }
    text::json(&bytes, limits.json_depth)
        .map(Some)
        .map_err(|error| Error::invalid(format!("the body cannot be read: {error}")))
}

pub(super) type App = State<Arc<Agent>>;

pub(super) type Routes = OpenApiRouter<Arc<Agent>>;

pub(super) fn needs_token(path: &str) -> bool {
    ["/v1", "/vcwallet", "/metrics"].iter().any(|prefix| path.starts_with(prefix))
}
