//! Plays QuickFIX's acceptance scripts.

use std::collections::VecDeque;

use uncross_fix::{Dictionary, Message, Time};

use crate::peer::{Echo, SECOND_NS, complete, messages};

/// These end with a Logout that shows a gap, and expect the reply at once. FIX 4.4 has the gap
/// asked for first, so their last expectation gives way to these two.
const CONTRADICTED: [(&str, [&str; 2]); 2] = [
    ("2m_BodyLengthValueNotCorrect", ["35=2|34=7|HEADER|7=6|16=0|", "35=5|34=8|HEADER|"]),
    ("RejectResentMessage", ["35=2|34=6|HEADER|7=5|16=0|", "35=5|34=7|HEADER|"]),
];
/// The scripts' own `fields.fmt` matches these by their form.
const TIMES: [i32; 4] = [42, 52, 60, 122];

#[test]
#[ignore = "needs the scripts in ../shared"]
fn quickfix_acceptance_scripts_pass() {
    let dictionary = Dictionary::parse(&crate::standard_dictionary()).unwrap();
    let (mut played, mut failures) = (0, Vec::new());
    for file in std::fs::read_dir(crate::specifications().join("acceptance")).unwrap() {
        let path = file.unwrap().path();
        if path.extension().is_none_or(|extension| extension != "def") {
            continue;
        }
        let name = path.file_stem().unwrap().to_str().unwrap();
        let script = std::fs::read_to_string(&path).unwrap().replace('\x01', "|");
        let mut lines: Vec<_> = script.lines().map(str::to_owned).collect();
        if let Some((_, instead)) = CONTRADICTED.iter().find(|script| script.0 == name) {
            let last = lines.iter().rposition(|line| line.starts_with('E')).unwrap();
            let line =
                |it: &str| format!("E8=FIX.4.4|{}", it.replace("HEADER", "49=ISLD|52=|56=TW44"));
            lines.splice(last..=last, instead.map(line));
        }
        let mut player =
            Player { echo: Echo::new(&dictionary), received: Default::default(), open: 0 };
        let mut lines =
            lines.iter().filter(|line| !line.starts_with('#') && !line.trim().is_empty());
        let failure = lines.find_map(|line| Some((line, player.play(line, &dictionary).err()?)));
        failures.extend(failure.map(|(line, cause)| format!("{name}: {line}: {cause}")));
        played += 1;
    }
    assert!(failures.is_empty(), "{failures:#?}");
    assert_eq!(played, 59);
}

struct Player {
    echo: Echo,
    received: [VecDeque<Message>; 3],
    open: usize,
}

impl Player {
    fn play(&mut self, line: &str, dictionary: &Dictionary) -> Result<(), String> {
        let (action, rest) = line.trim_end().split_at(1);
        let numbered = rest.split_once(',').and_then(|(at, rest)| Some((at.parse().ok()?, rest)));
        let (connection, text): (usize, &str) = numbered.unwrap_or((1, rest));
        match (action, text) {
            ("i", "CONNECT") => {
                // The scripts expect each session to start from 1.
                if self.open == 0 {
                    self.echo = Echo::new(dictionary);
                }
                self.open += 1;
                self.echo.connect(connection);
            }
            ("i", "DISCONNECT") => {
                self.open -= 1;
                self.echo.acceptor.close(connection, None);
            }
            ("e", "DISCONNECT") => {
                self.open -= 1;
                if let Some(message) = self.next(connection, 30)? {
                    return Err(format!("got {message:?}"));
                }
            }
            ("I", _) => self.echo.feed(connection, &complete(&self.timed(text))),
            ("E", _) => compare(text, &self.next(connection, 10)?.ok_or("disconnected")?)?,
            _ => return Err("no such action".to_owned()),
        }
        Ok(())
    }

    /// The next message, or `None` at the connection's end.
    fn next(&mut self, connection: usize, seconds: u64) -> Result<Option<Message>, String> {
        for _ in 0..seconds * 10 {
            self.received[connection].extend(messages(self.echo.acceptor.output(connection)));
            if !self.received[connection].is_empty() || self.echo.closed[connection] {
                return Ok(self.received[connection].pop_front());
            }
            self.echo.wait(SECOND_NS / 10);
        }
        Err("nothing came".to_owned())
    }

    fn timed(&self, text: &str) -> String {
        let mut parts = text.split("<TIME");
        let start = parts.next().unwrap().to_owned();
        parts.map(|part| part.split_once('>').unwrap()).fold(start, |text, (offset, rest)| {
            let offset_ns = offset.parse().unwrap_or(0) * SECOND_NS as i64;
            let time = Time(self.echo.now_ns.saturating_add_signed(offset_ns)).to_string();
            text + time.split_once('.').unwrap().0 + rest
        })
    }
}

/// Tag by tag and in order. Framing has checked tags 9 and 10, and tag 58 may be worded otherwise.
fn compare(expected: &str, message: &Message) -> Result<(), String> {
    let plain = |(tag, value): (i32, &str)| match tag {
        9 | 10 | 58 => None,
        _ if TIMES.contains(&tag) => Some((tag, String::new())),
        _ => Some((tag, value.to_owned())),
    };
    let fields = expected.split_terminator('|').map(|field| field.split_once('=').unwrap());
    let fields = fields.map(|(tag, value)| (tag.parse().unwrap(), value));
    let texts = !expected.contains("|58=") || message.get(58).is_some();
    let same = texts && fields.filter_map(plain).eq(message.fields().filter_map(plain));
    if same { Ok(()) } else { Err(format!("got {message:?}")) }
}
