//! What is served at each path. A handler that takes a [`Login`] serves nobody else.

use std::io;
use std::path::Path as Folder;
use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router, middleware};
use jiff::tz::TimeZone;
use prometheus_client::registry::Registry;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use uncross_config::{Config, ConsoleRole};
use uncross_runtime::Background;
use uncross_venue::Handles;
use uncross_venue::cluster::NodeStatus;
use uncross_venue::control::{Act, Control, RefusalKind, Request};

use crate::logins::{self, Login, Logins};
use crate::shield::{Refused, shield};
use crate::views::{self, Market};
use crate::vitals::Vitals;
use crate::watch::Watch;
use crate::{assets, cluster, milliseconds, prometheus, reports};

pub(crate) struct App {
    pub urls: Vec<String>,
    pub time_zone: TimeZone,
    pub logins: Logins,
    pub vitals: Arc<Vitals>,
    pub folder: std::path::PathBuf,
    pub desk: Arc<reports::Desk>,
    registry: Registry,
    pub control: Control,
    watch: Watch,
}

impl App {
    pub(crate) fn new(
        folder: &Folder,
        config: &Config,
        venue: &Handles,
        port: u16,
        background: Arc<Background>,
    ) -> io::Result<App> {
        let vitals = Arc::new(Vitals::new(venue.metrics.clone()));
        Ok(App {
            urls: config.console.urls.clone(),
            time_zone: config.calendar.time_zone.clone(),
            logins: Logins::new(folder, config, port),
            folder: folder.to_owned(),
            desk: reports::Desk::new(folder, venue, background.clone()),
            registry: prometheus::registry(vitals.clone()),
            vitals,
            control: venue.control.clone(),
            watch: Watch::start(folder, venue, background)?,
        })
    }
}

type Shared = State<Arc<App>>;
type Answer = Result<Json<Value>, Refused>;

pub(crate) fn router(app: Arc<App>) -> Router {
    assets::router()
        .route("/metrics", get(metrics))
        .route("/health/live", get(async |app: Shared| health(app.vitals.why_dead())))
        .route("/health/ready", get(async |app: Shared| health(app.vitals.why_unready())))
        .route("/api/login", get(logins::describe).post(logins::log_in))
        .route("/api/logout", post(logins::log_out))
        .route("/api/summary", get(summary))
        .route("/api/market", get(market))
        .route("/api/instruments/{security_id}", get(instrument))
        .route("/api/supervision", get(supervision))
        .route("/api/members", get(members))
        .route("/api/latency", get(async |app: Shared, _: Login| Json(app.vitals.view())))
        .route("/api/reports", get(reports::list).post(reports::make))
        .route("/api/reports/{date}/{name}", get(reports::download))
        .route("/api/cluster", get(cluster::nodes))
        .route("/gateways", get(cluster::gateways))
        .route("/api/act", post(act))
        .fallback(async || Refused::new(StatusCode::NOT_FOUND, "there is no such page"))
        .layer(middleware::from_fn_with_state(app.clone(), shield))
        .with_state(app)
}

pub(crate) fn parse<T: DeserializeOwned>(body: &[u8]) -> Result<T, Refused> {
    serde_json::from_slice(body).map_err(|cause| Refused::new(StatusCode::BAD_REQUEST, cause))
}

pub(crate) async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, Refused> {
    let done = tokio::task::spawn_blocking(work).await;
    done.map_err(|cause| Refused::new(StatusCode::INTERNAL_SERVER_ERROR, cause))
}

async fn metrics(app: Shared) -> Response {
    let mut text = String::new();
    let encoded = prometheus_client::encoding::text::encode(&mut text, &app.registry);
    encoded.expect("a String takes all that is written");
    ([(CONTENT_TYPE, prometheus::CONTENT_TYPE)], text).into_response()
}

fn health(fault: Option<&str>) -> (StatusCode, String) {
    let status = if fault.is_some() { StatusCode::SERVICE_UNAVAILABLE } else { StatusCode::OK };
    (status, format!("{}\n", fault.unwrap_or("ok")))
}

/// What stands above every page. The venue's own part comes even while the market's cannot.
async fn summary(app: Shared, _: Login) -> Json<Value> {
    let market = app.watch.ask(views::summary).await;
    let (metrics, group) = (&app.vitals.metrics, app.vitals.metrics.group());
    Json(json!({
        "now_ms": milliseconds(metrics.now_ns()),
        "fault": app.vitals.why_unready().filter(|_| !group.iter().skip(1).any(NodeStatus::is_trading)),
        "node": group.first().map(|own| cluster::summary(own, &group)),
        "sessions": metrics.gateways().iter().map(|gateway| gateway.sessions).sum::<u64>(),
        "latency": app.vitals.recent(),
        "market": market.ok(),
    }))
}

async fn market(app: Shared, _: Login, Query(query): Query<views::MarketQuery>) -> Answer {
    app.watch.ask(move |market| views::market(market, &query)).await.map(Json)
}

#[derive(Deserialize)]
struct Earlier {
    /// The trades start below this number.
    before: Option<u64>,
}

async fn instrument(
    app: Shared,
    _: Login,
    Path(security_id): Path<u64>,
    Query(Earlier { before }): Query<Earlier>,
) -> Answer {
    let view = app.watch.ask(move |market| views::instrument(market, security_id, before)).await?;
    view.map(Json).ok_or_else(|| Refused::new(StatusCode::NOT_FOUND, "there is no such instrument"))
}

async fn supervision(app: Shared, _: Login) -> Answer {
    app.watch.ask(views::supervision).await.map(Json)
}

async fn members(app: Shared, _: Login) -> Answer {
    let (control, connections) = (app.control.clone(), app.vitals.metrics.connections());
    let members = blocking(move || control.members()).await?;
    let members =
        members.map_err(|refusal| Refused::new(StatusCode::SERVICE_UNAVAILABLE, refusal))?;
    let view = move |market: &Market| views::members(market, &members, &connections);
    app.watch.ask(view).await.map(Json)
}

/// Who acts is not the page's to say.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Asked {
    act: Act,
    reason: String,
}

async fn act(app: Shared, login: Login, body: Bytes) -> Answer {
    if login.user.role != ConsoleRole::Supervisor {
        tracing::warn!(event = "console-act-forbidden", user = login.user.name);
        return Err(Refused::new(StatusCode::FORBIDDEN, "only a supervisor may do this"));
    }
    let Asked { act, reason } = parse(&body)?;
    if act.is_operational() {
        return Err(Refused::new(StatusCode::FORBIDDEN, "only `uncross ctl` does this"));
    }
    let (control, request) = (app.control.clone(), Request::new(login.user.name, reason, act));
    let outcome = blocking(move || control.act(&request)).await?.map_err(|refusal| {
        let status = match refusal.kind {
            RefusalKind::Rule => StatusCode::CONFLICT,
            RefusalKind::Ended => StatusCode::SERVICE_UNAVAILABLE,
            _ => StatusCode::BAD_REQUEST,
        };
        Refused::new(status, refusal)
    })?;
    Ok(Json(json!({ "text": outcome.to_string(), "outcome": outcome })))
}
