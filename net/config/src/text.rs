//! Turns a file, however it was saved, into text with `\n` line ends.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::UTF_8;
use unicode_normalization::UnicodeNormalization;

use crate::encoding;
use crate::report::{Report, WHOLE_FILE, quoted};

/// A kind of file.
#[derive(Clone, Copy)]
pub(crate) struct Kind {
    bytes_max: u64,
    in_comment: fn(&str) -> bool,
}

pub(crate) const TOML: Kind = Kind { bytes_max: 1 << 20, in_comment: in_toml_comment };
pub(crate) const CSV: Kind = Kind { bytes_max: 64 << 20, in_comment: in_csv_comment };

/// A file's text.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Decoded {
    /// With `\n` line ends, composed accents and no byte-order mark.
    pub text: String,
    /// The name of the encoding that it had.
    pub encoding: &'static str,
}

/// Why a file is not text.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Undecodable {
    /// The line at fault, from 1, unless the whole file is.
    pub line: Option<usize>,
    /// What is wrong, to follow the name of the file or line.
    pub cause: String,
}

impl Kind {
    pub(crate) fn decode(self, bytes: &[u8], report: &Report) -> Option<String> {
        let decoded = decode(bytes, self.in_comment);
        let Decoded { text, encoding } =
            decoded.map_err(|error| report.fault((error.line, None), error.cause)).ok()?;
        if encoding != UTF_8.name() {
            report.note(WHOLE_FILE, format!("read as {encoding}"));
        }
        Some(text)
    }
}

pub(crate) fn read(path: &Path, kind: Kind, report: &Report) -> Option<String> {
    kind.decode(&read_bytes(path, kind, report)?, report)
}

pub(crate) fn read_bytes(path: &Path, kind: Kind, report: &Report) -> Option<Vec<u8>> {
    let (mut bytes, bytes_max) = (Vec::new(), kind.bytes_max);
    match File::open(path).and_then(|file| file.take(bytes_max + 1).read_to_end(&mut bytes)) {
        Ok(length) if length as u64 <= bytes_max => return Some(bytes),
        Ok(_) => report.fault(WHOLE_FILE, format!("is over the limit of {} MiB", bytes_max >> 20)),
        Err(error) => report.fault(WHOLE_FILE, format!("cannot be read: {error}")),
    }
    None
}

fn in_toml_comment(before: &str) -> bool {
    let code = before.split_once('#').map(|(code, _)| code);
    code.is_some_and(|code| ['"', '\''].iter().all(|quote| code.matches(*quote).count() % 2 == 0))
}

fn in_csv_comment(before: &str) -> bool {
    before.starts_with("# ")
}

/// Reads UTF-8, UTF-16, or a Cyrillic or Western code page. Bytes with no sure reading are a fault,
/// unless `in_comment` holds for what their line has before them.
pub fn decode(bytes: &[u8], in_comment: fn(&str) -> bool) -> Result<Decoded, Undecodable> {
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        let cause = "is a workbook or an archive; save it as CSV or plain text".to_owned();
        return Err(Undecodable { line: None, cause });
    }
    let (text, encoding, malformed) = encoding::detect(bytes).decode(bytes);
    let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    // Joined files have byte-order marks inside, and DOS tools add an end mark.
    let text = text.trim_end_matches('\x1a').replace('\u{feff}', "");
    let is_unread = |line: &str| {
        let lost = line.split_once(char::REPLACEMENT_CHARACTER).filter(|_| malformed);
        line.contains('\0') || lost.is_some_and(|(before, _)| !in_comment(before))
    };
    if let Some((place, line)) = text.lines().enumerate().find(|(_, line)| is_unread(line)) {
        let mut raw_lines = bytes.split(|byte| b"\r\n".contains(byte));
        let raw = raw_lines.find(|raw| String::from_utf8_lossy(raw) == line);
        let cause = match raw.and_then(encoding::two_readings) {
            Some([cyrillic, western]) => format!(
                "has {} or {}, by its code page; type it again, or save the file as UTF-8",
                quoted(&cyrillic),
                quoted(&western)
            ),
            None => format!("is not {} text; save the file as UTF-8", encoding.name()),
        };
        return Err(Undecodable { line: Some(place + 1), cause });
    }
    let text = if text.is_ascii() { text } else { text.nfc().collect() };
    Ok(Decoded { text, encoding: encoding.name() })
}
