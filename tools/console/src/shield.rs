//! What every request passes: checks of its host, origin and size, and the headers of its answer.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::Json;
use axum::body::{Body, to_bytes};
use axum::extract::{Request, State};
use axum::http::header::{HOST, ORIGIN};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, Uri};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use serde_json::json;

use crate::routes::App;

const BODY_BYTES_MAX: usize = 8 * 1024;
const BODY_TIMEOUT: Duration = Duration::from_secs(10);

/// With trusted types required and none allowed, no script can turn text into markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'; trusted-types 'none'";
const HEADERS: [(&str, &str); 6] = [
    ("content-security-policy", POLICY),
    ("x-content-type-options", "nosniff"),
    ("referrer-policy", "same-origin"),
    ("cross-origin-opener-policy", "same-origin"),
    ("cross-origin-resource-policy", "same-origin"),
    ("cache-control", "no-store"),
];

/// A request that is not served, and why.
#[derive(Debug)]
pub(crate) struct Refused(pub StatusCode, pub String);

impl Refused {
    pub(crate) fn new(status: StatusCode, why: impl ToString) -> Refused {
        Refused(status, why.to_string())
    }
}

impl IntoResponse for Refused {
    fn into_response(self) -> Response {
        (self.0, Json(json!({ "error": self.1 }))).into_response()
    }
}

pub(crate) async fn shield(State(app): State<Arc<App>>, request: Request, next: Next) -> Response {
    let mut response = match admit(&app.urls, request).await {
        Ok(request) => next.run(request).await,
        Err(refused) => refused.into_response(),
    };
    for (name, value) in HEADERS {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

async fn admit(urls: &[String], request: Request) -> Result<Request, Refused> {
    let (head, body) = request.into_parts();
    let Some(host) = text(&head.headers, HOST.as_str()).filter(|host| is_own(urls, host)) else {
        let why = "this host name is not among `urls` under [console]";
        return Err(Refused::new(StatusCode::MISDIRECTED_REQUEST, why));
    };
    let is_safe = matches!(head.method, Method::GET | Method::HEAD);
    let is_from_here = |origin: &str| {
        urls.iter().any(|url| url == origin) || origin.strip_prefix("http://") == Some(host)
    };
    if !text(&head.headers, ORIGIN.as_str()).map_or(is_safe, is_from_here) {
        let why = "the request's Origin is neither this address nor among `urls` under [console]";
        return Err(Refused::new(StatusCode::FORBIDDEN, why));
    }
    match tokio::time::timeout(BODY_TIMEOUT, to_bytes(body, BODY_BYTES_MAX)).await {
        Ok(Ok(bytes)) => Ok(Request::from_parts(head, Body::from(bytes))),
        Ok(Err(_)) => Err(Refused::new(StatusCode::PAYLOAD_TOO_LARGE, "a body is at most 8 KiB")),
        Err(_) => Err(Refused::new(StatusCode::REQUEST_TIMEOUT, "the body did not come in time")),
    }
}

pub(crate) fn text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name).map(|value| value.to_str().unwrap_or_default())
}

/// Another site can point a name of its own at this address, but not an address or `localhost`.
fn is_own(urls: &[String], host: &str) -> bool {
    let Ok(authority) = host.parse::<Authority>() else { return false };
    let name = authority.host().to_ascii_lowercase();
    name == "localhost"
        || name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
        || urls.iter().any(|url| url.parse::<Uri>().is_ok_and(|url| url.host() == Some(&name)))
}
