//! The page's files, which are inside the program.

use axum::Router;
use axum::http::header::CONTENT_TYPE;
use axum::routing::get;

const SCRIPT: &str = "text/javascript; charset=utf-8";

macro_rules! asset {
    ($name:literal, $type:expr) => {
        (concat!("/", $name), $type, include_str!(concat!("../web/", $name)))
    };
}

const ASSETS: &[(&str, &str, &str)] = &[
    ("/", "text/html; charset=utf-8", include_str!("../web/index.html")),
    asset!("console.css", "text/css; charset=utf-8"),
    asset!("icon.svg", "image/svg+xml"),
    asset!("actions.js", SCRIPT),
    asset!("api.js", SCRIPT),
    asset!("charts/auction.js", SCRIPT),
    asset!("charts/frame.js", SCRIPT),
    asset!("charts/latency.js", SCRIPT),
    asset!("charts/price.js", SCRIPT),
    asset!("dom.js", SCRIPT),
    asset!("format.js", SCRIPT),
    asset!("head.js", SCRIPT),
    asset!("main.js", SCRIPT),
    asset!("pages/cluster.js", SCRIPT),
    asset!("pages/instrument.js", SCRIPT),
    asset!("pages/latency.js", SCRIPT),
    asset!("pages/market.js", SCRIPT),
    asset!("pages/members.js", SCRIPT),
    asset!("pages/reports.js", SCRIPT),
    asset!("pages/supervision.js", SCRIPT),
    asset!("parts.js", SCRIPT),
];

pub(crate) fn router<S: Clone + Send + Sync + 'static>() -> Router<S> {
    ASSETS.iter().fold(Router::new(), |router, &(path, kind, text)| {
        router.route(path, get(async move || ([(CONTENT_TYPE, kind)], text)))
    })
}
