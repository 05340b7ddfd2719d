//! The manual's QuickFIX sample as a member.

use std::io::{self, BufRead, BufReader};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::thread;

use serde_json::Value;

use super::{sell, venue};
use crate::venue::PATIENCE;

/// The way to the venue, at an address that outlasts it. It can be cut.
#[derive(Default)]
struct Line {
    venue: Option<SocketAddr>,
    streams: Vec<TcpStream>,
}

impl Line {
    fn lay() -> (SocketAddr, Arc<Mutex<Line>>) {
        let (listener, line) =
            (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::<Mutex<Line>>::default());
        let (address, shared) = (listener.local_addr().unwrap(), line.clone());
        thread::spawn(move || {
            listener.incoming().flatten().take(100).for_each(|it| shared.lock().unwrap().carry(it));
        });
        (address, line)
    }

    fn carry(&mut self, member: TcpStream) {
        let Some(Ok(venue)) = self.venue.map(TcpStream::connect) else { return };
        for ends in [[&member, &venue], [&venue, &member]] {
            let [mut from, mut to] = ends.map(|end| end.try_clone().unwrap());
            thread::spawn(move || (io::copy(&mut from, &mut to), to.shutdown(Shutdown::Write)));
        }
        self.streams.extend([member, venue]);
    }

    fn cut(&mut self) {
        self.venue = None;
        self.streams.drain(..).for_each(|stream| drop(stream.shutdown(Shutdown::Both)));
    }
}

/// It does not outlive a failed test.
struct Initiator(Child);

impl Drop for Initiator {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

#[test]
#[ignore = "needs a Python with quickfix-ssl, named by UNCROSS_PYTHON"]
fn quickfix_is_cut_off_and_gets_each_fill_it_missed_once_after_a_restart() {
    let ((venue, [mut login, _]), (address, line)) = (venue(8192), Line::lay());
    let (folder, server) = (venue.folder.path(), venue.serve());
    (login.address, line.lock().unwrap().venue) = (address, Some(server.fix_address()));
    let mut python = Command::new(std::env::var_os("UNCROSS_PYTHON").unwrap_or("python3".into()));
    python.arg(
        Path::new(env!("CARGO_MANIFEST_DIR")).join("../../net/fix/samples/quickfix_member.py"),
    );
    python
        .arg("--login")
        .arg(login.write(folder).unwrap())
        .arg("--store")
        .arg(folder.join("quickfix"));
    python
        .arg("--dictionary")
        .arg(folder.join("fix/uncross-fix44.xml"))
        .args(["buy", "ONE", "100", "100"]);
    let mut initiator = Initiator(python.stdout(Stdio::piped()).spawn().unwrap());
    let (output, (sender, lines)) = (initiator.0.stdout.take().unwrap(), mpsc::channel());
    thread::spawn(move || {
        BufReader::new(output).lines().try_for_each(|it| sender.send(it.unwrap()))
    });

    // Reads up to the report with this CumQty, or with none to the end.
    let mut seen: Vec<Value> = Vec::new();
    let mut read = |executed: Option<&str>| loop {
        match lines.recv_timeout(PATIENCE) {
            Err(RecvTimeoutError::Disconnected) if executed.is_none() => break,
            line => seen.push(serde_json::from_str(&line.expect("QuickFIX goes on")).unwrap()),
        }
        if executed.is_some_and(|executed| seen[seen.len() - 1]["14"] == executed) {
            break;
        }
    };
    read(Some("0"));
    sell(&venue, &server, 10);
    read(Some("10"));
    line.lock().unwrap().cut();
    sell(&venue, &server, 20);
    sell(&venue, &server, 30);
    drop(server);
    let server = venue.serve();
    sell(&venue, &server, 15);
    line.lock().unwrap().venue = Some(server.fix_address());
    read(Some("75"));
    sell(&venue, &server, 25);
    read(None);

    assert!(initiator.0.wait().unwrap().success(), "{seen:#?}");
    let fills: Vec<_> = seen.iter().filter(|message| message["150"] == "F").collect();
    assert_eq!(
        fills.iter().map(|fill| &fill["32"]).collect::<Vec<_>>(),
        ["10", "20", "30", "15", "25"]
    );
    assert!(fills[1..3].iter().all(|fill| fill["43"] == "Y"), "{fills:#?}");
    for kind in ["y", "f", "W"] {
        assert!(seen.iter().any(|message| message["35"] == kind), "{kind}: {seen:#?}");
    }
    assert_eq!(server.stop().0["trades"], 5);
}
