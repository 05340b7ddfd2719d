//! Records a connection by relaying it, which needs no privileges.

use std::fmt::Write as _;
use std::io::{Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Mutex;
use std::thread::{self, JoinHandle};

/// The port that the venue has in the capture file.
const PORT: u16 = 9001;

/// A relay for one connection.
pub(crate) struct Tap {
    pub(crate) address: SocketAddr,
    /// Gives each read in the input format of text2pcap.
    relay: JoinHandle<String>,
}

impl Tap {
    pub(crate) fn before(venue: SocketAddr) -> Tap {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap();
        let relay = thread::spawn(move || {
            let (member, venue) =
                (listener.accept().unwrap().0, TcpStream::connect(venue).unwrap());
            let dump = Mutex::new(String::new());
            thread::scope(|scope| {
                scope.spawn(|| copy(&member, &venue, 'I', &dump));
                copy(&venue, &member, 'O', &dump);
                // This ends the other direction too. The member may be gone already.
                let _ = member.shutdown(Shutdown::Both);
            });
            dump.into_inner().unwrap()
        });
        Tap { address, relay }
    }

    /// Waits for the venue to close the connection, and gives all that it has sent.
    pub(crate) fn received(self) -> Vec<u8> {
        let dump = self.relay.join().unwrap();
        let reads = dump.lines().filter_map(|line| line.strip_prefix("O 000000 "));
        reads.flat_map(|it| it.split(' ')).map(|it| u8::from_str_radix(it, 16).unwrap()).collect()
    }

    /// Waits for the venue to close the connection, and writes a capture file.
    pub(crate) fn save(self, folder: &Path) -> Capture {
        let name = folder.join(self.address.port().to_string());
        let (text, file) = (name.with_extension("txt"), name.with_extension("pcapng"));
        std::fs::write(&text, self.relay.join().unwrap()).unwrap();
        let ports = format!("40000,{PORT}");
        run(Command::new("text2pcap").args(["-q", "-D", "-T", &ports]).arg(text).arg(&file));
        Capture(file)
    }
}

fn copy(mut from: &TcpStream, mut to: &TcpStream, direction: char, dump: &Mutex<String>) {
    let mut segment = [0; 1400];
    while let Ok(count @ 1..) = from.read(&mut segment) {
        let mut line = format!("{direction} 000000");
        segment[..count].iter().for_each(|byte| write!(line, " {byte:02x}").unwrap());
        writeln!(dump.lock().unwrap(), "{line}").unwrap();
        if to.write_all(&segment[..count]).is_err() {
            break;
        }
    }
}

/// A capture file.
pub(crate) struct Capture(PathBuf);

impl Capture {
    /// What tshark prints about it.
    pub(crate) fn tshark(&self, arguments: &[&str]) -> String {
        let as_xti = format!("tcp.port=={PORT},xti");
        run(Command::new("tshark").arg("-nr").arg(&self.0).args(["-d", &as_xti]).args(arguments))
    }
}

fn run(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}
