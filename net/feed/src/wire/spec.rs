//! Our layouts and values against Deutsche Börse's.

use std::path::PathBuf;

use roxmltree::{Document, Node};

use super::*;

/// A name, an offset and a no-value marker.
pub(super) type Field = (String, usize, Vec<u8>);
pub(super) type Template = (u16, &'static str, fn(&'static str, usize, &mut Vec<Field>));

pub(super) trait Describe: Layout {
    fn describe(name: &'static str, offset: usize, table: &mut Vec<Field>) {
        table.push((plain(name), offset, Self::EMPTY.as_bytes().to_vec()));
    }
}

impl Describe for U8 {}
impl Describe for U16 {}
impl Describe for U32 {}
impl Describe for U64 {}
impl Describe for I32 {}
impl Describe for I64 {}
impl<const N: usize> Describe for Text<N> {}

impl<T: Describe> Describe for Group<T> {
    fn describe(name: &'static str, offset: usize, table: &mut Vec<Field>) {
        let places = (0..size_of::<Self>()).step_by(size_of::<T>());
        places.for_each(|at| T::describe(name, offset + at, table));
    }
}

fn plain(name: &str) -> String {
    name.replace('_', "").to_lowercase()
}

fn xml() -> String {
    let beside = || PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../../../shared");
    let shared = std::env::var_os("UNCROSS_SHARED").map_or_else(beside, PathBuf::from);
    std::fs::read_to_string(shared.join("specs/t7/eobi.xml")).expect("the specification")
}

fn named<'a>(document: &'a Document, tag: &str, name: &str) -> Node<'a, 'a> {
    let fits = |node: &Node| node.attribute("name").is_some_and(|it| plain(it) == plain(name));
    let mut tagged = document.descendants().filter(|node| node.has_tag_name(tag));
    tagged.find(fits).unwrap_or_else(|| panic!("no {tag} {name}"))
}

fn fields(document: &Document, parent: Node) -> Vec<Field> {
    let mut table = Vec::new();
    for node in parent.children().filter(|node| node.attribute("hidden") != Some("true")) {
        let number = |node: Node, name| node.attribute(name).unwrap().parse::<usize>().unwrap();
        if node.has_tag_name("Group") {
            let entry = fields(document, node);
            let size: usize = entry.iter().map(|field| field.2.len()).sum();
            for shift in (0..number(node, "cardinality")).map(|place| place * size) {
                table
                    .extend(entry.iter().cloned().map(|(name, at, none)| (name, at + shift, none)));
            }
        } else if node.has_tag_name("Member") {
            let kind = named(document, "DataType", node.attribute("type").unwrap());
            let marker = u64::from_str_radix(&kind.attribute("noValue").unwrap()[2..], 16).unwrap();
            let marker = marker.to_le_bytes()[..number(kind, "size")].to_vec();
            table.push((plain(node.attribute("name").unwrap()), number(node, "offset"), marker));
        }
    }
    table
}

#[test]
#[ignore = "needs the shared specifications"]
fn every_message_has_the_specified_fields_offsets_and_no_value_markers() {
    let xml = xml();
    let document = Document::parse(&xml).unwrap();
    assert_eq!(messages::ALL.len(), 22);
    for &(template, name, describe) in messages::ALL {
        let message = named(&document, "ApplicationMessage", name);
        assert_eq!(message.attribute("numericID"), Some(template.to_string().as_str()));
        let mut ours = Vec::new();
        describe(name, 0, &mut ours);
        assert_eq!(ours, fields(&document, message), "{name}");
    }
}

#[test]
#[ignore = "needs the shared specifications"]
fn every_value_is_the_specified_one() {
    let xml = xml();
    let document = Document::parse(&xml).unwrap();
    for &(field, name, value) in values::ALL {
        let mut values = named(&document, "DataType", field).children();
        let found =
            values.find(|it| it.attribute("name").is_some_and(|it| plain(it) == plain(name)));
        assert_eq!(found.and_then(|it| it.attribute("value")), Some(value), "{field} {name}");
    }
}
