//! The rulebook, the core's refusals and the tests name the same rules.

use std::collections::BTreeSet;

use serde::Deserialize;
use serde::de::value::{Error, U32Deserializer};
use uncross_core::Reject;
use uncross_scenario_tests::{files, path, text};

/// Rules that the program has no part in, by where they belong.
const ELSEWHERE: &[(&str, &str)] = &[("board procedure", "PHS-9")];

fn rules() -> BTreeSet<String> {
    let rulebook = text(&path("../../docs/rulebook.md"));
    let bold = rulebook.lines().filter_map(|line| line.strip_prefix("- **")?.split_once("**"));
    bold.flat_map(|(id, _)| ids_in(id)).collect()
}

/// Every word of the form `ABC-12`. Three digits make one of ESMA's validation codes.
fn ids_in(text: &str) -> Vec<String> {
    let is_id = |word: &&str| {
        word.split_once('-').is_some_and(|(group, number)| {
            let capitals = group.bytes().all(|byte| byte.is_ascii_uppercase());
            let short = (2..=3).contains(&group.len()) && number.len() <= 2;
            capitals && short && number.parse::<u8>().is_ok()
        })
    };
    let words = text.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '-');
    words.filter(is_id).map(String::from).collect()
}

fn cited() -> BTreeSet<String> {
    let tests = ["rules", "tests", "../feed/tests", "../../tools/reports/tests/reports"]
        .into_iter()
        .flat_map(|folder| files(&path(folder)));
    let tests = tests.filter(|file| !file.ends_with("rulebook.rs"));
    tests.flat_map(|file| ids_in(&text(&file))).collect()
}

fn elsewhere() -> BTreeSet<String> {
    ELSEWHERE.iter().flat_map(|(_, ids)| ids_in(ids)).collect()
}

#[test]
fn every_rule_is_cited_by_a_test_or_belongs_elsewhere() {
    assert_eq!(&(&rules() - &cited()) - &elsewhere(), BTreeSet::new(), "these have no test");
}

#[test]
fn a_rule_with_a_test_is_not_listed_as_belonging_elsewhere() {
    assert_eq!(&cited() & &elsewhere(), BTreeSet::new());
}

#[test]
fn every_cited_id_is_a_rule() {
    assert_eq!(&(&cited() | &elsewhere()) - &rules(), BTreeSet::new());
}

#[test]
fn every_refusal_names_a_rule() {
    let by_place = |place| Reject::deserialize(U32Deserializer::<Error>::new(place)).ok();
    let named: BTreeSet<_> = (0..).map_while(by_place).map(|reject| reject.rule().into()).collect();
    assert!(named.contains("SMP-1"), "the list was not read to its end");
    assert_eq!(&named - &rules(), BTreeSet::new());
}
