//! Who gets in, and what is refused.

use std::fs;
use std::io::Read;
use std::time::Duration;

use serde_json::json;
use uncross_config::{ConsoleUser, PasswordHash};

use super::{Venue, eventually};

const VIEWS: [&str; 7] =
    ["login", "summary", "market", "instruments/1", "supervision", "members", "latency"];

fn halt() -> serde_json::Value {
    json!({ "act": { "act": "halt" }, "reason": "a test" })
}

#[test]
fn only_a_login_sees_the_market_and_only_a_supervisor_acts() {
    let venue = Venue::new(|_| ());
    let serving = venue.serve();
    let (stranger, viewer) = (serving.stranger(), serving.log_in("viewer"));
    let guessed = stranger.with("cookie", &format!("uncross-{}=00", stranger.port));
    for path in VIEWS.map(|view| format!("/api/{view}")) {
        assert_eq!([&stranger, &guessed].map(|it| it.get(&path).status), [401; 2], "{path}");
        eventually(&path, || (viewer.get(&path).status == 200).then_some(()));
    }
    assert_eq!([&stranger, &viewer].map(|it| it.post("/api/act", &halt()).status), [401, 403]);
    viewer.view_with("summary", "/market/halted", false);

    let supervisor = serving.log_in("supervisor");
    let as_another = json!({ "act": { "act": "halt" }, "reason": "a test", "by": "Vera" });
    let for_nothing = json!({ "act": { "act": "halt" }, "reason": " " });
    let operational = json!({ "act": { "act": "reload" }, "reason": "a test" });
    let refused = [as_another, for_nothing, operational].map(|it| supervisor.post("/api/act", &it));
    assert_eq!(refused.map(|reply| reply.status), [400, 400, 403]);
    assert_eq!([(); 2].map(|()| supervisor.post("/api/act", &halt()).status), [200, 409]);
    viewer.view_with("summary", "/market/halted", true);

    assert_eq!(viewer.post("/api/logout", &json!({})).status, 200);
    assert_eq!([&viewer, &supervisor].map(|it| it.get("/api/login").status), [401, 200]);
}

#[test]
fn a_request_that_another_site_could_cause_is_refused() {
    let venue = Venue::new(|config| config.console.urls = vec!["https://console.example".into()]);
    let serving = venue.serve();
    let mut supervisor = serving.stranger();
    let reply = supervisor.log_in(" SuperVisor", venue.password("supervisor"));
    assert!(reply.header("set-cookie").unwrap().ends_with("; HttpOnly; SameSite=Strict"));
    let others = serving.log_in("viewer").get("/api/login").json()["token"].clone();
    for (header, value, status) in [
        ("x-uncross-token", "", 403),
        ("x-uncross-token", others.as_str().unwrap(), 403),
        ("origin", "", 403),
        ("origin", "null", 403),
        ("origin", "http://127.0.0.1:1", 403),
        ("origin", "http://console.example", 403),
        ("origin", "https://console.example.test", 403),
        ("host", "", 421),
        ("host", "127.0.0.1.test", 421),
    ] {
        let forged = supervisor.with(header, value);
        assert_eq!(forged.post("/api/act", &halt()).status, status, "{header}: {value}");
    }
    let rebound = supervisor.with("host", "other.test").with("origin", "http://other.test");
    assert_eq!(["/", "/metrics", "/api/login"].map(|path| rebound.get(path).status), [421; 3]);
    assert_eq!(supervisor.get("/api/act").status, 405);
    let mut elsewhere = serving.stranger().with("origin", "http://other.test");
    assert_eq!(elsewhere.log_in("viewer", venue.password("viewer")).status, 403);
    supervisor.view_with("supervision", "/acts", json!([]));

    let proxied = serving.stranger().with("host", "console.example");
    let reply = proxied
        .with("origin", "https://console.example")
        .log_in("viewer", venue.password("viewer"));
    assert!(reply.header("set-cookie").unwrap().ends_with("; Secure"));
}

#[test]
fn the_page_has_all_of_its_files_and_a_strict_policy() {
    let venue = Venue::new(|_| ());
    let serving = venue.serve();
    let (browser, mut paths) = (serving.stranger(), vec!["/".to_owned()]);
    let mut seen = std::collections::BTreeSet::new();
    while let Some(path) = paths.pop() {
        let reply = browser.get(&path);
        let policy = reply.header("content-security-policy").unwrap();
        assert!(policy.starts_with("default-src 'none';") && !policy.contains("unsafe"));
        assert_eq!(reply.status, 200, "{path}");
        assert!(!reply.body.replace("http://www.w3.org/2000/svg", "").contains("://"), "{path}");
        let is_file = |it: &&str| [".js", ".css", ".svg"].iter().any(|end| it.ends_with(end));
        let named = reply.body.split('"').filter(is_file).map(|name| match name.split_once('/') {
            Some((".", rest)) => format!("{}/{rest}", path.rsplit_once('/').unwrap().0),
            _ => format!("/{}", name.split_once('/').unwrap().1),
        });
        paths.extend(named.filter(|path| seen.insert(path.clone())));
    }
    assert!(seen.contains("/charts/auction.js"), "{seen:?}");
}

#[test]
fn guessing_is_limited_and_tells_nothing_of_names() {
    let venue = Venue::new(|config| config.limits.logon_failures_max = 2);
    let serving = venue.serve();
    let mut browser = serving.stranger();
    let [known, unknown] = ["supervisor", "secret"].map(|name| browser.log_in(name, "wrong"));
    assert_eq!((known.status, known.body), (401, unknown.body));
    assert_eq!(browser.log_in("SUPERVISOR", "").status, 401);
    assert_eq!(browser.log_in("supervisor", venue.password("supervisor")).status, 429);
    serving.log_in("viewer");
    serving.stop();
    let log = venue.log();
    assert!(log.contains("event=console-login-refused user=supervisor address=127.0.0.1"), "{log}");
    assert!(!log.contains("secret"), "{log}");
}

#[test]
fn a_login_ends_with_its_lifetime() {
    let venue = Venue::new(|config| config.console.login_lifetime = Duration::from_secs(1));
    let serving = venue.serve();
    let viewer = serving.log_in("viewer");
    std::thread::sleep(Duration::from_secs(1));
    assert_eq!(viewer.get("/api/login").status, 401);
}

#[test]
fn a_change_to_the_users_holds_at_once() {
    let venue = Venue::new(|_| ());
    let serving = venue.serve();
    let (viewer, supervisor) = (serving.log_in("viewer"), serving.log_in("supervisor"));
    let path = ConsoleUser::path(venue.folder.path());
    let users = fs::read_to_string(&path).unwrap();
    let (password, hash) = PasswordHash::generate().unwrap();

    fs::write(&path, users.replace("viewer,viewer", "viewer,veiwer,")).unwrap();
    assert_eq!(viewer.get("/api/login").status, 200);
    let faults = crate::run(venue.folder.path(), "check .", 1).0;
    assert!(faults.contains("console-users.csv:4:"), "{faults}");

    let kept = users.lines().last().unwrap().replace(",supervisor,", ",viewer,");
    let rows = format!("{kept}\nviewer,viewer,{hash}\nВера,Supervisor,{hash}");
    fs::write(&path, format!("Name,Role,Hash\n{rows}")).unwrap();
    assert_eq!([&viewer, &supervisor].map(|it| it.post("/api/act", &halt()).status), [401, 403]);
    let mut vera = serving.stranger();
    assert_eq!(vera.log_in("вера", password.as_str()).status, 200);
    assert_eq!(vera.post("/api/act", &halt()).status, 200);
    vera.view_with("supervision", "/acts/0/by", "Вера");

    fs::write(&path, "name,role,hash\n").unwrap();
    assert_eq!(vera.get("/api/login").status, 401);
}

#[test]
fn bad_and_large_requests_and_too_many_connections_are_refused() {
    let venue = Venue::new(|_| ());
    let serving = venue.serve();
    let viewer = serving.log_in("viewer");
    assert_eq!(viewer.send("POST", "/api/login", "{").status, 400);
    assert_eq!(viewer.send("POST", "/api/login", &" ".repeat(8193)).status, 413);
    viewer.view_with(&format!("market?page={}", u64::MAX), "/page", 0);
    for (path, status) in [
        ("/api/market?sort=luck", 400),
        ("/api/instruments/x", 400),
        ("/api/instruments/9", 404),
        ("/../venue.toml", 404),
    ] {
        assert_eq!(viewer.get(path).status, status, "{path}");
    }
    let mut idle: Vec<_> = (0..129).map(|_| viewer.connect()).collect();
    idle[128].set_read_timeout(Some(Duration::from_secs(9))).unwrap();
    assert_eq!(idle[128].read(&mut [0]).unwrap(), 0);
    drop(idle);
    eventually("room again", || (viewer.get("/").status == 200).then_some(()));
}
