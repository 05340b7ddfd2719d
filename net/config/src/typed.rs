//! Makes TOML of what people type into a TOML file.
//!
//! Every value is read from its text, so quotes change no meaning. With them added, `21.12.2026`,
//! `24,5`, `TRUE` and `bse-main` need none in the file.

const CURLY_QUOTES: [char; 8] = ['„', '“', '”', '‚', '‘', '’', '«', '»'];

/// A file's text as TOML. It has the same lines, and the same columns but for the added quotes.
pub(crate) struct Mended {
    pub text: String,
    /// Where each added quote stands in `text`.
    pub added: Vec<usize>,
}

pub(crate) fn mend(mut rest: &str) -> Mended {
    let mut mended = Mended { text: String::with_capacity(rest.len()), added: Vec::new() };
    // The brackets of the value that is being read, and whether a value may come next.
    let (mut open, mut at_value) = (Vec::new(), false);
    while let Some(first) = rest.chars().next() {
        let taken = match first {
            '#' => mended.copy(&rest[..rest.find('\n').unwrap_or(rest.len())]),
            '"' | '\'' => mended.copy(&rest[..string_length(rest, first)]),
            _ if CURLY_QUOTES.contains(&first) => mended.straighten(rest, first),
            '\n' => mended.copy("\n"),
            '\t' => mended.copy("\t"),
            _ if first.is_whitespace() => mended.replace(first, ' '),
            ';' if open.last() == Some(&'[') => mended.replace(first, ','),
            '=' | ',' | '[' | ']' | '{' | '}' => mended.copy(&rest[..1]),
            _ if at_value => mended.value(rest, !open.is_empty()),
            _ => mended.key(rest),
        };
        match first {
            '[' | '{' if at_value => open.push(first),
            ']' | '}' => drop(open.pop()),
            _ => {}
        }
        at_value = match first {
            '=' => true,
            '[' | ',' | ';' => open.last() == Some(&'['),
            '\n' => at_value && !open.is_empty(),
            _ => at_value && (first == '#' || first.is_whitespace()),
        };
        rest = &rest[taken..];
    }
    mended
}

/// Each of these writes a start of the text, and gives that start's length.
impl Mended {
    fn copy(&mut self, text: &str) -> usize {
        self.text += text;
        text.len()
    }

    fn replace(&mut self, old: char, new: char) -> usize {
        self.text.push(new);
        old.len_utf8()
    }

    fn quote(&mut self, text: &str) -> usize {
        self.added.extend([self.text.len(), self.text.len() + 1 + text.len()]);
        self.text += &format!("'{text}'");
        text.len()
    }

    fn straighten(&mut self, rest: &str, opening: char) -> usize {
        let inside = &rest[opening.len_utf8()..];
        let ends = |c: &char| CURLY_QUOTES.contains(c) || "\"'\n".contains(*c);
        match inside.char_indices().find(|(_, c)| ends(c)) {
            Some((length, closing)) if closing != '\n' => {
                self.replace(opening, '\'')
                    + self.copy(&inside[..length])
                    + self.replace(closing, '\'')
            }
            _ => self.replace(opening, opening),
        }
    }

    fn value(&mut self, rest: &str, in_brackets: bool) -> usize {
        let ends = |c: char| "#\n".contains(c) || (in_brackets && ",;]}".contains(c));
        let (run, after) = rest.split_at(rest.find(ends).unwrap_or(rest.len()));
        let value = run.trim_end();
        // A `#` without a space before it may be meant as part of the value.
        let is_cut = after.starts_with('#') && value == run;
        let is_plain = !value.contains(|c| "\"'=".contains(c) || CURLY_QUOTES.contains(&c));
        if is_plain && !is_cut { self.quote(value) } else { self.copy(value) }
    }

    /// A time needs quotes, and so does a date, whose dots would nest tables.
    fn key(&mut self, rest: &str) -> usize {
        let end = |inside: fn(char) -> bool| rest.find(|c| !inside(c)).unwrap_or(rest.len());
        let word = &rest[..end(|c| c.is_alphanumeric() || "-_".contains(c))];
        let number = &rest[..end(|c| c.is_ascii_digit() || ":.".contains(c))];
        let is_date = crate::value::date(number).is_ok();
        match rest.chars().next() {
            Some('0'..='9') if is_date || number.contains(':') => self.quote(number),
            Some('0'..='9') if number.len() > word.len() => self.copy(number),
            Some(first) if word.is_empty() => self.replace(first, first),
            // The reader of keys says better what is wrong with a Cyrillic one.
            _ if !word.is_ascii() => self.quote(word),
            _ => self.copy(word),
        }
    }
}

/// The length of the string that `text` starts with. One that is not closed ends with its line.
fn string_length(text: &str, quote: char) -> usize {
    let triple = quote.to_string().repeat(3);
    let closing = if text.starts_with(&triple) { &triple } else { &triple[..1] };
    let mut letters = text.char_indices().skip(closing.len());
    while let Some((at, letter)) = letters.next() {
        match letter {
            '\\' if quote == '"' => drop(letters.next()),
            '\n' if closing.len() == 1 => return at,
            _ if text[at..].starts_with(closing) => return at + closing.len(),
            _ => {}
        }
    }
    text.len()
}
