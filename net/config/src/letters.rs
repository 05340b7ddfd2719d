//! Cyrillic letters that look like Latin ones. A keyboard left in Bulgarian types them unseen.

const CYRILLIC: &str = "АВЕКМНОРСТУХаекорсух";
const LATIN: &[u8; 20] = b"ABEKMHOPCTYXaekopcyx";

pub(crate) fn is_cyrillic(letter: char) -> bool {
    matches!(letter, 'А'..='я' | 'Ё' | 'ё')
}

/// The Latin letter that this Cyrillic one looks like.
pub fn latin_twin(letter: char) -> Option<char> {
    let place = CYRILLIC.chars().position(|twin| twin == letter)?;
    Some(LATIN[place].into())
}

/// What a message adds to a quoted word that only looks Latin. For any other it is empty.
pub fn twin_remark(word: &str) -> String {
    let mut foreign = word.chars().filter(|c| !c.is_ascii() && c.is_alphabetic());
    match foreign.next() {
        Some(first) if foreign.chain([first]).all(|letter| latin_twin(letter).is_some()) => {
            format!(" (its {first} is Cyrillic)")
        }
        _ => String::new(),
    }
}
