//! The identifier that is made of a person's birth date and names (TXR-7).

use jiff::civil::Date;

/// Each in the Latin capitals that [`latin`] gives, so with no accents or points.
const TITLES: &str = "ATTY COACH DAME DR FR GOV HONORABLE MADAM MADAME MAID MASTER MISS MONSIEUR MR MRS \
    MS MX OFC PHD PRES PROF REV SIR DOTS INZH ARH ADV GN GZHA GTSA";
/// The words that a surname can start with before its main part.
const PREFIXES: &[&str] = &[
    "AM",
    "AUF",
    "AUF DEM",
    "AUS DER",
    "D",
    "DA",
    "DE",
    "DE L",
    "DE LA",
    "DE LE",
    "DEL",
    "DI",
    "DO",
    "DOS",
    "DU",
    "IM",
    "LA",
    "LE",
    "MAC",
    "MC",
    "MHAC",
    "MHIC",
    "MHIC GIOLLA",
    "MIC",
    "NI",
    "NIC",
    "O",
    "UA",
    "UI",
    "VAN",
    "VAN DE",
    "VAN DEN",
    "VAN DER",
    "VOM",
    "VON",
    "VON DEM",
    "VON DEN",
    "VON DER",
];

/// A word's letters as Latin capitals. Cyrillic follows Bulgaria's Transliteration Act, as its
/// passports do. `None` if it is in another script than those two and Greek.
fn latin(word: &str) -> Option<String> {
    let mut letters = String::new();
    let lower = word.to_lowercase();
    let lower = lower.strip_suffix("ия").map_or(lower.clone(), |stem| format!("{stem}иа"));
    for letter in lower.chars().filter(|letter| letter.is_alphabetic()) {
        letters += match letter {
            // A Latin letter stays one letter.
            'ß' => "s",
            'æ' => "a",
            'œ' => "o",
            'þ' => "t",
            'й' | 'ь' => "y",
            'х' => "h",
            'щ' => "sht",
            'ъ' => "a",
            '\0'..='\u{52f}' | '\u{1e00}'..='\u{1fff}' => any_ascii::any_ascii_char(letter),
            _ => return None,
        };
    }
    letters.retain(|letter| letter.is_ascii_alphabetic());
    Some(letters.to_ascii_uppercase())
}

/// A name's words, without any title before them.
pub(super) fn untitled(name: &str) -> Vec<&str> {
    let mut words: Vec<&str> = name.split([' ', ',']).filter(|word| !word.is_empty()).collect();
    let is_title =
        |word: &str| latin(word).is_some_and(|word| TITLES.split(' ').any(|it| it == word));
    while words.len() > 1 && is_title(words[0]) {
        words.remove(0);
    }
    words
}

/// What follows the country's code. `None` if a name has no Latin spelling.
pub(super) fn concat(birth_date: Date, first_names: &str, surnames: &str) -> Option<String> {
    let first = latin(untitled(first_names).first()?)?;
    // In "de l'Isle" the prefix ends at the apostrophe; in "O'Brian" there is none.
    let surnames = surnames.replace(" l'", " l ").replace(" l’", " l ");
    let words: Vec<String> = untitled(&surnames).into_iter().map(latin).collect::<Option<_>>()?;
    let is_prefix = |count: &usize| PREFIXES.contains(&words[..*count].join(" ").as_str());
    let last = words[(1..words.len()).rev().find(is_prefix).unwrap_or(0)..].concat();
    let whole = !first.is_empty() && !last.is_empty();
    whole.then(|| format!("{}{first:#<5.5}{last:#<5.5}", birth_date.strftime("%Y%m%d")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_lose_titles_prefixes_and_marks_and_cyrillic_becomes_latin() {
        for (first, last, expected) in [
            ("Мария", "Щерева", "MARIASHTER"),
            ("д-р Христо Йорданов", "Ъгълов", "HRISTAGALO"),
            ("Юлия", "Цвет-Жекова", "YULIATSVET"),
            ("Яна", "Кьосева", "YANA#KYOSE"),
            ("Чавдар", "Шопов", "CHAVDSHOPO"),
            ("Prof. Dr. Łucja", "von der Straße", "LUCJASTRAS"),
            ("Æsa", "de l'Isle", "ASA##ISLE#"),
            ("Νίκος", "Le", "NIKOSLE###"),
        ] {
            let made = concat(jiff::civil::date(1975, 3, 9), first, last);
            assert_eq!(made, Some(format!("19750309{expected}")), "{first} {last}");
        }
        assert_eq!(concat(Date::ZERO, "伟", "王"), None);
    }

    #[test]
    #[ignore = "needs ESMA's examples in ../shared"]
    fn esma_s_examples_match() {
        let shared = std::env::var("UNCROSS_SHARED").unwrap_or("../../../shared".into());
        let rows =
            std::fs::read_to_string(format!("{shared}/specs/rts22/concat-vectors.csv")).unwrap();
        assert!(rows.lines().count() > 10);
        for row in rows.lines().skip(1) {
            let [country, born, first, last, expected] = row.split(',').collect::<Vec<_>>()[..]
            else {
                panic!("{row}");
            };
            assert_eq!(
                format!("{country}{}", concat(born.parse().unwrap(), first, last).unwrap()),
                expected
            );
        }
    }
}
