//! A client that sends exactly the headers that a test gives it.

use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::{Value, json};

use super::eventually;

#[derive(Clone)]
pub(super) struct Browser {
    pub port: u16,
    headers: Vec<(String, String)>,
}

#[derive(Debug)]
pub(super) struct Reply {
    pub status: u16,
    head: String,
    pub body: String,
}

impl Reply {
    pub(super) fn header(&self, name: &str) -> Option<&str> {
        self.head.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(": "))
    }

    #[track_caller]
    pub(super) fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap_or_else(|_| panic!("{self:?}"))
    }
}

impl Browser {
    pub(super) fn new(port: u16) -> Browser {
        let (bare, host) = (Browser { port, headers: Vec::new() }, format!("127.0.0.1:{port}"));
        bare.with("host", &host).with("origin", &format!("http://{host}"))
    }

    /// With another value for a header; an empty one leaves it out.
    pub(super) fn with(&self, name: &str, value: &str) -> Browser {
        let mut changed = self.clone();
        changed.headers.retain(|header| header.0 != name);
        changed.headers.extend((!value.is_empty()).then(|| (name.to_owned(), value.to_owned())));
        changed
    }

    pub(super) fn send(&self, method: &str, path: &str, body: &str) -> Reply {
        let mut request = format!("{method} {path} HTTP/1.1\r\nconnection: close\r\n");
        request.extend(self.headers.iter().map(|(name, value)| format!("{name}: {value}\r\n")));
        request += &format!("content-length: {}\r\n\r\n{body}", body.len());
        let (mut stream, mut reply) = (self.connect(), String::new());
        // A refusal can end the connection with a reset, after its answer.
        let _ = stream.write_all(request.as_bytes());
        let _ = stream.read_to_string(&mut reply);
        let (head, body) = reply.split_once("\r\n\r\n").unwrap_or_default();
        let status = head.split(' ').nth(1).map_or(0, |status| status.parse().unwrap());
        Reply { status, head: head.to_owned(), body: body.to_owned() }
    }

    pub(super) fn connect(&self) -> TcpStream {
        TcpStream::connect(("127.0.0.1", self.port)).unwrap()
    }

    pub(super) fn get(&self, path: &str) -> Reply {
        self.send("GET", path, "")
    }

    pub(super) fn post(&self, path: &str, body: &Value) -> Reply {
        self.send("POST", path, &body.to_string())
    }

    /// Keeps the cookie and the token, if it is let in.
    pub(super) fn log_in(&mut self, name: &str, password: &str) -> Reply {
        let reply = self.post("/api/login", &json!({ "name": name, "password": password }));
        if let Some((cookie, _)) = reply.header("set-cookie").and_then(|it| it.split_once(';')) {
            let token = reply.json()["token"].as_str().unwrap().to_owned();
            *self = self.with("cookie", cookie).with("x-uncross-token", &token);
        }
        reply
    }

    /// What is under `/api`, once the value at this pointer is as expected.
    #[track_caller]
    pub(super) fn view_with(&self, path: &str, pointer: &str, expected: impl Into<Value>) -> Value {
        let expected = expected.into();
        eventually(&format!("{pointer} of {path} to be {expected}"), || {
            let view = self.get(&format!("/api/{path}")).json();
            (view.pointer(pointer) == Some(&expected)).then_some(view)
        })
    }
}
