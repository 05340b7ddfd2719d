//! Scenarios as Notepad and Excel save them, put into the language's own spelling.

use std::borrow::Cow;

use uncross_config::parse_date;
use uncross_config::saved::Notation;

use super::value::Read;

/// What Excel groups digits with.
const GROUPING: [char; 2] = ['\u{a0}', '\u{202f}'];
/// What can stand beside a number in a word.
const BESIDE_NUMBERS: [char; 8] = ['=', '@', ':', '(', ')', '<', '>', '%'];

/// How a file is written.
#[derive(Clone, Copy)]
pub(super) struct Dialect {
    /// What parts a spreadsheet's cells.
    delimiter: char,
    notation: Notation,
}

impl Dialect {
    /// A file has the decimal point, unless one of its numbers surely has a comma.
    pub(super) fn of(text: &str) -> Dialect {
        let is_first = |line: &&str| {
            let start = line.trim_start_matches(|c: char| !c.is_alphanumeric()).get(..10);
            start.is_some_and(|start| start.eq_ignore_ascii_case("instrument"))
                && line.contains('=')
        };
        let first = code(text).map(|(_, line)| line).find(is_first).unwrap_or_default();
        let cells_at = |delimiter| first.to_ascii_lowercase().contains(delimiter);
        let commas = cells_at("instrument,") || cells_at("instrument\",") || first.ends_with(',');
        let delimiter = if first.contains(';') {
            ';'
        } else if commas {
            ','
        } else {
            '\t'
        };
        let mut dialect = Dialect { delimiter, notation: Notation::POINT };
        if delimiter != ',' && code(text).any(|(_, line)| line.contains(',')) {
            let lines: Vec<_> = code(text).map(|(_, line)| dialect.cells(line)).collect();
            let words = lines.iter().flat_map(|line| line.split_whitespace());
            let numbers = words.filter(|word| !is_list(word)).flat_map(pieces);
            if Notation::of(numbers.clone().filter(|it| it.contains(',')), b';').is_comma() {
                dialect.notation = Notation::of(numbers, b';');
            }
        }
        dialect
    }

    /// Each line that has more than a comment, with its number and its cells side by side.
    pub(super) fn lines(self, text: &str) -> impl Iterator<Item = (usize, Cow<'_, str>)> {
        let lines = code(text).map(move |(number, line)| (number, self.cells(line)));
        lines.filter(|(_, line)| !line.trim().is_empty())
    }

    fn cells(self, line: &str) -> Cow<'_, str> {
        if !line.contains([self.delimiter, '"']) {
            return line.into();
        }
        let (mut cells, mut in_quotes) = (vec![String::new()], false);
        for letter in line.chars() {
            let last = cells.len() - 1;
            match letter {
                '"' if in_quotes || cells[last].is_empty() => in_quotes = !in_quotes,
                _ if letter == self.delimiter && !in_quotes => cells.push(String::new()),
                _ => cells[last].push(letter),
            }
        }
        for cell in cells.iter_mut().filter(|_| self.delimiter != '\t') {
            if cell.contains(' ') && self.notation.decimal(cell).is_ok() {
                cell.retain(|letter| letter != ' ');
            }
        }
        cells.join(" ").into()
    }

    /// The line with single blanks, decimal points, no grouping, and dates as `YYYY-MM-DD`.
    pub(super) fn respell(self, line: &str) -> Read<String> {
        let line = ungrouped(line);
        let mut plain = String::with_capacity(line.len());
        for word in line.split_whitespace() {
            // These follow a date or a time in Bulgarian.
            let after_digit = plain.ends_with(|c: char| c.is_ascii_digit());
            let word = match word.strip_prefix("г.").or_else(|| word.strip_prefix("ч.")) {
                Some(rest) if after_digit && (rest.is_empty() || rest.starts_with(',')) => rest,
                _ => {
                    plain.extend((!plain.is_empty()).then_some(' '));
                    word
                }
            };
            self.respell_word(word, &mut plain)?;
        }
        Ok(plain)
    }

    fn respell_word(self, word: &str, plain: &mut String) -> Read<()> {
        let mut rest = word;
        for piece in pieces(word).filter(|piece| piece.contains([',', '.', '+', '-'])) {
            let (before, after) = rest.split_once(piece).unwrap_or((rest, ""));
            *plain += before;
            rest = after;
            if piece.split(',').any(|part| dotted_date(part).is_some()) {
                let dates = piece.split(',').map(|part| dotted_date(part).unwrap_or(part.into()));
                *plain += &dates.collect::<Vec<_>>().join(",");
            } else if is_list(word) {
                *plain += piece;
            } else {
                *plain += &self.number(piece)?;
            }
        }
        *plain += rest;
        Ok(())
    }

    /// What is not a number stays as it is, for its statement to judge.
    fn number(self, piece: &str) -> Read<Cow<'_, str>> {
        let (digits, power) = match piece.split_once(['E', 'e']) {
            Some((digits, power)) if power.starts_with(['+', '-']) => (digits, Some(&power[1..])),
            _ => (piece, None),
        };
        let is_number = digits.starts_with(|c: char| c.is_ascii_digit())
            && digits.chars().all(|c| c.is_ascii_digit() || ",.".contains(c))
            && power.is_none_or(|power| power.len() == 2 && power.parse::<u8>().is_ok());
        let is_plain = power.is_none() && !digits.contains(',');
        if !is_number
            || (is_plain && (self.notation == Notation::POINT || digits.matches('.').count() != 1))
        {
            return Ok(piece.into());
        }
        let number = self.notation.decimal(piece)?;
        // With its zeros kept, a quantity of `1,000` is not taken for 1.
        let has_one_mark = power.is_none() && digits.matches([',', '.']).count() == 1;
        Ok(if has_one_mark { piece.replace(',', ".") } else { number.to_string() }.into())
    }
}

fn code(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let lines = text.lines().map(|line| line.split_once('#').map_or(line, |(code, _)| code));
    (1..).zip(lines.map(str::trim))
}

/// The parts of a word that could be numbers or dates.
fn pieces(word: &str) -> impl Iterator<Item = &str> + Clone {
    word.split(BESIDE_NUMBERS).flat_map(|piece| piece.split(".."))
}

/// Whether a word's commas part the items of a list.
fn is_list(word: &str) -> bool {
    word.split_once('=').is_some_and(|(key, value)| {
        let is = |name: &str| key.eq_ignore_ascii_case(name);
        is("holidays") || is("market-makers") || (is("tick") && value.contains(':'))
    })
}

fn dotted_date(text: &str) -> Option<String> {
    let dotted = Some(text).filter(|text| text.matches('.').count() > 1)?;
    parse_date(dotted).ok().map(|date| date.to_string())
}

/// No-break spaces group digits only if all of a line's do. Text from a web page has them as blanks.
fn ungrouped(line: &str) -> Cow<'_, str> {
    let digits = |text: &str| text.chars().take_while(char::is_ascii_digit).count();
    let groups = |(at, space): (usize, &str)| {
        let (before, after) = (&line[..at], &line[at + space.len()..]);
        let lead = before.trim_end_matches(|c: char| c.is_ascii_digit());
        (1..=3).contains(&(at - lead.len()))
            && !lead.ends_with(char::is_alphabetic)
            && digits(after) == 3
    };
    let mut spaces = line
        .match_indices(GROUPING)
        .filter(|(at, it)| !line[at + it.len()..].starts_with("г."))
        .peekable();
    if spaces.peek().is_some() && spaces.all(groups) {
        line.replace(GROUPING, "").into()
    } else {
        line.into()
    }
}
