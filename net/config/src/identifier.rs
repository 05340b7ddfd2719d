//! Identifiers with check digits.

use arrayvec::ArrayString;

use crate::report::quoted;

fn plain(text: &str) -> String {
    text.replace([' ', '-'], "").to_ascii_uppercase()
}

/// An ISIN (ISO 6166), in capitals.
pub fn isin(text: &str) -> Result<ArrayString<12>, String> {
    let plain = plain(text);
    match isin::parse(&plain) {
        Ok(_) => ArrayString::from(&plain).map_err(|error| error.to_string()),
        Err(isin::Error::IncorrectCheckDigit { expected, .. }) => Err(format!(
            "{plain} has a wrong check digit: the rest of it calls for {}",
            expected as char
        )),
        Err(_) => {
            Err(format!("{} is not 2 letters, 9 letters or digits and a check digit", quoted(text)))
        }
    }
}

/// A Legal Entity Identifier (ISO 17442), in capitals.
pub fn lei(text: &str) -> Result<ArrayString<20>, String> {
    let plain = plain(text);
    match lei::parse(&plain) {
        Ok(_) => ArrayString::from(&plain).map_err(|error| error.to_string()),
        Err(lei::LEIError::IncorrectCheckDigits { expected, .. }) => Err(format!(
            "{plain} has wrong check digits: the rest of it calls for {}",
            expected.escape_ascii()
        )),
        Err(_) if plain.contains("E+") => {
            Err(format!("{} has lost digits; give the column Excel's format Text", quoted(text)))
        }
        Err(_) => Err(format!("{} is not 18 letters or digits and 2 check digits", quoted(text))),
    }
}
