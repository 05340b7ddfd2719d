//! Finds a file's encoding. A code page is taken only if it gives words.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{
    Encoding, IBM866, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252,
};

use crate::letters::{is_cyrillic, latin_twin};

/// What people type beside letters, on either keyboard.
const SIGNS: &str = "\u{a0}\u{ad}„“”‘’‚«»–—…№€§°·•©®™£±µ";
/// Those of them that never end a word.
const LEADING_SIGNS: [char; 9] = ['„', '‚', '«', '№', '§', '°', '·', '±', 'µ'];

/// The encoding of a file without a byte-order mark. Where none is sure, it is UTF-8.
pub(crate) fn detect(bytes: &[u8]) -> &'static Encoding {
    // In UTF-16 the high byte of Latin letters is 0, and that of Cyrillic ones is 4.
    let highs = |first| bytes.iter().skip(first).step_by(2).filter(|b| matches!(b, 0 | 4)).count();
    let (even, odd) = (highs(0), highs(1));
    if even.max(odd) > bytes.len() / 8 + 1 {
        return if odd > even { UTF_16LE } else { UTF_16BE };
    }
    if bytes.contains(&0) || is_partly_utf_8(bytes) {
        return UTF_8;
    }
    let words = |encoding: &'static Encoding| Words::of(&encoding.decode(bytes).0);
    let windows = words(WINDOWS_1251);
    if windows.are_cyrillic() {
        return WINDOWS_1251;
    }
    if windows.are_twins_only() {
        return UTF_8;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, true);
    let guess = detector.guess(Some(b"de"), Utf8Detection::Deny);
    let mut western =
        [guess, WINDOWS_1252, WINDOWS_1250].into_iter().filter(|it| it.is_single_byte());
    // Excel's "CSV (MS-DOS)" is the last. A few names are too little to tell any others apart.
    let dos = || Some(IBM866).filter(|dos| words(dos).are_cyrillic());
    western.find(|encoding| words(encoding).are_western()).or_else(dos).unwrap_or(UTF_8)
}

/// UTF-8 with stray bytes, or with lines added in a code page. A code page would garble the rest.
fn is_partly_utf_8(bytes: &[u8]) -> bool {
    let (mut valid, mut invalid) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        valid += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        invalid += chunk.invalid().len();
    }
    let mut lines = bytes.split(|byte| b"\r\n".contains(byte));
    valid >= invalid || lines.any(|line| !line.is_ascii() && str::from_utf8(line).is_ok())
}

/// A line's two readings, if its letters are either Cyrillic twins of Latin ones or accents.
pub(crate) fn two_readings(line: &[u8]) -> Option<[String; 2]> {
    let mut words = line.split(|byte| byte.is_ascii() && !byte.is_ascii_alphanumeric());
    let word = words.find(|word| !word.is_ascii())?;
    let readings = [WINDOWS_1251, WINDOWS_1252].map(|page| page.decode(word).0.into_owned());
    Words::of(&WINDOWS_1251.decode(line).0).are_twins_only().then_some(readings)
}

/// The characters outside ASCII that a code page gives, by the company that they keep.
#[derive(Default)]
struct Words {
    /// Letters in words that are Cyrillic throughout.
    cyrillic: usize,
    /// Cyrillic letters that look like Latin ones, among Latin ones or alone.
    twins: usize,
    /// Other Cyrillic letters among Latin ones.
    strays: usize,
    /// What no name has.
    odd: usize,
}

impl Words {
    fn of(text: &str) -> Words {
        let after_letter = |(at, _): &(usize, &str)| text[..*at].ends_with(is_cyrillic);
        let odd = text.match_indices(LEADING_SIGNS).filter(after_letter).count();
        let mut words = Words { odd, ..Words::default() };
        let parts = text.split(|c: char| (c.is_ascii() && !c.is_alphabetic()) || SIGNS.contains(c));
        for word in parts.filter(|word| !word.is_ascii()) {
            let has_latin = word.contains(|c: char| c.is_ascii());
            let is_alone = word.chars().count() == 1;
            for letter in word.chars().filter(|c| !c.is_ascii()) {
                let count = match letter {
                    _ if latin_twin(letter).is_some() && (has_latin || is_alone) => {
                        &mut words.twins
                    }
                    _ if is_cyrillic(letter) && has_latin => &mut words.strays,
                    _ if is_cyrillic(letter) => &mut words.cyrillic,
                    'À'..='ſ' if has_latin || is_alone => continue,
                    _ => &mut words.odd,
                };
                *count += 1;
            }
        }
        words
    }

    /// Signs alone count, as they are the same in the Western code page.
    fn are_cyrillic(&self) -> bool {
        self.odd == 0 && (self.cyrillic > self.strays || self.strays + self.twins == 0)
    }

    fn are_twins_only(&self) -> bool {
        self.twins > 0 && self.cyrillic + self.strays + self.odd == 0
    }

    fn are_western(&self) -> bool {
        self.cyrillic + self.twins + self.strays + self.odd == 0
    }
}
