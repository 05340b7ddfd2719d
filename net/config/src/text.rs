//! Turns a file, however it was saved, into text with `\n` line ends.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::report::{Report, WHOLE_FILE};

pub(crate) const TOML_BYTES_MAX: u64 = 1 << 20;
pub(crate) const CSV_BYTES_MAX: u64 = 64 << 20;

pub(crate) fn read(path: &Path, bytes_max: u64, report: &Report) -> Option<String> {
    decode(&read_bytes(path, bytes_max, report)?, report)
}

pub(crate) fn read_bytes(path: &Path, bytes_max: u64, report: &Report) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    match File::open(path).and_then(|file| file.take(bytes_max + 1).read_to_end(&mut bytes)) {
        Ok(length) if length as u64 <= bytes_max => return Some(bytes),
        Ok(_) => report.fault(WHOLE_FILE, format!("is over the limit of {} MiB", bytes_max >> 20)),
        Err(error) => report.fault(WHOLE_FILE, format!("cannot be read: {error}")),
    }
    None
}

pub(crate) fn decode(bytes: &[u8], report: &Report) -> Option<String> {
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        report.fault(WHOLE_FILE, "is a workbook or an archive; save it as CSV or plain text");
        return None;
    }
    let (text, encoding, malformed) = detect(bytes).decode(bytes);
    let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    // Joined files have byte-order marks inside, and DOS tools add an end mark.
    let text = text.trim_end_matches('\x1a').replace('\u{feff}', "");
    if let Some(at) = text.find(|c| c == '\0' || (malformed && c == char::REPLACEMENT_CHARACTER)) {
        let line = text[..at].matches('\n').count() + 1;
        let message = format!("is not {} text; save the file as UTF-8", encoding.name());
        report.fault((Some(line), None), message);
        return None;
    }
    if encoding != UTF_8 {
        report.note(WHOLE_FILE, format!("read as {}", encoding.name()));
    }
    Some(text)
}

/// The encoding of a file without a byte-order mark.
pub(crate) fn detect(bytes: &[u8]) -> &'static Encoding {
    let zeros = |first| bytes.iter().skip(first).step_by(2).filter(|byte| **byte == 0).count();
    let (even, odd) = (zeros(0), zeros(1));
    if even.max(odd) > bytes.len() / 8 {
        return if odd > even { UTF_16LE } else { UTF_16BE };
    }
    // UTF-8 with a few stray bytes is damaged UTF-8: a code page would garble all of it.
    let (mut valid, mut invalid) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        valid += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        invalid += chunk.invalid().len();
    }
    if valid >= invalid {
        return UTF_8;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, true);
    // Cyrillic words are runs of high bytes; accents stand alone among ASCII letters.
    let runs = bytes.windows(3).any(|run| run.iter().all(|byte| *byte >= 0xc0));
    let guess = detector.guess(Some(if runs { b"bg" } else { b"de" }), Utf8Detection::Deny);
    // A few names are too little to tell the East Asian encodings apart, so those are refused.
    if guess.is_single_byte() { guess } else { UTF_8 }
}
