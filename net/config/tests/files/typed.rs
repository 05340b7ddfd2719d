//! What Excel and Notepad on Bulgarian Windows make of the files.

use encoding_rs::{
    EUC_KR, Encoding, GBK, IBM866, SHIFT_JIS, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252,
};
use uncross_config::Config;

use crate::{HASH, assert_faults, good, read};

const FILE: &str = "instruments.csv";
/// Made up, with the right check digits.
const LEI: &str = "000000EXAMPLE0000191";

fn named(name: &str, encoding: &'static Encoding) -> Vec<u8> {
    encoding
        .encode(&format!("symbol;security_id;reference;name\r\nA;1;1;{name}\r\n"))
        .0
        .into_owned()
}

#[test]
fn even_a_few_letters_of_a_code_page_are_read_rightly() {
    for (name, encoding) in [
        ("Rose Oil АД", WINDOWS_1251),
        ("Bond 2031 г.", WINDOWS_1251),
        ("„БулРоза“ ЕАД – № 1", WINDOWS_1251),
        ("Fund № 1 in €", WINDOWS_1251),
        ("Рoза АД", WINDOWS_1251),
        ("Розово масло АД", IBM866),
        ("Société Générale", WINDOWS_1252),
        ("Münchener Rück", WINDOWS_1252),
        ("Fund in €", WINDOWS_1252),
        ("Spółka Łódź", WINDOWS_1250),
    ] {
        assert_eq!(good(FILE, named(name, encoding)).instruments[0].name, name);
    }
    let decomposed = named("Маи\u{306}ски", encoding_rs::UTF_8);
    assert_eq!(good(FILE, decomposed).instruments[0].name, "Майски");
}

#[test]
fn a_code_page_that_is_in_doubt_is_refused_with_its_line() {
    let twin = "2: has \"Rоse\" (its о is Cyrillic) or \"Rîse\", by its code page";
    assert_faults(FILE, named("Rоse", WINDOWS_1251), &[twin]);
    for (name, encoding) in [("玫瑰石油", GBK), ("薔薇表オイル", SHIFT_JIS), ("장미 기름", EUC_KR)]
    {
        assert_faults(FILE, named(name, encoding), &["2: is not UTF-8 text"]);
    }
    let added = WINDOWS_1251.encode("B;2;1;Мелници България\n").0;
    let joined = [named("Роза", encoding_rs::UTF_8), added.into_owned()].concat();
    assert_faults(FILE, joined, &["3: is not UTF-8 text"]);
    let commented = GBK.encode("idle = 'spin' # 玫瑰石油").0;
    assert_eq!(good("venue.toml", commented), good("venue.toml", "idle = 'spin'"));
}

#[test]
fn a_letter_that_only_looks_latin_is_named() {
    let text = "symbol,security_id,reference,isin,kind,tiсk\nRОSE,1,1,ХX0000000028,bоnd,1";
    let faults = read(&[(FILE, text.as_bytes())]).unwrap_err();
    assert_eq!(faults.iter().filter(|it| it.contains("is Cyrillic)")).count(), 4, "{faults:#?}");
    assert_faults("venue.toml", "idlе = spin", &["1:1: unknown key \"idlе\" (its е is Cyrillic)"]);
}

#[test]
fn a_sheet_gives_the_clean_file_s_instruments() {
    let clean = "symbol,name,security_id,currency,reference,lot,static_range,first_day,issuer_lei\n\
        ROSE,\"Роза, АД\",1,BGN,1234.4,1000,7.5%,2026-12-21,LEI\nMILL,,2,EUR,0.125,1,,,\n";
    let sheet = "sep=;\nСписък на емисиите;;;\nкъм;21.12.2026 г.;;\n;;;;\n\
        №;Symbol;NAME;Security ID;Currency;Reference;Lot;Static range;First day;LEI;Забележка\n\
        1;2;3;4;5;6;7;8;9;10;11\n\
        1;rose; \"Роза, АД\";1;bgn;1\u{a0}234,40 лв.;1\u{202f}000;7,50%;21.12.2026 г.;LEI;нова\n\
        ;;;;;;;;;;\n2;Mill;;2,00E+00;eur;1,25E-01 €;1;;;;\n";
    let expected = good(FILE, clean.replace("LEI", LEI));
    assert_eq!(expected.instruments[0].issuer_lei.unwrap().as_str(), LEI);
    let sheet = sheet.replace(";LEI;нова", &format!(";{};нова", LEI.to_lowercase()));
    assert_eq!(good(FILE, &sheet), expected);
    assert_eq!(good(FILE, sheet.replace('№', "#")), expected);
    assert_eq!(good(FILE, WINDOWS_1251.encode(&sheet.replace('\u{202f}', " ")).0), expected);
    assert_faults(FILE, sheet.replace("лв.", "€"), &["7:6: Reference: \"1 234,40 €\" is not a"]);
}

#[test]
fn no_row_is_lost_as_a_title_or_a_comment() {
    let sorted = "MILL;2;1\nsymbol;security_id;reference\nTEST;1;1";
    assert_faults(FILE, sorted, &["1: this row is above the header"]);
    let text = "name,symbol,security_id,reference\n#1 Fund,A,1,1\n# Old,B,2,1\nNew,C,3,1";
    assert_faults(FILE, text, &["2: this could be a row or a comment"]);
    assert_eq!(good(FILE, text.replace("#1", "'#1")).instruments[0].name, "#1 Fund");
    assert_faults(FILE, "symbol,security_id,reference\n#DIV/0!,1,1", &["2:1: symbol: "]);
}

#[test]
fn a_row_of_totals_is_no_member_but_an_instrument_may_be_called_so() {
    let clean = format!(
        "member;kind;id;password_hash;open_orders_max\nA;user;1;{HASH};5\nB;user;2;{HASH};7\n"
    );
    for label in ["Total", "Общо:"] {
        let summed = format!("{clean}{label};;;;12");
        assert_eq!(good("members.csv", summed), good("members.csv", &clean));
    }
    let text = "symbol,security_id,reference\nA,1,10\nB,2,10\nTOTAL,3,50";
    assert_eq!(good(FILE, text).instruments.len(), 3);
}

#[test]
fn a_member_s_lei_is_checked() {
    let file = |lei: &str| format!("member;lei;kind;id;password_hash\nA;{lei};user;1;{HASH}");
    assert_eq!(good("members.csv", file(LEI)).members[0].lei.unwrap().as_str(), LEI);
    for (lei, cause) in [
        ("000000EXAMPLE0000291", "000000EXAMPLE0000291 has wrong check digits"),
        ("000000EXAMPLE000015", "\"000000EXAMPLE000015\" is not 18 letters"),
        ("5,493E+19", "\"5,493E+19\" has lost digits"),
    ] {
        assert_faults("members.csv", file(lei), &[&format!("2:2: lei: {cause}")]);
    }
}

#[test]
fn toml_needs_no_quotes_and_takes_any() {
    let clean = "profile = 'beam'\nholidays = [2026-12-21, 2026-12-24]\ndefault_reference = 24.5\n\
        time_zone = 'Europe/Berlin'\n[feed]\nenabled = false\n[capacity]\norders = 300_000\n\
        [segments.main]\ndates.2027-03-15 = { '09:30' = 'pre-trading', '12:00' = 'closed' }";
    let typed = "PROFILE =\u{a0}„BEAM“\nHolidays = [\n21.12.2026 г.; # Коледа's\n24.12.2026,\n]\n\
        default_reference = 24,5 # лв.\ntime_zone = Europe/Berlin\n[Feed]\nenabled = FALSE\n\
        [capacity]\norders = 300\u{a0}000\n\
        [segments.main]\ndates.15.03.2027 = { 9:30 = pre-trading, \"12:00 ч.\" = “closed” }";
    assert_eq!(good("venue.toml", typed), good("venue.toml", clean));
    let faulty = "holidays = [21.12.2026, 32.12.2026]\n[capacity]\norders = 250.000";
    let faults =
        ["1:25: holidays: \"32.12.2026\" is not", "3:10: orders: \"250.000\" could be 250 or"];
    assert_faults("venue.toml", faulty, &faults);
}

#[test]
fn files_may_have_the_names_that_windows_gives_them() {
    let folder = tempfile::tempdir().unwrap();
    uncross_config::write_example(folder.path(), Default::default(), 1).unwrap();
    let expected = Config::load(folder.path()).unwrap();
    for (old, new) in [("venue.toml", "venue.toml.txt"), (FILE, "Instruments.CSV")] {
        std::fs::rename(folder.path().join(old), folder.path().join(new)).unwrap();
    }
    assert_eq!(Config::load(folder.path()).unwrap(), expected);
}
