//! From a file's bytes to statements.

pub(crate) mod expectation;
mod instrument;
pub(crate) mod names;
pub(crate) mod options;
mod saved;
pub(crate) mod statement;
pub(crate) mod value;

use std::fmt;
use std::fs::File;
use std::io::Read as _;
use std::path::Path;

use instrument::Setup;
use names::Cast;
use saved::Dialect;
use statement::{Action, Reader, Statement};
use uncross_config::saved::decode;
use uncross_core::Instrument;
use value::{Read, Words};

const FILE_BYTES_MAX: usize = 128 << 20;
const TITLE_LINES_MAX: usize = 30;

/// Why a scenario cannot be read.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, thiserror::Error)]
#[non_exhaustive]
pub struct ReadError {
    /// The line at fault, from 1; `None` if the file as a whole is.
    pub line: Option<usize>,
    /// What is wrong.
    pub cause: String,
}

impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(f, "line {line}: {}", self.cause),
            None => f.write_str(&self.cause),
        }
    }
}

impl ReadError {
    pub(crate) fn of_file(cause: impl ToString) -> ReadError {
        ReadError { line: None, cause: cause.to_string() }
    }
}

/// A statement, and where and how it was written.
pub(crate) struct Line {
    pub number: usize,
    pub text: String,
    pub statement: Statement,
}

/// A scenario that has been read, and can be played any number of times.
pub struct Scenario {
    pub(crate) instrument: Instrument,
    pub(crate) setup: Setup,
    pub(crate) cast: Cast,
    pub(crate) lines: Vec<Line>,
}

impl Scenario {
    /// Reads a file of at most 128 MiB.
    pub fn open(path: &Path) -> Result<Scenario, ReadError> {
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(FILE_BYTES_MAX as u64 + 1).read_to_end(&mut bytes))
            .map_err(ReadError::of_file)?;
        Scenario::read(&bytes)
    }

    /// Reads a scenario as Notepad or Excel saved it. Comments may be in any code page.
    pub fn read(bytes: &[u8]) -> Result<Scenario, ReadError> {
        if bytes.len() > FILE_BYTES_MAX {
            let cause = format!("a scenario has at most {} MiB", FILE_BYTES_MAX >> 20);
            return Err(ReadError::of_file(cause));
        }
        let text = decode(bytes, |before| before.contains('#'))
            .map_err(|error| ReadError {
                line: error.line,
                cause: format!("this {}", error.cause),
            })?
            .text;
        let dialect = Dialect::of(&text);
        let at = |number| move |cause| ReadError { line: Some(number), cause };
        let titles = dialect.lines(&text).take(TITLE_LINES_MAX).position(|(_, it)| !is_title(&it));
        let mut statements = dialect.lines(&text).skip(titles.unwrap_or(0));

        let (number, text) = statements.next().unwrap_or((1, "".into()));
        let text = dialect.respell(&text).map_err(at(number))?;
        let (mut reader, statement) = first(&text).map_err(at(number))?;
        let instrument = reader.instrument.clone();
        let mut lines = vec![Line { number, text, statement }];
        for (number, text) in statements {
            let text = dialect.respell(&text).map_err(at(number))?;
            let statement = words(&text).and_then(|words| reader.statement(words));
            lines.push(Line { number, statement: statement.map_err(at(number))?, text });
        }
        Ok(Scenario { instrument, setup: reader.setup, cast: reader.cast, lines })
    }
}

/// Whether a line above `instrument` is for people, or is Excel's `sep=;`.
fn is_title(line: &str) -> bool {
    let word = line.split_whitespace().next().unwrap_or_default().to_ascii_lowercase();
    let is_unknown = |(mut reader, _): (Reader, _)| {
        reader.statement(Words::new(&word)).err() == Some(statement::unknown(&word))
    };
    let any_start = || first("instrument profile=beam tick=1 reference=1");
    word.starts_with("sep=") || (!line.contains('=') && any_start().is_ok_and(is_unknown))
}

fn words(text: &str) -> Read<Words<'_>> {
    if text.contains(char::REPLACEMENT_CHARACTER) {
        return Err("this is not UTF-8 text: save the file as UTF-8".into());
    }
    let invisible = |letter: &char| {
        letter.is_control() && !letter.is_whitespace()
            || matches!(letter, '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{feff}')
    };
    match text.chars().find(invisible) {
        Some(letter) => Err(format!("remove the invisible character U+{:04X}", u32::from(letter))),
        None => Ok(Words::new(text)),
    }
}

fn first(text: &str) -> Read<(Reader, Statement)> {
    let mut words = words(text)?;
    if !words.accept("instrument") {
        let found = words.next().map(|word| format!(", not {}", value::quoted(word)));
        let form = "`instrument profile=... tick=... reference=...`";
        return Err(format!("a scenario starts with {form}{}", found.unwrap_or_default()));
    }
    let mut cast = Cast::default();
    let (instrument, setup) = instrument::define(&mut words, &mut cast)?;
    let day = setup.trading_day(setup.date)?;
    Ok((Reader::new(instrument, setup, cast, day), Statement::Act(Action::FirstDay(day))))
}
