//! Who is logged in, and the routes that log in and out.

use std::collections::HashMap;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use axum::body::Bytes;
use axum::extract::{FromRequestParts, State};
use axum::http::header::{COOKIE, ORIGIN, SET_COOKIE};
use axum::http::request::Parts;
use axum::http::{HeaderMap, Method, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use serde::Deserialize;
use serde_json::{Value, json};
use subtle::ConstantTimeEq;
use tracing::{info, warn};
use uncross_config::{Config, ConsoleUser};

use crate::guesses::Guesses;
use crate::lock;
use crate::routes::{App, blocking, parse};
use crate::server::Source;
use crate::shield::{Refused, text};

/// With one more, a user's oldest login ends.
const LOGINS_OF_A_USER_MAX: usize = 16;
/// A failed login takes at least this long, so that its time does not tell which names exist.
const FAILURE_TAKES: Duration = Duration::from_millis(500);
const NAME_CHARACTERS_MAX: usize = 64;
const TOKEN_HEADER: &str = "x-uncross-token";

/// A browser that has logged in. As an extractor it refuses all others, and a request that would
/// change something unless it has the token.
#[derive(Clone)]
pub(crate) struct Login {
    pub user: ConsoleUser,
    /// The cookie's value.
    key: String,
    /// Only a page of this origin can read it.
    token: String,
    since: Instant,
}

/// `console-users.csv`, as it was last read without a fault.
struct Users {
    path: PathBuf,
    /// The file's identity, size and time of change then.
    stamp: Option<(u64, u64, i64, i64)>,
    users: Vec<ConsoleUser>,
}

impl Users {
    fn find(&mut self, name: &str) -> Option<ConsoleUser> {
        self.refresh();
        let name = name.to_lowercase();
        self.users.iter().find(|user| user.name.to_lowercase() == name).cloned()
    }

    fn refresh(&mut self) {
        let metadata = self.path.metadata().ok();
        let stamp = metadata.map(|it| (it.ino(), it.size(), it.ctime(), it.ctime_nsec()));
        if std::mem::replace(&mut self.stamp, stamp) == stamp {
            return;
        }
        match stamp.map(|_| ConsoleUser::read(&self.path)) {
            None => self.users.clear(),
            Some(Ok((users, _))) => self.users = users,
            // A slip in one row must not lock supervision out in the middle of the day.
            Some(Err(faults)) => warn!(event = "console-users-not-read", message = %faults),
        }
    }
}

pub(crate) struct Logins {
    /// Browsers share cookies between ports, so each console has a name of its own.
    cookie: String,
    lifetime: Duration,
    users: Mutex<Users>,
    logins: Mutex<HashMap<String, Login>>,
    guesses: Mutex<Guesses>,
    /// One password is checked at a time, which bounds the memory and the processor that it takes.
    turn: Arc<tokio::sync::Mutex<()>>,
}

impl Logins {
    pub(crate) fn new(folder: &Path, config: &Config, port: u16) -> Logins {
        let mut users = Users { path: ConsoleUser::path(folder), stamp: None, users: Vec::new() };
        users.refresh();
        if users.users.is_empty() {
            let message = format!("nobody can log in until {} names a user", users.path.display());
            warn!(event = "console-has-no-users", message);
        }
        Logins {
            cookie: format!("uncross-{port}"),
            lifetime: config.console.login_lifetime,
            users: Mutex::new(users),
            logins: Mutex::default(),
            guesses: Mutex::new(Guesses::new(config.limits.logon_failures_max)),
            turn: Arc::default(),
        }
    }

    fn open(&self, user: ConsoleUser) -> Result<Login, Refused> {
        let login = Login { user, key: secret()?, token: secret()?, since: Instant::now() };
        let mut logins = lock(&self.logins);
        logins.retain(|_, other| other.since.elapsed() < self.lifetime);
        let own = || logins.values().filter(|other| other.user.name == login.user.name);
        let oldest = own().min_by_key(|other| other.since).map(|other| other.key.clone());
        if let Some(oldest) = oldest.filter(|_| own().count() >= LOGINS_OF_A_USER_MAX) {
            logins.remove(&oldest);
        }
        logins.insert(login.key.clone(), login.clone());
        Ok(login)
    }

    /// A login has its user's present role, and ends with the user or the password.
    fn find(&self, headers: &HeaderMap) -> Option<Login> {
        let lines = headers.get_all(COOKIE).into_iter().filter_map(|line| line.to_str().ok());
        let cookies = lines.flat_map(|line| line.split(';')).filter_map(|it| it.split_once('='));
        let mut logins = lock(&self.logins);
        let mut keys = cookies.filter(|(name, _)| name.trim() == self.cookie);
        let login = keys.find_map(|(_, key)| logins.get(key))?.clone();
        let user = lock(&self.users).find(&login.user.name).filter(|user| {
            user.password_hash == login.user.password_hash && login.since.elapsed() < self.lifetime
        });
        if user.is_none() {
            logins.remove(&login.key);
        }
        Some(Login { user: user?, ..login })
    }

    fn cookie(&self, value: &str, lifetime: Duration, headers: &HeaderMap) -> String {
        let is_secure = text(headers, ORIGIN.as_str()).is_some_and(|it| it.starts_with("https:"));
        let (name, seconds) = (&self.cookie, lifetime.as_secs());
        let secure = if is_secure { "; Secure" } else { "" };
        format!("{name}={value}; Path=/; Max-Age={seconds}; HttpOnly; SameSite=Strict{secure}")
    }
}

fn secret() -> Result<String, Refused> {
    let mut bytes = [0_u8; 32];
    let filled = getrandom::fill(&mut bytes);
    filled.map_err(|cause| Refused::new(StatusCode::INTERNAL_SERVER_ERROR, cause))?;
    Ok(bytes.iter().map(|byte| format!("{byte:02x}")).collect())
}

impl FromRequestParts<Arc<App>> for Login {
    type Rejection = Refused;

    async fn from_request_parts(head: &mut Parts, app: &Arc<App>) -> Result<Login, Refused> {
        let login = app.logins.find(&head.headers);
        let login = login.ok_or_else(|| Refused::new(StatusCode::UNAUTHORIZED, "log in first"))?;
        let token = text(&head.headers, TOKEN_HEADER).unwrap_or_default();
        let has_token = bool::from(token.as_bytes().ct_eq(login.token.as_bytes()));
        if matches!(head.method, Method::GET | Method::HEAD) || has_token {
            return Ok(login);
        }
        Err(Refused::new(StatusCode::FORBIDDEN, "the request lacks this login's token"))
    }
}

#[derive(Deserialize)]
struct Credentials {
    name: String,
    password: String,
}

pub(crate) async fn log_in(
    State(app): State<Arc<App>>,
    Extension(from): Extension<Source>,
    headers: HeaderMap,
    body: Bytes,
) -> Result<Response, Refused> {
    let (Credentials { name, password }, logins) = (parse(&body)?, &app.logins);
    let name: String = name.trim().chars().take(NAME_CHARACTERS_MAX).collect();
    let now = Instant::now();
    lock(&logins.guesses).attempt(from, &name, now).map_err(|wait| {
        let why = format!("too many wrong passwords; try again in {} s", wait.as_secs() + 1);
        Refused::new(StatusCode::TOO_MANY_REQUESTS, why)
    })?;
    let turn = logins.turn.clone().lock_owned().await;
    let user = lock(&logins.users).find(&name);
    // What is no user's name may be a password in the wrong field, so it is not logged.
    let known = user.as_ref().map(|user| user.name.clone());
    let check = move || {
        let _turn = turn;
        let user = user.filter(|user| user.password_hash.verify(password.trim().as_bytes()));
        if user.is_none() {
            warn!(event = "console-login-refused", user = known, address = %from.0);
        }
        user
    };
    let Some(user) = blocking(check).await? else {
        tokio::time::sleep_until((now + FAILURE_TAKES).into()).await;
        return Err(Refused::new(StatusCode::UNAUTHORIZED, "the name or the password is wrong"));
    };
    lock(&logins.guesses).forgive(from, &name);
    info!(event = "console-login", user = user.name, role = user.role.name(), address = %from.0);
    let login = logins.open(user)?;
    let cookie = logins.cookie(&login.key, logins.lifetime, &headers);
    Ok(([(SET_COOKIE, cookie)], describe(State(app), login).await).into_response())
}

pub(crate) async fn describe(State(app): State<Arc<App>>, login: Login) -> Json<Value> {
    let Login { user, token, .. } = login;
    let (role, time_zone) = (user.role.name(), app.time_zone.iana_name().unwrap_or("UTC"));
    Json(json!({ "name": user.name, "role": role, "token": token, "time_zone": time_zone }))
}

pub(crate) async fn log_out(
    State(app): State<Arc<App>>,
    login: Login,
    headers: HeaderMap,
) -> Response {
    lock(&app.logins.logins).remove(&login.key);
    info!(event = "console-logout", user = login.user.name);
    let cookie = app.logins.cookie("", Duration::ZERO, &headers);
    ([(SET_COOKIE, cookie)], Json(json!({}))).into_response()
}
