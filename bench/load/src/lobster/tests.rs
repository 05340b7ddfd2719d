use std::io::Write;

use flate2::{Compression, write::GzEncoder};

use super::*;

const FILE: &str = "\
34200.1,1,77,100,1002500,1
34200.2,2,77,30,1002500,1
34200.3,4,77,20,1002500,1
34200.4,5,0,9,1002550,-1
34200.5,7,0,0,-1,-1
34200.6,3,12,100,1003000,-1
34200.7,3,77,50,1002500,1
34200.8,1,77,5,1003000,-1
34200.9,2,77,5,1003000,-1
";

type Step = (Action, Side, String, u64);

fn play(bytes: &[u8]) -> Result<(Vec<Step>, Rows), String> {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    let path = file.path().display().to_string();
    let read = Lobster::read(file.path(), Ids::File);
    let Lobster { requests, rows, .. } =
        read.map_err(|it| it.to_string().replace(&path, "FILE"))?;
    let step = |it: Request| (it.action, it.side, it.limit.to_string(), it.quantity);
    Ok((requests.into_iter().map(step).collect(), rows))
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn rows_become_requests_or_are_counted() {
    let (steps, rows) = play(FILE.as_bytes()).unwrap();
    let expected = [
        (Action::Enter, Side::Buy, "100.25", 100),
        (Action::Replace, Side::Buy, "100.25", 70),
        (Action::Take, Side::Sell, "100.25", 20),
        (Action::Cancel, Side::Buy, "100.25", 0),
        (Action::Enter, Side::Sell, "100.3", 5),
        (Action::Cancel, Side::Sell, "100.3", 0),
    ];
    assert_eq!(steps, expected.map(|(action, side, at, size)| (action, side, at.into(), size)));
    assert_eq!(rows, Rows { read: 9, other_types: 2, unknown_orders: 1 });
}

#[test]
fn ids_keep_their_order_and_gaps_as_far_as_there_is_room() {
    let ids = |ids| {
        let by_line = number(vec![(500, 1), (1000, 2), (1000, 3), (-4, 4), (500, 5)], ids);
        [1, 2, 3, 4, 5].map(|line| by_line[&line])
    };
    assert_eq!(ids(Ids::File), [500, 1000, 1001, 1, 501]);
    assert_eq!(ids(Ids::Below(u64::MAX)), ids(Ids::File));
    assert_eq!(ids(Ids::Below(106)), [50, 100, 101, 1, 51]);
    assert_eq!(ids(Ids::Below(0)), [2, 4, 5, 1, 3]);
}

#[test]
fn what_is_open_is_less_what_the_file_says_has_traded() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "1,1,7,100,10000,1\n2,4,7,30,10000,1\n3,2,7,10,10000,1\n").unwrap();
    let requests = Lobster::read(file.path(), Ids::File).unwrap().requests;
    let told = Vec::from_iter(requests.iter().map(|it| (it.order, it.quantity, it.open)));
    assert_eq!(told, [(7, 100, 100), (8, 30, 30), (7, 90, 60)]);
}

#[test]
fn a_file_means_the_same_however_it_was_saved() {
    let utf16 = format!("\u{feff}{FILE}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let (head, tail) = FILE.as_bytes().split_at(40);
    let texts = [
        format!("\u{feff}{FILE}"),
        format!("Time,Event Type,Order ID,Size,Price,Direction\n{FILE}"),
        FILE.trim_end().to_owned(),
        FILE.replace('\n', "\r\n"),
        FILE.replace('\n', "\r"),
        FILE.replace('\n', "\n\n,,,,,\n"),
        FILE.replace('\n', ",null\n"),
        FILE.replace('\n', ".0\n"),
        FILE.replace(',', ";").replace('.', ","),
        FILE.replace(',', "\t"),
        FILE.replace(',', "\" , \""),
    ];
    let packed = [utf16, gzip(FILE.as_bytes()), [gzip(head), gzip(tail)].concat()];
    for bytes in texts.map(String::into_bytes).into_iter().chain(packed) {
        assert_eq!(play(&bytes), play(FILE.as_bytes()), "{:?}", String::from_utf8_lossy(&bytes));
    }
}

#[test]
fn a_bad_row_is_named_by_its_line() {
    for (row, cause) in [
        ("1,1,5,100,585.33,1", "the price \"585.33\" is not a whole number from 1 to"),
        ("1,1,5,100,0,1", "the price \"0\""),
        ("1,1,5,0,100,1", "the size \"0\" is not a whole number from 1 to 99999999999"),
        ("1,1,5,1.000,100,1", "the size \"1.000\""),
        ("1,4,5,99999999999999999999,100,1", "the size"),
        ("1,1,5,100,100,0", "the direction \"0\" is not 1 (buy) or -1 (sell)"),
        ("1,new,5,100,100,1", "the type \"new\""),
        ("1,3,\u{1b}[2J,100,100,1", "the order id \"\\u{1b}[2J\" is not a whole number"),
        ("noon,1,5,100,100,1", "the time \"noon\""),
        ("5859400,200,5853300,18", "a message file's row has 6 columns"),
        ("1,\0", "this is not text"),
        (&"1".repeat(5000), "the line is longer than 4096 bytes"),
    ] {
        let error = play(format!("1,1,4,1,100,1\r\n\r\n{row}\r\n").as_bytes()).unwrap_err();
        assert!(error.starts_with(&format!("FILE:3: {cause}")), "{error}");
    }
}

#[test]
fn a_file_that_cannot_be_played_says_why() {
    for empty in ["", "1,5,0,1,100,1\n1,3,9,1,100,1\n"] {
        assert_eq!(play(empty.as_bytes()).unwrap_err(), "FILE: has no order (type 1) to play");
    }
    let swapped = play(b"time,type,id,price,size,side\n").unwrap_err();
    assert!(swapped.starts_with("FILE:1: the header has \"price\" out of place"), "{swapped}");
    let packed = gzip(FILE.as_bytes());
    let cut = play(&packed[..packed.len() - 5]).unwrap_err();
    assert!(cut.contains(": cannot be read: "), "{cut}");
}
