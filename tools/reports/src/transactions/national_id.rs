//! The identifier of a natural person, by Annex II (TXR-6).

use uncross_config::reporting::Person;

use super::concat::concat;

#[derive(Clone, Copy)]
enum Source {
    National,
    Tax,
    Passport,
    Card,
    Concat,
}

const EEA: &str =
    "AT BE BG CY CZ DE DK EE ES FI FR GR HR HU IE IS IT LI LT LU LV MT NL NO PL PT RO SE SI SK";

/// A country's identifiers, the first that a person has being the one to use.
fn sources(country: &str) -> &'static [Source] {
    use Source::*;
    match country {
        "AT" | "DE" | "FR" | "HU" | "IE" | "LU" => &[Concat],
        "BE" | "BG" | "DK" | "FI" | "GB" | "GR" | "HR" | "LV" | "NO" | "SE" | "SI" => {
            &[National, Concat]
        }
        "CZ" | "LT" | "RO" | "SK" => &[National, Passport, Concat],
        "EE" | "IS" => &[National],
        // The tax number is these countries' national one, so it may be in either column.
        "ES" | "IT" => &[Tax, National],
        "PT" => &[Tax, National, Passport, Concat],
        "LI" | "NL" => &[Passport, Card, Concat],
        "MT" => &[National, Passport],
        "PL" => &[National, Tax],
        _ => &[Passport, Concat],
    }
}

/// Whether it is a Bulgarian personal number, by its length and check digit.
fn is_egn(id: &str) -> bool {
    let digits: Vec<u32> = id.chars().map_while(|letter| letter.to_digit(10)).collect();
    let sum: u32 =
        digits.iter().zip([2, 4, 8, 5, 10, 9, 7, 3, 6]).map(|(digit, weight)| digit * weight).sum();
    id.len() == 10 && digits.get(9) == Some(&(sum % 11 % 10))
}

/// The identifier with its country, and its scheme. An error quotes nothing of the person.
pub(super) fn national_id(person: &Person) -> Result<(String, &'static str), &'static str> {
    let is_outside = |country: &str| !EEA.split(' ').any(|it| it == country);
    let country = person.nationalities.iter().min_by_key(|it| (is_outside(it), **it));
    let country = country.ok_or("the person has no nationality")?.as_str();
    let found = sources(country).iter().find_map(|source| match source {
        Source::National => person.national_id.as_ref().map(|id| Some((id, "NIDN"))),
        Source::Tax => person.tax_id.as_ref().map(|id| Some((id, "NIDN"))),
        Source::Passport => person.passport.as_ref().map(|id| Some((id, "CCPT"))),
        Source::Card => person.id_card.as_ref().map(|id| Some((id, "NIDN"))),
        Source::Concat => Some(None),
    });
    let Some((id, scheme)) =
        found.ok_or("the person lacks the identifier that Annex II asks of their country")?
    else {
        let made = concat(person.birth_date, &person.first_names, &person.surnames);
        return Ok((
            format!("{country}{}", made.ok_or("the person's names need a Latin spelling")?),
            "CONCAT",
        ));
    };
    // Only these two countries' signs are part of the number.
    let signs = match (country, scheme) {
        ("FI", "NIDN") => "-+",
        ("LV", "NIDN") => "-",
        _ => "",
    };
    match id.replace(|sign: char| !sign.is_ascii_alphanumeric() && !signs.contains(sign), "") {
        id if !(1..=33).contains(&id.len()) => {
            Err("the person's identifier is not 1 to 33 letters and digits")
        }
        id if country == "BG" && !is_egn(&id) => Err(
            "national_id is not 10 digits with the right check digit; Excel drops leading zeros",
        ),
        id => Ok((format!("{country}{id}"), scheme)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_nationality_and_then_its_first_identifier_decide() {
        let id = |countries: &str, national: &str, passport: &str| {
            let mut person = Person::default();
            (person.first_names, person.surnames) = ("Ana".into(), "Example".into());
            person.birth_date = jiff::civil::date(1980, 1, 2);
            person.nationalities = countries.split(' ').map(|it| it.try_into().unwrap()).collect();
            [person.national_id, person.passport] =
                [national, passport].map(|it| Some(it.to_owned()).filter(|it| !it.is_empty()));
            national_id(&person).map(|(id, scheme)| format!("{id} {scheme}")).ok()
        };
        for (countries, national, passport, expected) in [
            ("BG", "8001020006", "P1", Some("BG8001020006 NIDN")),
            ("BG", "", "P1", Some("BG19800102ANA##EXAMP CONCAT")),
            ("BG", "8001020001", "", None),
            ("AU RO", "", "P1", Some("ROP1 CCPT")),
            ("GB SE DE", "1", "P1", Some("DE19800102ANA##EXAMP CONCAT")),
            ("US CH", "1", "X-1", Some("CHX1 CCPT")),
            ("FI", "020180-123A", "", Some("FI020180-123A NIDN")),
            ("SE", "800102-1234", "", Some("SE8001021234 NIDN")),
            ("EE", "", "P1", None),
        ] {
            assert_eq!(id(countries, national, passport).as_deref(), expected, "{countries}");
        }
    }
}
