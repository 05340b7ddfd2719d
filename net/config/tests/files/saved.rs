//! Files as editors and spreadsheets save them.

use crate::{assert_faults, good, read};

const FILE: &str = "instruments.csv";
const PLAIN: &str = "symbol,name,security_id,reference,tick,static_range\n\
    ROSE,Розово масло АД,1,1234.5,0.05,7.5%\n\
    MILL,Мелници България,2,0.125,0.001,\n";

fn utf_16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn encodings(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{text}");
    vec![
        utf_16(&marked, u16::to_le_bytes),
        utf_16(&marked, u16::to_be_bytes),
        utf_16(text, u16::to_le_bytes),
        encoding_rs::WINDOWS_1251.encode(text).0.into_owned(),
        marked.into_bytes(),
        text.replace('\n', "\r\n").into_bytes(),
        text.replace('\n', "\r").into_bytes(),
    ]
}

#[test]
fn any_encoding_and_line_end_gives_the_same() {
    assert_eq!(good(FILE, PLAIN).instruments[0].name, "Розово масло АД");
    for (name, text) in [(FILE, PLAIN), ("venue.toml", "# Настройки на борсата\nidle = 'spin'\n")]
    {
        for (place, bytes) in encodings(text).into_iter().enumerate() {
            assert_eq!(good(name, bytes), good(name, text), "{name}, encoding {place}");
        }
    }
}

#[test]
fn any_delimiter_header_and_decimal_mark_gives_the_same() {
    let european = PLAIN.replace(',', ";").replace('.', ",");
    let reversed = PLAIN.lines().map(|line| line.rsplit(',').collect::<Vec<_>>().join(",") + "\n");
    for text in [
        european.replace("1234", "1.234"),
        european.replace("1234", "1\u{a0}234"),
        format!("sep=;\n{european};;;;;\n"),
        format!("Listed shares\n\n{PLAIN}"),
        PLAIN.replace(',', "\t"),
        PLAIN.replace(',', " , "),
        PLAIN.replace('\n', ",,\n\n"),
        PLAIN.replace("symbol,name,security_id", "Ticker,NAME,Security ID"),
        PLAIN.replace("1234.5", "\"1,234.50\"").replace("0.001", "1E-03"),
        PLAIN.lines().map(|line| format!("\"{line}\"\n")).collect(),
        reversed.collect(),
    ] {
        assert_eq!(good(FILE, &text), good(FILE, PLAIN), "{text}");
    }
}

#[test]
fn what_could_be_misread_is_refused() {
    let header = "symbol,security_id,reference,lot,name";
    for (rows, fault) in [
        ("A,1,10,5,1,Name", "2:6: this cell has no heading"),
        ("A,1,10,5", "2:3: reference: the row has 4 cells for 5 headings"),
        ("A,1,\"1,250\",1,", "2:3: reference: \"1,250\" could be 1250 or 1.250"),
        ("A,2.5E+06,1,1,", "2:2: security_id: \"2.5E+06\" may have lost digits"),
        ("#N/A,1,1,1,", "2:1: symbol: \"#N/A\" must be"),
        ("A,1,1,1,\nB,2,1,1,\"Open\nC,3,1,1,", "3:5: this cell's quote is not closed"),
    ] {
        assert_faults(FILE, format!("{header}\n{rows}\n"), &[fault]);
    }
    assert_faults(FILE, b"PK\x03\x04", &[" is a workbook or an archive"]);
    assert_faults(FILE, [PLAIN.as_bytes(), b"A,\xff,3,1,1,"].concat(), &["4: is not UTF-8 text"]);
    assert_faults("venue.toml", vec![b'#'; 2 << 20], &[" is over the limit of 1 MiB"]);
}

#[test]
fn a_damaged_file_is_read_or_refused_and_what_is_read_is_valid() {
    let folder = tempfile::tempdir().unwrap();
    let paths = uncross_config::write_example(folder.path(), Default::default(), 1).unwrap();
    let names = ["venue.toml", FILE, "members.csv"];
    let originals = [0, 1, 2].map(|place| std::fs::read(&paths[place]).unwrap());
    let (mut random, mut refused) = (fastrand::Rng::with_seed(1), 0);
    for _ in 0..600 {
        let mut files = originals.clone();
        let bytes = &mut files[random.usize(..3)];
        for _ in 0..random.usize(1..4) {
            let at = random.usize(..bytes.len() - 8);
            let new = random.choice(b"\"',;:.=[]{}#%-e09 \n\0\xd0\xff").unwrap();
            bytes.splice(at..at + random.usize(..8), [*new].repeat(random.usize(..3)));
        }
        match read(&[0, 1, 2].map(|place| (names[place], &files[place][..]))) {
            Ok((config, _)) => config.check().unwrap(),
            Err(_) => refused += 1,
        }
    }
    assert!((100..590).contains(&refused), "{refused}");
}
