//! Offers the reports in the venue's folder, and has today's made on request.

use std::fs;
use std::path::{Path as Folder, PathBuf};
use std::sync::{Arc, Mutex};

use axum::Json;
use axum::body::Body;
use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_LENGTH, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use jiff::civil::Date;
use serde::Deserialize;
use serde_json::{Value, json};
use tokio_util::io::ReaderStream;
use uncross_config::{Config, ConsoleRole};
use uncross_reports::{Kind, Request};
use uncross_runtime::Background;
use uncross_venue::{Handles, Metrics};

use crate::lock;
use crate::logins::Login;
use crate::routes::{App, blocking};
use crate::shield::Refused;

const DAYS_MAX: usize = 30;

pub(crate) struct Desk {
    venue: PathBuf,
    metrics: Metrics,
    background: Arc<Background>,
    making: Mutex<Making>,
}

/// How the last request to make them stands.
#[derive(Default)]
struct Making {
    percent: Option<u8>,
    failure: Option<String>,
}

/// Personal data is for the owner of the venue's folder alone, and members' business for supervisors.
fn may_read(role: ConsoleRole, kind: Kind) -> bool {
    kind == Kind::Bulletin || role == ConsoleRole::Supervisor && kind != Kind::Transactions
}

fn names(folder: &Folder) -> impl Iterator<Item = (String, u64)> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries.filter_map(|it| Some((it.file_name().into_string().ok()?, it.metadata().ok()?.len())))
}

impl Desk {
    pub(crate) fn new(folder: &Folder, venue: &Handles, background: Arc<Background>) -> Arc<Desk> {
        let (venue, metrics) = (folder.to_owned(), venue.metrics.clone());
        Arc::new(Desk { venue, metrics, background, making: Mutex::default() })
    }

    fn day(&self, date: Date) -> PathBuf {
        uncross_reports::folder(&self.venue).join(date.to_string())
    }

    fn view(&self, date: Option<Date>, role: ConsoleRole) -> Value {
        let mut dates: Vec<Date> = names(&uncross_reports::folder(&self.venue))
            .filter_map(|it| it.0.parse().ok())
            .collect();
        dates.sort_unstable_by(|one, other| other.cmp(one));
        dates.truncate(DAYS_MAX);
        let date = date.or(dates.first().copied());
        let files = date.iter().flat_map(|date| names(&self.day(*date)).collect::<Vec<_>>());
        let mut files: Vec<_> =
            files.filter_map(|(name, bytes)| Some((Kind::of_file(&name)?, name, bytes))).collect();
        files.sort_unstable();
        let file = |(kind, name, bytes)| json!({ "kind": kind, "name": name, "bytes": bytes, "offered": may_read(role, kind) });
        let Making { percent, failure } = &*lock(&self.making);
        json!({ "dates": dates, "date": date, "files": Vec::from_iter(files.into_iter().map(file)), "percent": percent, "failure": failure })
    }

    /// Transaction reports are left out: to make one is to send it.
    fn make(&self) -> Result<(), String> {
        let config = Config::load(&self.venue).map_err(|faults| faults.to_string())?;
        let kinds =
            Vec::from_iter(Kind::ALL.iter().copied().filter(|it| *it != Kind::Transactions));
        let mut pace = |done: f64| {
            lock(&self.making).percent = Some((100.0 * done) as u8);
            self.background.pause(|| self.metrics.partitions().iter().map(|it| it.commands).sum());
            !self.metrics.is_stopping()
        };
        let store = uncross_venue::cluster::gather(&self.venue, &config, &mut drop);
        Request::new(store.map_err(|it| it.to_string())?, &kinds)
            .make(&config, &mut pace)
            .map(drop)
            .map_err(|it| it.to_string())
    }
}

#[derive(Deserialize)]
pub(crate) struct Day {
    date: Option<Date>,
}

pub(crate) async fn list(
    app: State<Arc<App>>,
    login: Login,
    Query(day): Query<Day>,
) -> Result<Json<Value>, Refused> {
    blocking(move || Json(app.desk.view(day.date, login.user.role))).await
}

pub(crate) async fn make(app: State<Arc<App>>, login: Login) -> Result<Json<Value>, Refused> {
    if login.user.role != ConsoleRole::Supervisor {
        return Err(Refused::new(StatusCode::FORBIDDEN, "only a supervisor may do this"));
    }
    let desk = app.desk.clone();
    if lock(&app.desk.making).percent.replace(0).is_none() {
        tokio::task::spawn_blocking(move || {
            let failure = desk.make().err();
            *lock(&desk.making) = Making { percent: None, failure };
        });
    }
    Ok(Json(json!({})))
}

pub(crate) async fn download(
    app: State<Arc<App>>,
    login: Login,
    Path((date, name)): Path<(Date, String)>,
) -> Result<Response, Refused> {
    let missing = || Refused::new(StatusCode::NOT_FOUND, "there is no such report");
    let is_plain = name.bytes().all(|it| it.is_ascii_alphanumeric() || b"-_.".contains(&it));
    if !may_read(login.user.role, Kind::of_file(&name).filter(|_| is_plain).ok_or_else(missing)?) {
        return Err(Refused::new(StatusCode::FORBIDDEN, "this report is not for your role"));
    }
    let file =
        tokio::fs::File::open(app.desk.day(date).join(&name)).await.map_err(|_| missing())?;
    let headers = [
        (CONTENT_TYPE, "application/octet-stream".to_owned()),
        (CONTENT_DISPOSITION, format!("attachment; filename=\"{name}\"")),
        (CONTENT_LENGTH, file.metadata().await.map_err(|_| missing())?.len().to_string()),
    ];
    Ok((headers, Body::from_stream(ReaderStream::with_capacity(file, 256 << 10))).into_response())
}
