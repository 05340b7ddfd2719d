//! Pins the stored form of the core's types, which follows from the order of their fields and
//! variants. Add lines and names to the two files; a change to stored bytes needs a new format.

use serde::de::DeserializeOwned;
use serde_json::json;
use uncross_core as core;

use super::*;
use crate::record;

/// A record's bytes in hex, and what they mean.
const RECORDS: &str = include_str!("../../tests/format-1/records.txt");
/// Each enum's variants, in the order of their numbers.
const VARIANTS: &str = include_str!("../../tests/format-1/variants.txt");

fn meaning(record: &Record) -> String {
    match record {
        Record::Command { time_ns, command, .. } => json!({"time_ns": time_ns, "command": command}),
        Record::Event(event) => json!({"event": event}),
    }
    .to_string()
}

#[test]
fn pinned_records_keep_their_bytes_and_their_meaning() {
    for (hex, expected) in RECORDS.lines().map(|line| line.split_once(' ').unwrap()) {
        let byte = |at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap();
        let bytes: Vec<u8> = (0..hex.len()).step_by(2).map(byte).collect();
        let (body, rest) = record::split(&bytes).unwrap();
        let record = record::decode(body, 1).unwrap_or_else(|| panic!("unread: {expected}"));
        assert_eq!((meaning(&record).as_str(), rest), (expected, &[][..]));

        let written = encode(&[record]);
        let new_fields = record::split(&written).unwrap().0.strip_prefix(body);
        assert!(new_fields.is_some_and(|new| new.iter().all(|byte| *byte == 0)), "{expected}");
    }
}

/// An enum's variants in order, as serde lists them when it meets an unknown one.
fn variants<T: DeserializeOwned>() -> Vec<String> {
    let error = serde_json::from_value::<T>(json!("?")).err().unwrap().to_string();
    error.split('`').skip(3).step_by(2).map(str::to_owned).collect()
}

macro_rules! variants_of {
    ($($name:ident)*) => { vec![$((stringify!($name), variants::<core::$name>())),*] };
}

/// The enums that have variants with fields.
fn rich_enums() -> Vec<(&'static str, Vec<String>)> {
    variants_of!(Command Event Action TradeAction OrderKind Distance Validity OrderRef)
}

fn all_enums() -> Vec<(&'static str, Vec<String>)> {
    let plain = variants_of!(
        CancelReason CloseBasis Condition Direction InstrumentKind Phase PriceRule Profile Reject
        Restriction SelfMatchAction Side TradeKind TradingCapacity
    );
    [rich_enums(), plain].concat()
}

#[test]
fn variants_keep_their_numbers() {
    let pinned: Vec<Vec<&str>> =
        VARIANTS.split("\n\n").map(|block| block.split_whitespace().collect()).collect();
    assert_eq!(pinned.len(), all_enums().len());
    for (pinned, (name, variants)) in pinned.iter().zip(all_enums()) {
        assert_eq!(pinned[0], name);
        assert_eq!(pinned[1..], variants, "a new variant goes last, in {name} and variants.txt");
    }
}

#[test]
fn every_variant_that_may_have_fields_is_in_a_pinned_record() {
    for (name, variants) in rich_enums() {
        let before = match name {
            "Command" => r#""command":{"#,
            "Event" => r#""event":{"#,
            _ => "",
        };
        for variant in variants {
            let pinned = RECORDS.contains(&format!("{before}\"{variant}\""));
            assert!(pinned, "records.txt has no {name} {variant}");
        }
    }
}
