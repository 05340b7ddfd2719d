//! A cluster's nodes, for the staff, and its gateways, for members.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use serde_json::{Value, json};
use uncross_venue::cluster::{Gateways, NodeStatus};

use crate::logins::Login;
use crate::routes::{App, blocking};
use crate::shield::Refused;

/// What the head of every page says of this node.
pub(crate) fn summary(own: &NodeStatus, group: &[NodeStatus]) -> Value {
    let leader = group.iter().find(|it| it.is_trading()).map(|it| it.node.id);
    let missing = group.iter().filter(|it| it.report.is_none()).count();
    let differs = group.iter().flat_map(|it| &it.report).any(|it| it.differs);
    let (id, partition, state) = (own.node.id, own.node.partition, own.state);
    json!({ "id": id, "partition": partition, "state": state, "leader": leader, "missing": missing, "differs": differs })
}

fn unavailable(cause: impl ToString) -> Refused {
    Refused::new(StatusCode::SERVICE_UNAVAILABLE, cause)
}

/// A single venue has none.
pub(crate) async fn nodes(app: State<Arc<App>>, _: Login) -> Result<Json<Value>, Refused> {
    let survey = move || app.control.cluster().map(|it| it.survey()).transpose();
    let nodes = blocking(survey).await?.map_err(unavailable)?.unwrap_or_default();
    Ok(Json(json!({ "nodes": nodes })))
}

/// It needs no login, and so has only what every member may know.
pub(crate) async fn gateways(app: State<Arc<App>>) -> Result<Json<Gateways>, Refused> {
    let read = move || {
        Gateways::of(&app.folder).map_err(|_| unavailable("the venue's files cannot be read"))
    };
    blocking(read).await?.map(Json)
}
