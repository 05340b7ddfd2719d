//! The published dictionary.

use std::collections::HashMap;

use roxmltree::{Document, Node};
use uncross_fix::{DICTIONARY, Dictionary};

fn definitions<'a>(document: &'a Document) -> HashMap<i32, Node<'a, 'a>> {
    let number = |node: Node<'a, 'a>| Some((node.attribute("number")?.parse().ok()?, node));
    document.descendants().filter_map(number).collect()
}

#[test]
fn the_named_tags_are_those_of_the_dictionary() {
    let document = Document::parse(DICTIONARY).unwrap();
    let name = |node: Node| node.attribute("name").unwrap().to_uppercase();
    let defined: HashMap<_, _> =
        definitions(&document).into_iter().map(|(tag, it)| (tag, name(it))).collect();
    let named = include_str!("../../src/tag.rs").lines().filter_map(|line| {
        let (name, tag) = line.strip_prefix("pub const ")?.split_once(": Tag = ")?;
        Some((tag.trim_end_matches(';').parse().unwrap(), name.replace('_', "")))
    });
    assert_eq!(defined, named.collect());
}

#[test]
fn a_faulty_dictionary_says_what_is_wrong() {
    let fault = |xml: &str| Dictionary::parse(xml).unwrap_err().to_string();
    assert!(fault("<fix><header><field name='A'/></header></fix>").ends_with("A is not defined"));
    let circle = "<component name='A'><component name='A'/></component>";
    let xml = format!("<fix><header>{circle}</header><components>{circle}</components></fix>");
    assert!(fault(&xml).ends_with("A is nested too deeply"));
}

#[test]
#[ignore = "needs FIX44.xml in ../shared"]
fn standard_fields_have_the_names_types_and_values_of_fix_44() {
    let standard = crate::standard_dictionary();
    let [own, standard] = [DICTIONARY, &standard].map(|xml| Document::parse(xml).unwrap());
    let (own, standard) = (definitions(&own), definitions(&standard));
    let values = |node: &Node| -> Vec<String> {
        node.children().filter_map(|value| value.attribute("enum")).map(str::to_owned).collect()
    };
    assert!(own.len() > 100);
    for (tag, field) in own.iter().filter(|(tag, _)| **tag < 20_001) {
        for key in ["name", "type"] {
            assert_eq!(field.attribute(key), standard[tag].attribute(key), "{tag}");
        }
        let allowed = values(&standard[tag]);
        assert!(values(field).iter().all(|value| allowed.contains(value)), "{tag}");
    }
}
