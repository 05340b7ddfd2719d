//! Files as people save them, and files with faults.

use uncross_script::{Format, ReadError, Report, Scenario};

const START: &str = "instrument profile=bse-main tick=0.5 reference=100\n";
const TRADE: &str =
    "phase continuous\nbuy B1 10 100.5 # цена\nsell S1 10 market\nexpect trades B1/S1:10@100.50\n";

fn fault(text: impl AsRef<[u8]>) -> ReadError {
    Scenario::read(text.as_ref()).err().expect("the scenario is refused")
}

#[test]
fn encodings_line_ends_blanks_and_case_change_nothing() {
    let text = format!("{START}{TRADE}");
    let utf16 = |bytes: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{text}").encode_utf16().flat_map(bytes).collect::<Vec<_>>()
    };
    let files = [
        format!("\u{feff}{text}").into_bytes(),
        text.replace('\n', "\r\n").into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        text.replace(' ', "\t\u{a0}").into_bytes(),
        text.trim_end().into(),
        format!("{text}\x1a").into_bytes(),
        text.to_uppercase().into_bytes(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        utf16(u16::to_le_bytes)[2..].to_vec(),
        encoding_rs::WINDOWS_1251.encode(&text).0.into_owned(),
    ];
    for (place, bytes) in files.iter().enumerate() {
        let outcome = Scenario::read(bytes).unwrap().play().unwrap();
        assert_eq!((outcome.expectations, outcome.failures), (1, vec![]), "file {place}");
    }
}

#[test]
fn what_excel_and_notepad_save_plays_as_the_clean_file() {
    let clean = "\n\n\ninstrument profile=beam tick=0.005 reference=1200.5 dynamic=2.5% date=2026-12-21 \
        holidays=2026-12-24,2026-12-25\nphase continuous\nat 9:30\n\
        buy К1 12000 1200.125 gtd=2026-12-28 member=Роза\n\nsell S1 1000 0.005\n\
        expect trades К1/S1:1000@1200.125\nday 2026-12-22";
    let sheet = "sep=;\nПример за търг;;;\n\"# а; б\";;;\n\
        instrument;profile=beam;tick=0,005;reference=1\u{a0}200,5;dynamic=2,5%;date=21.12.2026 г.;\
        holidays=24.12.2026г.,25.12.2026\nphase;continuous;;\nat;9:30 ч.;;\n\
        buy;К1;12 000;1\u{a0}200,125;gtd=28.12.2026;member=Роза\n;;;\nsell;S1;1\u{a0}000;5,00E-03\n\
        \"expect trades К1/S1:1000@1200,125\";;;\nday;22.12.2026\u{a0}г.";
    let shown = |bytes: &[u8]| {
        let mut text = Vec::new();
        let mut report = Report::new(&mut text, Format::default());
        assert_eq!(report.add("file", Scenario::read(bytes)).unwrap().failures, []);
        report.finish().unwrap();
        String::from_utf8(text).unwrap()
    };
    let tabs = sheet.replace("12 000", "12000").replace(';', "\t");
    let commas = clean
        .replace(' ', ",")
        .replace("holidays=2026-12-24,2026-12-25", "\"holidays=2026-12-24,2026-12-25\"");
    let windows = encoding_rs::WINDOWS_1251.encode(sheet).0;
    for file in [sheet.as_bytes(), &windows, tabs.as_bytes(), commas.as_bytes()] {
        assert_eq!(shown(file), shown(clean.as_bytes()));
    }
    let commas = START.replace("0.5", "0,5");
    assert!(fault(format!("{commas}buy B1 1,000 100")).cause.contains("not a whole number"));
    assert!(fault(format!("{commas}buy B1 1 1.250")).cause.contains("could be 1250 or 1.250"));
    assert_eq!(fault(format!("buy B1 1 1\n{START}")).line, Some(1));
}

#[test]
fn a_faulty_statement_gives_its_line_and_cause() {
    let cases = [
        ("bye B1 10 100", "`bye` is not a statement"),
        ("buy B1 10", "the price is missing"),
        ("buy B1 1,000 100", "could be 1000 or 1.000"),
        ("buy B1 1,000 100,5", "could be 1000 or 1.000"),
        ("buy B1 10,5 100", "`10.5` is not a whole number"),
        ("buy B1 10 1,250", "could be 1250 or 1.250"),
        ("buy B1 10 2,5E+06", "may have lost digits"),
        ("buу B1 10 100", "`buу` (its у is Cyrillic) is not a statement"),
        ("expect fills B1:1@1 В1:1@1", "`В1` (its В is Cyrillic) only looks like the earlier `B1`"),
        ("change isin=XX0000000029", "wrong check digit"),
        ("buy B1 10 1e2", "`1e2` is not a number"),
        ("buy B1 99999999999999999999 100", "is too large"),
        ("buy B1 10 99999999999999", "is too large"),
        ("buy B1 10 0.000000001", "more than 8 decimals"),
        ("buy B1 10 100 iceberg", "`iceberg` is not an option"),
        ("buy B1 10 100 peak=1 peak=2", "`peak` is given twice"),
        ("buy B1 10 100 peak = 1", "no blank before or after"),
        ("buy B1 10 100 gtd=01/02/2026", "write YYYY-MM-DD"),
        ("buy B1 10 100 gtd=2026-02-30", "is not a date"),
        ("buy B/1 10 100", "is not an ID"),
        ("buy B1\u{200b} 10 100", "U+200B"),
        ("at 24:00", "is not a time"),
        ("day 2026-01-05", "must be after 2026-01-05"),
        ("day 9999-12-31", "in the years 1970 to 2200"),
        ("phase balancing", "not a phase that a schedule starts"),
        ("suspend now", "`now` is one word too many"),
        ("change lot=0", "`lot` must be above zero"),
        ("approve-otc O1", "no earlier `otc`"),
        ("expect trades B1:10@100", "BUY/SELL"),
        ("expect rejected because", "not a rule's id"),
        ("expect event trade size=1", "the fields of `trade` are"),
        (START, "has one instrument"),
    ];
    for (statement, cause) in cases {
        let fault = fault(format!("# A comment\n{START}\n{statement}"));
        assert_eq!(fault.line, Some(4), "{statement}");
        assert!(fault.cause.contains(cause), "{statement}: {fault}");
    }
}

#[test]
fn a_faulty_start_gives_its_cause() {
    let cases = [
        ("", "a scenario starts with `instrument"),
        ("phase continuous", "a scenario starts with `instrument"),
        ("instrument profile=beam tick=1", "needs `reference=`"),
        ("instrument profile=nyse tick=1 reference=1", "`xetra-13`"),
        ("instrument profile=beam tick=0 reference=1", "tick"),
        ("instrument profile=beam tick=2 reference=1", "multiple of the tick"),
        ("instrument profile=beam tick=1 reference=1 dynamic=2", "not a percentage"),
        ("instrument profile=beam tick=1 reference=1 balancing=on", "not offered in this profile"),
    ];
    for (text, cause) in cases {
        assert!(fault(text).cause.contains(cause), "{text}: {}", fault(text));
    }
    assert!(fault(b"\x7fELF\0\xff").cause.contains("not UTF-8"));
    assert_eq!(fault(format!("{START}at 10:00\nat 09:59")).line, Some(3));
}

/// Shuffles statements and bends their words; whatever can then be read is played and shown.
#[test]
fn no_scenario_panics() {
    let statements =
        include_str!("every-statement.scn").lines().filter(|line| !line.starts_with('#'));
    let statements: Vec<_> = statements.collect();
    let numbers =
        ["0", "1", "7", "99", "103", "-1", "1000000000", "92233720368", "18446744073709551615"];
    let (mut random, mut played) = (fastrand::Rng::with_seed(1), 0);
    for round in 0..120 {
        let profile = ["bse-main", "bse-mtf", "beam", "xetra-13"][round % 4];
        let mut text = statements[0].replace("xetra-13", profile);
        for _ in 0..40 {
            let mut line = statements[random.usize(1..statements.len())].to_owned();
            let digits = line.split(|letter: char| !letter.is_ascii_digit());
            let digits: Vec<_> = digits.filter(|digits| digits.len() > 1).collect();
            if let Some(digits) = random.choice(digits).filter(|_| random.u8(..4) == 0) {
                line = line.replacen(digits, numbers[random.usize(..numbers.len())], 1);
            }
            let longer = format!("{text}\n{line}");
            if Scenario::read(longer.as_bytes()).is_ok() {
                text = longer;
            }
        }
        let mut format = Format::default();
        (format.json, format.explain) = (round % 8 < 4, true);
        let mut report = Report::new(std::io::sink(), format);
        let outcome = report.add("bent", Scenario::read(text.as_bytes())).unwrap();
        let auctions: Vec<_> = outcome.auctions.iter().map(|auction| ("bent", auction)).collect();
        uncross_script::plot(&auctions).unwrap();
        played += text.lines().count();
    }
    assert!(played > 3600, "only {played} statements could be read");
}
